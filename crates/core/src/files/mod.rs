//! Files, from the drop on the window to the saved copy.
//!
//! This file has the calls. [`local`] reads and writes the disk, [`transfer`] moves the parts,
//! [`receiving`] and [`sending`] deal with the message that names a file, [`watch`] with watched
//! folders, and [`queries`] with the history.

mod control;
mod enabling;
pub(crate) mod local;
pub(crate) mod queries;
mod receiving;
pub(crate) mod sending;
pub(crate) mod transfer;
mod viewing;
pub(crate) mod watch;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_wire::{Id, format_time};

use self::{
    local::{OutgoingFile, Source},
    queries::{StoredFile, content, saved, transfers},
    transfer::TransferRunner,
};
pub(crate) use self::{receiving::IncomingFiles, sending::HubFileSender, viewing::FileViewer};
use crate::{
    base::{Error, ErrorCode, Result, disk, file_name, format_size, picture},
    delivery::{Outbox, Wakers, trust},
    policy::{MIB, Principal, SMALL_BYTES},
    store::{DomainEvent, Store, Tx, account, messages},
    view::{Delivery, Message, Settings, TransferState},
};

/// What is fetched unasked is kept in the history, and so in every backup.
const MAX_FETCH_BYTES: u64 = 1024 * MIB;

pub(crate) struct Files {
    pub(crate) store: Arc<Store>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) runner: Arc<TransferRunner>,
    pub(crate) wakers: Arc<Wakers>,
    /// The profile's own, which is never sent.
    pub(crate) folder: PathBuf,
}

impl Files {
    /// Giving a large file again, while it is still on its way, goes on with that.
    pub(crate) async fn send_file(
        &self,
        by: Principal,
        task: String,
        path: PathBuf,
        wait: bool,
    ) -> Result<Message> {
        let task = self.store.peek(|tx| trust::writable_task(tx, &task))?;
        let source = Source::scan(&path, &self.folder)?;
        let seq = match self.store.read(|tx| transfers::sending_from(tx, &task, &source))? {
            Some(seq) => self.store.write(|tx| transfers::resume(tx, seq)).map(|()| seq)?,
            None => {
                let receiver = self.store.read(|tx| sending::receiver(tx, &task))?;
                self.queue_file(
                    by,
                    &task,
                    &OutgoingFile::of_source(source, receiver.takes_parts, &receiver.name)?,
                )?
            }
        };
        self.dispatch_file(&task, seq, wait).await?;
        self.store.read(|tx| messages::get(tx, seq))
    }

    /// For what has no path, such as a command's standard input.
    pub(crate) async fn send_content(
        &self,
        by: Principal,
        task: String,
        name: String,
        base64: String,
        wait: bool,
    ) -> Result<Message> {
        let task = self.store.peek(|tx| trust::writable_task(tx, &task))?;
        let content = BASE64.decode(base64).ok().filter(|it| it.len() as u64 <= SMALL_BYTES);
        let content = content.ok_or_else(|| {
            Error::invalid(
                "at most 28 MiB can be sent in this way",
                "Save it as a file, and send that.",
            )
        })?;
        let name = file_name::clean(&name);
        let file = OutgoingFile::of_bytes(&name, &local::mime_type(&name), content);
        let seq = self.queue_file(by, &task, &file)?;
        self.dispatch_file(&task, seq, wait).await?;
        self.store.read(|tx| messages::get(tx, seq))
    }

    pub(crate) async fn send_picture(
        &self,
        by: Principal,
        task: String,
        base64: String,
    ) -> Result<Message> {
        let (task, content) =
            (self.store.peek(|tx| trust::writable_task(tx, &task))?, picture::pasted(&base64)?);
        let format = image::guess_format(&content).map_err(|_| {
            Error::invalid("what was pasted is not a picture", "Save it as a file, and send that.")
        })?;
        let time = format_time(self.store.now())
            .get(..19)
            .unwrap_or_default()
            .replace(':', "")
            .replace('T', " ");
        let name = format!("Picture {time}.{}", format.extensions_str().first().unwrap_or(&"bin"));
        if content.len() as u64 > SMALL_BYTES {
            let next = "Save it as a file, and send that.";
            return Err(Error::invalid("a pasted picture can have at most 28 MiB", next));
        }
        let seq = self.queue_file(
            by,
            &task,
            &OutgoingFile::of_bytes(&name, format.to_mime_type(), content),
        )?;
        self.outbox.dispatch_in(&task, false).await?;
        self.store.read(|tx| messages::get(tx, seq))
    }

