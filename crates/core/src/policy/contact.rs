//! Who a contact is, apart from where they are.

use chaperone_wire::Id;

use super::{
    models::EffectivePolicy,
    networks::NetworkInfo,
    trust::{Key, Pin},
};
use crate::{
    base::{Error, Result},
    view::{Barrier, NetworkName, Policy},
};

/// A contact as it is stored.
pub(crate) struct ContactRecord {
    /// This device's id for them, which front ends see as their agent id.
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    pub(crate) pin: Pin,
    pub(crate) routes: Vec<Route>,
    pub(crate) connected: bool,
    pub(crate) blocked: bool,
    /// Whether they have revoked the pinned key, so that a new one cannot be taken unchecked.
    pub(crate) must_check: bool,
    /// What the person has chosen for models, if anything.
    pub(crate) policy: Option<Policy>,
    pub(crate) replies_per_hour: Option<u32>,
}

/// One way to reach a contact.
pub(crate) enum Route {
    Hub { agent_id: Id },
    External { network: &'static NetworkInfo, address: Option<String> },
}

/// Traffic with the contact who is called `name` has met a barrier.
#[derive(Clone, Debug)]
pub(crate) struct Barred {
    pub(crate) barrier: Barrier,
    pub(crate) name: String,
}

impl From<Barred> for Error {
    fn from(barred: Barred) -> Self {
        barred.barrier.explain(&barred.name)
    }
}

impl ContactRecord {
    pub(crate) fn label(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }

    /// What the hub knows them by, if they are on it.
    pub(crate) fn hub_agent(&self) -> Option<&Id> {
        self.routes.iter().find_map(|route| match route {
            Route::Hub { agent_id } => Some(agent_id),
            Route::External { .. } => None,
        })
    }

    pub(crate) fn is_on_hub(&self) -> bool {
        self.hub_agent().is_some()
    }

    /// Their network, if that is another than the hub.
    pub(crate) fn network(&self) -> Option<&'static NetworkInfo> {
        self.routes.iter().find_map(|route| match route {
            Route::External { network, .. } => Some(*network),
            Route::Hub { .. } => None,
        })
    }

    pub(crate) fn network_name(&self) -> NetworkName {
        self.network().map_or(NetworkName::Hub, |network| network.name)
    }

    /// Where they are on their [network](Self::network).
    pub(crate) fn address(&self) -> Option<&str> {
        self.routes.iter().find_map(|route| match route {
            Route::External { address, .. } => address.as_deref(),
            Route::Hub { .. } => None,
        })
    }

    /// The key that traffic with them may use, or what stands in the way. A disconnection stops
    /// only sending, so it is not among those. With `is_unlisted`, the person takes only the keys
    /// on their allowlist, and this one is not on it.
    pub(crate) fn usable_key(&self, is_unlisted: bool) -> Result<&Key, Barrier> {
        match &self.pin {
            _ if self.blocked => Err(Barrier::Blocked),
            Pin::None if !self.is_on_hub() => Err(Barrier::ReadOnly),
            Pin::None => Err(Barrier::NoKey),
            Pin::Changed { .. } => Err(Barrier::KeyChanged),
            Pin::Revoked(_) => Err(Barrier::Revoked),
            Pin::Pinned(_) | Pin::Verified(_) if is_unlisted => Err(Barrier::NotListed),
            Pin::Pinned(key) | Pin::Verified(key) => Ok(key),
        }
    }

    pub(crate) fn barred(&self, barrier: Barrier) -> Barred {
        Barred { barrier, name: self.label().to_owned() }
    }

    pub(crate) fn effective_policy(&self, is_drop_in: bool) -> EffectivePolicy {
        let is_verified = matches!(self.pin, Pin::Verified(_));
        EffectivePolicy::new(self.policy, self.replies_per_hour, is_verified, is_drop_in)
    }
}
