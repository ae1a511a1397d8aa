//! Statements that this hub gives to a client, and later believes when it is shown them.
//!
//! A certificate is its JSON in base64, a dot, and an HMAC in hex. The key is in the database, and
//! so in every backup.

use aws_lc_rs::hmac;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    error::{Error, Result},
    sql::Tx,
};

/// There are several if two nodes have started on an empty database at once.
pub(super) struct CertificateKeys(Vec<hmac::Key>);

impl CertificateKeys {
    pub(super) fn issue(&self, statement: &impl Serialize) -> Result<String> {
        let key = self.0.first().ok_or_else(|| Error::Internal("no certificate key".to_owned()))?;
        let text = BASE64.encode(serde_json::to_vec(statement)?);
        Ok(format!("{text}.{}", hex::encode(hmac::sign(key, text.as_bytes()))))
    }

    pub(super) fn verify<T: DeserializeOwned>(&self, certificate: &str) -> Result<T> {
        let read = || {
            let (text, tag) = certificate.split_once('.')?;
            let tag = hex::decode(tag).ok()?;
            self.0.iter().find(|key| hmac::verify(key, text.as_bytes(), &tag).is_ok())?;
            serde_json::from_slice(&BASE64.decode(text).ok()?).ok()
        };
        read().ok_or(Error::Forbidden("This hub has not issued that certificate"))
    }
}

pub(super) fn keys(tx: &Tx) -> Result<CertificateKeys> {
    let secrets: Vec<Vec<u8>> = tx.column("SELECT secret FROM certificate_keys ORDER BY 1", &[])?;
    Ok(CertificateKeys(secrets.iter().map(|it| hmac::Key::new(hmac::HMAC_SHA256, it)).collect()))
}

/// The private key by which the hub is reached over QUIC. The text has a space, so it is no
/// certificate's.
pub(crate) fn endpoint_secret(tx: &Tx) -> Result<[u8; 32]> {
    let keys = keys(tx)?.0;
    let derive = |key| hmac::sign(key, b"endpoint key 1").as_ref().try_into().ok();
    keys.first().and_then(derive).ok_or_else(|| Error::Internal("no certificate key".to_owned()))
}

pub(super) fn ensure_key(tx: &Tx) -> Result<()> {
    if keys(tx)?.0.is_empty() {
        let secret = rand::random::<[u8; 32]>().to_vec();
        tx.change("INSERT INTO certificate_keys VALUES (?1)", &[&secret])?;
    }
    Ok(())
}
