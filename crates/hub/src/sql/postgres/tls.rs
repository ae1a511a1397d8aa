//! libpq's TLS settings, and the rustls configuration that follows from them.
//!
//! Unlike libpq, the hub never uses TLS unchecked, and never drops it unasked for another machine.

use std::{
    env,
    path::{Path, PathBuf},
    sync::Arc,
};

use tokio_postgres::config::SslMode;
use tokio_rustls::rustls::{
    self, ClientConfig, RootCertStore,
    client::danger::ServerCertVerifier,
    crypto::aws_lc_rs,
    sign::{CertifiedKey, SingleCertAndKey},
};
use x509_cert::{
    Certificate,
    der::{Decode, Encode},
};

use super::verifier::{Verifier, WrongName};
use crate::{StartError, tls};

/// Each is named as its parameter in the URL.
#[derive(Debug, Default)]
pub(crate) struct TlsSettings {
    sslmode: Option<String>,
    sslrootcert: Option<String>,
    sslcert: Option<String>,
    sslkey: Option<String>,
}

impl TlsSettings {
    /// Returns false for a parameter that is not one of these.
    pub(super) fn set(&mut self, name: &str, value: &str) -> bool {
        let setting = match name {
            "sslmode" => &mut self.sslmode,
            "sslrootcert" => &mut self.sslrootcert,
            "sslcert" => &mut self.sslcert,
            "sslkey" => &mut self.sslkey,
            _ => return false,
        };
        *setting = Some(value.to_owned()).filter(|value| !value.is_empty());
        true
    }

    /// Fills in what the URL left out. A variable that was set for `psql` cannot turn TLS off.
    pub(super) fn or_environment(self) -> Self {
        let variable = |name: &str| env::var(name).ok().filter(|value| !value.is_empty());
        Self {
            sslmode: self.sslmode.or(variable("PGSSLMODE").filter(|mode| mode != "disable")),
            sslrootcert: self.sslrootcert.or(variable("PGSSLROOTCERT")),
            sslcert: self.sslcert.or(variable("PGSSLCERT")),
            sslkey: self.sslkey.or(variable("PGSSLKEY")),
        }
    }

    /// Whether to use TLS, for a server on this machine or on another.
    pub(super) fn mode(&self, is_local: bool) -> Result<SslMode, StartError> {
        let names_files = self.sslrootcert.is_some() || self.sslcert.is_some();
        match self.sslmode.as_deref().unwrap_or("prefer") {
            "disable" => Ok(SslMode::Disable),
            "allow" | "prefer" if is_local && names_files => Ok(SslMode::Prefer),
            "allow" | "prefer" if is_local => Ok(SslMode::Disable),
            "allow" | "prefer" | "require" | "verify-ca" | "verify-full" => Ok(SslMode::Require),
            _ => Err(StartError::Setting(
                "sslmode has a value that PostgreSQL does not know".to_owned(),
                "Use verify-full, or verify-ca to leave the server's name unchecked.",
            )),
        }
    }

    pub(super) fn client_config(&self, mode: SslMode) -> Result<ClientConfig, StartError> {
        let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().map_err(no_tls)?;
        if mode == SslMode::Disable {
            return Ok(builder
                .with_root_certificates(RootCertStore::empty())
                .with_no_client_auth());
        }
        let builder = builder.dangerous().with_custom_certificate_verifier(self.verifier()?);
        Ok(match self.identity()? {
            Some(key) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(key))),
            None => builder.with_no_client_auth(),
        })
    }

    fn verifier(&self) -> Result<Arc<dyn ServerCertVerifier>, StartError> {
        let wrong_name = match self.sslmode.as_deref() {
            Some("verify-full") => WrongName::Refuse,
            Some("verify-ca") => WrongName::Accept,
            _ => WrongName::Warn,
        };
        let verifier = match (self.sslrootcert.as_deref(), default_file("root.crt")) {
            (Some("system"), _) | (None, None) => return system_verifier(),
            (Some(file), _) => Verifier::new(Path::new(file), wrong_name, None)?,
            // The file may be there for another server, so it only adds to the system's.
            (None, Some(file)) => Verifier::new(&file, wrong_name, system_verifier().ok())?,
        };
        Ok(Arc::new(verifier))
    }

    /// The certificate that the hub shows, if the server asks for one.
    fn identity(&self) -> Result<Option<CertifiedKey>, StartError> {
        let chain = self.sslcert.as_ref().map(PathBuf::from).or(default_file("postgresql.crt"));
        let key = self.sslkey.as_ref().map(PathBuf::from).or(default_file("postgresql.key"));
        let identity = match (chain, key) {
            (None, _) => return Ok(None),
            (Some(chain), Some(key)) => read_identity(&chain, &key),
            (Some(chain), None) => Err(StartError::Setting(
                format!("there is no key for {}", chain.display()),
                "Add sslkey=FILE to --database.",
            )),
        };
        match identity {
            Err(error) if self.sslcert.is_none() => {
                tracing::warn!("connecting to PostgreSQL with no client certificate: {error}");
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

/// rustls's own comparison of the two cannot read X.509 version 1.
fn read_identity(chain_file: &Path, key_file: &Path) -> Result<CertifiedKey, StartError> {
    let chain = tls::certificates(chain_file)?;
    let key = (aws_lc_rs::default_provider().key_provider)
        .load_private_key(tls::private_key(key_file)?)
        .map_err(|error| tls::unusable(key_file, error))?;
    let leaf = chain.first().and_then(|der| Certificate::from_der(der).ok());
    let certified = leaf.and_then(|it| it.tbs_certificate.subject_public_key_info.to_der().ok());
    if certified.zip(key.public_key()).is_some_and(|(certified, own)| certified != own.as_ref()) {
        return Err(tls::wrong_key(key_file));
    }
    Ok(CertifiedKey::new(chain, key))
}

/// It always checks the name, because anyone can get a certificate from a public authority.
fn system_verifier() -> Result<Arc<dyn ServerCertVerifier>, StartError> {
    let verifier = rustls_platform_verifier::Verifier::new(aws_lc_rs::default_provider().into());
    Ok(Arc::new(verifier.map_err(no_tls)?))
}

/// One of the files that libpq looks for by itself, if it exists.
fn default_file(name: &str) -> Option<PathBuf> {
    let folder = if cfg!(windows) {
        PathBuf::from(env::var_os("APPDATA")?).join("postgresql")
    } else {
        env::home_dir()?.join(".postgresql")
    };
    Some(folder.join(name)).filter(|file| file.exists())
}

fn no_tls(cause: rustls::Error) -> StartError {
    let next = "Install the system's certificates, or add sslrootcert=FILE to --database.";
    StartError::Setting(format!("cannot set up TLS: {cause}"), next)
}
