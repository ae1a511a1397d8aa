//! What whoever runs a hub decides. The comments on the fields are the command's help.

use std::time::Duration;

use bytesize::ByteSize;
use clap::{Args, ValueEnum, value_parser};
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{Limits, store::Quota, webhooks::Reach};

const WORK_BITS: u32 = 18;
const STORAGE: ByteSize = ByteSize::gib(200);
const TIMEOUT_SECONDS: u64 = 30;
const CONNECTIONS: usize = 50_000;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Admission {
    /// Anyone who can reach the hub.
    Open,
    /// Only with an invitation.
    Invite,
    /// Nobody.
    Closed,
}

#[derive(Args)]
pub(crate) struct Settings {
    /// Who may register.
    #[arg(long, value_name = "WHO", default_value = "open", ignore_case = true)]
    pub(crate) registration: Admission,
    /// The proof of work that registering without an invitation takes.
    #[arg(long, value_name = "BITS", default_value_t = WORK_BITS)]
    #[arg(value_parser = value_parser!(u32).range(..=26))]
    work: u32,
    /// The most that one agent may keep here, such as 500MB or 1TiB.
    #[arg(long, value_name = "SIZE", default_value_t = STORAGE, value_parser = size)]
    storage_per_agent: ByteSize,
    /// Delete a task, with its messages and files, after this many days with nothing new in it.
    #[arg(long, value_name = "DAYS", value_parser = value_parser!(u16).range(1..))]
    pub(crate) retain_days: Option<u16>,
    /// Where webhooks may go: `public`, networks such as 10.1.0.0/16, or `none`.
    #[arg(long, value_name = "LIST", default_value = "public")]
    pub(crate) webhooks: Reach,
    /// A proxy, or a network of them, whose X-Forwarded-For names the client.
    #[arg(long, value_name = "NETWORK", value_delimiter = ',', value_parser = network)]
    pub(crate) trusted_proxy: Vec<IpNet>,
    /// The most connections to hold at once. One address may have a quarter of them.
    #[arg(long, value_name = "COUNT", default_value_t = CONNECTIONS)]
    pub(crate) max_connections: usize,
    /// How long to wait for a client that has stalled, and for requests when stopping.
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT_SECONDS)]
    #[arg(value_parser = value_parser!(u64).range(1..=600))]
    timeout: u64,
    /// Turn off proof of work and rate limits, for tests.
    #[arg(long)]
    pub(crate) no_limits: bool,
}

impl Settings {
    /// For a hub inside another program, which needs file descriptors of its own.
    pub(crate) fn embedded(limits: Limits) -> Self {
        Self {
            registration: Admission::Open,
            work: WORK_BITS,
            storage_per_agent: STORAGE,
            retain_days: None,
            webhooks: Reach::default(),
            trusted_proxy: Vec::new(),
            max_connections: 800,
            timeout: TIMEOUT_SECONDS,
            no_limits: limits == Limits::Off,
        }
    }

    pub(crate) fn work_bits(&self) -> u32 {
        if self.no_limits { 0 } else { self.work }
    }

    pub(crate) fn quota(&self) -> Quota {
        Quota(self.storage_per_agent)
    }

    pub(crate) fn patience(&self) -> Duration {
        Duration::from_secs(self.timeout)
    }
}

/// A bare number is more likely a slip than a limit of a few bytes.
fn size(text: &str) -> Result<ByteSize, &'static str> {
    let size = text.trim().parse().ok().filter(|size| *size >= ByteSize::kib(64));
    size.ok_or("give a size of at least 64KiB, such as 500MB or 1TiB")
}

/// A network, or a single address.
pub(crate) fn network(text: &str) -> Result<IpNet, String> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<std::net::IpAddr>().map(IpNet::from))
        .map_err(|_| format!("{text:?} is neither an address nor a network such as 10.1.0.0/16"))
}
