//! ACE 1.0 as `ace-sdk` 0.1.5 speaks it: a payload for one X25519 key, inside a signed envelope.
//! The clock and the memory of what has been seen are the caller's.

mod envelope;
mod registration;

use aes_gcm::{
    Aes256Gcm, KeyInit,
    aead::{Aead, Payload},
};
use k256::ecdsa::{RecoveryId, Signature, VerifyingKey};
use serde::de::DeserializeOwned;
use serde_json::Value;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

pub use self::{
    envelope::{Draft, Envelope, Message},
    registration::Registration,
};
use crate::{
    Failure, Fingerprint, SecretKey, base64_text,
    primitives::{Public, Secret},
    secret_key::NONCE_BYTES,
};

pub const PAYLOAD_BYTES: usize = 10 * 1024 * 1024;

const VERSION: &str = "1.0";

/// Each reads as the cause of a rejection.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("it is not JSON at line {0}")]
    NotJson(usize),
    #[error("it is not an ACE {0}")]
    Unknown(&'static str),
    #[error("it is for {0}, and Chaperone speaks ACE 1.0 with X25519")]
    Revision(String),
    #[error("its {0} is not in the form that ACE gives")]
    Malformed(&'static str),
    #[error("its payload is over ACE's limit of 10 MiB")]
    TooLarge,
    #[error("its time is over five minutes from the receiver's clock")]
    Stale,
    #[error("it is addressed to another agent")]
    NotForUs,
    #[error("it was made for other encryption keys than the two of you have here")]
    OtherKeys,
    #[error(
        "its signature does not match, so it was altered on the way or is not from this contact"
    )]
    Signature,
    #[error("it is signed as ace-sdk 0.1.3 signs, which leaves a key unprotected")]
    OldSignature,
    #[error("it has a key that gives an all-zero secret")]
    WeakKey,
    #[error("it does not decrypt with your key")]
    Undecryptable,
    #[error(transparent)]
    Failure(#[from] Failure),
}

/// Our own two keys.
pub struct Agent {
    signing: Secret,
    encryption: Secret,
    public: Keys,
}

/// An agent's two public keys.
#[derive(Clone, Debug, PartialEq)]
pub struct Keys {
    /// 32 bytes for Ed25519, or 33 for secp256k1.
    signing: Vec<u8>,
    encryption: Public,
}

impl Agent {
    pub fn new(signing: &SecretKey, encryption: &SecretKey) -> Result<Self, Failure> {
        let (signing, encryption) =
            (Secret(*signing.expose_secret()), Secret(*encryption.expose_secret()));
        let public =
            Keys { signing: signing.verifying_key()?.0.into(), encryption: encryption.public()? };
        Ok(Self { signing, encryption, public })
    }

    pub fn keys(&self) -> &Keys {
        &self.public
    }

    /// For reading as an agent that signs with secp256k1, as test vectors may ask.
    pub fn known_as(self, public: Keys) -> Self {
        Self { public, ..self }
    }

    /// The encryption layer alone. Anyone could have written what it gives.
    pub fn decrypt(
        &self,
        ephemeral: [u8; 32],
        payload: &[u8],
        conversation: &str,
    ) -> Result<Zeroizing<Vec<u8>>, Error> {
        let cipher = cipher(&self.encryption, &Public(ephemeral), conversation)?;
        let (nonce, msg) =
            payload.split_first_chunk::<NONCE_BYTES>().ok_or(Error::Undecryptable)?;
        let plaintext = cipher.decrypt(nonce.into(), Payload { msg, aad: conversation.as_bytes() });
        plaintext.map(Zeroizing::new).map_err(|_| Error::Undecryptable)
    }
}

