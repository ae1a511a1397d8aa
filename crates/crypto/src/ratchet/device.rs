//! This device's private keys: two that last, and prekeys that are replaced.

use aws_lc_rs::kem::{DecapsulationKey, ML_KEM_768};
use serde::{Deserialize, Serialize};
use zeroize::Zeroize;

use super::{
    KEPT_MS,
    handshake::{Bundle, DeviceKeys, Hello, combine},
};
use crate::{
    Failure, Fingerprint, base64_text,
    primitives::{Public, Secret},
};

const ONE_TIME_KEYS: usize = 16;

const RENEW_MS: u64 = 7 * 24 * 60 * 60 * 1000;

#[derive(Serialize, Deserialize)]
pub struct Device {
    signing: Secret,
    pub(super) exchange: Secret,
    current: Prekeys,
    /// Each with the time when it was replaced.
    former: Vec<(i64, Prekeys)>,
}

#[derive(Serialize, Deserialize)]
struct Prekeys {
    made_at: i64,
    prekey: Pair,
    #[serde(with = "base64_text")]
    kem_secret: Vec<u8>,
    #[serde(with = "base64_text")]
    kem: Vec<u8>,
    one_time: Vec<Pair>,
    /// Contacts who wrote while we were away may have chosen the same key. So one that is used
    /// stays until all that was waiting has been read.
    spent: Vec<Pair>,
}

#[derive(Serialize, Deserialize)]
struct Pair {
    public: Public,
    secret: Secret,
}

impl Device {
    pub fn generate(now: i64) -> Result<Self, Failure> {
        let (signing, exchange) = (Secret::generate()?, Secret::generate()?);
        Ok(Self { signing, exchange, current: Prekeys::generate(now)?, former: Vec::new() })
    }

    /// Replaces the prekeys if they are a week old, and deletes those replaced long ago.
    pub fn renew(&mut self, now: i64) -> Result<(), Failure> {
        self.expire(now);
        self.replace_prekeys(now)
    }

    /// Deletes the prekeys that were replaced long ago.
    #[doc(hidden)]
    pub fn expire(&mut self, now: i64) {
        self.former.retain(|(at, _)| now - at < KEPT_MS);
    }

    /// Replaces the prekeys if they are a week old.
    #[doc(hidden)]
    pub fn replace_prekeys(&mut self, now: i64) -> Result<(), Failure> {
        if self.current.made_at.abs_diff(now) > RENEW_MS {
            self.former.push((now, std::mem::replace(&mut self.current, Prekeys::generate(now)?)));
        }
        Ok(())
    }

    /// Deletes the one-time keys that have been used.
    pub fn forget_spent(&mut self) {
        self.all_prekeys().for_each(|prekeys| prekeys.spent.clear());
    }

    pub fn bundle(&self, owner: Fingerprint) -> Result<Bundle, Failure> {
        let Prekeys { prekey, kem, one_time, .. } = &self.current;
        Ok(Bundle {
            device: self.keys(owner)?,
            prekey: prekey.public,
            kem: kem.clone(),
            signature: self.signing.sign(&Bundle::statement(&prekey.public, kem))?,
            one_time: one_time.iter().map(|pair| pair.public).collect(),
        })
    }

    pub(super) fn keys(&self, owner: Fingerprint) -> Result<DeviceKeys, Failure> {
        let [signing, exchange] = self.public()?;
        let signature = self.signing.sign(&DeviceKeys::statement(owner, &exchange))?;
        Ok(DeviceKeys { signing, exchange, signature })
    }

    pub(super) fn public(&self) -> Result<[Public; 2], Failure> {
        Ok([self.signing.verifying_key()?, self.exchange.public()?])
    }

    /// The shared secret, and the prekey that is our first ratchet key.
    pub(super) fn agree(&self, ephemeral: &Public, hello: &Hello) -> Option<(Secret, &Secret)> {
        let mut all = self.former.iter().map(|(_, it)| it).chain([&self.current]);
        let prekeys = all.find(|it| it.prekey.public == hello.prekey)?;
        let mut one_time = prekeys.one_time.iter().chain(&prekeys.spent);
        let one_time = &one_time.find(|pair| pair.public == hello.one_time)?.secret;
        let kem = DecapsulationKey::new(&ML_KEM_768, &prekeys.kem_secret).ok()?;
        let prekey = &prekeys.prekey.secret;
        let shared = combine([
            prekey.agree(&hello.device.exchange).ok()?,
            self.exchange.agree(ephemeral).ok()?,
            prekey.agree(ephemeral).ok()?,
            one_time.agree(ephemeral).ok()?,
            Secret::of(kem.decapsulate(hello.kem.as_slice().into()).ok()?).ok()?,
        ]);
        Some((shared.ok()?, prekey))
    }

    /// Puts a new one-time key in the place of one that a genuine message has used.
    pub(super) fn spend(&mut self, key: Public) -> Result<(), Failure> {
        for Prekeys { one_time, spent, .. } in self.all_prekeys() {
            if let Some(pair) = one_time.iter_mut().find(|pair| pair.public == key) {
                spent.push(std::mem::replace(pair, Pair::generate()?));
            }
        }
        Ok(())
    }

    fn all_prekeys(&mut self) -> impl Iterator<Item = &mut Prekeys> {
        self.former.iter_mut().map(|(_, it)| it).chain([&mut self.current])
    }
}

impl Prekeys {
    fn generate(made_at: i64) -> Result<Self, Failure> {
        let kem = DecapsulationKey::generate(&ML_KEM_768)?;
        Ok(Self {
            made_at,
            prekey: Pair::generate()?,
            kem_secret: kem.key_bytes()?.as_ref().to_vec(),
            kem: kem.encapsulation_key()?.key_bytes()?.as_ref().to_vec(),
            one_time: (0..ONE_TIME_KEYS).map(|_| Pair::generate()).collect::<Result<_, _>>()?,
            spent: Vec::new(),
        })
    }
}

impl Drop for Prekeys {
    fn drop(&mut self) {
        self.kem_secret.zeroize();
    }
}

impl Pair {
    fn generate() -> Result<Self, Failure> {
        let secret = Secret::generate()?;
        Ok(Self { public: secret.public()?, secret })
    }
}
