//! What every HTTP client of ours shares, whoever it speaks to.

use std::{
    error::Error,
    io, iter,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::{Duration, SystemTime},
};

use chaperone_wire::text;
use reqwest::header::{self, HeaderMap};
use tokio_rustls::rustls::{self, InvalidMessage::InvalidContentType};
use url::Url;

use crate::{Address, CertificateFault, UnusableProxy, proxy};

const CONNECT_TIME: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error(transparent)]
    Proxy(#[from] UnusableProxy),
    #[error("the request failed")]
    Http(#[from] reqwest::Error),
}

/// A client that follows no redirect, and keeps to this computer if `address` does.
pub fn http_client(address: &Address) -> Result<reqwest::Client, ClientError> {
    Ok(client_through(proxy::for_url(address.url())?.as_ref(), address)?)
}

pub(crate) fn client_through(
    proxy: Option<&Url>,
    address: &Address,
) -> reqwest::Result<reqwest::Client> {
    let mut http = reqwest::Client::builder()
        .user_agent("chaperone")
        // Only HTTP/1.1 can be upgraded to a WebSocket.
        .http1_only()
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIME)
        .no_proxy();
    if let Some(proxy) = proxy {
        http = http.proxy(reqwest::Proxy::all(proxy.clone())?);
    }
    if address.is_loopback() {
        // No resolver may turn "this computer" into another.
        let local = [SocketAddr::from((Ipv4Addr::LOCALHOST, 0)), (Ipv6Addr::LOCALHOST, 0).into()];
        http = http.resolve_to_addrs("localhost", &local);
    }
    if address.url().scheme() != "https" && proxy.is_none_or(|url| url.scheme() != "https") {
        // No certificate will be checked, so the system need not have any.
        http = http.tls_certs_only([]);
    }
    http.build()
}

/// What to tell the person of a failed exchange.
pub fn innermost(error: &(dyn Error + 'static)) -> String {
    match tls_fault(error) {
        // An address with no scheme is taken as https.
        Some(rustls::Error::InvalidMessage(InvalidContentType)) => {
            "it does not speak https, so try its address with http:// before it".to_owned()
        }
        Some(rustls::Error::InvalidCertificate(error)) => {
            format!("its certificate is not trusted: {}", CertificateFault::from(error))
        }
        _ => text::label(&chaperone_wire::root_cause(error).to_string(), 200),
    }
}

pub(crate) fn certificate_fault(error: &(dyn Error + 'static)) -> Option<CertificateFault> {
    match tls_fault(error)? {
        rustls::Error::InvalidCertificate(error) => Some(error.into()),
        _ => None,
    }
}

fn tls_fault<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    // The source of an `io::Error` is not the error that it wraps, but that one's source.
    let inner = |&error: &&'a (dyn Error + 'static)| match error.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|it| it as _),
        None => error.source(),
    };
    iter::successors(Some(error), inner).find_map(|it| it.downcast_ref())
}

/// `Retry-After` is a number of seconds or an HTTP date.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    match value.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let read = |value: &str| {
            retry_after(&HeaderMap::from_iter([(header::RETRY_AFTER, value.parse().unwrap())]))
        };
        assert_eq!(read("120"), Some(Duration::from_secs(120)));
        assert!(read("Fri, 01 Jan 2100 00:00:00 GMT").unwrap() > Duration::from_hours(24));
        for useless in ["Thu, 01 Jan 2015 00:00:00 GMT", "-1", "NaN", "soon"] {
            assert_eq!(read(useless), None);
        }
    }
}
