use std::time::Duration;

use crate::{Address, http};

/// Why a request to the hub failed. Any text that the hub chose has been cleaned and cut.
#[derive(Clone, Debug, thiserror::Error)]
pub enum HubError {
    #[error("cannot reach the hub at {address}: {cause}")]
    Unreachable { address: String, cause: String },
    #[error("the certificate of the hub at {address} is not trusted: {cause}")]
    Untrusted { address: String, cause: String },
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

impl HubError {
    pub fn is_not_found(&self) -> bool {
        matches!(self, Self::Refused { status: 404, .. })
    }

    /// Whether nothing has answered as the hub of this profile.
    pub fn is_unreachable(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. }
                | Self::Untrusted { .. }
                | Self::NotHosting(_)
                | Self::Unauthorized
        )
    }

    /// What went wrong, with no address and none of the hub's words.
    pub fn kind(&self) -> String {
        match self {
            Self::Unreachable { .. } => "hub is unreachable".into(),
            Self::Untrusted { .. } => "hub's certificate is not trusted".into(),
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

pub(crate) fn unreachable(
    address: &Address,
    error: &(dyn std::error::Error + 'static),
) -> HubError {
    let (address, cause) = (address.to_string(), http::innermost(error));
    match http::is_untrusted(error) {
        true => HubError::Untrusted { address, cause },
        false => HubError::Unreachable { address, cause },
    }
}
