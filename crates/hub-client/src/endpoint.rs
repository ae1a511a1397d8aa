//! Where a hub is, and the way there.

use chaperone_direct::{DialError, Dialer, Network};
use reqwest::{Method, RequestBuilder, Response};
use url::Url;

use crate::{
    Address, HubError, ProxyFault,
    error::{host_away, unreachable},
    http, proxy, quic,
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

    /// Why a request is taking long, if its hub is in an app that has not answered.
    pub(crate) fn silence(&self) -> Option<HubError> {
        let dialer = self.way.as_ref().ok()?.dialer.as_ref()?;
        host_away(&self.address).filter(|_| !dialer.is_connected())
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
                    Err(self.blame_proxy(unreachable(&self.address, &error)).await)
                }
                Err(error) => Err(unreachable(&self.address, &error)),
            };
        };
        match dialer.open().await {
            Ok(stream) => {
                let sent = quic::send(stream, request).await;
                sent.map_err(|error| unreachable(&self.address, &*error))
            }

            Err(error @ DialError::NoRelay) => {
                let (address, cause) = (self.address.to_string(), error.to_string());
                Err(self.blame_proxy(HubError::Unreachable { address, cause }).await)
            }
            Err(error) => Err(unreachable(&self.address, &error)),
        }
    }

    /// Through a proxy, a connection that was never made is the proxy's to explain.
    async fn blame_proxy(&self, error: HubError) -> HubError {
        let (url, address, cause) = match (self.proxy(), error) {
            (Ok(Some(url)), HubError::Unreachable { address, cause }) => (url, address, cause),
            (_, other) => return other,
        };
        let proxy = proxy::host_and_port(url);
        HubError::Proxy(match proxy::is_listening(url).await {
            true => ProxyFault::NoConnection { proxy, address, cause },
            false => ProxyFault::Dead { proxy },
        })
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
