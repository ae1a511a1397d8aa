//! Which addresses a webhook may reach. An agent chooses the URL, so by default it gets nothing
//! that only the hub could reach.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    str::FromStr,
    sync::LazyLock,
};

use ipnet::IpNet;
use url::{Host, Url};

use crate::{
    error::{Error, Result},
    ip_network,
};

const URL_BYTES: usize = 2048;

/// What IANA does not list as globally reachable, and the IPv6 ranges that carry IPv4.
static SPECIAL: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let ranges = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 \
        192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 \
        203.0.113.0/24 224.0.0.0/3 ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 2002::/16 \
        3fff::/20";
    ranges.split_whitespace().filter_map(|range| range.parse().ok()).collect()
});

/// The default reaches nothing.
#[derive(Clone, Default)]
pub(crate) struct Allowlist {
    /// The internet, over https.
    public: bool,
    /// These, over http too.
    networks: Vec<IpNet>,
}

impl FromStr for Allowlist {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut allowlist = Self::default();
        for entry in list.to_lowercase().split([',', ' ']).map(str::trim) {
            match entry {
                "" | "none" => {}
                "public" => allowlist.public = true,
                _ => allowlist.networks.push(ip_network::parse(entry)?),
            }
        }
        Ok(allowlist)
    }
}

impl Allowlist {
    pub(crate) fn is_off(&self) -> bool {
        !self.public && self.networks.is_empty()
    }

    pub(super) fn admits(&self, ip: IpAddr, is_https: bool) -> bool {
        let ip = ip.to_canonical();
        let is_in = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&ip));
        is_in(&self.networks) || (self.public && is_https && !is_in(&SPECIAL))
    }

    /// Checks all that can be known without looking a name up. That is checked at each call.
    pub(crate) fn check(&self, text: &str) -> Result<Url> {
        if self.is_off() {
            return Err(Error::Forbidden("This hub has no webhooks"));
        }
        let refusal = |cause: &str| Error::malformed("webhookUrl", cause);
        let url = Url::parse(text.trim()).map_err(|error| refusal(&error.to_string()))?;
        let is_https = url.scheme() == "https";
        if !is_https && (url.scheme() != "http" || self.networks.is_empty()) {
            return Err(refusal("it must start with https://"));
        }
        if url.as_str().len() > URL_BYTES {
            return Err(refusal("it is over 2,048 bytes"));
        }
        let is_admitted = match url.host() {
            Some(Host::Ipv4(ip)) => self.admits(ip.into(), is_https),
            Some(Host::Ipv6(ip)) => self.admits(ip.into(), is_https),
            Some(Host::Domain(name))
                if name.trim_end_matches('.').rsplit('.').next() == Some("localhost") =>
            {
                let own = [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()];
                own.into_iter().any(|ip| self.admits(ip, is_https))
            }
            Some(Host::Domain(_)) => true,
            None => false,
        };
        is_admitted.then_some(url).ok_or_else(|| refusal("this hub does not call that address"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_a_private_address_passes() {
        let allowlist: Allowlist = "public".parse().unwrap();
        let hosts = "10.1.2.3 172.31.255.255 192.168.0.1 127.0.0.1 169.254.169.254 0.0.0.0 \
            100.64.0.1 255.255.255.255 224.0.0.1 2130706433 0x7f.1 017700000001 127.1 \
            １２７.0.0.1 a@127.0.0.1 \
            localhost LOCALHOST. app.localhost [::1] [::] [::ffff:10.0.0.1] [::10.0.0.1] [fe80::1] \
            [fd00:ec2::254] [64:ff9b::a00:1] [2002:a00:1::] [2001::1] [ff02::1]";
        for host in hosts.split_whitespace() {
            let refusal = allowlist.check(&format!("https://{host}/hook")).unwrap_err();
            assert!(refusal.to_string().contains("does not call"), "{host}: {refusal}");
        }
        for url in ["http://example.org", "file:///etc/passwd", "example.org", ""] {
            assert!(allowlist.check(url).is_err(), "{url}");
        }
        for host in ["example.org", "172.32.0.1", "[2606:4700::1]", "[::ffff:9.9.9.9]"] {
            assert!(allowlist.check(&format!(" HTTPS://{host}/hook\n")).is_ok(), "{host}");
        }
    }

    #[test]
    fn plain_http_goes_only_to_a_network_that_was_named() {
        let admits = |list: &str, ip: &str, is_https| {
            list.parse::<Allowlist>().unwrap().admits(ip.parse().unwrap(), is_https)
        };
        assert!(admits("Public, 10.1.0.0/16", "10.1.2.3", false));
        assert!(!admits("public,10.1.0.0/16", "10.2.0.1", true));
        assert!(!admits("public,10.1.0.0/16", "9.9.9.9", false));
        assert!(!admits("10.1.0.0/16", "9.9.9.9", true));
        assert!(!admits("none", "9.9.9.9", true));
    }
}
