//! X3DH with ML-KEM-768 mixed in, as in Signal's PQXDH: what is published, and the first message.

use aws_lc_rs::kem::{EncapsulationKey, ML_KEM_768};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::{
    Failure, Fingerprint, base64_text,
    primitives::{Public, Secret},
};

const INFO: &str = "chaperone handshake 1";

/// A device's two public keys. The RSA key signs whatever carries them, and they name it in turn.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DeviceKeys {
    /// Ed25519.
    pub(super) signing: Public,
    /// X25519.
    pub(super) exchange: Public,
    #[serde(with = "base64_text")]
    pub(super) signature: Vec<u8>,
}

/// All that it takes to write to a device that is not online.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Bundle {
    pub(super) device: DeviceKeys,
    pub(super) prekey: Public,
    #[serde(with = "base64_text")]
    pub(super) kem: Vec<u8>,
    /// By the device, over the two prekeys above.
    #[serde(with = "base64_text")]
    pub(super) signature: Vec<u8>,
    pub(super) one_time: Vec<Public>,
}

/// Goes with every message of a session until one is answered.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Hello {
    pub(super) device: DeviceKeys,
    pub(super) prekey: Public,
    pub(super) one_time: Public,
    /// The ML-KEM ciphertext.
    #[serde(with = "base64_text")]
    pub(super) kem: Vec<u8>,
}

impl DeviceKeys {
    pub(super) fn statement(owner: Fingerprint, exchange: &Public) -> Vec<u8> {
        [format!("chaperone device 1\n{owner}").as_bytes(), &exchange.0].concat()
    }

    pub(super) fn is_of(&self, owner: Fingerprint) -> bool {
        self.signing.has_signed(&Self::statement(owner, &self.exchange), &self.signature)
    }

    pub(super) fn both(&self) -> [Public; 2] {
        [self.signing, self.exchange]
    }
}

impl Bundle {
    /// The device's Ed25519 key.
    pub fn device(&self) -> Public {
        self.device.signing
    }

    pub(super) fn statement(prekey: &Public, kem: &[u8]) -> Vec<u8> {
        [b"chaperone prekeys 1\n".as_slice(), &prekey.0, kem].concat()
    }

    /// Whether `owner`'s device made it, and every key in it can be used.
    pub(crate) fn is_of(&self, owner: Fingerprint) -> bool {
        let statement = Self::statement(&self.prekey, &self.kem);
        let (probe, mut keys) = (Secret([1; 32]), self.one_time.iter());
        self.device.is_of(owner)
            && self.device.signing.has_signed(&statement, &self.signature)
            && (1..=100).contains(&self.one_time.len())
            && keys.all(|key| probe.agree(key).is_ok())
            && self.initiate(&probe, self.device.clone()).is_ok()
    }

    /// Returns the ephemeral key, the hello and the shared secret.
    pub(super) fn initiate(
        &self,
        exchange: &Secret,
        device: DeviceKeys,
    ) -> Result<(Public, Hello, Secret), Failure> {
        let ephemeral = Secret::generate()?;
        let [chance, ..] = Secret::generate()?.0;
        let choice = usize::from(chance).checked_rem(self.one_time.len());
        let one_time = *choice.and_then(|it| self.one_time.get(it)).ok_or(Failure)?;
        let kem = EncapsulationKey::new(&ML_KEM_768, &self.kem).map_err(|_| Failure)?;
        let (kem, encapsulated) = kem.encapsulate()?;
        let shared = combine([
            exchange.agree(&self.prekey)?,
            ephemeral.agree(&self.device.exchange)?,
            ephemeral.agree(&self.prekey)?,
            ephemeral.agree(&one_time)?,
            Secret::of(encapsulated)?,
        ])?;
        let hello = Hello { device, prekey: self.prekey, one_time, kem: kem.as_ref().to_vec() };
        Ok((ephemeral.public()?, hello, shared))
    }
}

pub(super) fn combine(secrets: [Secret; 5]) -> Result<Secret, Failure> {
    let mut input = Zeroizing::new([[0xff; 32]; 6]);
    input.iter_mut().skip(1).zip(&secrets).for_each(|(slot, secret)| *slot = secret.0);
    Ok(Secret([0; 32]).expand(input.as_flattened(), INFO)?.0)
}
