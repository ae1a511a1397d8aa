//! The address `iroh://KEY?relay=RELAY&at=IP:PORT,IP:PORT&app`.
//!
//! The key says who must answer. The rest only says where to look, so a wrong one can make a
//! connection fail, and can never lead to another hub.

use std::{fmt, net::SocketAddr, str::FromStr};

use iroh::{EndpointId, RelayUrl, SecretKey, defaults::prod};
use url::{Host, Url};

pub const SCHEME: &str = "iroh";
pub(crate) const MAX_SOCKETS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub(crate) EndpointId);

/// What carries packets while two computers cannot reach each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Relay {
    None,
    /// Those that the makers of `iroh` run.
    Public,
    /// Only the origin of this counts.
    At(Url),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyAddress {
    pub key: Key,
    pub relay: Relay,
    /// Where it was when the address was made.
    pub sockets: Vec<SocketAddr>,
    /// Whether it runs inside a person's app, and so only while their computer is on.
    pub is_in_app: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("its key is cut short or mistyped")]
    Key,
    #[error("a relay is public, none, or an address that starts with https:// or http://")]
    Relay,
    #[error("what follows at= must be up to 8 IP addresses with their ports")]
    Sockets,
}

impl Key {
    pub fn of_secret(secret: &[u8; 32]) -> Self {
        Self(SecretKey::from_bytes(secret).public())
    }

    pub fn from_bytes(bytes: &[u8; 32]) -> Option<Self> {
        EndpointId::from_bytes(bytes).ok().map(Self)
    }

    pub fn as_bytes(&self) -> &[u8; 32] {
        self.0.as_bytes()
    }
}

impl FromStr for Key {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        EndpointId::from_z32(&text.to_lowercase()).map(Self).or(Err(AddressError::Key))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_z32())
    }
}

impl Relay {
    pub fn urls(&self) -> Vec<Url> {
        match self {
            Self::None => Vec::new(),
            Self::Public => {
                let urls: Vec<RelayUrl> = prod::default_relay_map().urls();
                urls.into_iter().map(Url::from).collect()
            }
            Self::At(url) => url.join("/").into_iter().collect(),
        }
    }

    pub(crate) fn stays_on_loopback(&self) -> bool {
        self.urls().iter().all(|url| match url.host() {
            Some(Host::Ipv4(ip)) => ip.is_loopback(),
            Some(Host::Ipv6(ip)) => ip.is_loopback(),
            _ => false,
        })
    }
}

impl FromStr for Relay {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        match text.trim().to_lowercase().as_str() {
            "none" => return Ok(Self::None),
            "public" => return Ok(Self::Public),
            _ => {}
        }
        let is_plain = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.password().is_none()
        };
        Url::parse(text).ok().filter(is_plain).map(Self::At).ok_or(AddressError::Relay)
    }
}

impl fmt::Display for Relay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Public => "public",
            Self::At(url) => url.as_str().trim_end_matches('/'),
        })
    }
}

impl KeyAddress {
    /// The path, and any parameter that this version does not know, are left out.
    pub fn from_url(url: &Url) -> Result<Self, AddressError> {
        let key = url.authority().parse()?;
        let mut address = Self { key, relay: Relay::None, sockets: Vec::new(), is_in_app: false };
        for (name, value) in url.query_pairs() {
            match &*name {
                "relay" => address.relay = value.parse()?,
                "at" => address.sockets = sockets_in(&value).ok_or(AddressError::Sockets)?,
                "app" => address.is_in_app = true,
                _ => {}
            }
        }
        Ok(address)
    }

    /// The address with `path` after the key.
    pub fn with_path(&self, path: &str) -> String {
        let mut parameters = Vec::new();
        match &self.relay {
            Relay::None => {}
            Relay::Public => parameters.push("relay=public".to_owned()),
            Relay::At(url) => {
                parameters.push(format!("relay={}", url.origin().ascii_serialization()));
            }
        }
        if !self.sockets.is_empty() {
            let sockets: Vec<_> = self.sockets.iter().map(ToString::to_string).collect();
            parameters.push(format!("at={}", sockets.join(",")));
        }
        if self.is_in_app {
            parameters.push("app".to_owned());
        }
        let mark = if parameters.is_empty() { "" } else { "?" };
        format!("{SCHEME}://{}{path}{mark}{}", self.key, parameters.join("&"))
    }

    /// Whether it can be reached with no packet leaving this computer, and only so.
    pub fn is_loopback(&self) -> bool {
        !self.is_in_app
            && !self.sockets.is_empty()
            && self.sockets.iter().all(|socket| socket.ip().is_loopback())
            && self.relay.stays_on_loopback()
    }
}

impl fmt::Display for KeyAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.with_path(""))
    }
}

fn sockets_in(list: &str) -> Option<Vec<SocketAddr>> {
    let is_one_computer = |socket: &SocketAddr| {
        let ip = socket.ip().to_canonical();
        !(ip.is_multicast() || ip.is_unspecified() || ip == std::net::Ipv4Addr::BROADCAST)
    };
    let sockets = list.split(',').map(|socket| socket.parse().ok().filter(is_one_computer));
    sockets.collect::<Option<Vec<_>>>().filter(|sockets| sockets.len() <= MAX_SOCKETS)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(rest: &str) -> Result<KeyAddress, AddressError> {
        let key = Key::of_secret(&[7; 32]);
        KeyAddress::from_url(&format!("iroh://{key}{rest}").parse().unwrap())
    }

    #[test]
    fn an_address_is_written_as_it_is_read() {
        for rest in [
            "",
            "?relay=public&app",
            "?relay=https://relay.example:8443&at=192.0.2.1:7,[2001:db8::1]:8",
        ] {
            assert!(read(rest).unwrap().to_string().ends_with(rest));
        }
        assert_eq!(read("/?later=1"), read(""));
    }

    #[test]
    fn an_address_leads_only_to_single_computers_and_web_servers() {
        assert_eq!(read("x"), Err(AddressError::Key));
        assert_eq!(read(":80"), Err(AddressError::Key));
        for relay in ["file:///etc", "https://me:secret@relay.example", "relay.example"] {
            assert_eq!(read(&format!("?relay={relay}")), Err(AddressError::Relay));
        }
        let nine = ["192.0.2.1:7"; 9].join(",");
        for at in ["224.0.0.1:7", "255.255.255.255:7", "0.0.0.0:7", "hub.example:7", &nine] {
            assert_eq!(read(&format!("?at={at}")), Err(AddressError::Sockets));
        }
    }

    #[test]
    fn only_a_public_relay_names_a_third_party() {
        let hosts = Relay::Public.urls();
        assert!(!hosts.is_empty());
        assert!(hosts.iter().all(|url| url.host_str().unwrap().ends_with(".n0.iroh.link.")));
        assert!(read("?at=127.0.0.1:7").unwrap().is_loopback());
        for rest in ["", "?at=127.0.0.1:7&relay=public", "?at=127.0.0.1:7,192.0.2.1:7"] {
            assert!(!read(rest).unwrap().is_loopback());
        }
    }
}
