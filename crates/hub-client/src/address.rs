use std::fmt;

use chaperone_wire::INVITATION_PREFIX;
use url::{Host, Url};

/// A base URL. Whether plain http is acceptable is for whoever makes one to decide.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    url: Url,
    /// The token of an invitation. It is for registering, and is neither shown nor stored.
    invitation: Option<String>,
}

impl Address {
    pub fn new(url: Url) -> Self {
        Self { url, invitation: None }
    }

    pub fn invited_by(self, token: &str) -> Self {
        Self { invitation: Some(token.to_owned()), ..self }
    }

    pub fn url(&self) -> &Url {
        &self.url
    }

    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.url)
    }

    /// The address at which to register.
    pub fn with_invitation(&self) -> String {
        match &self.invitation {
            Some(token) => format!("{self}{INVITATION_PREFIX}{token}"),
            None => self.to_string(),
        }
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.to_canonical().is_loopback(),
        Some(Host::Domain(name)) => name == "localhost",
        None => false,
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.url.as_str().trim_end_matches('/'))
    }
}