    fn queue_file(&self, by: Principal, task: &Id, file: &OutgoingFile) -> Result<i64> {
        self.store.write(|tx| {
            let seq = sending::queue(tx, task, file)?;
            messages::set_author(tx, task, Some(seq), by.author())?;
            Ok(seq)
        })
    }

    /// Asking again for the same folder goes on from where it stopped, or gives the copy that is
    /// there if nothing has changed it.
    pub(crate) async fn save_file(
        &self,
        task: String,
        file: String,
        folder: PathBuf,
    ) -> Result<String> {
        let message = self.store.read(|tx| content::named(tx, &task, &file))?;
        let seq = message.seq;
        if let Some(copy) = self.unchanged_copy(seq, &folder)? {
            self.store.write(|tx| {
                content::set_file_path(tx, seq, &copy)?;
                transfers::mark_reported(tx, seq)
            })?;
            return Ok(copy.display().to_string());
        }
        if self.store.read(|tx| transfers::saving_into(tx, seq))?.as_ref() == Some(&folder)
            && !self.is_gone(seq)?
        {
            self.store.write(|tx| transfers::resume(tx, seq))?;
        } else if message.file.as_ref().is_some_and(|it| it.kept && it.size as u64 <= SMALL_BYTES) {
            let file = self.store.read(|tx| content::get(tx, seq))?;
            return Ok(self.runner.save_kept(&file, &folder)?.display().to_string());
        } else {
            self.ask_for(&message, Some(&folder))?;
        }
        let saved = self.await_file(&task, &file, seq).await?.path;
        self.store.write_quietly(|tx| transfers::mark_reported(tx, seq))?;
        Ok(saved.unwrap_or_default().display().to_string())
    }

    fn unchanged_copy(&self, seq: i64, folder: &Path) -> Result<Option<PathBuf>> {
        let Ok(folder) = disk::resolve(folder) else { return Ok(None) };
        let is_unchanged = |(path, version): &(PathBuf, String)| {
            path.parent().and_then(|it| disk::resolve(it).ok()).as_ref() == Some(&folder)
                && Source::version_of(path).as_ref() == Some(version)
        };
        let copies = self.store.read(|tx| saved::copies(tx, seq))?;
        Ok(copies.into_iter().find(is_unchanged).map(|(path, _)| path))
    }

    /// A small file, ready to be sent in another task.
    pub(crate) async fn copy_of(&self, task: &str, file: &str) -> Result<OutgoingFile> {
        let listed = self.store.read(|tx| content::named(tx, task, file))?.file;
        if listed.is_some_and(|it| it.files.is_some() || it.size as u64 > SMALL_BYTES) {
            let cause = "only a single file of up to 28 MiB can be forwarded";
            return Err(Error::invalid(cause, "Save it, and send it from there."));
        }
        let file = self.small_file(task, file).await?;
        let content = self.store.read(|tx| content::whole(tx, file.seq))?;
        Ok(OutgoingFile::of_bytes(&file.name, &file.mime_type, content))
    }

    /// Whether a file was saved while nobody was waiting, and has since been moved or deleted.
    fn is_gone(&self, seq: i64) -> Result<bool> {
        let transfer = self.store.read(|tx| transfers::find(tx, seq))?;
        let done = transfer.filter(|it| it.state == TransferState::Done);
        Ok(done.is_some_and(|it| !Path::new(&it.path.unwrap_or_default()).exists()))
    }

