//! Where a hub keeps things: a database, and a store of blobs.

use std::{
    fs,
    path::{Path, PathBuf},
};

use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use crate::{
    StartError,
    blobs::Blobs,
    error::{Error, OrLog, Result},
    push::Push,
    sql::{Database, OpenMode, Work},
    store::{Deleted, files},
    tasks::Tasks,
};

/// Within a data folder.
pub(crate) const DATABASE: &str = "hub.db";
pub(crate) const BLOBS: &str = "files";
/// Marks a backup that is being made, or that was cut short.
pub(crate) const UNFINISHED: &str = "UNFINISHED";

/// New content is refused with less than this free, which leaves room to acknowledge and delete.
/// Half of it may go to copying SQLite's log into the database.
const RESERVE_BYTES: u64 = 128 * 1024 * 1024;

pub(crate) struct Storage {
    pub(crate) database: Database,
    pub(crate) blobs: Blobs,
    /// If any of it is in a folder.
    pub(crate) folder: Option<PathBuf>,
}

/// Checks a data folder, and creates it if `mode` allows that.
pub(crate) fn prepare_folder(data: &Path, mode: OpenMode) -> Result<(), StartError> {
    if data.as_os_str().is_empty() {
        let next = "Give --data DIR, or both --database and --blobs.";
        return Err(StartError::Setting("the hub has no place for its data".to_owned(), next));
    }
    ensure_finished(data)?;
    if mode == OpenMode::Migrate {
        let mut folder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(data)?;
    }
    Ok(())
}

pub(crate) fn ensure_finished(backup: &Path) -> Result<(), StartError> {
    if backup.join(UNFINISHED).exists() {
        let cause = format!("{} is a backup that did not finish", backup.display());
        return Err(StartError::Setting(cause, "Use another one."));
    }
    Ok(())
}

impl Storage {
    /// SQLite and the files, both in the folder `data`.
    pub(crate) fn in_folder(data: &Path, push: Push, tasks: &Tasks) -> Result<Self, StartError> {
        prepare_folder(data, OpenMode::Migrate)?;
        let database = Database::sqlite(&data.join(DATABASE), OpenMode::Migrate, push, tasks)?;
        Ok(Self { database, blobs: Blobs::folder(data.join(BLOBS))?, folder: Some(data.into()) })
    }

    pub(crate) fn ensure_space(&self, bytes: u64) -> Result<()> {
        match self.free_bytes() {
            Some(free) if free < RESERVE_BYTES + bytes => Err(Error::Full),
            _ => Ok(()),
        }
    }

    pub(crate) fn free_bytes(&self) -> Option<u64> {
        fs4::available_space(self.folder.as_ref()?).ok()
    }

    /// Commits a deletion, and then removes its blobs.
    pub(crate) async fn delete(&self, rows: impl Work<Deleted>) -> Result<Deleted> {
        let deleted = self.database.write(rows).await?;
        // What is left is still noted as loose, so the sweeper gets to it.
        self.remove_blobs(deleted.blobs.clone()).await.or_log("removing deleted files");
        Ok(deleted)
    }

    /// Stops at the first failure, so that no request waits long for a store that is down.
    pub(crate) async fn remove_blobs(&self, blobs: Vec<String>) -> Result<()> {
        self.removals(blobs).try_collect().await
    }

    /// Removes blobs that are loose and expired. One that cannot be removed stays noted as loose.
    pub(crate) fn removals(&self, blobs: Vec<String>) -> impl Stream<Item = Result<()>> {
        let remove = move |blob: String| async move {
            self.blobs.remove(&blob).await?;
            self.database.write(move |tx| files::forget_blob(tx, &blob)).await
        };
        stream::iter(blobs).map(remove).buffer_unordered(8)
    }
}
