//! The bytes of uploaded files, in a folder or a bucket, under names that the hub chooses.

#[cfg(feature = "s3")]
pub(crate) mod bucket;

use std::{
    fs,
    io::{self, Read},
    path::PathBuf,
};

use bytes::Bytes;
use chaperone_disk::{release_cache, sync_folder};
use futures_util::{
    Stream, StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use tokio::{
    fs::File,
    io::{AsyncWriteExt, BufWriter},
    task::spawn_blocking,
};

use crate::error::{Error, Result};

const CHUNK_BYTES: usize = 512 * 1024;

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
                let (file, folder) = (file.into_std().await, folder.clone());
                let finish = move || {
                    file.sync_all()?;
                    release_cache(&file);
                    sync_folder(&folder)
                };
                spawn_blocking(finish).await??;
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
                let Some(file) = unless_missing(File::open(folder.join(name)).await)? else {
                    return Ok(None);
                };
                let file = file.into_std().await;
                let next = |file| async { spawn_blocking(|| read_chunk(file)).await? };
                Ok(Some(stream::try_unfold(file, next).boxed()))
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

fn read_chunk(mut file: fs::File) -> Result<Option<(Bytes, fs::File)>> {
    let mut chunk = Vec::with_capacity(CHUNK_BYTES);
    (&mut file).take(CHUNK_BYTES as u64).read_to_end(&mut chunk)?;
    if chunk.len() < CHUNK_BYTES {
        release_cache(&file);
    }
    Ok((!chunk.is_empty()).then(|| (chunk.into(), file)))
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
