//! Choosing a task's outbox and inbox folders.

use std::path::{Path, PathBuf};

use chaperone_wire::Id;

use super::WatchedFolders;
use crate::{
    base::{Error, Result, disk, shown},
    delivery::trust,
    files::{queries::watches, sending},
    policy::AuditEvent,
    store::{Tx, tasks},
    view::Folders,
};

const MAX_WATCHED: usize = 100;

impl WatchedFolders {
    pub(crate) async fn folders(&self, task: String) -> Result<Folders> {
        let watch = self.store.read(|tx| watches::find(tx, &tasks::named(tx, &task)?.task_id))?;
        let text = |folder: Option<PathBuf>| folder.map(|it| it.display().to_string());
        let (outbox, inbox, problem) =
            watch.map(|it| (it.outbox, it.inbox, it.problem)).unwrap_or_default();
        Ok(Folders { outbox: text(outbox), inbox: text(inbox), problem })
    }

    /// What is in the folder already is left alone, so that a wrong choice sends nothing.
    pub(crate) async fn set_outbox(&self, task: String, path: PathBuf) -> Result<Folders> {
        let (id, folder) = (
            self.store.peek(|tx| trust::writable_task(tx, &task))?,
            usable_folder(&path, &self.folder)?,
        );
        self.store.peek(|tx| sending::receiver(tx, &id))?;
        let present = self.present_in(&folder)?;
        self.change_folders(&id, format!("Watched {} for files to send.", shown(&folder)), |tx| {
            if watches::find(tx, &id)?.and_then(|it| it.outbox).as_ref() == Some(&folder) {
                return Ok(());
            }
            watches::set_outbox_folder(tx, &id, Some(&folder))?;
            present
                .iter()
                .try_for_each(|(path, seen)| watches::record_seen(tx, &id, path, seen, false))
        })
        .await
    }

    pub(crate) async fn set_inbox(&self, task: String, path: PathBuf) -> Result<Folders> {
        let (id, folder) = (
            self.store.read(|tx| tasks::named(tx, &task))?.task_id,
            usable_folder(&path, &self.folder)?,
        );
        let event = format!("Chose {} for files that arrive.", shown(&folder));
        self.change_folders(&id, event, |tx| watches::set_inbox_folder(tx, &id, Some(&folder)))
            .await
    }

    pub(crate) async fn unwatch(&self, task: String, outbox: bool, inbox: bool) -> Result<Folders> {
        let id = self.store.read(|tx| tasks::named(tx, &task))?.task_id;
        self.change_folders(&id, "Stopped using a watched folder.".to_owned(), |tx| {
            if outbox {
                watches::set_outbox_folder(tx, &id, None)?;
            }
            if inbox {
                watches::set_inbox_folder(tx, &id, None)?;
            }
            Ok(())
        })
        .await
    }

    async fn change_folders(
        &self,
        task: &Id,
        event: String,
        change: impl FnOnce(&Tx) -> Result<()>,
    ) -> Result<Folders> {
        self.store.write(|tx| {
            change(tx)?;
            check_apart(tx)?;
            tx.audit(AuditEvent::by_person(event).about(&tasks::get(tx, task)?.contact, task))
        })?;
        self.renew.notify_one();
        self.folders(task.to_string()).await
    }
}

/// A folder that may be watched, with no symbolic link in its path.
pub(crate) fn usable_folder(path: &Path, profile: &Path) -> Result<PathBuf> {
    let (folder, profile) = (disk::resolve(path)?, disk::resolve(profile)?);
    if !folder.is_dir() {
        return Err(Error::invalid(format!("“{}” is not a folder", shown(path)), "Choose one."));
    }
    if folder.starts_with(&profile) || profile.starts_with(&folder) {
        let cause = format!("“{}” holds Chaperone's profile, or is a part of it", shown(path));
        return Err(Error::invalid(cause, "Make a new folder for this."));
    }
    Ok(folder)
}

/// Inside an outbox, one contact's files would go on to another, or back again. A folder may be
/// both an outbox and an inbox, because what we save there is known by its name.
fn check_apart(tx: &Tx) -> Result<()> {
    let watches = watches::all(tx)?;
    if watches.len() > MAX_WATCHED {
        return Err(Error::invalid(
            "at most 100 tasks can have watched folders",
            "Stop watching some.",
        ));
    }
    for (watch, outbox) in watches.iter().filter_map(|it| Some((it, it.outbox.as_ref()?))) {
        let others = watches.iter().filter(|it| it.task != watch.task).flat_map(|it| &it.outbox);
        let inboxes = watches.iter().flat_map(|it| &it.inbox).filter(|it| *it != outbox);
        if others.chain(inboxes).any(|folder| folder.starts_with(outbox)) {
            let cause =
                format!("the outbox “{}” would overlap another watched folder", shown(outbox));
            return Err(Error::invalid(cause, "Choose folders that lie side by side."));
        }
    }
    Ok(())
}