    /// A small file, fetched into the history first if need be.
    pub(crate) async fn small_file(&self, task: &str, file: &str) -> Result<StoredFile> {
        let message = self.store.read(|tx| content::named(tx, task, file))?;
        let seq = message.seq;
        match &message.file {
            Some(file) if file.size as u64 > SMALL_BYTES => {
                let size = format_size(file.size.unsigned_abs());
                let cause = format!("this file has {size}, and at most 28 MiB is opened in memory");
                return Err(Error::invalid(cause, "It can be saved, and opened from there."));
            }
            Some(file) if file.kept => return self.store.read(|tx| content::get(tx, seq)),
            _ if self.store.read(|tx| transfers::saving_into(tx, seq))?.is_some() => {
                self.store.write(|tx| transfers::resume(tx, seq))?
            }
            _ => self.ask_for(&message, None)?,
        }
        self.await_file(task, file, seq).await
    }

    fn ask_for(&self, message: &Message, folder: Option<&Path>) -> Result<()> {
        if matches!(message.delivery, Delivery::Queued | Delivery::Failed) {
            let cause =
                "this file is not on the hub yet, and is too large to be kept in the history";
            return Err(Error::invalid(cause, "Copy it from where you are sending it."));
        }
        let is_running = self.runner.is_running(message.seq);
        self.store.write(|tx| {
            match transfers::saving_into(tx, message.seq)?.filter(|_| is_running) {
                Some(other) => Err(Error::new(
                    ErrorCode::Busy,
                    format!("this file is being saved into {}", disk::shown(&other)),
                    "Wait for that, or cancel it.",
                )),
                None => transfers::start_fetching(tx, message.seq, folder, true),
            }
        })
    }

    /// Waits for the transfer that fetches a file.
    async fn await_file(&self, task: &str, id: &str, seq: i64) -> Result<StoredFile> {
        let moved = self.runner.run_patiently(seq).await;
        self.wakers.transfers.wake();
        let transfer = self.store.read(|tx| transfers::find(tx, seq))?;
        if let Some(failed) = transfer.as_ref().filter(|it| it.state == TransferState::Failed) {
            self.runner.clear_leftovers_of(&failed.task_id, true).await;
        }
        // One that comes as a single blob may have turned into a rejection by now.
        self.store.read(|tx| content::named(tx, task, id))?;
        let stopped =
            |how, next| Error::new(ErrorCode::Stopped, format!("the transfer was {how}"), next);
        match (moved, transfer.map(|it| (it.state, it.problem))) {
            (_, Some((TransferState::Done, _))) => self.store.read(|tx| content::get(tx, seq)),
            (_, Some((TransferState::Failed, Some(error)))) => Err(error),
            (Err(error), _) if error.is_unreachable() => {
                let cause = format!("The file has not arrived yet. {}", error.worded().cause);
                let next = "Ask for it again in a while. It goes on from where it stopped.";
                Err(Error::new(ErrorCode::Unreachable, cause, next))
            }
            (Err(error), _) => Err(error.into()),
            (Ok(()), Some(_)) => Err(stopped("paused", "Ask for the file again to go on.")),
            (Ok(()), None) => Err(stopped("cancelled", "Ask for the file again to start afresh.")),
        }
    }

    pub(crate) async fn set_fetch_up_to(&self, bytes: u64) -> Result<Settings> {
        if bytes > MAX_FETCH_BYTES {
            let next =
                "Larger files are saved when you ask for them, or into a task's inbox folder.";
            return Err(Error::invalid("at most 1 GiB is downloaded automatically", next));
        }
        self.store.write(|tx| account::change_settings(tx, |settings| settings.fetch_up_to = bytes))
    }

    pub(crate) async fn set_download_folder(&self, path: PathBuf) -> Result<Settings> {
        let folder = disk::resolve(&path)?;
        if folder.starts_with(disk::resolve(&self.folder)?) {
            return Err(Error::invalid("that folder is in Chaperone's profile", "Choose another."));
        }
        tempfile::tempfile_in(&folder).map_err(|error| disk::unwritable(&folder, &error))?;
        self.store.write(|tx| {
            account::set_download_folder(tx, Some(&folder))?;
            account::settings(tx)
        })
    }
}

/// Keeps transfers in step with the outbox.
pub(crate) fn on_event(tx: &Tx, event: &DomainEvent) -> Result<()> {
    match *event {
        DomainEvent::MessageSent { seq } => transfers::finish_sending(tx, seq),
        DomainEvent::Retrying { task } => transfers::resume_failed_in(tx, task),
        _ => Ok(()),
    }
}
