//! The OS keychain: one entry for each profile, read once when it is unlocked.

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use keyring::Entry;
use zeroize::Zeroizing;

use crate::Error;

const SERVICE: &str = "chaperone";

/// KWallet stores only text. Windows stores bytes, and too few of them for base64.
const AS_TEXT: bool = !cfg!(windows);

/// Stores `secret` in a new entry and returns the entry's name.
pub(crate) fn add(secret: &[u8]) -> Result<String, Error> {
    let name = hex::encode(rand::random::<[u8; 12]>());
    let stored =
        Zeroizing::new(if AS_TEXT { BASE64.encode(secret).into() } else { secret.to_vec() });
    entry(&name)?.set_secret(&stored).map_err(|error| explain(&error))?;
    // A keychain that drops or cuts the secret must fail now, while nothing depends on it.
    if read(&name).is_ok_and(|back| *back == secret) {
        return Ok(name);
    }
    remove(&name).ok();
    Err(Error::KeychainMissing("it did not keep a new entry".to_owned()))
}

pub(crate) fn read(name: &str) -> Result<Zeroizing<Vec<u8>>, Error> {
    let stored = Zeroizing::new(entry(name)?.get_secret().map_err(|error| explain(&error))?);
    if AS_TEXT {
        BASE64.decode(&stored).map(Zeroizing::new).map_err(|_| Error::Damaged)
    } else {
        Ok(stored)
    }
}

pub(crate) fn remove(name: &str) -> Result<(), Error> {
    match entry(name)?.delete_credential() {
        Ok(()) | Err(keyring::Error::NoEntry) => Ok(()),
        Err(error) => Err(explain(&error)),
    }
}

/// Connects afresh each time. `keyring` tries only once in a process, and so would never find a
/// Secret Service that started after we did.
#[cfg(target_os = "linux")]
fn entry(name: &str) -> Result<Entry, Error> {
    use keyring_core::api::CredentialStoreApi;

    let store = zbus_secret_service_keyring_store::Store::new();
    let inner = store.and_then(|store| store.build(SERVICE, name, None));
    Ok(Entry { inner: inner.map_err(|error| explain(&error))? })
}

/// Windows would by default let the credential roam to every computer that its user signs in to.
/// This counts only for writing, so an entry that was stored as roaming still opens.
#[cfg(windows)]
fn entry(name: &str) -> Result<Entry, Error> {
    Entry::store_status().as_ref().map_err(explain)?;
    let local = [("persistence", "Local")].into();
    let inner = keyring_core::Entry::new_with_modifiers(SERVICE, name, &local);
    Ok(Entry { inner: inner.map_err(|error| explain(&error))? })
}

#[cfg(not(any(target_os = "linux", windows)))]
fn entry(name: &str) -> Result<Entry, Error> {
    Entry::store_status().as_ref().map_err(explain)?;
    Entry::new(SERVICE, name).map_err(|error| explain(&error))
}

fn explain(error: &keyring::Error) -> Error {
    use keyring::Error::{NoEntry, NoStorageAccess, PlatformFailure};

    #[cfg(target_os = "linux")]
    if let NoStorageAccess(cause) | PlatformFailure(cause) = error {
        use secret_service::Error::{Locked, NoResult, Prompt, PromptDisconnected};
        match cause.downcast_ref() {
            Some(Locked | Prompt | PromptDisconnected) => return Error::KeychainLocked,
            Some(NoResult) => {
                return Error::KeychainMissing("it has no default keyring".to_owned());
            }
            _ => {}
        }
    }
    match error {
        NoEntry => Error::KeychainEmpty,
        NoStorageAccess(_) => Error::KeychainLocked,
        PlatformFailure(cause) => Error::KeychainMissing(cause.to_string()),
        other => Error::KeychainMissing(other.to_string()),
    }
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn a_new_entry_does_not_roam_and_a_roaming_one_still_opens() {
        let name = add(b"new").unwrap();
        let attributes = entry(&name).unwrap().inner.get_attributes().unwrap();
        remove(&name).unwrap();
        assert_eq!(attributes.get("persistence").unwrap(), "Local");

        Entry::new(SERVICE, &name).unwrap().set_secret(b"old").unwrap();
        let opened = read(&name);
        remove(&name).unwrap();
        assert_eq!(*opened.unwrap(), b"old");
    }
}
