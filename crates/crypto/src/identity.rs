use std::fmt;

use aws_lc_rs::{
    encoding::{AsDer, Pkcs8V1Der},
    rand::SystemRandom,
    rsa::{
        KeyPair, KeySize, OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey, PrivateDecryptingKey,
    },
    signature::RSA_PSS_SHA256,
};
use zeroize::Zeroizing;

use crate::{Failure, KeyError, PublicKey, SecretKey};

/// An agent's RSA private key. As in PairAI, one key both signs and unwraps.
pub struct Identity {
    pkcs8: Zeroizing<Vec<u8>>,
    signer: KeyPair,
    unwrapper: OaepPrivateDecryptingKey,
    public: PublicKey,
}

impl Identity {
    /// Makes an RSA-4096 key, which takes about a second.
    pub fn generate() -> Result<Self, Failure> {
        let der: Pkcs8V1Der = KeyPair::generate(KeySize::Rsa4096)?.as_der()?;
        Self::from_pkcs8(der.as_ref()).map_err(|_| Failure)
    }

    /// Reads unencrypted PKCS#8 DER.
    pub fn from_pkcs8(der: &[u8]) -> Result<Self, KeyError> {
        let private = PrivateDecryptingKey::from_pkcs8(der).map_err(|_| KeyError::Unreadable)?;
        let spki = private.public_key().as_der().map_err(|_| KeyError::Unreadable)?;
        Ok(Self {
            pkcs8: Zeroizing::new(der.to_vec()),
            signer: KeyPair::from_pkcs8(der).map_err(|_| KeyError::Unreadable)?,
            unwrapper: OaepPrivateDecryptingKey::new(private).map_err(|_| KeyError::Unreadable)?,
            public: PublicKey::from_der(spki.as_ref())?,
        })
    }

    /// The private key as PKCS#8 DER, for the vault.
    pub fn expose_secret(&self) -> &[u8] {
        &self.pkcs8
    }

    pub fn public_key(&self) -> &PublicKey {
        &self.public
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Failure> {
        let mut signature = vec![0; self.signer.public_modulus_len()];
        self.signer.sign(&RSA_PSS_SHA256, &SystemRandom::new(), message, &mut signature)?;
        Ok(signature)
    }

    /// Signs a revocation or a recovery for a hub, and no other kind of text.
    #[doc(hidden)]
    pub fn sign_for_hub(&self, statement: &str) -> Result<Vec<u8>, Failure> {
        let purposes = ["chaperone revocation 1\n", "chaperone recovery 1\n"];
        if !purposes.iter().any(|purpose| statement.starts_with(purpose)) {
            return Err(Failure);
        }
        self.sign(statement.as_bytes())
    }

    pub(crate) fn unwrap_key(&self, wrapped: &[u8]) -> Option<SecretKey> {
        let mut buffer = Zeroizing::new(vec![0; self.unwrapper.min_output_size()]);
        let key = self.unwrapper.decrypt(&OAEP_SHA256_MGF1SHA256, wrapped, &mut buffer, None);
        SecretKey::from_bytes(key.ok()?)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Identity({})", self.public.fingerprint())
    }
}
