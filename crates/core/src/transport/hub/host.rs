//! The hub that a profile runs inside its own process. It is trusted no more than any other.

use std::{
    net::{Ipv4Addr, SocketAddr},
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::Duration,
};

use chaperone_direct::{Key, KeyAddress, ListenOptions, Listener, Relay, RelayFault};
use chaperone_hub::{Hub, StartError};
use chaperone_hub_client::{Address, HubError, network_for, probe_relay};
use chaperone_wire::Id;
use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use crate::{
    base::{Error, ErrorCode, Result, lock},
    view::Hosting,
};

const FOLDER: &str = "hub";
/// Below the range that systems hand out by themselves, so that the port is still free next time.
const FIRST_PORT: u16 = 7420;
const PORTS_PER_PROFILE: u16 = 30;

/// Another profile's hub may be down just now, so each that is beside this one gets its own run.
fn usual_ports(profile: &Path) -> RangeInclusive<u16> {
    let beside = profile.parent().and_then(|parent| parent.read_dir().ok()).into_iter().flatten();
    let hosts = beside.flatten().map(|entry| entry.path());
    let hosts = hosts.filter(|other| {
        other.join(chaperone_vault::FILE_NAME).exists() && other.join(FOLDER).exists()
    });
    let first = FIRST_PORT + hosts.take(500).count() as u16 * PORTS_PER_PROFILE;
    first..=first + PORTS_PER_PROFILE - 1
}

/// The UDP port follows from the key. So it stays the same, and another person's hub, at the same
/// private address on another network, is unlikely to have it too.
fn udp_port(key: Key) -> u16 {
    let [high, low, ..] = *key.as_bytes();
    20_000 + u16::from_be_bytes([high, low]) % 12_000
}

/// Who else can reach the hub.
#[derive(Clone)]
pub(crate) struct HostSettings {
    /// Anyone on the network, by plain http.
    pub(crate) shared: bool,
    /// Set if those who are invited can reach it by its key.
    pub(crate) relay: Option<Relay>,
}

pub(crate) struct Host {
    data: PathBuf,
    /// Contacts know the hub by this, so it never changes.
    pub(crate) port: u16,
    settings: std::sync::Mutex<HostSettings>,
    /// A single command ends too soon for anyone to reach it by key, so it does not listen.
    stays_online: bool,
    /// Known from the first start on.
    key: OnceLock<Key>,
    /// Our agent id there, known once the profile is open.
    owner: Arc<OnceLock<Id>>,
    listener: std::sync::Mutex<Option<Arc<Listener>>>,
    running: Mutex<Option<Hub>>,
}

impl Host {
    pub(crate) fn new(
        profile: &Path,
        port: u16,
        settings: HostSettings,
        stays_online: bool,
    ) -> Self {
        let (key, owner, listener, running) = Default::default();
        let (data, settings) = (profile.join(FOLDER), settings.into());
        Self { data, port, settings, stays_online, key, owner, listener, running }
    }

    /// Starts a new profile's hub, which settles its port.
    pub(crate) async fn first(
        profile: &Path,
        port: Option<u16>,
        settings: HostSettings,
        stays_online: bool,
    ) -> Result<Self, StartError> {
        let (mut port, last) =
            port.map_or_else(|| usual_ports(profile), |port| port..=port).into_inner();
        loop {
            let host = Self::new(profile, port, settings.clone(), stays_online);
            match host.start().await {
                Ok(hub) => {
                    return Ok(Self {
                        port: hub.address().port(),
                        running: Some(hub).into(),
                        ..host
                    });
                }
                Err(StartError::Listen(..)) if port < last => port += 1,
                Err(error) => return Err(error),
            }
        }
    }

    pub(super) fn set_owner(&self, agent: &Id) {
        self.owner.get_or_init(|| agent.clone());
    }

    pub(crate) fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    async fn ensure_running(&self) -> Result<(), StartError> {
        let mut running = self.running.lock().await;
        if running.is_none() {
            *running = Some(self.start().await?);
        }
        Ok(())
    }

    async fn start(&self) -> Result<Hub, StartError> {
        let address = listen_address(self.port, self.is_shared());
        let hub = Hub::start_hosted(address, &self.data, self.owner.clone()).await?;
        let key = hub.key().await?;
        self.key.get_or_init(|| key);
        // The hub works on this computer even if nobody else can reach it. `problem` then says why.
        if let (true, Ok(Some(options))) = (self.stays_online, self.listen_options(key)) {
            let on_any_port =
                ListenOptions { socket: (Ipv4Addr::UNSPECIFIED, 0).into(), ..options.clone() };
            let listener = match hub.listen_by_key(options).await {
                Ok(listener) => Ok(listener),
                Err(_) => hub.listen_by_key(on_any_port).await,
            };
            *lock(&self.listener) = listener.ok();
        }
        Ok(hub)
    }

