//! What both ends of a connection are set to.

use std::time::Duration;

use futures_util::future::BoxFuture;
use iroh::{
    Endpoint, NetReportConfig, RelayConfig, RelayMap, RelayMode, RelayUrl,
    dns::DnsResolver,
    endpoint::{BindError, Builder, QuicTransportConfig, presets},
    tls::CaTlsConfig,
};
use url::Url;

use crate::Relay;

pub(crate) const ALPN: &[u8] = b"chaperone/hub/1";

/// Both sides send something every five seconds, so this much silence means that the other is gone.
const IDLE_TIME: Duration = Duration::from_secs(16);

const STREAMS: u32 = 64;
/// Enough for 160 Mbit/s at a round trip of 100 ms. A connection has room for three such streams.
const STREAM_WINDOW: u32 = 2 * 1024 * 1024;

/// The ways out of this computer that may be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Network {
    /// UDP, the local network and the relay.
    Direct,
    /// The relay alone, through this HTTP proxy if there is one.
    RelayOnly { proxy: Option<Url> },
}

pub(crate) fn builder(relay: &Relay, token: Option<&str>, network: &Network) -> Builder {
    let urls = relay.urls();
    let has_tls = urls.iter().any(|url| url.scheme() == "https");
    let relays = RelayMap::from_iter(urls.into_iter().map(|url| {
        let mut config = RelayConfig::from(RelayUrl::from(url));
        config.auth_token = token.map(str::to_owned);
        config
    }));
    let transport = QuicTransportConfig::builder()
        .max_idle_timeout(IDLE_TIME.try_into().ok())
        .max_concurrent_bidi_streams(STREAMS.into())
        .max_concurrent_uni_streams(0u32.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window(STREAM_WINDOW.into())
        .receive_window((3 * STREAM_WINDOW).into());
    let mut probes = NetReportConfig::default();
    probes.captive_portal_check = false;
    let builder = Endpoint::builder(presets::Minimal)
        .relay_mode(if relays.is_empty() { RelayMode::Disabled } else { RelayMode::Custom(relays) })
        .transport_config(transport.build())
        .net_report_config(probes)
        // By default it would also ask public name servers.
        .dns_resolver(DnsResolver::builder().with_system_defaults().disable_fallback().build())
        // With no certificate to check, the system need not have any.
        .ca_tls_config(if has_tls { CaTlsConfig::system() } else { CaTlsConfig::embedded() });
    match network {
        Network::Direct => builder,
        Network::RelayOnly { proxy: None } => builder.clear_ip_transports(),
        Network::RelayOnly { proxy: Some(url) } => {
            builder.clear_ip_transports().proxy_url(url.clone())
        }
    }
}

/// Boxed, because this future's type is too deep for the compiler to see through from other crates.
pub(crate) fn bind(builder: Builder) -> BoxFuture<'static, Result<Endpoint, BindError>> {
    Box::pin(builder.bind())
}
