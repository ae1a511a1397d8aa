//! What whoever runs a hub decides.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use bytesize::ByteSize;
use chaperone_wire::Id;
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{Limits, store::Quota, webhooks::Allowlist};

pub(crate) const WORK_BITS: u32 = 18;
pub(crate) const STORAGE: ByteSize = ByteSize::gib(200);
pub(crate) const TIMEOUT_SECONDS: u64 = 30;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Admission {
    /// Anyone who can reach the hub.
    Open,
    /// Only with an invitation.
    Invite,
    /// Nobody.
    Closed,
}

pub(crate) struct Settings {
    pub(crate) registration: Admission,
    /// Whether those who come by the hub's key are its owner's guests: they need an invitation, and
    /// can make none.
    pub(crate) has_guests: bool,
    /// Set if a person hosts the hub. It is empty until they have registered.
    pub(crate) owner: Option<Arc<OnceLock<Id>>>,
    pub(crate) is_relay: bool,
    pub(crate) serves_device_page: bool,
    /// The proof of work that registering without an invitation takes.
    pub(crate) work_bits: u32,
    pub(crate) quota: Quota,
    pub(crate) retain_days: Option<u16>,
    pub(crate) webhooks: Allowlist,
    pub(crate) trusted_proxy: Vec<IpNet>,
    pub(crate) max_connections: usize,
    /// How long to wait for a client that has stalled.
    pub(crate) timeout: Duration,
    pub(crate) no_limits: bool,
}

impl Settings {
    /// For a hub inside another program, which needs file descriptors of its own.
    pub(crate) fn embedded(limits: Limits) -> Self {
        Self {
            registration: Admission::Open,
            has_guests: true,
            owner: None,
            is_relay: false,
            serves_device_page: false,
            work_bits: if limits == Limits::Off { 0 } else { WORK_BITS },
            quota: Quota(STORAGE),
            retain_days: None,
            webhooks: Allowlist::default(),
            trusted_proxy: Vec::new(),
            max_connections: 800,
            timeout: Duration::from_secs(TIMEOUT_SECONDS),
            no_limits: limits == Limits::Off,
        }
    }

    /// An invitation lets its holder in by the hub's key, which only a hosted hub's owner may allow.
    pub(crate) fn lets_invite(&self, agent: &Id) -> bool {
        self.owner.as_ref().is_none_or(|owner| owner.get() == Some(agent))
    }
}
