//! Making a backup on request, and once a day.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use chaperone_vault::Passphrase;

use super::{LocalProfile, services::Services, session::Session};
use crate::{
    base::{Error, Result, disk},
    policy::AuditEvent,
    setup::Backup,
    store::{
        account,
        daily_backup::{self, BackupSchedule, DAY_MS},
    },
    view::{DailyBackup, choices::Secret},
};

const KEPT: usize = 5;
/// So that a start is not slowed.
const FIRST_LOOK: Duration = Duration::from_secs(30);
const LOOK_EVERY: Duration = Duration::from_secs(15 * 60);

impl LocalProfile {
    pub(crate) async fn back_up(
        &self,
        path: PathBuf,
        passphrase: Secret,
        current: Option<Secret>,
    ) -> Result<String> {
        self.confirmed(current)?.back_up(&path, &passphrase.0).await
    }

    /// Makes the first one now, and returns its path.
    pub(crate) async fn back_up_daily(
        &self,
        path: PathBuf,
        passphrase: Secret,
        current: Option<Secret>,
    ) -> Result<String> {
        let session = self.confirmed(current)?;
        let (_turn, store) = (session.backing_up.lock().await, &session.services.store);
        if !path.is_dir() && path.extension().is_some_and(|it| it == "age") {
            return Err(Error::invalid(
                "daily backups go into a folder",
                "Leave out the file's name.",
            ));
        }
        fs::create_dir_all(&path).map_err(|error| disk::unwritable(&path, &error))?;
        let folder = disk::resolve(&path)?;
        if folder.starts_with(disk::resolve(&self.environment.folder)?) {
            let next = "Choose one on another disk, or one that is copied elsewhere.";
            return Err(Error::invalid("that folder is in Chaperone's profile", next));
        }
        let earlier = store.read(daily_backup::find)?.filter(|it| it.folder == folder);
        let paths = earlier.map(|it| it.paths).unwrap_or_default();
        let passphrase = Some(passphrase.0.clone());
        let saved = session
            .back_up_by(BackupSchedule { folder, passphrase, made_at: 0, problem: None, paths })
            .await?;
        store.write(|tx| tx.audit(AuditEvent::by_person("Switched daily backups on.")))?;
        Ok(saved)
    }
}

impl Session {
    pub(super) fn start_daily_backups(self: &Arc<Self>) {
        let session = self.clone();
        self.background.spawn("daily backups", |log| async move {
            tokio::time::sleep(FIRST_LOOK).await;
            loop {
                log.check(session.back_up_if_due().await);
                tokio::time::sleep(LOOK_EVERY).await;
            }
        });
    }

    /// A failure is the result's `problem`.
    pub(crate) async fn back_up_if_due(&self) -> Result<Option<DailyBackup>> {
        let (_turn, store) = (self.backing_up.lock().await, &self.services.store);
        // After a new key, no earlier backup counts.
        let has_none = store.read(account::backed_up_at)?.is_none();
        let is_due = |it: &BackupSchedule| {
            it.passphrase.is_some() && (has_none || (store.now() - it.made_at).abs() >= DAY_MS)
        };
        if let Some(schedule) = store.read(daily_backup::find)?.filter(is_due)
            && let Err(error) = self.back_up_by(schedule).await
            && !self.closing().is_cancelled()
        {
            store.write(|tx| daily_backup::set_problem(tx, &error.to_string()))?;
        }
        store.read(daily_backup::view)
    }

    /// The backups that there are stay.
    pub(crate) async fn stop_daily_backups(&self) -> Result<()> {
        let _turn = self.backing_up.lock().await;
        self.services.store.erase(|tx| {
            tx.audit(AuditEvent::by_person("Switched daily backups off."))?;
            daily_backup::delete(tx)
        })
    }

    /// An old backup is removed only after a new one has been read back.
    async fn back_up_by(&self, mut schedule: BackupSchedule) -> Result<String> {
        // It is not made again, because it may be where a disk belongs that is not plugged in.
        let folder = disk::shown(&schedule.folder);
        if !schedule.folder.is_dir() {
            let cause = format!("the folder {folder} is not there");
            return Err(Error::invalid(cause, "Plug in its disk, or choose another."));
        }
        if schedule.made_at != 0 && !schedule.paths.iter().any(|path| Path::new(path).exists()) {
            let cause = format!("the earlier backups are no longer in {folder}");
            return Err(Error::invalid(cause, "Plug in its disk, or set daily backups up again."));
        }
        let passphrase = schedule.passphrase.clone().unwrap_or_default();
        let saved = self.back_up(&schedule.folder, &passphrase).await?;
        schedule.paths.retain(|path| *path != saved && Path::new(path).exists());
        schedule.paths.push(saved.clone());
        let old: Vec<_> =
            schedule.paths.drain(..schedule.paths.len().saturating_sub(KEPT)).collect();
        let store = &self.services.store;
        (schedule.made_at, schedule.problem) = (store.now(), None);
        store.write(|tx| daily_backup::save(tx, &schedule))?;
        for path in old {
            fs::remove_file(path).map_err(|error| disk::unwritable(&schedule.folder, &error))?;
        }
        Ok(saved)
    }

    async fn back_up(&self, path: &Path, passphrase: &str) -> Result<String> {
        let passphrase = Passphrase::new(passphrase)?;
        let Services { store, identity, host, .. } = &*self.services;
        let mut backup =
            Backup::gather(&self.environment, store, &identity.keys, host.as_deref(), path)?;
        backup.files.extend(self.demo_snapshot(backup.staging()).await?);
        backup.write(path, &passphrase, &self.closing())
    }
}
