//! Certificates from files: the hub's own, and those for the connection to its database.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use tokio_rustls::rustls::{
    ServerConfig,
    crypto::aws_lc_rs,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};

use crate::{StartError, lock};

/// A chain and its key, which can be read again when they are renewed.
#[derive(Debug)]
pub(crate) struct Certificate {
    files: (PathBuf, PathBuf),
    current: Mutex<Arc<CertifiedKey>>,
}

impl Certificate {
    pub(crate) fn read(chain: PathBuf, key: PathBuf) -> Result<Self, StartError> {
        Ok(Self { current: certified_key(&chain, &key)?.into(), files: (chain, key) })
    }

    /// On an error, the one from before stays.
    #[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has SIGHUP"))]
    pub(crate) fn read_again(&self) -> Result<(), StartError> {
        *lock(&self.current) = certified_key(&self.files.0, &self.files.1)?;
        Ok(())
    }

    /// It shows whichever certificate is current at each handshake.
    pub(crate) fn server_config(self: Arc<Self>) -> Result<ServerConfig, StartError> {
        let builder = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(|error| unusable(&self.files.0, error))?;
        Ok(builder.with_no_client_auth().with_cert_resolver(self))
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello) -> Option<Arc<CertifiedKey>> {
        Some(lock(&self.current).clone())
    }
}

fn certified_key(chain: &Path, key_file: &Path) -> Result<Arc<CertifiedKey>, StartError> {
    let key = private_key(key_file)?;
    CertifiedKey::from_der(certificates(chain)?, key, &aws_lc_rs::default_provider())
        .map(Arc::new)
        .map_err(|_| wrong_key(key_file))
}

pub(crate) fn private_key(file: &Path) -> Result<PrivateKeyDer<'static>, StartError> {
    PrivateKeyDer::from_pem_slice(&text(file)?)
        .map_err(|_| unusable(file, "it holds no private key in PEM without a password"))
}

pub(crate) fn wrong_key(file: &Path) -> StartError {
    unusable(file, "it is not the key of the first certificate")
}

pub(crate) fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, StartError> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&text(file)?).collect();
    let all = all.ok().filter(|all| !all.is_empty());
    all.ok_or_else(|| unusable(file, "it holds no certificate in PEM"))
}

/// PEM is ASCII. So a byte-order mark, UTF-16's zeros and the spaces around lines can all go.
fn text(file: &Path) -> Result<Vec<u8>, StartError> {
    let mut bytes = std::fs::read(file).map_err(|error| unusable(file, error))?;
    bytes.retain(|byte| (1..0x80).contains(byte));
    let lines = bytes.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    Ok(lines.collect::<Vec<_>>().join(&b'\n'))
}

pub(crate) fn unusable(file: &Path, cause: impl Display) -> StartError {
    let next = "Give the files that your certificate authority's tool made, readable by this user.";
    StartError::Setting(format!("cannot use {}: {cause}", file.display()), next)
}
