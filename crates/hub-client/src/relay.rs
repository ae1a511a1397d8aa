//! Finding out why a relay cannot be reached. `iroh` says only that it is not connected, so the
//! relay is sent an ordinary request, by the same way.

use std::time::Duration;

use chaperone_direct::{Network, Relay};
use futures_util::future::join_all;
use reqwest::StatusCode;
use tokio::time::timeout;
use url::Url;

use crate::{Address, HubError, ProxyFault, error::unreachable, http, proxy};

const PROBE_TIME: Duration = Duration::from_secs(2);

/// Gives nothing if the relay answers, or is only slow.
pub async fn probe_relay(relay: &Relay) -> Option<HubError> {
    match proxy::network_for(relay) {
        Ok(Network::Direct) => probe_through(None, relay).await,
        Ok(Network::RelayOnly { proxy }) => probe_through(proxy.as_ref(), relay).await,
        Err(fault) => Some(HubError::Proxy(fault)),
    }
}

/// The public relay is several, of which any one is enough.
pub(crate) async fn probe_through(proxy: Option<&Url>, relay: &Relay) -> Option<HubError> {
    let faults = join_all(relay.urls().into_iter().map(|url| ping(proxy, url))).await;
    let faults: Option<Vec<_>> = faults.into_iter().collect();
    faults?.pop()
}

async fn ping(proxy: Option<&Url>, url: Url) -> Option<HubError> {
    let address = Address::new(url);
    let request = http::client_through(proxy, &address).ok()?.get(format!("{address}/ping"));
    match timeout(PROBE_TIME, request.send()).await.ok()? {
        Ok(reply) if reply.status() == StatusCode::PROXY_AUTHENTICATION_REQUIRED => {
            Some(HubError::Proxy(ProxyFault::SignIn { proxy: proxy::host_and_port(proxy?) }))
        }
        Ok(_) => None,
        Err(error) => Some(match unreachable(&address, &error) {
            HubError::Untrusted { address, fault } => HubError::UntrustedRelay { address, fault },
            other => proxy::blame(proxy, other).await,
        }),
    }
}
