//! Finding a hub on the local network, by multicast DNS.

use std::time::Duration;

use futures_util::{StreamExt, stream::BoxStream};
use iroh::{
    Endpoint, EndpointId, SecretKey, Watcher,
    address_lookup::{AddressLookup, EndpointData, EndpointInfo, Error, Item},
};
use iroh_mdns_address_lookup::{MdnsAddressLookup, MdnsAddressLookupBuilder};

const SERVICE: &str = "chaperone";

/// A hub answers whoever asks, so it seldom needs to speak first.
const ANNOUNCE_EVERY: Duration = Duration::from_secs(60);

fn mdns() -> MdnsAddressLookupBuilder {
    MdnsAddressLookup::builder().service_name(SERVICE)
}

/// Answers for `endpoint` until it is dropped. A new network needs new sockets, so it starts
/// afresh whenever the addresses change.
pub(crate) async fn announce(endpoint: &Endpoint) {
    let mut addresses = endpoint.watch_addr().stream();
    let mut _responder = None;
    while let Some(address) = addresses.next().await {
        let mut data = EndpointData::default();
        data.add_ip_addrs(address.ip_addrs().copied().collect());
        // With no network this fails, until the next change.
        let responder = mdns().discovery_cadence(ANNOUNCE_EVERY).build(endpoint.id()).ok();
        _responder = responder.inspect(|responder| responder.publish(&data));
    }
}

/// Asks the local network, only while a connection is being made.
#[derive(Debug)]
pub(crate) struct LocalLookup;

impl AddressLookup for LocalLookup {
    fn resolve(&self, key: EndpointId) -> Option<BoxStream<'static, Result<Item, Error>>> {
        let asker = mdns().advertise(false).build(SecretKey::generate().public()).ok()?;
        let answers = asker.resolve(key)?.map(move |answer| {
            let _asking = &asker;
            // Anyone on the network can answer, so a relay that they name is not contacted.
            let sockets = answer?.endpoint_info().ip_addrs().copied().collect();
            Ok(Item::new(EndpointInfo::new(key).with_ip_addrs(sockets), SERVICE, None))
        });
        Some(answers.boxed())
    }
}
