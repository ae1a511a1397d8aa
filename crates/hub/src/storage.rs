//! Where a hub keeps things: a database, and a store of blobs.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::Args;
use futures_util::{StreamExt, stream};

use crate::{
    StartError,
    blobs::Blobs,
    error::{Error, Result},
    push::Push,
    sql::{Database, Opening},
    store::Deleted,
};

/// Within a data folder.
pub(crate) const DATABASE: &str = "hub.db";
pub(crate) const BLOBS: &str = "files";
/// Marks a backup that is being made, or that was cut short.
pub(crate) const UNFINISHED: &str = "UNFINISHED";

/// New content is refused with less than this free, which leaves room to acknowledge and delete.
/// Half of it may go to copying SQLite's log into the database.
const RESERVE_BYTES: u64 = 128 * 1024 * 1024;

#[derive(Args)]
pub(crate) struct Place {
    /// The folder for the database and the stored files.
    #[arg(long, value_name = "DIR", global = true, env = "CHAPERONE_HUB_DATA")]
    data: Option<PathBuf>,
    /// Keep the database in PostgreSQL: postgres://USER@HOST/NAME, with the password in PGPASSWORD.
    #[arg(
        long,
        value_name = "URL",
        global = true,
        env = "CHAPERONE_HUB_DATABASE",
        hide_env_values = true
    )]
    database: Option<String>,
    /// Keep the files in S3: s3://BUCKET/PREFIX, with the keys and endpoint in AWS_* variables.
    #[arg(long, value_name = "URL", global = true, env = "CHAPERONE_HUB_BLOBS")]
    blobs: Option<String>,
}

pub(crate) struct Storage {
    pub(crate) database: Database,
    pub(crate) blobs: Blobs,
    /// If any of it is in a folder.
    folder: Option<PathBuf>,
}

impl Place {
    pub(crate) fn folder(data: &Path) -> Self {
        Self { data: Some(data.to_owned()), database: None, blobs: None }
    }

    pub(crate) async fn open(&self, opening: Opening, push: Push) -> Result<Storage, StartError> {
        let folder = (self.database.is_none() || self.blobs.is_none()).then(|| self.data(opening));
        let folder = folder.transpose()?;
        let within = |name| folder.map(|folder| folder.join(name)).unwrap_or_default();
        let database = match &self.database {
            Some(url) => Database::postgres(url, opening, push).await?,
            None => Database::sqlite(&within(DATABASE), opening, push)?,
        };
        let blobs = match &self.blobs {
            Some(url) => Blobs::bucket(url).await?,
            None => Blobs::folder(within(BLOBS))?,
        };
        Ok(Storage { database, blobs, folder: folder.map(Path::to_owned) })
    }

    fn data(&self, opening: Opening) -> Result<&Path, StartError> {
        let Some(data) = self.data.as_deref().filter(|path| !path.as_os_str().is_empty()) else {
            let next = "Give --data DIR, or both --database and --blobs.";
            return Err(StartError::Setting("the hub has no place for its data".to_owned(), next));
        };
        ensure_finished(data)?;
        if opening == Opening::Upgrade {
            let mut folder = fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
            folder.recursive(true).create(data)?;
        }
        Ok(data)
    }
}

pub(crate) fn ensure_finished(backup: &Path) -> Result<(), StartError> {
    if backup.join(UNFINISHED).exists() {
        let cause = format!("{} is a backup that did not finish", backup.display());
        return Err(StartError::Setting(cause, "Use another one."));
    }
    Ok(())
}

impl Storage {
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
    pub(crate) async fn delete(
        &self,
        rows: impl FnOnce(&crate::sql::Tx) -> Result<Deleted> + Send + 'static,
    ) -> Result<Deleted> {
        let deleted = self.database.write(rows).await?;
        // What is left is still noted as loose, so the sweeper gets to it.
        self.remove_blobs(deleted.blobs.clone()).await.ok();
        Ok(deleted)
    }

    /// Each must be loose and expired.
    pub(crate) async fn remove_blobs(&self, blobs: Vec<String>) -> Result<()> {
        let remove = async |blob: String| {
            self.blobs.remove(&blob).await?;
            self.database.write(move |tx| tx.forget_blob(&blob)).await
        };
        let mut removals = stream::iter(blobs).map(remove).buffer_unordered(8);
        while let Some(removal) = removals.next().await {
            removal?;
        }
        Ok(())
    }
}
