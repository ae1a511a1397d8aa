//! The libraries' algorithms, in the shapes that the ratchet and the other suites use.

use aws_lc_rs::{
    agreement::{self, PrivateKey, UnparsedPublicKey, X25519},
    hkdf, hmac, rand,
    signature::{self, ED25519, Ed25519KeyPair, KeyPair},
};
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use crate::{Failure, base64_text};

const NONCE_BYTES: usize = 24;

/// An X25519 or Ed25519 public key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Public(#[serde(with = "base64_text")] pub(crate) [u8; 32]);

/// A private key, or a root, chain or message key. It is wiped when dropped.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Secret(#[serde(with = "base64_text")] pub(super) [u8; 32]);

impl Drop for Secret {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl Public {
    pub(crate) fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        signature::UnparsedPublicKey::new(&ED25519, self.0).verify(message, signature).is_ok()
    }

    fn of(bytes: impl AsRef<[u8]>) -> Result<Self, Failure> {
        bytes.as_ref().try_into().map(Self).map_err(|_| Failure)
    }
}

impl Secret {
    pub(crate) fn generate() -> Result<Self, Failure> {
        let mut secret = Self([0; 32]);
        rand::fill(&mut secret.0)?;
        Ok(secret)
    }

    pub(crate) fn of(bytes: impl AsRef<[u8]>) -> Result<Self, Failure> {
        bytes.as_ref().try_into().map(Self).map_err(|_| Failure)
    }

    /// Its X25519 public key.
    pub(crate) fn public(&self) -> Result<Public, Failure> {
        Public::of(self.for_exchange()?.compute_public_key()?)
    }

    /// X25519. It fails for a key of low order, which would give all zeros.
    pub(crate) fn agree(&self, theirs: &Public) -> Result<Self, Failure> {
        let theirs = UnparsedPublicKey::new(&X25519, theirs.0);
        agreement::agree(&self.for_exchange()?, theirs, Failure, |shared| Self::of(shared))
    }

    /// Its Ed25519 public key.
    pub(crate) fn verifying_key(&self) -> Result<Public, Failure> {
        Public::of(self.for_signing()?.public_key())
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Failure> {
        Ok(self.for_signing()?.try_sign(message)?.as_ref().to_vec())
    }

    /// Two keys by HKDF-SHA-256, with this one as the salt.
    pub(crate) fn expand(&self, input: &[u8], info: &str) -> Result<(Self, Self), Failure> {
        let (mut output, info) = (Zeroizing::new([0; 64]), [info.as_bytes()]);
        let key = hkdf::Salt::new(hkdf::HKDF_SHA256, &self.0).extract(input);
        // The length is given as that of an algorithm's output.
        key.expand(&info, hkdf::HKDF_SHA512)?.fill(output.as_mut_slice())?;
        let (first, second) = output.split_at(32);
        Ok((Self::of(first)?, Self::of(second)?))
    }

    /// HMAC-SHA-256 of one byte.
    pub(crate) fn derive(&self, constant: u8) -> Result<Self, Failure> {
        Self::of(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &self.0), &[constant]))
    }

    /// XChaCha20-Poly1305: a random nonce, the ciphertext and the tag.
    pub(crate) fn encrypt(&self, msg: &[u8], aad: &[u8]) -> Result<Vec<u8>, Failure> {
        let mut nonce = [0; NONCE_BYTES];
        rand::fill(&mut nonce)?;
        let body = self.cipher().encrypt(&nonce.into(), Payload { msg, aad });
        Ok([nonce.as_slice(), &body.map_err(|_| Failure)?].concat())
    }

    pub(crate) fn decrypt(&self, packed: &[u8], aad: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, msg) = packed.split_first_chunk::<NONCE_BYTES>()?;
        self.cipher().decrypt(nonce.into(), Payload { msg, aad }).ok().map(Zeroizing::new)
    }

    fn cipher(&self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new((&self.0).into())
    }

    fn for_signing(&self) -> Result<Ed25519KeyPair, Failure> {
        Ed25519KeyPair::from_seed_unchecked(&self.0).map_err(|_| Failure)
    }

    fn for_exchange(&self) -> Result<PrivateKey, Failure> {
        PrivateKey::from_private_key(&X25519, &self.0).map_err(|_| Failure)
    }
}
