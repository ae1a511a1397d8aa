//! Which proxy a request goes through. A setting that cannot be used is an error, because passing
//! it by would send traffic where the person did not want it.

use std::time::Duration;

use chaperone_direct::{Network, Relay};
use hyper_util::client::proxy::matcher::Matcher;
use tokio::{net::TcpStream, time::timeout};
use url::Url;

use crate::{HubError, ProxyFault, is_loopback};

/// All hubs that are reached by key count as this one host, so that `NO_PROXY=iroh` excepts them.
const BY_KEY: &str = "https://iroh";

const SOCKS_PORT: u16 = 1080;
const PROBE_TIME: Duration = Duration::from_secs(3);

/// It names the variable and not its value, which may hold a password.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0} is not the address of an http, https or SOCKS proxy")]
pub struct UnusableProxy(String);

/// The proxy in the environment, or else the one in macOS's or Windows's settings.
pub(crate) fn for_url(url: &Url) -> Result<Option<Url>, UnusableProxy> {
    choose(url, |name| std::env::var(name).ok(), || intercept(&Matcher::from_system(), url))
}

/// No proxy carries QUIC. So with one set, a hub that is reached by key is reached by its relay.
pub fn network_for(relay: &Relay) -> Result<Network, ProxyFault> {
    choose_network(relay, for_url)
}

fn choose_network(
    relay: &Relay,
    proxy_for: impl Fn(&Url) -> Result<Option<Url>, UnusableProxy>,
) -> Result<Network, ProxyFault> {
    if Url::parse(BY_KEY).map_or(Ok(None), |url| proxy_for(&url))?.is_none() {
        return Ok(Network::Direct);
    }
    let mut proxy = None;
    for mut url in relay.urls() {
        // Even a relay with plain http is reached by a tunnel.
        url.set_scheme("https").ok();
        proxy = proxy.or(proxy_for(&url)?);
    }
    match proxy {
        _ if *relay == Relay::None => Err(ProxyFault::NoRelay),
        Some(proxy) if proxy.scheme().starts_with("socks") => Err(ProxyFault::SocksToRelay),
        proxy => Ok(Network::RelayOnly { proxy }),
    }
}

fn choose(
    url: &Url,
    variable: impl Fn(&str) -> Option<String>,
    of_system: impl FnOnce() -> Option<Url>,
) -> Result<Option<Url>, UnusableProxy> {
    let setting = |name: &str| {
        [name.to_uppercase(), name.to_owned()].into_iter().find_map(|name| {
            let value = variable(&name)?.trim().to_owned();
            (!value.is_empty()).then_some((name, value))
        })
    };
    let exceptions = setting("no_proxy").map(|(_, list)| list).unwrap_or_default();
    let unless_excepted = Matcher::builder().all("proxy.invalid").no(exceptions).build();
    if is_loopback(url) || intercept(&unless_excepted, url).is_none() {
        return Ok(None);
    }
    match setting(&format!("{}_proxy", url.scheme())).or_else(|| setting("all_proxy")) {
        Some((name, value)) => parse(&value).map(Some).ok_or(UnusableProxy(name)),
        None => Ok(of_system()),
    }
}

fn intercept(matcher: &Matcher, url: &Url) -> Option<Url> {
    let origin = url.origin().ascii_serialization().parse().ok()?;
    matcher.intercept(&origin)?.uri().to_string().parse().ok()
}

fn parse(setting: &str) -> Option<Url> {
    let (scheme, rest) = setting.split_once("://").unwrap_or(("http", setting));
    let scheme = match scheme.to_lowercase().as_str() {
        // GNOME writes this. The proxy then looks up names too, so that no look-up goes round it.
        "socks" => "socks5h".to_owned(),
        known @ ("http" | "https" | "socks4" | "socks4a" | "socks5" | "socks5h") => {
            known.to_owned()
        }
        _ => return None,
    };
    let mut proxy = Url::parse(&format!("{scheme}://{rest}")).ok().filter(Url::has_host)?;
    if proxy.port_or_known_default().is_none() {
        proxy.set_port(Some(SOCKS_PORT)).ok()?;
    }
    Some(proxy)
}

/// A proxy's address without its user name and password.
pub(crate) fn host_and_port(proxy: &Url) -> String {
    let port = proxy.port_or_known_default().unwrap_or(SOCKS_PORT);
    format!("{}:{port}", proxy.host_str().unwrap_or_default())
}

