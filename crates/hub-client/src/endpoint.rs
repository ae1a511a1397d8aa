//! Where a hub is, and the way there.

use chaperone_direct::{DialError, Dialer, Network};
use reqwest::{Method, RequestBuilder, Response};
use url::Url;

use crate::{
    Address, HubError, ProxyFault,
    error::{host_away, unreachable},
    http, proxy, quic, relay,
};

/// A request to a key needs a URL too. Nothing ever looks this name up.
const BASE_BY_KEY: &str = "http://hub.invalid";

pub(crate) struct Endpoint {
    pub(crate) address: Address,
    http: reqwest::Client,
    /// A profile opens even with a proxy that cannot be used, and then makes no request.
    way: Result<Way, ProxyFault>,
}

struct Way {
    proxy: Option<Url>,
    /// Set if the hub is reached by its key.
    dialer: Option<Dialer>,
}

impl Endpoint {
    pub(crate) fn new(address: Address) -> Result<Self, HubError> {
        let way = Way::to(&address);
        let http =
            http::client_through(way.as_ref().ok().and_then(|way| way.proxy.as_ref()), &address)
                .map_err(|error| unreachable(&address, &error))?;
        Ok(Self { address, http, way })
    }

    fn way(&self) -> Result<&Way, HubError> {
        self.way.as_ref().map_err(|fault| HubError::Proxy(fault.clone()))
    }

    pub(crate) fn proxy(&self) -> Result<Option<&Url>, HubError> {
        Ok(self.way()?.proxy.as_ref())
    }

    /// Why a request is taking long, if its hub is reached by key and has not answered.
    pub(crate) async fn silence(&self) -> Option<HubError> {
        if self.way.as_ref().ok()?.dialer.as_ref()?.is_connected() {
            return None;
        }
        self.relay_fault().await.or_else(|| host_away(&self.address))
    }

    async fn relay_fault(&self) -> Option<HubError> {
        let (proxy, by_key) = (self.proxy().ok()?, self.address.by_key()?);
        Some(match relay::probe_through(proxy, &by_key.relay).await? {
            HubError::Unreachable { .. } => self.no_relay(),
            other => other,
        })
    }

    fn no_relay(&self) -> HubError {
        let (address, cause) = (self.address.to_string(), DialError::NoRelay.to_string());
        HubError::Unreachable { address, cause }
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        match self.address.by_key() {
            Some(_) => self.http.request(method, format!("{BASE_BY_KEY}{path}")),
            None => self.http.request(method, format!("{}{path}", self.address)),
        }
    }

    pub(crate) async fn send(&self, request: RequestBuilder) -> Result<Response, HubError> {
        let Some(dialer) = &self.way()?.dialer else {
            return match request.send().await {
                Ok(response) => Ok(response),
                Err(error) if error.is_connect() => {
                    Err(proxy::blame(self.proxy()?, unreachable(&self.address, &error)).await)
                }
                Err(error) => Err(unreachable(&self.address, &error)),
            };
        };
        match dialer.open().await {
            Ok(stream) => {
                let sent = quic::send(stream, request).await;
                sent.map_err(|error| unreachable(&self.address, &*error))
            }
            Err(DialError::NoRelay) => {
                Err(self.relay_fault().await.unwrap_or_else(|| self.no_relay()))
            }
            Err(error) => Err(unreachable(&self.address, &error)),
        }
    }
}

impl Way {
    fn to(address: &Address) -> Result<Self, ProxyFault> {
        let Some(by_key) = address.by_key() else {
            return Ok(Self { proxy: proxy::for_url(address.url())?, dialer: None });
        };
        let network =
            if by_key.is_loopback() { Network::Direct } else { proxy::network_for(&by_key.relay)? };
        let proxy = match &network {
            Network::Direct => None,
            Network::RelayOnly { proxy } => proxy.clone(),
        };
        Ok(Self { proxy, dialer: Some(Dialer::new(by_key, network)) })
    }
}
