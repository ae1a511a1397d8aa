//! Reading contacts' public keys. That takes as long as using one, and is needed many times for
//! each message, so the results are kept.

use std::{
    collections::HashMap,
    sync::{LazyLock, Mutex},
};

use chaperone_crypto::{KeyError, PublicKey};

use super::{error::Result, lock};

const KEPT: usize = 4096;

type Kept = LazyLock<Mutex<HashMap<Vec<u8>, PublicKey>>>;

pub(crate) fn from_der(der: &[u8]) -> Result<PublicKey, KeyError> {
    static KEYS: Kept = LazyLock::new(Mutex::default);
    recall(&KEYS, der, || PublicKey::from_der(der))
}

pub(crate) fn from_pem(pem: &str) -> Result<PublicKey, KeyError> {
    static KEYS: Kept = LazyLock::new(Mutex::default);
    recall(&KEYS, pem.trim().as_bytes(), || PublicKey::from_pem(pem))
}

fn recall(
    keys: &Kept,
    encoded: &[u8],
    read: impl FnOnce() -> Result<PublicKey, KeyError>,
) -> Result<PublicKey, KeyError> {
    let mut keys = lock(keys);
    if let Some(key) = keys.get(encoded) {
        return Ok(key.clone());
    }
    if keys.len() >= KEPT {
        keys.clear();
    }
    read().inspect(|key| drop(keys.insert(encoded.to_vec(), key.clone())))
}
