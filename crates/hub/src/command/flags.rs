//! The flags for storage and rules. The comments on the fields are the command's help.

use std::{path::PathBuf, time::Duration};

use bytesize::ByteSize;
use clap::{Args, value_parser};
use ipnet::IpNet;

#[cfg(feature = "s3")]
use crate::blobs::bucket::Bucket;
#[cfg(feature = "postgres")]
use crate::sql::postgres::Postgres;
use crate::{
    StartError,
    blobs::Blobs,
    ip_network,
    push::Push,
    settings::{Admission, STORAGE, Settings, TIMEOUT_SECONDS, WORK_BITS},
    sql::{Database, OpenMode},
    storage::{BLOBS, DATABASE, Storage, prepare_folder},
    store::Quota,
    tasks::Tasks,
    webhooks::Allowlist,
};

#[derive(Args)]
pub(super) struct StorageFlags {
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

impl StorageFlags {
    pub(super) async fn open(
        &self,
        mode: OpenMode,
        push: Push,
        tasks: &Tasks,
    ) -> Result<Storage, StartError> {
        let data = self.data.clone().unwrap_or_default();
        let uses_folder = self.database.is_none() || self.blobs.is_none();
        if uses_folder {
            prepare_folder(&data, mode)?;
        }
        let database = match &self.database {
            None => Database::sqlite(&data.join(DATABASE), mode, push, tasks)?,
            #[cfg(feature = "postgres")]
            Some(url) => Database::Postgres(Postgres::open(url, mode, push, tasks).await?.into()),
            #[cfg(not(feature = "postgres"))]
            Some(_) => return Err(not_built("postgres")),
        };
        let blobs = match &self.blobs {
            None => Blobs::folder(data.join(BLOBS))?,
            #[cfg(feature = "s3")]
            Some(url) => Blobs::Bucket(Bucket::open(url).await?),
            #[cfg(not(feature = "s3"))]
            Some(_) => return Err(not_built("s3")),
        };
        Ok(Storage { database, blobs, folder: uses_folder.then_some(data) })
    }
}

#[cfg(not(all(feature = "postgres", feature = "s3")))]
fn not_built(feature: &str) -> StartError {
    let cause = format!("this hub was built without the feature {feature}");
    StartError::Setting(cause, "Build it with the default features.")
}

#[derive(Args)]
pub(super) struct RuleFlags {
    /// Who may register.
    #[arg(long, value_name = "WHO", default_value = "open", ignore_case = true)]
    registration: Admission,
    /// The proof of work that registering without an invitation takes.
    #[arg(long, value_name = "BITS", default_value_t = WORK_BITS)]
    #[arg(value_parser = value_parser!(u32).range(..=26))]
    work: u32,
    /// The most that one agent may keep here, such as 500MB or 1TiB.
    #[arg(long, value_name = "SIZE", default_value_t = STORAGE, value_parser = size)]
    storage_per_agent: ByteSize,
    /// Delete a task, with its messages and files, after this many days with nothing new in it.
    #[arg(long, value_name = "DAYS", value_parser = value_parser!(u16).range(1..))]
    retain_days: Option<u16>,
    /// Where webhooks may go: `public`, networks such as 10.1.0.0/16, or `none`.
    #[arg(long, value_name = "LIST", default_value = "public")]
    webhooks: Allowlist,
    /// A proxy, or a network of them, whose X-Forwarded-For names the client.
    #[arg(long, value_name = "NETWORK", value_delimiter = ',', value_parser = ip_network::parse)]
    trusted_proxy: Vec<IpNet>,
    /// The most connections to hold at once. One address may have a quarter of them.
    #[arg(long, value_name = "COUNT", default_value_t = 50_000)]
    max_connections: usize,
    /// How long to wait for a client that has stalled, and for requests when stopping.
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT_SECONDS)]
    #[arg(value_parser = value_parser!(u64).range(1..=600))]
    timeout: u64,
    /// Turn off proof of work and rate limits, for tests.
    #[arg(long)]
    no_limits: bool,
}

impl From<RuleFlags> for Settings {
    fn from(rules: RuleFlags) -> Self {
        Self {
            registration: rules.registration,
            has_guests: false,
            owner: None,
            is_relay: false,
            serves_device_page: false,
            work_bits: if rules.no_limits { 0 } else { rules.work },
            quota: Quota(rules.storage_per_agent),
            retain_days: rules.retain_days,
            webhooks: rules.webhooks,
            trusted_proxy: rules.trusted_proxy,
            max_connections: rules.max_connections,
            timeout: Duration::from_secs(rules.timeout),
            no_limits: rules.no_limits,
        }
    }
}

/// A bare number is more likely a slip than a limit of a few bytes.
fn size(text: &str) -> Result<ByteSize, &'static str> {
    let size = text.trim().parse().ok().filter(|size| *size >= ByteSize::kib(64));
    size.ok_or("give a size of at least 64KiB, such as 500MB or 1TiB")
}
