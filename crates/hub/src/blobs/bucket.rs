//! An S3-compatible store. Each blob goes up in one request, so none is ever left half there.

use std::{
    env, fs,
    io::{Read, Seek},
    time::Duration,
};

use futures_util::{StreamExt, TryStreamExt};
use object_store::{
    ClientConfigKey, ObjectStore, ObjectStoreExt, RetryConfig,
    aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey},
    path::Path,
};
use tokio::{sync::Semaphore, task};

use super::Chunks;
use crate::{
    StartError,
    error::{Error, Result},
};

/// Each is whole in memory while it goes up.
const PUTS_AT_ONCE: usize = 4;

/// With none of these set, the library would go looking for a metadata service by itself.
const CREDENTIALS: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_METADATA_ENDPOINT",
];

pub(crate) struct Bucket {
    store: AmazonS3,
    prefix: Path,
    puts: Semaphore,
}

impl Bucket {
    pub(crate) async fn open(url: &str) -> Result<Self, StartError> {
        let refusal =
            |cause: &str, next| StartError::Setting(format!("cannot use --blobs: {cause}"), next);
        let form = "It looks like s3://BUCKET or s3://BUCKET/PREFIX.";
        let place = url.trim().strip_prefix("s3://");
        let place = place.ok_or_else(|| refusal("it does not start with s3://", form))?;
        let (bucket, prefix) = place.split_once('/').unwrap_or((place, ""));
        if bucket.is_empty()
            || !bucket.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        {
            return Err(refusal("that is not a bucket's name", form));
        }
        if CREDENTIALS.iter().all(|name| env::var_os(name).is_none()) {
            let next = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
            return Err(refusal("there are no credentials", next));
        }
        let next = "Check that the bucket exists, and the AWS_* variables: the keys, AWS_REGION, \
                    AWS_ENDPOINT_URL, and AWS_ALLOW_HTTP=true for plain http.";
        let retry = RetryConfig {
            max_retries: 3,
            retry_timeout: Duration::from_secs(20),
            ..Default::default()
        };
        let store = AmazonS3Builder::from_env()
            .with_bucket_name(bucket)
            .with_retry(retry)
            // Some providers lack `POST /?delete`, and all have DELETE.
            .with_disable_bulk_delete(true)
            // A download goes at its client's pace.
            .with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "10h")
            .with_config(AmazonS3ConfigKey::Client(ClientConfigKey::ReadTimeout), "60s")
            .build()
            .map_err(|error| refusal(&error.to_string(), next))?;
        let bucket = Self { store, prefix: prefix.into(), puts: Semaphore::new(PUTS_AT_ONCE) };
        bucket.check().await.map_err(|error| refusal(&error.cause(), next))?;
        Ok(bucket)
    }

    pub(super) async fn put(&self, name: &str, file: fs::File) -> Result<()> {
        let _permit = self.puts.acquire().await;
        let bytes = task::spawn_blocking(|| read_back(file)).await??;
        Ok(self.store.put(&self.path(name), bytes.into()).await.map(drop)?)
    }

    pub(super) async fn get(&self, name: &str) -> Result<Option<Chunks>> {
        match self.store.get(&self.path(name)).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            other => Ok(Some(other?.into_stream().map_err(Error::from).boxed())),
        }
    }

    pub(super) async fn remove(&self, name: &str) -> Result<()> {
        match self.store.delete(&self.path(name)).await {
            Err(object_store::Error::NotFound { .. }) => self.ensure_gone(name).await,
            other => Ok(other?),
        }
    }

    /// A 404 to a DELETE can also mean that the bucket is missing, or that a gateway has no such
    /// route. So the blob must be absent from a bucket that answers.
    async fn ensure_gone(&self, name: &str) -> Result<()> {
        match self.store.head(&self.path(name)).await {
            Err(object_store::Error::NotFound { .. }) => self.check().await,
            Err(error) => Err(error.into()),
            Ok(_) => Err(Error::Unavailable("S3: DELETE gave 404 for a file that is there".into())),
        }
    }

    /// Lists a part of the bucket that holds nothing.
    pub(super) async fn check(&self) -> Result<()> {
        Ok(self.store.list_with_delimiter(Some(&self.path("none"))).await.map(drop)?)
    }

    fn path(&self, name: &str) -> Path {
        self.prefix.parts().chain([name.into()]).collect()
    }
}

fn read_back(mut file: fs::File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl From<object_store::Error> for Error {
    fn from(error: object_store::Error) -> Self {
        let root = chaperone_wire::root_cause(&error);
        let cause: String = root.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        if cause.contains("507 Insufficient Storage") {
            return Self::Full;
        }
        Self::Unavailable(format!("S3: {}", cause.chars().take(300).collect::<String>()))
    }
}
