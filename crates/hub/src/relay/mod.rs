//! The hub as an `iroh` relay, for the hubs that its agents host.
//!
//! Those hubs' guests have no account here, so anyone may connect. But a packet is carried only if
//! it is from or to a key that an agent has named, so strangers cannot use the relay between
//! themselves. The packets are QUIC's, which the relay can neither read nor change.

mod socket;

use std::{
    collections::HashMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    extract::{State, WebSocketUpgrade},
    http::{HeaderMap, header::AUTHORIZATION},
    response::Response,
    routing::get,
};
use chaperone_direct::{Key, RELAY_HOST_TOKEN};
use iroh_relay::{
    KeyCache,
    defaults::DEFAULT_RELAY_QUIC_PORT,
    http::{ProtocolVersion, RELAY_PATH, RELAY_PROBE_PATH},
    protos::{handshake, relay::MAX_PACKET_SIZE},
    server::{
        Access, Metrics, OnDisconnectGuard, QuicConfig, Server, ServerConfig, client::Config,
        clients::Clients, streams::RelayedStream,
    },
};
use tokio::time;

use self::socket::RelaySocket;
use crate::{
    Shared, StartError,
    error::{OrLog, Result},
    lock,
    origin::Origin,
    store::relay_keys,
    tls::Certificate,
};

/// How soon the relay stops carrying packets for an agent that was removed.
const RECHECK_EVERY: Duration = Duration::from_secs(30);
/// Packets that may wait for one slow client. Past that they are dropped, and QUIC sends them again.
const QUEUED_PACKETS: usize = 128;
const FRAME_BYTES: usize = MAX_PACKET_SIZE + 64;
const CACHED_KEYS: usize = 4096;

struct Relay {
    hub: Shared,
    /// Keys that the hub's operator has named, which need no agent.
    own_keys: Vec<Key>,
    /// The named keys that are connected, each with its number of connections.
    hosts: Mutex<HashMap<[u8; 32], usize>>,
    clients: Clients,
    keys: KeyCache,
    metrics: Arc<Metrics>,
}

/// `iroh` looks for these two at the root of a relay's host.
pub(crate) fn routes(hub: Shared, own_keys: Vec<Key>) -> Router {
    let (hosts, clients, metrics) = Default::default();
    let relay = Relay { hub, own_keys, hosts, clients, metrics, keys: KeyCache::new(CACHED_KEYS) };
    Router::new()
        .route(RELAY_PATH, get(upgrade))
        .route(RELAY_PROBE_PATH, get(async || ()))
        .with_state(Arc::new(relay))
}

/// Tells each client the address that its packets come from, which hole punching needs.
pub(crate) async fn start_address_discovery(
    listening_on: SocketAddr,
    certificate: Arc<Certificate>,
) -> Result<Server, StartError> {
    let socket = SocketAddr::new(listening_on.ip(), DEFAULT_RELAY_QUIC_PORT);
    let (mut quic, mut config) = (QuicConfig::new(socket), ServerConfig::default());
    quic.server_config = Some(certificate.server_config()?);
    config.quic = Some(quic);
    Server::spawn(config).await.map_err(|error| {
        let cause =
            format!("cannot listen on UDP {socket}: {}", chaperone_wire::root_cause(&error));
        StartError::Setting(cause, "A relay needs that port. Stop the program that has it.")
    })
}

