//! The hub as a transport. The requests themselves are in `chaperone-hub-client`.

mod account;
mod connections;
mod host;
pub(crate) mod incoming;
pub(crate) mod outgoing;
pub(crate) mod parse;
mod posting;
mod recovery;
mod state;

use std::sync::Arc;

use chaperone_hub_client::{Address, HubClient};

pub(crate) use self::{
    account::HubAccount,
    connections::HubContacts,
    host::{Host, not_hosting},
    posting::{HubSender, Posted},
    recovery::HubRecovery,
    state::HubState,
};
use crate::{base::Result, delivery::DeliveryError};

/// A client for the hub at `address`. With `host`, that hub is started when it is first needed.
pub(crate) fn hub_client(address: Address, host: Option<&Arc<Host>>) -> Result<HubClient> {
    Ok(HubClient::new(address, host.map(|host| host.clone() as _))?)
}

/// As [`DeliveryError::is_outage`], but a hub that fails one task and answers all else is not down.
async fn is_hub_down(hub: &HubClient, error: &DeliveryError) -> bool {
    error.is_outage() && (!error.is_unreachable() || hub.profile().await.is_err())
}
