//! Hubs as a transport. Each [`JoinedHub`] is worked by itself, and [`Hubs`] has them all. The requests
//! themselves are in `chaperone-hub-client`.

mod account;
mod connections;
mod host;
mod hosting;
pub(crate) mod incoming;
mod joined;
mod list;
mod outgoing;
mod parse;
mod posting;
mod recovery;
mod state;

use std::sync::Arc;

use chaperone_hub_client::{Address, HubClient};

pub(crate) use self::{
    host::{Host, HostSettings, not_hosting},
    hosting::OwnHosting,
    joined::{JoinedHub, SharedParts},
    list::{Hubs, PATIENCE, side_by_side},
    outgoing::FileSender,
    posting::{HubSender, Posted},
};
use crate::{base::Result, delivery::DeliveryError};

/// A client for the hub at `address`. With `host`, that hub is started when it is first needed.
pub(crate) fn hub_client(address: Address, host: Option<&Arc<Host>>) -> Result<HubClient> {
    Ok(HubClient::new(address, host.map(|host| host.clone() as _))?)
}

/// As [`DeliveryError::is_outage`], but a hub that fails one task and answers all else is not down.
async fn is_hub_down(hub: &HubClient, error: &DeliveryError) -> bool {
    error.is_outage() && (!error.is_unreachable() || hub.account().profile().await.is_err())
}
