//! The bytes of uploaded files, in a folder or a bucket, under names that the hub chooses.

#[cfg(feature = "s3")]
pub(crate) mod bucket;

use std::{fs, io, path::PathBuf};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream::BoxStream};
use tokio::{
    fs::File,
    io::{AsyncWriteExt, BufWriter},
};
use tokio_util::io::ReaderStream;

use crate::error::{Error, Result};

const CHUNK_BYTES: usize = 256 * 1024;

pub(crate) type Chunks = BoxStream<'static, Result<Bytes>>;

pub(crate) enum Blobs {
    Folder(PathBuf),
    #[cfg(feature = "s3")]
    Bucket(bucket::Bucket),
}

impl Blobs {
    pub(crate) fn folder(folder: PathBuf) -> io::Result<Self> {
        fs::create_dir_all(&folder)?;
        Ok(Self::Folder(folder))
    }

    /// Returns the blob's size once its bytes are on the disk. After an error, some may be.
    pub(crate) async fn put(
        &self,
        name: &str,
        chunks: impl Stream<Item = Result<Bytes>>,
    ) -> Result<i64> {
        match self {
            Self::Folder(folder) => {
                let mut file = File::create(folder.join(name)).await?;
                let size = write(&mut file, chunks).await?;
                file.sync_all().await?;
                let folder = folder.clone();
                let sync =
                    tokio::task::spawn_blocking(move || chaperone_disk::sync_folder(&folder));
                sync.await.map_err(std::io::Error::other)??;
                Ok(size)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => {
                // The client sends at its own pace, so its bytes wait in a file and not in memory.
                let mut file = File::from_std(tempfile::tempfile()?);
                let size = write(&mut file, chunks).await?;
                bucket.put(name, file.into_std().await).await.map(|()| size)
            }
        }
    }

    /// Gives nothing for a blob that is not there.
    pub(crate) async fn get(&self, name: &str) -> Result<Option<Chunks>> {
        match self {
            Self::Folder(folder) => {
                let file = unless_missing(File::open(folder.join(name)).await)?;
                let chunks = |file| ReaderStream::with_capacity(file, CHUNK_BYTES);
                Ok(file.map(|file| chunks(file).map_err(Error::from).boxed()))
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.get(name).await,
        }
    }

    /// Succeeds only if the blob is gone, because the caller then forgets its name.
    pub(crate) async fn remove(&self, name: &str) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                match unless_missing(tokio::fs::remove_file(folder.join(name)).await)? {
                    Some(()) => Ok(()),
                    // The whole folder may be away, with the blob in it.
                    None => self.check().await,
                }
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.remove(name).await,
        }
    }

    pub(crate) async fn check(&self) -> Result<()> {
        match self {
            Self::Folder(folder) => Ok(tokio::fs::metadata(folder).await.map(drop)?),
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.check().await,
        }
    }
}

/// For a blob that a file names, and that is not there.
pub(crate) fn missing(blob: &str) -> Error {
    Error::Internal(format!("the stored file {blob} is missing"))
}

async fn write(file: &mut File, chunks: impl Stream<Item = Result<Bytes>>) -> Result<i64> {
    let (mut chunks, mut size) = (std::pin::pin!(chunks), 0);
    // Each write is handed to another thread, and QUIC brings only a few packets at a time.
    let mut file = BufWriter::with_capacity(CHUNK_BYTES, file);
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).await?;
        size += chunk.len() as i64;
    }
    // A failed write is reported by `flush`, and not by `sync_all`.
    file.flush().await?;
    Ok(size)
}

fn unless_missing<T>(result: io::Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => Ok(Some(other?)),
    }
}