    fn listen_options(&self, key: Key) -> Result<Option<ListenOptions>, HubError> {
        let Some(relay) = self.relay() else { return Ok(None) };
        let network = network_for(&relay).map_err(HubError::Proxy)?;
        let socket = (Ipv4Addr::UNSPECIFIED, udp_port(key)).into();
        Ok(Some(ListenOptions { socket, relay, network }))
    }

    pub(crate) fn is_shared(&self) -> bool {
        lock(&self.settings).shared
    }

    pub(crate) fn relay(&self) -> Option<Relay> {
        lock(&self.settings).relay.clone()
    }

    pub(crate) async fn key(&self) -> Result<Key, HubError> {
        self.ensure_running().await.map_err(not_hosting)?;
        self.key.get().copied().ok_or_else(|| not_hosting(StartError::NoHub))
    }

    /// Where those who are invited find the hub, once they may.
    pub(crate) async fn address_by_key(&self) -> Result<Option<KeyAddress>, HubError> {
        let key = self.key().await?;
        let planned = self.listen_options(key)?.map(|options| options.address(key));
        let address = lock(&self.listener).as_ref().map(|listener| listener.address()).or(planned);
        Ok(address.map(|address| KeyAddress { is_in_app: true, ..address }))
    }

    /// Why those who are invited cannot reach the hub, after up to `patience` for its relay.
    pub(crate) async fn problem(&self, patience: Duration) -> Option<Error> {
        let relay = self.relay()?;
        if let Err(fault) = network_for(&relay) {
            return Some(HubError::Proxy(fault).into());
        }
        self.key.get().filter(|_| self.stays_online)?;
        let listener = lock(&self.listener).clone();
        let Some(listener) = listener else {
            let cause = "this computer lets Chaperone open no UDP port";
            return Some(Error::new(ErrorCode::Unreachable, cause, "Check its firewall."));
        };
        let fault = listener.relay_fault(patience).await?;
        let reason =
            if fault == RelayFault::Unreachable { probe_relay(&relay).await } else { None };
        Some(reason.map_or_else(|| explain(fault), explain_failed_request))
    }

    pub(crate) async fn change(
        &self,
        change: impl FnOnce(&mut HostSettings),
    ) -> Result<(), StartError> {
        change(&mut lock(&self.settings));
        self.stop().await;
        self.ensure_running().await
    }

    pub(crate) async fn stop(&self) {
        let mut running = self.running.lock().await;
        lock(&self.listener).take();
        if let Some(hub) = running.take() {
            hub.stop().await;
        }
    }

    /// Copies the database into `staging`. Returns the hub's files, by their names in a profile.
    pub(crate) fn snapshot(&self, staging: &Path) -> Result<Vec<(String, PathBuf)>, StartError> {
        let files = chaperone_hub::snapshot(&self.data, staging)?;
        Ok(files.into_iter().map(|(name, path)| (format!("{FOLDER}/{name}"), path)).collect())
    }

    pub(crate) fn is_at(&self, address: &Address) -> bool {
        match address.by_key() {
            Some(address) => self.key.get() == Some(&address.key),
            None => self.view().addresses.contains(&address.to_string()),
        }
    }

    pub(crate) fn view(&self) -> Hosting {
        let shared = self.is_shared();
        let interfaces =
            shared.then(if_addrs::get_if_addrs).and_then(Result::ok).unwrap_or_default();
        let addresses = interfaces
            .iter()
            .filter(|it| it.ip().is_ipv4() && !it.is_loopback() && !it.is_link_local())
            .map(|it| format!("http://{}:{}", it.ip(), self.port))
            .collect();
        Hosting { shared, addresses, relay: self.relay().map(|relay| relay.to_string()) }
    }
}

/// The relay is not to blame for a proxy or a certificate, and each has a fix of its own.
pub(super) fn explain_failed_request(error: HubError) -> Error {
    match error {
        HubError::Proxy(_) | HubError::Untrusted { .. } | HubError::UntrustedRelay { .. } => {
            error.into()
        }
        _ => explain(RelayFault::Unreachable),
    }
}

pub(super) fn explain(fault: RelayFault) -> Error {
    let (cause, next) = match fault {
        RelayFault::Unreachable => {
            ("does not answer", "Check your connection. Chaperone keeps trying.")
        }
        RelayFault::Refused => {
            ("does not know this computer", "Choose the relay again, or choose another.")
        }
    };
    let cause = format!("the relay {cause}, so people on other networks may not reach you");
    Error::new(ErrorCode::Unreachable, cause, next)
}

fn listen_address(port: u16, shared: bool) -> SocketAddr {
    (if shared { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST }, port).into()
}

impl chaperone_hub_client::LocalHub for Host {
    fn ensure_running(&self) -> BoxFuture<'_, Result<(), HubError>> {
        Box::pin(async { Host::ensure_running(self).await.map_err(not_hosting) })
    }
}

pub(crate) fn not_hosting(error: StartError) -> HubError {
    HubError::NotHosting(error.to_string())
}
