//! Who can reach the hub that this profile hosts.

use std::{sync::Arc, time::Duration};

use chaperone_direct::{Relay, RelayFault};
use chaperone_hub_client::{Address, HubError, network_for};
use tokio::time;

use super::{
    host::{Host, explain, explain_failed_request, not_hosting},
    joined::JoinedHub,
    list::Hubs,
};
use crate::{
    base::{Backoff, Error, ErrorCode, Result, TaskLog, address},
    policy::AuditEvent,
    store::{Store, hubs},
    view::Hosting,
};

/// How long a relay may take to connect before it counts as not answering.
const RELAY_TIME: Duration = Duration::from_secs(6);

pub(crate) struct OwnHosting {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    /// Set if this profile runs a hub itself.
    pub(crate) host: Option<Arc<Host>>,
}

impl OwnHosting {
    fn host(&self) -> Result<&Host> {
        self.host.as_deref().ok_or_else(|| {
            let next = "Ask whoever runs the hub. To host one yourself, make another profile.";
            Error::invalid("this profile does not host its hub", next)
        })
    }

    pub(crate) async fn share(&self, shared: bool) -> Result<()> {
        let started = self.host()?.change(|settings| settings.shared = shared).await;
        self.store.write(|tx| hubs::set_shared(tx, shared))?;
        Ok(started.map_err(not_hosting)?)
    }

    pub(crate) async fn set_relay(&self, relay: String, allow_http: bool) -> Result<Hosting> {
        let host = self.host()?;
        if address::is_off(&relay) {
            return self.stop_listening(host).await;
        }
        let (relay, on_hub) = address::of_relay(&relay, allow_http)?;
        network_for(&relay).map_err(HubError::Proxy)?;
        if let Some(address) = on_hub {
            match self.hubs.at(&address) {
                Some(hub) => self.name_key_on(&hub).await?,
                None => {
                    let hub = self.hubs.register(address).await?;
                    if let Err(error) = self.name_key_on(&hub).await {
                        self.hubs.leave(&hub).await?;
                        return Err(error);
                    }
                }
            }
        }
        self.store.write(|tx| {
            hubs::set_relay(tx, Some(&relay))?;
            let text = format!("Let invited people reach this computer. Relay: {relay}.");
            tx.audit(AuditEvent::by_person(text))
        })?;
        host.change(|settings| settings.relay = Some(relay)).await.map_err(not_hosting)?;
        Ok(host.view())
    }

    /// Back to how it was before the first invitation: no port, no relay and no announcement.
    async fn stop_listening(&self, host: &Host) -> Result<Hosting> {
        self.store.write(|tx| {
            hubs::set_relay(tx, None)?;
            tx.audit(AuditEvent::by_person("Stopped letting invited people reach this computer."))
        })?;
        host.change(|settings| settings.relay = None).await.map_err(not_hosting)?;
        Ok(host.view())
    }

    /// A hub is a relay only for the keys that its agents have named.
    async fn name_key_on(&self, hub: &JoinedHub) -> Result<()> {
        let key = self.host()?.key().await?;
        hub.client.account().set_relay_key(key.to_string()).await?.map(drop).ok_or_else(|| {
            let next = "Ask whoever runs it to start it with --relay. Nothing was changed.";
            Error::new(ErrorCode::Refused, format!("the hub at {} is not a relay", hub.url()), next)
        })
    }

    /// The hub that is our relay.
    pub(crate) fn relay_hub(&self) -> Option<Arc<JoinedHub>> {
        let Relay::At(url) = self.host.as_ref()?.relay()? else { return None };
        self.hubs.at(&Address::new(url))
    }

    /// Names our key again at each start, in case that hub was put back from a backup.
    pub(crate) async fn renew_relay_key(&self, log: TaskLog) {
        let Some(hub) = self.relay_hub() else { return };
        let mut backoff = Backoff::new();
        while log.check(self.name_key_on(&hub).await).is_none() && !hub.left.is_cancelled() {
            time::sleep(backoff.next()).await;
        }
    }

    pub(crate) async fn hosting_problem(&self) -> Result<Option<Error>> {
        let Some(host) = &self.host else { return Ok(None) };
        // A single command does not listen, so it would not find this out otherwise.
        if let Some(relay) = self.relay_hub() {
            match time::timeout(RELAY_TIME, relay.client.time()).await {
                Ok(Ok(_)) => {}
                Ok(Err(error)) => return Ok(Some(explain_failed_request(error))),
                Err(_) => return Ok(Some(explain(RelayFault::Unreachable))),
            }
        }
        Ok(host.problem(RELAY_TIME).await)
    }
}
