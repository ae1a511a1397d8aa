//! Who a contact is, apart from where they are.

use chaperone_wire::Id;

use super::{
    models::EffectivePolicy,
    networks::NetworkInfo,
    trust::{Key, Pin},
};
use crate::{
    base::{Error, HubId, Result},
    view::{Barrier, NetworkName, Policy},
};

/// A contact as it is stored.
pub(crate) struct ContactRecord {
    /// This device's id for them, which front ends see as their agent id.
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    pub(crate) pin: Pin,
    pub(crate) route: Route,
    pub(crate) connected: bool,
    pub(crate) blocked: bool,
    /// Whether they have revoked the pinned key, so that a new one cannot be taken unchecked.
    pub(crate) must_check: bool,
    /// What the person has chosen for models, if anything.
    pub(crate) policy: Option<Policy>,
    pub(crate) replies_per_hour: Option<u32>,
}

/// Where a contact is.
pub(crate) enum Route {
    Hub(HubRoute),
    External { network: &'static NetworkInfo, address: Option<String> },
}

#[derive(Clone, PartialEq)]
pub(crate) struct HubRoute {
    pub(crate) hub: HubId,
    /// What that hub knows them by.
    pub(crate) agent_id: Id,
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

    pub(crate) fn hub_route(&self) -> Option<&HubRoute> {
        match &self.route {
            Route::Hub(route) => Some(route),
            Route::External { .. } => None,
        }
    }

    pub(crate) fn hub_agent(&self) -> Option<&Id> {
        self.hub_route().map(|route| &route.agent_id)
    }

    pub(crate) fn is_on_hub(&self) -> bool {
        self.hub_agent().is_some()
    }

    /// Their network, if that is another than the hub.
    pub(crate) fn network(&self) -> Option<&'static NetworkInfo> {
        match self.route {
            Route::External { network, .. } => Some(network),
            Route::Hub(_) => None,
        }
    }

    pub(crate) fn network_name(&self) -> NetworkName {
        self.network().map_or(NetworkName::Hub, |network| network.name)
    }

    /// Where they are on their [network](Self::network).
    pub(crate) fn address(&self) -> Option<&str> {
        match &self.route {
            Route::External { address, .. } => address.as_deref(),
            Route::Hub(_) => None,
        }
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
