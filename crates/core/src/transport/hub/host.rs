//! The hub that a profile runs inside its own process. It is trusted no more than any other.

use std::{
    net::{Ipv4Addr, SocketAddr},
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use chaperone_hub::{Hub, Limits, StartError};
use chaperone_hub_client::HubError;
use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use crate::{base::Result, view::Hosting};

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

pub(crate) struct Host {
    data: PathBuf,
    /// Contacts know the hub by this, so it never changes.
    pub(crate) port: u16,
    shared: AtomicBool,
    running: Mutex<Option<Hub>>,
}

impl Host {
    pub(crate) fn new(profile: &Path, port: u16, shared: bool) -> Self {
        Self { data: profile.join(FOLDER), port, shared: shared.into(), running: Mutex::default() }
    }

    /// Starts a new profile's hub, which settles its port.
    pub(crate) async fn first(
        profile: &Path,
        port: Option<u16>,
        shared: bool,
    ) -> Result<Self, StartError> {
        let (mut port, last) =
            port.map_or_else(|| usual_ports(profile), |port| port..=port).into_inner();
        loop {
            let host = Self::new(profile, port, shared);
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
        Hub::start(listen_address(self.port, self.shared.load(Relaxed)), &self.data, Limits::On)
            .await
    }

    pub(crate) async fn share(&self, shared: bool) -> Result<(), StartError> {
        self.shared.store(shared, Relaxed);
        self.stop().await;
        self.ensure_running().await
    }

    pub(crate) async fn stop(&self) {
        let mut running = self.running.lock().await;
        if let Some(hub) = running.take() {
            hub.stop().await;
        }
    }

    /// Copies the database into `staging`. Returns the hub's files, by their names in a profile.
    pub(crate) fn snapshot(&self, staging: &Path) -> Result<Vec<(String, PathBuf)>, StartError> {
        let files = chaperone_hub::snapshot(&self.data, staging)?;
        Ok(files.into_iter().map(|(name, path)| (format!("{FOLDER}/{name}"), path)).collect())
    }

    pub(crate) fn view(&self) -> Hosting {
        let shared = self.shared.load(Relaxed);
        let interfaces =
            shared.then(if_addrs::get_if_addrs).and_then(Result::ok).unwrap_or_default();
        let addresses = interfaces
            .iter()
            .filter(|it| it.ip().is_ipv4() && !it.is_loopback() && !it.is_link_local())
            .map(|it| format!("http://{}:{}", it.ip(), self.port))
            .collect();
        Hosting { shared, addresses }
    }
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
