//! What the person does on other networks than the hub, beyond writing in a task. The sending and
//! receiving is in [`transport`](crate::transport).

mod ace;
mod hypha;
pub mod milo;

use std::sync::Arc;

pub(crate) use self::{
    ace::{AceCalls, registered_endpoint},
    hypha::HyphaCalls,
};
use crate::{
    base::{Error, Result, address},
    contacts::Contacts,
    delivery::pins,
    policy::{AuditEvent, Key},
    store::{Store, contacts},
    transport::hypha::Service,
    view::{Barrier, Contact, NetworkName},
};

/// The contacts on those networks.
pub(crate) struct ExternalContacts {
    pub(crate) store: Arc<Store>,
    pub(crate) contacts: Arc<Contacts>,
}

impl ExternalContacts {
    pub(crate) async fn set_address(
        &self,
        contact: String,
        address: String,
        allow_http: bool,
    ) -> Result<Contact> {
        self.contacts.change(&contact, |tx, record| {
            let network = record.network().ok_or_else(|| {
                let cause = format!("{} is reached through the hub", record.label());
                Error::invalid(cause, "Only contacts on ACE and Hypha have an address.")
            })?;
            let address = parse_address(network.name, &address, allow_http)?;
            contacts::set_address(tx, &record.id, address.as_deref())?;
            tx.audit(
                AuditEvent::by_person("Changed where a contact is sent to.")
                    .about(&record.id, None),
            )
        })
    }

    /// Adds a contact, or connects again to one who is known. Without an `address`, theirs stays.
    fn add(
        &self,
        network: NetworkName,
        handle: &str,
        name: &str,
        key: Key,
        address: Option<String>,
    ) -> Result<Contact> {
        let id = self.store.write(|tx| pins::add_external(tx, network, handle, name, Some(key)))?;
        self.contacts.change(&id, |tx, record| {
            address.map_or(Ok(()), |it| contacts::set_address(tx, &record.id, Some(&it)))
        })
    }
}

/// Reads where to send, as the person typed it. Empty means nowhere.
fn parse_address(network: NetworkName, typed: &str, allow_http: bool) -> Result<Option<String>> {
    Ok(Some(match network {
        _ if typed.trim().is_empty() => return Ok(None),
        NetworkName::Ace => address::of_endpoint(typed, allow_http)?.url().to_string(),
        NetworkName::Hypha => Service::parse(typed)?.to_string(),
        _ => return Err(Barrier::ReadOnly.explain("a Milo agent")),
    }))
}

fn own_key() -> Error {
    Error::invalid("that is your own key", "Use the one that they gave you.")
}
