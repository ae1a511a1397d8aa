use std::time::Duration;

use chaperone_direct::Relay;

use crate::{Address, CertificateFault, UnusableProxy, http};

/// Why a request to the hub failed. Any text that the hub chose has been cleaned and cut.
#[derive(Clone, Debug, thiserror::Error)]
pub enum HubError {
    #[error("cannot reach the hub at {address}: {cause}")]
    Unreachable { address: String, cause: String },
    #[error("your contact's computer does not answer")]
    HostAway { has_relay: bool },
    #[error("the certificate of the hub at {address} is not trusted: {fault}")]
    Untrusted { address: String, fault: CertificateFault },
    #[error("the certificate of the relay at {address} is not trusted: {fault}")]
    UntrustedRelay { address: String, fault: CertificateFault },
    #[error(transparent)]
    Proxy(ProxyFault),
    #[error(
        "a web server in front of the hub refuses a request of this size (in nginx, the limit is client_max_body_size)"
    )]
    SizeLimitInFront,
    #[error("the hub on this computer did not start: {0}")]
    NotHosting(String),
    #[error("the hub asks us to slow down (rate limit)")]
    RateLimited(Duration),
    #[error("the hub does not know this profile's API key")]
    Unauthorized,
    #[error("the hub's reply {0}")]
    BadReply(String),
    #[error("the hub's reply is over the limit of {} MiB", .0 >> 20)]
    TooLong(usize),
    #[error("the hub failed with status {status}: “{text}”")]
    Failed { status: u16, text: String },
    #[error("the hub refused: “{text}”")]
    Refused { status: u16, text: String },
}

/// What went wrong with the proxy that this computer is set to use. `proxy` is its host and port.
#[derive(Clone, Debug, thiserror::Error)]
pub enum ProxyFault {
    #[error(transparent)]
    Unusable(#[from] UnusableProxy),
    #[error("a proxy is set, and a connection straight to another computer would go round it")]
    NoRelay,
    #[error("a SOCKS proxy is set, and a relay can be reached only through an http or https one")]
    SocksToRelay,
    #[error("the proxy at {proxy} does not answer")]
    Dead { proxy: String },
    #[error("the proxy at {proxy} wants a user name and password")]
    SignIn { proxy: String },
    #[error("the proxy at {proxy} made no connection to the hub at {address}: {cause}")]
    NoConnection { proxy: String, address: String, cause: String },
}

impl HubError {
    pub fn is_not_found(&self) -> bool {
        matches!(self, Self::Refused { status: 404, .. })
    }

    /// Whether nothing has answered as the hub of this profile.
    pub fn is_unreachable(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. }
                | Self::HostAway { .. }
                | Self::Untrusted { .. }
                | Self::UntrustedRelay { .. }
                | Self::Proxy(_)
                | Self::NotHosting(_)
                | Self::Unauthorized
        )
    }

    /// What went wrong, with no address and none of the hub's words.
    pub fn kind(&self) -> String {
        match self {
            Self::Unreachable { .. } => "hub is unreachable".into(),
            Self::HostAway { .. } => "hub's host is away".into(),
            Self::Untrusted { .. } => "hub's certificate is not trusted".into(),
            Self::UntrustedRelay { .. } => "relay's certificate is not trusted".into(),
            Self::Proxy(_) => "proxy failed".into(),
            Self::SizeLimitInFront => "size limit in front of the hub".into(),
            Self::NotHosting(_) => "hosted hub did not start".into(),
            Self::RateLimited(_) => "hub's rate limit".into(),
            Self::Unauthorized => "hub does not know the API key".into(),
            Self::BadReply(_) => "hub's reply is malformed".into(),
            Self::TooLong(_) => "hub's reply is too long".into(),
            Self::Failed { status, .. } | Self::Refused { status, .. } => {
                format!("hub answered {status}")
            }
        }
    }

    /// Whether the hub lacks the route itself. PairAI's hub says so only in its words.
    pub fn is_no_route(&self) -> bool {
        matches!(self, Self::Refused { status: 404, text } if text.to_lowercase().contains("route"))
    }
}

/// For a hub in someone's app, that is the one likely cause of any failure to reach it.
pub(crate) fn host_away(address: &Address) -> Option<HubError> {
    let address = address.by_key().filter(|address| address.is_in_app)?;
    Some(HubError::HostAway { has_relay: address.relay != Relay::None })
}

pub(crate) fn unreachable(
    address: &Address,
    error: &(dyn std::error::Error + 'static),
) -> HubError {
    if let Some(away) = host_away(address) {
        return away;
    }
    let address = address.to_string();
    match http::certificate_fault(error) {
        Some(fault) => HubError::Untrusted { address, fault },
        None => HubError::Unreachable { address, cause: http::innermost(error) },
    }
}
