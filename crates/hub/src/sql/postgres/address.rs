//! Where PostgreSQL is, and how to be sure of it.

use std::{env, net::IpAddr, time::Duration};

use tokio_postgres::{
    Config,
    config::{Host, SslMode},
};
use tokio_postgres_rustls::MakeRustlsConnect;
use url::form_urlencoded;

use super::tls::TlsSettings;
use crate::StartError;

pub(super) struct Address {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

impl Address {
    /// No error repeats the URL, which may hold a password.
    pub(super) fn parse(url: &str) -> Result<Self, StartError> {
        let (mut config, tls) = read(url)?;
        let tls = tls.or_environment();
        if let (None, Ok(password)) = (config.get_password(), env::var("PGPASSWORD")) {
            config.password(password);
        }
        let mode = ssl_mode(&config, &tls)?;
        config.ssl_mode(mode);
        Ok(Self { config, tls: MakeRustlsConnect::new(tls.client_config(mode)?) })
    }
}

/// Takes the TLS settings out of a URL, and leaves the others to tokio-postgres.
pub(crate) fn read(url: &str) -> Result<(Config, TlsSettings), StartError> {
    let invalid = |cause: &str| {
        StartError::Setting(
            format!("--database is not a PostgreSQL URL: {cause}"),
            "It looks like postgres://hub@db.example.org/hub.",
        )
    };
    let (base, query) = url.trim().split_once('?').unwrap_or((url.trim(), ""));
    if !base.starts_with("postgres://") && !base.starts_with("postgresql://") {
        return Err(invalid("it does not start with postgres://"));
    }
    let (mut tls, mut rest) = (TlsSettings::default(), Vec::new());
    for pair in query.split('&') {
        // To libpq, a plus sign is not a space.
        match form_urlencoded::parse(pair.replace('+', "%2B").as_bytes()).next() {
            Some((name, value)) if tls.set(&name, &value) => {}
            _ => rest.push(pair),
        }
    }
    let mut config: Config = format!("{base}?{}", rest.join("&"))
        .parse()
        .map_err(|error| invalid(&super::backend::cause(&error)))?;
    if config.get_hosts().is_empty() {
        // tokio-postgres starts TLS only with a host.
        let hosts: Vec<_> = config.get_hostaddrs().iter().map(ToString::to_string).collect();
        for host in hosts {
            config.host(host);
        }
    }
    config
        .application_name("chaperone-hub")
        .connect_timeout(super::WAIT)
        .keepalives_idle(Duration::from_secs(15))
        .tcp_user_timeout(Duration::from_secs(30));
    Ok((config, tls))
}

fn ssl_mode(config: &Config, tls: &TlsSettings) -> Result<SslMode, StartError> {
    let (hosts, goes_by_host) = (config.get_hosts(), config.get_hostaddrs().is_empty());
    let mode = tls.mode(goes_by_host && hosts.iter().all(is_local))?;
    // PostgreSQL has no TLS on a Unix socket, and libpq ignores `sslmode` there.
    let is_socket = goes_by_host && !hosts.iter().any(|host| matches!(host, Host::Tcp(_)));
    Ok(if is_socket { SslMode::Disable } else { mode })
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Tcp(name) => {
            name == "localhost" || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        }
        #[cfg(unix)]
        Host::Unix(_) => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_machine_needs_tls_unless_told_otherwise() {
        for (url, mode) in [
            ("postgres://hub@db.example.org/hub", SslMode::Require),
            ("postgresql://db.example.org/hub?sslmode=prefer", SslMode::Require),
            ("postgres://localhost/hub?hostaddr=192.0.2.1", SslMode::Require),
            ("postgres://db.example.org/hub?sslmode=disable&port=1", SslMode::Disable),
            (" postgres://127.0.0.1:5432/hub\r\n", SslMode::Disable),
            ("postgres://localhost/hub?sslrootcert=root.crt", SslMode::Prefer),
            ("postgres://[::1]/hub?sslmode=verify-full", SslMode::Require),
        ] {
            let (config, tls) = read(url).unwrap();
            assert_eq!(ssl_mode(&config, &tls).unwrap(), mode, "{url}");
        }
    }

    #[test]
    fn a_bad_url_is_refused_without_its_password() {
        for url in ["mysql://a:hunter2@b/c", "postgres://a:hunter2@b:port/c"] {
            assert!(!read(url).unwrap_err().to_string().contains("hunter2"));
        }
    }
}