async fn upgrade(
    State(relay): State<Arc<Relay>>,
    axum::Extension(origin): axum::Extension<Origin>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Result<Response> {
    relay.hub.rates.by_address.consume(&origin.subnet())?;
    let upgrade = upgrade
        .protocols(ProtocolVersion::all())
        .read_buffer_size(16 * 1024)
        .max_frame_size(FRAME_BYTES)
        .max_message_size(FRAME_BYTES);
    let version = upgrade.selected_protocol().and_then(|name| name.to_str().ok());
    let version = version.and_then(ProtocolVersion::match_from_str);
    let token = headers.get(AUTHORIZATION).and_then(|it| it.as_bytes().strip_prefix(b"Bearer "));
    let wants_to_host = token == Some(RELAY_HOST_TOKEN.as_bytes());
    Ok(upgrade.on_upgrade(async move |socket| {
        let (tasks, Some(version)) = (relay.hub.tasks.clone(), version) else { return };
        let socket = RelaySocket::new(socket, relay.clone());
        tasks.spawn_until_stopped("relay a client", relay.serve(socket, version, wants_to_host));
    }))
}

impl Relay {
    async fn serve(
        self: Arc<Self>,
        mut socket: RelaySocket,
        version: ProtocolVersion,
        wants_to_host: bool,
    ) -> Option<()> {
        let proof =
            time::timeout(self.hub.settings.timeout, handshake::serverside(&mut socket, None));
        let proof = proof.await.ok()?.ok()?;
        let key = Key::from_bytes(proof.client_key.as_bytes())?;
        let access = match wants_to_host && !self.is_named(key).await? {
            true => Access::Deny { reason: Some("no agent has named this key".to_owned()) },
            false => Access::Allow,
        };
        let client = proof.authorize_if(access, &mut socket).await.ok()?;
        if wants_to_host {
            socket.set_host(key);
        }

        let (guard, closed) = (OnDisconnectGuard::empty(client), socket.closed());
        let connection = guard.connection_id();
        let mut config = Config::new(guard, RelayedStream::new(socket, self.keys.clone()), version);
        config.channel_capacity = QUEUED_PACKETS;
        self.clients.register(config, self.metrics.clone());
        while wants_to_host && time::timeout(RECHECK_EVERY, closed.cancelled()).await.is_err() {
            if self.is_named(key).await == Some(false) {
                self.clients.disconnect(client, Some(connection));
            }
        }
        Some(())
    }

    /// Gives nothing if the database fails.
    async fn is_named(&self, key: Key) -> Option<bool> {
        if self.own_keys.contains(&key) {
            return Some(true);
        }
        self.hub
            .read(move |tx| relay_keys::contains(tx, key))
            .await
            .or_log("looking up a relay key")
    }

    fn has_host(&self, key: &[u8; 32]) -> bool {
        lock(&self.hosts).contains_key(key)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::{SinkExt, StreamExt};
    use iroh::{SecretKey, dns::DnsResolver, tls::CaTlsConfig};
    use iroh_relay::{
        client::{Client, ClientBuilder},
        protos::relay::{ClientToRelayMsg, RelayToClientMsg},
    };
    use tokio_rustls::rustls::crypto::aws_lc_rs;

    use super::*;
    use crate::{Hub, Limits, server};

    async fn connect(relay: &Hub, number: u8, token: Option<&str>) -> Option<Client> {
        let url: url::Url = format!("http://{}", relay.address()).parse().unwrap();
        let resolver = DnsResolver::builder().disable_fallback().build();
        let tls = CaTlsConfig::embedded().client_config(aws_lc_rs::default_provider().into());
        let builder = ClientBuilder::new(url, SecretKey::from_bytes(&[number; 32]), resolver)
            .tls_client_config(tls.unwrap());
        token.into_iter().fold(builder, ClientBuilder::auth_token).connect().await.ok()
    }

    /// Returns once the relay has dealt with it.
    async fn send(from: &mut Client, to: u8, text: &str) {
        let dst_endpoint_id = SecretKey::from_bytes(&[to; 32]).public();
        let packet = ClientToRelayMsg::Datagrams { dst_endpoint_id, datagrams: text.into() };
        from.send(packet).await.unwrap();
        from.send(ClientToRelayMsg::Ping([0; 8])).await.unwrap();
        while !matches!(from.next().await.unwrap().unwrap(), RelayToClientMsg::Pong(_)) {}
    }

    async fn next_packet(client: &mut Client) -> bytes::Bytes {
        loop {
            if let RelayToClientMsg::Datagrams { datagrams, .. } =
                client.next().await.unwrap().unwrap()
            {
                return datagrams.contents;
            }
        }
    }

    #[tokio::test]
    async fn packets_pass_only_from_and_to_a_named_key() {
        const HOST: u8 = 1;
        const GUEST: u8 = 2;
        const STRANGER: u8 = 3;
        let (folder, loopback) = (tempfile::tempdir().unwrap(), "127.0.0.1:0".parse().unwrap());
        let hub = Hub::start(loopback, folder.path(), Limits::Off).await.unwrap();
        let state = hub.state().unwrap();
        let routes = routes(state.clone(), vec![Key::of_secret(&[HOST; 32])]);
        let relay = Hub::serve(&state, routes, server::bind(loopback).unwrap(), None).unwrap();

        assert!(connect(&relay, STRANGER, Some(RELAY_HOST_TOKEN)).await.is_none());
        let mut host = connect(&relay, HOST, Some(RELAY_HOST_TOKEN)).await.unwrap();
        let mut guest = connect(&relay, GUEST, None).await.unwrap();
        let mut stranger = connect(&relay, STRANGER, None).await.unwrap();
        send(&mut host, STRANGER + 1, "to nobody").await;
        send(&mut guest, HOST, "to the host").await;
        assert_eq!(next_packet(&mut host).await, "to the host");
        send(&mut stranger, GUEST, "between strangers").await;
        send(&mut host, GUEST, "from the host").await;
        assert_eq!(next_packet(&mut guest).await, "from the host");
    }
}
