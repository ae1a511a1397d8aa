//! Where PostgreSQL is, and how to be sure of it.

use std::{env, net::IpAddr, path::Path, time::Duration};

use rustls_platform_verifier::BuilderVerifierExt;
use tokio_postgres::{
    Config,
    config::{Host, SslMode},
};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_rustls::rustls::{self, ClientConfig, RootCertStore, crypto::aws_lc_rs};
use url::form_urlencoded;

use crate::{StartError, tls};

pub(super) struct Address {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

impl Address {
    /// No error repeats the URL, which may hold a password.
    pub(super) fn parse(url: &str) -> Result<Self, StartError> {
        let (mut config, authority) = read(url)?;
        if let (None, Ok(password)) = (config.get_password(), env::var("PGPASSWORD")) {
            config.password(password);
        }
        let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().map_err(no_tls)?;
        let mut roots = RootCertStore::empty();
        let builder = match (config.get_ssl_mode(), authority) {
            (SslMode::Disable, _) => builder.with_root_certificates(roots),
            (_, Some(file)) => {
                roots.add_parsable_certificates(tls::certificates(Path::new(&file))?);
                builder.with_root_certificates(roots)
            }
            (_, None) => builder.with_platform_verifier().map_err(no_tls)?,
        };
        Ok(Self { config, tls: MakeRustlsConnect::new(builder.with_no_client_auth()) })
    }
}

fn no_tls(cause: rustls::Error) -> StartError {
    StartError::Setting(format!("cannot set up TLS: {cause}"), "Install the system's certificates.")
}

/// Returns the settings, and the file that `sslrootcert` names.
///
/// TLS is never used unchecked, and never dropped in silence. Unless `sslmode` decides, it is
/// needed for any server but this machine's.
pub(crate) fn read(url: &str) -> Result<(Config, Option<String>), StartError> {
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
    let (mut mode, mut authority, mut rest) = (None, None, Vec::new());
    for pair in query.split('&') {
        match form_urlencoded::parse(pair.as_bytes()).next() {
            Some((name, value)) if name == "sslmode" => mode = Some(value),
            Some((name, value)) if name == "sslrootcert" => authority = Some(value.into_owned()),
            _ => rest.push(pair),
        }
    }
    let mut config: Config = format!("{base}?{}", rest.join("&"))
        .parse()
        .map_err(|error| invalid(&super::backend::cause(&error)))?;
    let is_here = config.get_hosts().iter().all(is_local) && config.get_hostaddrs().is_empty();
    config.ssl_mode(match mode.as_deref() {
        Some("disable") => SslMode::Disable,
        None | Some("allow" | "prefer") if is_here => SslMode::Disable,
        None | Some("allow" | "prefer" | "require" | "verify-ca" | "verify-full") => {
            SslMode::Require
        }
        Some(_) => return Err(invalid("sslmode is neither disable nor require")),
    });
    config
        .application_name("chaperone-hub")
        .connect_timeout(super::WAIT)
        .keepalives_idle(Duration::from_secs(15))
        .tcp_user_timeout(Duration::from_secs(30));
    Ok((config, authority.filter(|it| it != "system")))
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
            ("postgres://[::1]/hub?sslmode=verify-full", SslMode::Require),
        ] {
            assert_eq!(read(url).unwrap().0.get_ssl_mode(), mode, "{url}");
        }
    }

    #[test]
    fn a_bad_url_is_refused_without_its_password() {
        for url in ["mysql://a:hunter2@b/c", "postgres://a:hunter2@b:port/c"] {
            assert!(!read(url).unwrap_err().to_string().contains("hunter2"));
        }
    }
}