impl Keys {
    /// The signing key, then the encryption key.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (signing, encryption) = bytes.split_last_chunk()?;
        let is_key = signing.len() == 32
            || signing.len() == 33 && VerifyingKey::from_sec1_bytes(signing).is_ok();
        is_key.then(|| Self { signing: signing.into(), encryption: Public(*encryption) })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        [self.signing.as_slice(), &self.encryption.0].concat()
    }

    pub fn id(&self) -> String {
        format!("ace:sha256:{}", hex::encode(Sha256::digest(&self.signing)))
    }

    /// Of both keys. The id covers only one, and nothing signs a registration file.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.to_bytes())
    }

    pub fn conversation_with(&self, other: &Self) -> String {
        let mut pair = [self.encryption.0, other.encryption.0];
        pair.sort();
        hex::encode(Sha256::digest(pair.as_flattened()))
    }

    /// The encryption layer alone. Returns the public half of `ephemeral`, and the payload.
    pub fn encrypt(
        &self,
        (ephemeral, nonce): (&SecretKey, [u8; NONCE_BYTES]),
        msg: &[u8],
        conversation: &str,
    ) -> Result<([u8; 32], Vec<u8>), Error> {
        let ephemeral = Secret(*ephemeral.expose_secret());
        let body = cipher(&ephemeral, &self.encryption, conversation)?
            .encrypt(&nonce.into(), Payload { msg, aad: conversation.as_bytes() })
            .map_err(|_| Failure)?;
        Ok((ephemeral.public()?.0, [nonce.as_slice(), &body].concat()))
    }

    fn scheme(&self) -> &'static str {
        if self.signing.len() == 32 { "ed25519" } else { "secp256k1" }
    }

    fn has_signed(&self, digest: &[u8; 32], signature: &str) -> bool {
        if let Ok(key) = self.signing.as_slice().try_into() {
            let signature = base64_text::decode(signature.to_owned()).unwrap_or_default();
            return Public(key).has_signed(digest, &signature);
        }
        let recover = || {
            let bytes = hex::decode(signature.strip_prefix("0x").unwrap_or(signature)).ok()?;
            let (&parity, pair) = bytes.split_last().filter(|(parity, _)| **parity <= 1)?;
            let signature =
                Signature::from_slice(pair).ok().filter(|it| it.normalize_s() == *it)?;
            VerifyingKey::recover_from_prehash(digest, &signature, RecoveryId::from_byte(parity)?)
                .ok()
        };
        recover().is_some_and(|key| VerifyingKey::from_sec1_bytes(&self.signing).ok() == Some(key))
    }
}

fn cipher(own: &Secret, theirs: &Public, conversation: &str) -> Result<Aes256Gcm, Error> {
    let shared = own.agree(theirs).map_err(|_| Error::WeakKey)?;
    let salt = Secret(Sha256::digest("ace.protocol.dh.v1").into());
    let (key, _) = salt.expand(&shared.0, conversation)?;
    Ok(Aes256Gcm::new((&key.0).into()))
}

/// Reads a `what` of this revision. Later ones keep the label "1.0", so their fields tell them.
fn read<T: DeserializeOwned>(json: &str, what: &'static str, needs: &str) -> Result<T, Error> {
    let json: Value = serde_json::from_str(json).map_err(|error| Error::NotJson(error.line()))?;
    let version = json.get("ace").and_then(Value::as_str).ok_or(Error::Unknown(what))?;
    let parts = json.as_object().into_iter().flatten().filter_map(|(_, it)| it.as_object());
    let names = |word: &str| {
        parts.clone().chain(json.as_object()).flatten().any(|(name, value)| {
            let scheme = value.as_str().filter(|_| name == "scheme");
            scheme.unwrap_or(name).to_lowercase().contains(word)
        })
    };
    let key = json.pointer("/signing/encryptionPublicKey").and_then(Value::as_str);
    let revision = if names("prekey") || names("ml-dsa") {
        "the later revision of ACE with prekeys and ML-DSA-65".to_owned()
    } else if names("kemciphertext") || key.is_some_and(|it| it.len() > 1000) {
        "the later revision of ACE with X-Wing keys".to_owned()
    } else if version != VERSION {
        let plain = version.chars().filter(char::is_ascii_graphic).take(16);
        format!("ACE {}", plain.collect::<String>())
    } else if json.get(needs).is_none() {
        return Err(Error::Unknown(what));
    } else {
        return serde_json::from_value(json).map_err(|_| Error::Malformed("list of fields"));
    };
    Err(Error::Revision(revision))
}
