//! An IP network, as a flag gives it.

use std::net::IpAddr;

use ipnet::IpNet;

/// A network, or a single address.
pub(crate) fn parse(text: &str) -> Result<IpNet, String> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| format!("{text:?} is neither an address nor a network such as 10.1.0.0/16"))
}
