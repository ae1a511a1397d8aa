//! The client's end: one connection to one hub, made when it is needed.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use iroh::{Endpoint, EndpointAddr, TransportAddr, Watcher, endpoint::Connection};
use tokio::{
    runtime::Handle,
    sync::Mutex,
    time::{Instant, timeout},
};

use crate::{
    KeyAddress, Network, Relay, Stream,
    discovery::LocalLookup,
    endpoint::{self, ALPN},
};

const CONNECT_TIME: Duration = Duration::from_secs(8);
/// Requests that waited for a failed attempt, or come straight after it, share its result.
const FAILURE_LASTS: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, thiserror::Error)]
pub enum DialError {
    #[error("it does not answer")]
    NoAnswer,
    #[error("its relay does not answer")]
    NoRelay,
    #[error("{0}")]
    Failed(String),
}

pub struct Dialer {
    address: KeyAddress,
    network: Network,
    state: Mutex<State>,
}

enum State {
    Idle,
    Open { connection: Connection, _endpoint: ClosedOnDrop },
    Failed { error: DialError, at: Instant },
}

struct ClosedOnDrop(Endpoint);

impl Drop for ClosedOnDrop {
    fn drop(&mut self) {
        if let Ok(runtime) = Handle::try_current() {
            let endpoint = self.0.clone();
            // It only tells the hub, which would otherwise find out by the silence.
            runtime.spawn(async move { endpoint.close().await });
        }
    }
}

impl Dialer {
    pub fn new(address: KeyAddress, network: Network) -> Self {
        Self { address, network, state: Mutex::new(State::Idle) }
    }

    /// Whoever is at the other end has proved that they have the address's key.
    pub async fn open(&self) -> Result<Stream, DialError> {
        let (send, receive) = self.connection().await?.open_bi().await.map_err(failed)?;
        Ok(tokio::io::join(receive, send))
    }

    pub fn is_connected(&self) -> bool {
        let state = self.state.try_lock();
        matches!(state.as_deref(), Ok(State::Open { connection, .. }) if connection.close_reason().is_none())
    }

    async fn connection(&self) -> Result<Connection, DialError> {
        let mut state = self.state.lock().await;
        match &*state {
            State::Open { connection, .. } if connection.close_reason().is_none() => {
                return Ok(connection.clone());
            }
            State::Failed { error, at } if at.elapsed() < FAILURE_LASTS => {
                return Err(error.clone());
            }
            _ => {}
        }
        match self.connect().await {
            Ok((connection, endpoint)) => {
                *state = State::Open { connection: connection.clone(), _endpoint: endpoint };
                Ok(connection)
            }
            Err(error) => {
                *state = State::Failed { error: error.clone(), at: Instant::now() };
                Err(error)
            }
        }
    }

    /// Each connection has a new endpoint with a new key. So it starts with no stale path, and
    /// neither a relay nor a hub can match it with another by its key.
    async fn connect(&self) -> Result<(Connection, ClosedOnDrop), DialError> {
        let KeyAddress { key, relay, sockets, .. } = &self.address;
        let mut builder = endpoint::builder(relay, None, &self.network);
        let mut paths: Vec<_> =
            relay.urls().into_iter().map(|url| TransportAddr::Relay(url.into())).collect();
        if self.network == Network::Direct {
            paths.extend(sockets.iter().copied().map(TransportAddr::Ip));
            builder = if self.address.is_loopback() {
                let local: SocketAddr = match sockets.first() {
                    Some(SocketAddr::V6(_)) => (Ipv6Addr::LOCALHOST, 0).into(),
                    _ => (Ipv4Addr::LOCALHOST, 0).into(),
                };
                builder.clear_ip_transports().bind_addr(local).map_err(failed)?
            } else {
                builder.address_lookup(LocalLookup)
            };
        }
        let endpoint = ClosedOnDrop(endpoint::bind(builder).await.map_err(failed)?);
        let connecting = endpoint.0.connect(EndpointAddr::from_parts(key.0, paths), ALPN);
        if let Ok(Ok(connection)) = timeout(CONNECT_TIME, connecting).await {
            return Ok((connection, endpoint));
        }
        let has_relay = endpoint.0.home_relay_status().get().iter().any(|it| it.is_connected());
        Err(if has_relay || *relay == Relay::None {
            DialError::NoAnswer
        } else {
            DialError::NoRelay
        })
    }
}

fn failed(error: impl ToString) -> DialError {
    DialError::Failed(error.to_string())
}