/// Through a proxy, a connection that was never made is the proxy's to explain.
pub(crate) async fn blame(proxy: Option<&Url>, error: HubError) -> HubError {
    let (url, address, cause) = match (proxy, error) {
        (Some(url), HubError::Unreachable { address, cause }) => (url, address, cause),
        (_, other) => return other,
    };
    let proxy = host_and_port(url);
    // A tunnel that is refused with status 407 gives only these words.
    HubError::Proxy(if cause.contains("proxy authorization required") {
        ProxyFault::SignIn { proxy }
    } else if is_listening(url).await {
        ProxyFault::NoConnection { proxy, address, cause }
    } else {
        ProxyFault::Dead { proxy }
    })
}

/// After a failed connection, this tells a dead proxy from a server that the proxy cannot reach.
async fn is_listening(proxy: &Url) -> bool {
    matches!(timeout(PROBE_TIME, TcpStream::connect(host_and_port(proxy))).await, Ok(Ok(_)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HUB: &str = "https://hub.example.org";

    fn chosen(url: &str, variables: &[(&str, &str)]) -> Result<Option<String>, UnusableProxy> {
        let variable = |name: &str| Some(variables.iter().find(|it| it.0 == name)?.1.to_owned());
        let system = || "http://system.example:8080".parse().ok();
        Ok(choose(&url.parse().unwrap(), variable, system)?.map(String::from))
    }

    #[test]
    fn a_proxy_is_read_as_people_and_desktops_write_it() {
        for (value, proxy) in [
            ("socks://10.0.0.1:9050/", "socks5h://10.0.0.1:9050/"),
            ("SOCKS5H://me:secret@gate", "socks5h://me:secret@gate:1080"),
            ("socks5://gate:1", "socks5://gate:1"),
            (" gate.example:3128\r\n", "http://gate.example:3128/"),
        ] {
            for name in ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy"] {
                assert_eq!(chosen(HUB, &[(name, value)]), Ok(Some(proxy.to_owned())));
            }
        }
    }

    #[test]
    fn a_setting_that_cannot_be_used_is_never_passed_by() {
        for value in ["ftp://gate:21", "socks6://gate", "http://", "gate:port", "two words"] {
            let refusal = UnusableProxy("all_proxy".to_owned());
            assert_eq!(chosen(HUB, &[("ALL_PROXY", ""), ("all_proxy", value)]), Err(refusal));
        }
    }

    #[test]
    fn quic_goes_round_a_proxy_only_when_asked_to() {
        let network = |relay: &str, variables: &[(&str, &str)]| {
            let variable =
                |name: &str| Some(variables.iter().find(|it| it.0 == name)?.1.to_owned());
            let chosen =
                choose_network(&relay.parse().unwrap(), |url| choose(url, variable, || None));
            chosen.map_err(|fault| format!("{fault:?}"))
        };
        let (web, socks) = (("HTTPS_PROXY", "gate:3128"), ("ALL_PROXY", "socks://gate"));
        let through = Network::RelayOnly { proxy: "http://gate:3128".parse().ok() };
        assert_eq!(network("none", &[]), Ok(Network::Direct));
        assert_eq!(network("public", &[web]), Ok(through.clone()));
        assert_eq!(network("http://relay.example", &[web]), Ok(through));
        assert_eq!(network("none", &[web]), Err("NoRelay".to_owned()));
        assert_eq!(network(HUB, &[socks]), Err("SocksToRelay".to_owned()));
        assert_eq!(network(HUB, &[socks, ("NO_PROXY", "iroh")]), Ok(Network::Direct));
        let excepted = network(HUB, &[socks, ("NO_PROXY", "example.org")]);
        assert_eq!(excepted, Ok(Network::RelayOnly { proxy: None }));
    }

    #[test]
    fn only_this_computer_and_the_exceptions_are_reached_directly() {
        let all = ("ALL_PROXY", "socks://gate");
        assert_eq!(chosen("http://127.0.0.1:7420", &[all]), Ok(None));
        assert_eq!(chosen(HUB, &[all, ("no_proxy", "other.test, .example.org")]), Ok(None));
        assert!(chosen(HUB, &[all, ("no_proxy", "example.com")]).unwrap().is_some());
        assert_eq!(chosen(HUB, &[]), Ok(Some("http://system.example:8080/".to_owned())));
    }
}
