//! The person's list of hubs.

use std::sync::Arc;

use crate::{
    base::{Error, Result, address},
    store::{Store, contacts, hubs},
    transport::hub::{Hubs, JoinedHub, OwnHosting},
    view::Hub,
};

pub(crate) struct OwnHubs {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) hosting: Arc<OwnHosting>,
}

impl OwnHubs {
    pub(crate) async fn hubs(&self) -> Result<Vec<Hub>> {
        self.store.read(|tx| {
            let mut views = Vec::new();
            for hub in self.hubs.all() {
                views.push(Hub {
                    url: hub.url(),
                    agent_id: hub.me.clone(),
                    default: hub.id == hubs::default(tx)?,
                    hosted: hub.is_hosted,
                    hosted_by_contact: hub.client.address().is_in_app(),
                    contacts: contacts::connected_on(tx, hub.id)?.len() as u32,
                    connection: hub.state.connection(),
                });
            }
            Ok(views)
        })
    }

    pub(crate) async fn add_hub(&self, url: String, allow_http: bool) -> Result<Vec<Hub>> {
        let address = address::of_hub(&url, allow_http)?;
        match self.hubs.at(&address) {
            Some(hub) if self.hubs.has_lost_us(&hub).await => {
                self.hubs.register_anew(address, Some(&hub)).await?
            }
            _ => self.hubs.register(self.new_address(&url, allow_http)?).await?,
        };
        self.hubs().await
    }

    pub(crate) async fn remove_hub(&self, url: String) -> Result<Vec<Hub>> {
        let hub = self.hubs.named(Some(&url))?;
        if self.is_relay(&hub) {
            let cause = "that hub is the relay by which your guests reach this computer";
            return Err(Error::invalid(cause, "Choose another relay first."));
        }
        self.hubs.leave(&hub).await?;
        self.hubs().await
    }

    pub(crate) async fn move_hub(
        &self,
        old: String,
        new: String,
        allow_http: bool,
    ) -> Result<Vec<Hub>> {
        let hub = self.hubs.named(Some(&old))?;
        if hub.is_hosted {
            let next = "To use another one too, add that.";
            return Err(Error::invalid(
                "that hub is hosted by this profile, and moves with it",
                next,
            ));
        }
        let mut address = address::of_hub(&new, allow_http)?;
        // A key can stay while the place to look for it changes.
        if address.by_key().is_none() || address.to_string() != hub.url() {
            address = self.new_address(&new, allow_http)?;
        }
        let is_relay = self.is_relay(&hub);
        self.hubs.move_to(&hub, address).await?;
        if is_relay {
            self.hosting.set_relay(hub.url(), allow_http).await?;
        }
        self.hubs().await
    }

    pub(crate) async fn set_default_hub(&self, url: String) -> Result<Vec<Hub>> {
        let hub = self.hubs.named(Some(&url))?;
        if hub.client.address().is_in_app() {
            let cause = "that hub is on a contact's computer, where only they can invite people";
            return Err(Error::invalid(cause, "Choose another one."));
        }
        self.store.write(|tx| hubs::set_default(tx, hub.id))?;
        self.hubs().await
    }

    fn is_relay(&self, hub: &JoinedHub) -> bool {
        self.hosting.relay_hub().is_some_and(|relay| relay.id == hub.id)
    }

    fn new_address(&self, typed: &str, allow_http: bool) -> Result<chaperone_hub_client::Address> {
        let address = address::of_hub(typed, allow_http)?;
        if self.hubs.at(&address).is_some() {
            let cause = format!("you are on the hub at {address} already");
            return Err(Error::invalid(cause, "Nothing was changed."));
        }
        Ok(address)
    }
}
