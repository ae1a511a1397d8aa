//! The hub's end.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use iroh::{
    Endpoint, SecretKey, Watcher,
    endpoint::{BindOpts, Connection, Incoming, IncomingAddr},
};
use tokio::time::timeout;

use crate::{
    Key, KeyAddress, Network, Relay, Stream,
    address::MAX_SOCKETS,
    discovery,
    endpoint::{self, ALPN},
};

/// By this a hub asks our own relay to refuse it aloud, if the relay would carry nothing for it.
pub const RELAY_HOST_TOKEN: &str = "host";

const CLOSE_TIME: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct ListenOptions {
    /// For UDP. Only with an unspecified IP address is the hub announced on the local network.
    pub socket: SocketAddr,
    pub relay: Relay,
    pub network: Network,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelayFault {
    Unreachable,
    Refused,
}

pub struct Listener {
    endpoint: Endpoint,
    options: ListenOptions,
}

/// Someone who wants to connect. Dropping it refuses them.
pub struct Caller {
    /// Behind a relay there is none to see, so each key stands for a private network of its own.
    pub ip: IpAddr,
    incoming: Incoming,
}

pub struct Streams(Connection);

impl ListenOptions {
    /// Where a hub with these options can be reached just now.
    pub fn address(&self, key: Key) -> KeyAddress {
        let mut ips = vec![self.socket.ip()];
        if self.network != Network::Direct {
            ips.clear();
        } else if self.socket.ip().is_unspecified() {
            let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
            ips = interfaces
                .filter(|it| it.ip().is_ipv4() && !it.is_loopback() && !it.is_link_local())
                .map(|it| it.ip())
                .take(MAX_SOCKETS)
                .collect();
            if ips.is_empty() {
                ips.push(Ipv4Addr::LOCALHOST.into());
            }
        }
        let sockets = ips.into_iter().map(|ip| (ip, self.socket.port()).into()).collect();
        KeyAddress { key, relay: self.relay.clone(), sockets, is_in_app: false }
    }
}

impl Listener {
    pub async fn bind(secret: &[u8; 32], mut options: ListenOptions) -> io::Result<Self> {
        let token = matches!(options.relay, Relay::At(_)).then_some(RELAY_HOST_TOKEN);
        let mut builder = endpoint::builder(&options.relay, token, &options.network)
            .secret_key(SecretKey::from_bytes(secret))
            .alpns(vec![ALPN.to_vec()]);
        if options.network == Network::Direct {
            builder = builder.clear_ip_transports();
            builder = builder.bind_addr(options.socket).map_err(io::Error::other)?;
            if options.socket.ip() == Ipv4Addr::UNSPECIFIED {
                let if_possible = BindOpts::default().set_is_required(false);
                let both = builder.bind_addr_with_opts((Ipv6Addr::UNSPECIFIED, 0), if_possible);
                builder = both.map_err(io::Error::other)?;
            }
        }
        let endpoint = endpoint::bind(builder).await.map_err(io::Error::other)?;
        let is_ours = |bound: &SocketAddr| bound.ip() == options.socket.ip();
        if let Some(bound) = endpoint.bound_sockets().into_iter().find(is_ours) {
            options.socket = bound;
        }
        Ok(Self { endpoint, options })
    }

    pub fn address(&self) -> KeyAddress {
        self.options.address(Key(self.endpoint.id()))
    }

    /// Lets the local network find this listener. It never returns while that is open.
    pub async fn announce(&self) {
        if self.options.network == Network::Direct && self.options.socket.ip().is_unspecified() {
            discovery::announce(&self.endpoint).await;
        }
    }

    /// Why the relay cannot be used, after up to `patience` for it to connect.
    pub async fn relay_fault(&self, patience: Duration) -> Option<RelayFault> {
        if self.options.relay == Relay::None {
            return None;
        }
        timeout(patience, self.endpoint.online()).await.ok();
        let relays = self.endpoint.home_relay_status().get();
        if relays.iter().any(|relay| relay.is_connected()) {
            return None;
        }
        let is_refused = relays.iter().any(|relay| relay.auth_denied_reason().is_some());
        Some(if is_refused { RelayFault::Refused } else { RelayFault::Unreachable })
    }

    pub async fn accept(&self) -> Option<Caller> {
        let incoming = self.endpoint.accept().await?;
        let ip = match incoming.remote_addr() {
            IncomingAddr::Ip(socket) => socket.ip(),
            IncomingAddr::Relay { endpoint_id, .. } => {
                let [a, b, c, d, e, ..] = *endpoint_id.as_bytes();
                [0xfd, a, b, c, d, e, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0].into()
            }
            _ => Ipv6Addr::UNSPECIFIED.into(),
        };
        Some(Caller { ip, incoming })
    }

    /// Tells the clients, so that they need not find out by the silence.
    pub async fn close(&self) {
        timeout(CLOSE_TIME, self.endpoint.close()).await.ok();
    }
}

impl Caller {
    /// Gives nothing if the handshake fails.
    pub async fn answer(self) -> Option<Streams> {
        self.incoming.await.ok().map(Streams)
    }
}

impl Streams {
    /// Gives nothing once the connection has ended.
    pub async fn next(&self) -> Option<Stream> {
        let (send, receive) = self.0.accept_bi().await.ok()?;
        Some(tokio::io::join(receive, send))
    }
}
