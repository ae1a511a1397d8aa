//! The `passphrase` level: the keys under AES-256-GCM, with a key stretched by Argon2id.

use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::SecretKey;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::{Error, Passphrase};

/// RFC 9106's second recommended setting.
const COST: Cost = Cost { memory_kib: 64 * 1024, passes: 3, lanes: 4 };

/// A damaged file must not be able to ask for all the memory or time there is.
const MAX_MEMORY_KIB: u32 = 1024 * 1024;
const MAX_PASSES: u32 = 32;

#[derive(Serialize, Deserialize)]
pub(crate) struct Wrapped {
    argon2id: Cost,
    salt: String,
    keys: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Cost {
    memory_kib: u32,
    passes: u32,
    lanes: u32,
}

impl Wrapped {
    pub(crate) fn new(secret: &[u8], passphrase: &Passphrase) -> Result<Self, Error> {
        let salt: [u8; 16] = rand::random();
        let key = COST.stretch(passphrase, &salt).ok_or(chaperone_crypto::Failure)?;
        Ok(Self {
            argon2id: COST,
            salt: BASE64.encode(salt),
            keys: BASE64.encode(key.encrypt(secret)?),
        })
    }

    pub(crate) fn open(&self, passphrase: &Passphrase) -> Result<Zeroizing<Vec<u8>>, Error> {
        let decode = |text| BASE64.decode(text).map_err(|_| Error::Damaged);
        let key = self.argon2id.stretch(passphrase, &decode(&self.salt)?).ok_or(Error::Damaged)?;
        key.decrypt(&decode(&self.keys)?).ok_or(Error::WrongPassphrase)
    }
}

impl Cost {
    fn stretch(&self, passphrase: &Passphrase, salt: &[u8]) -> Option<SecretKey> {
        if self.memory_kib > MAX_MEMORY_KIB || self.passes > MAX_PASSES {
            return None;
        }
        let params = Params::new(self.memory_kib, self.passes, self.lanes, None).ok()?;
        let mut memory = Zeroizing::new(vec![Block::default(); params.block_count()]);
        let mut key = Zeroizing::new([0; 32]);
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(
                passphrase.expose_secret().as_bytes(),
                salt,
                key.as_mut_slice(),
                memory.as_mut_slice(),
            )
            .ok()?;
        SecretKey::from_bytes(key.as_slice())
    }
}
