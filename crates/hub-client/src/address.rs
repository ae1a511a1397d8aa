use std::fmt;

use chaperone_direct::{KeyAddress, SCHEME};
use chaperone_wire::INVITATION_PREFIX;
use url::{Host, Url};

/// A base URL, or a hub's public key. Whether plain http is acceptable is for whoever makes one to
/// decide.
///
/// It is displayed as what tells one hub from another, so a key is shown without where to look.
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

    pub fn by_key(&self) -> Option<KeyAddress> {
        KeyAddress::from_url(&self.url).ok().filter(|_| self.url.scheme() == SCHEME)
    }

    /// Whether the hub runs inside someone else's app.
    pub fn is_in_app(&self) -> bool {
        self.by_key().is_some_and(|address| address.is_in_app)
    }

    pub fn is_loopback(&self) -> bool {
        self.by_key().map_or_else(|| is_loopback(&self.url), |address| address.is_loopback())
    }

    /// All that is needed to reach the hub again.
    pub fn to_stored(&self) -> String {
        self.with_path("")
    }

    /// The address at which to register.
    pub fn with_invitation(&self) -> String {
        self.with_path(&self.invitation_path())
    }

    pub(crate) fn invitation_path(&self) -> String {
        self.invitation.iter().map(|token| format!("{INVITATION_PREFIX}{token}")).collect()
    }

    fn with_path(&self, path: &str) -> String {
        self.by_key().map_or_else(|| format!("{self}{path}"), |address| address.with_path(path))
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
        match self.by_key() {
            Some(KeyAddress { key, .. }) => write!(f, "{SCHEME}://{key}"),
            None => f.write_str(self.url.as_str().trim_end_matches('/')),
        }
    }
}
