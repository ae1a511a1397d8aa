//! Where a request comes from, and the invitation that it came through.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use axum::http::Request;
use chaperone_wire::INVITATION_PREFIX;
use ipnet::IpNet;

#[derive(Clone)]
pub(crate) struct Origin {
    ip: IpAddr,
    is_proxy: bool,
    /// Whether it is a guest's, on a hub that a person hosts.
    pub(crate) is_guest: bool,
    pub(crate) invitation: Option<String>,
}

impl Origin {
    pub(crate) fn of_peer(ip: IpAddr, proxies: &[IpNet]) -> Self {
        let ip = ip.to_canonical();
        let is_proxy = proxies.iter().any(|proxy| proxy.contains(&ip));
        Self { ip, is_proxy, is_guest: false, invitation: None }
    }

    /// Someone who has come by the hub's key. No proxy can.
    pub(crate) fn by_key(ip: IpAddr, is_guest: bool) -> Self {
        Self { is_guest, ..Self::of_peer(ip, &[]) }
    }

    /// Also takes the invitation off the request's path.
    pub(crate) fn of_request<B>(&self, request: &mut Request<B>, proxies: &[IpNet]) -> Self {
        let mut origin = self.clone();
        // Each proxy adds its own peer at the end. What comes before that is the client's word.
        let headers = request.headers().get_all("x-forwarded-for").iter().rev();
        let mut hops = headers.flat_map(|hops| hops.as_bytes().rsplit(|byte| *byte == b','));
        while origin.is_proxy
            && let Some(hop) = hops.next().and_then(address)
        {
            origin = Self::of_peer(hop, proxies);
        }

        let path = request.uri().path_and_query().map_or("", |path| path.as_str());
        if let Some((token, rest)) =
            path.strip_prefix(INVITATION_PREFIX).and_then(|it| it.split_once('/'))
            && let Ok(rest) = format!("/{rest}").parse()
        {
            origin.invitation = Some(token.to_owned());
            *request.uri_mut() = rest;
        }
        origin
    }

    /// What limits count by. One site has a whole /48 of IPv6.
    pub(crate) fn subnet(&self) -> IpAddr {
        match self.ip {
            IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 80 << 80).into(),
            ip => ip,
        }
    }

    pub(crate) fn unless_proxy(&self) -> Option<IpAddr> {
        (!self.is_proxy).then(|| self.subnet())
    }
}

/// Some proxies add the port.
pub(crate) fn address(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().or_else(|_| hop.parse().map(|it: SocketAddr| it.ip())).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_trusted_proxy_can_name_the_client() {
        let proxies = ["10.0.0.0/8".parse().unwrap()];
        for (peer, header, site) in [
            ("192.0.2.1", "198.51.100.1", "192.0.2.1"),
            ("10.0.0.1", "198.51.100.1", "198.51.100.1"),
            ("::ffff:10.0.0.1", "203.0.113.9, 198.51.100.1:443, 10.0.0.2", "198.51.100.1"),
            ("10.0.0.1", "é, 198.51.100.1", "198.51.100.1"),
            ("10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"),
            ("10.0.0.1", "2001:db8:1:2:3::4", "2001:db8:1::"),
        ] {
            let mut request =
                Request::get("/").header("x-forwarded-for", header.as_bytes()).body(()).unwrap();
            let origin = Origin::of_peer(peer.parse().unwrap(), &proxies);
            assert_eq!(origin.of_request(&mut request, &proxies).subnet().to_string(), site);
        }
    }
}
