//! Uploaded files, in one folder, under names that the hub chooses.

use std::{fs, io, path::PathBuf};

use tokio::io::AsyncWriteExt;

pub(crate) struct Blobs(PathBuf);

impl Blobs {
    pub(crate) fn open(folder: PathBuf) -> io::Result<Self> {
        fs::create_dir_all(&folder)?;
        Ok(Self(folder))
    }

    /// Returns the new blob's name once its bytes are on the disk.
    pub(crate) async fn add(&self, bytes: &[u8]) -> io::Result<String> {
        let name = hex::encode(rand::random::<[u8; 16]>());
        let written = async {
            let mut file = tokio::fs::File::create_new(self.0.join(&name)).await?;
            file.write_all(bytes).await?;
            // A failed write is reported by `flush`, and not by `sync_all`.
            file.flush().await?;
            file.sync_all().await?;
            #[cfg(unix)]
            tokio::fs::File::open(&self.0).await?.sync_all().await?;
            Ok(())
        };
        if let Err(error) = written.await {
            self.remove(&name).await;
            return Err(error);
        }
        Ok(name)
    }

    pub(crate) async fn read(&self, name: &str) -> io::Result<tokio::fs::File> {
        tokio::fs::File::open(self.0.join(name)).await
    }

    /// Best effort: a blob that no row names is only wasted space.
    pub(crate) async fn remove(&self, name: &str) {
        tokio::fs::remove_file(self.0.join(name)).await.ok();
    }
}
