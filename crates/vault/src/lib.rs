//! Where a profile's two keys rest: its RSA identity, and the store key that encrypts the rest.
//!
//! `vault.json` in the profile folder names the level. At level `keychain` it holds only the name
//! of a keychain entry. At level `passphrase` it holds the keys, encrypted.
//!
//! ```
//! use chaperone_vault::{Keys, Passphrase, Vault};
//!
//! let folder = tempfile::tempdir()?;
//! let (keys, passphrase) = (Keys::generate()?, Passphrase::new("plum orbit wagon")?);
//! Vault::create(&keys, Some(&passphrase))?.save(folder.path())?;
//!
//! let vault = Vault::load(folder.path())?.expect("just saved");
//! let opened = vault.unlock(Some(&passphrase))?;
//! assert_eq!(opened.identity.public_key(), keys.identity.public_key());
//! assert!(vault.unlock(Some(&Passphrase::new("another")?)).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod keychain;
mod keys;
mod passphrase;
mod wrapped;

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use serde::{Deserialize, Serialize};

pub use error::Error;
pub use keys::Keys;
pub use passphrase::Passphrase;
use wrapped::Wrapped;

const FILE_NAME: &str = "vault.json";
const VERSION: u64 = 1;

/// The contents of `vault.json`.
#[derive(Serialize, Deserialize)]
pub struct Vault {
    version: u64,
    #[serde(flatten)]
    level: Level,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "level", rename_all = "lowercase")]
enum Level {
    Keychain { entry: String },
    Passphrase(Wrapped),
}

impl Vault {
    /// Puts `keys` under `passphrase`, or in the OS keychain if there is none.
    ///
    /// Follow it with [`Self::save`] or [`Self::discard`].
    pub fn create(keys: &Keys, passphrase: Option<&Passphrase>) -> Result<Self, Error> {
        let secret = keys.to_bytes();
        let level = match passphrase {
            Some(passphrase) => Level::Passphrase(Wrapped::new(&secret, passphrase)?),
            None => Level::Keychain { entry: keychain::add(&secret)? },
        };
        Ok(Self { version: VERSION, level })
    }

    /// Writes the vault whole or not at all, and never over another.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        serde_json::to_writer_pretty(&mut file, self).map_err(io::Error::from)?;
        file.write_all(b"\n")?;
        file.as_file().sync_all()?;
        file.persist_noclobber(folder.join(FILE_NAME)).map_err(io::Error::from)?;
        #[cfg(unix)]
        fs::File::open(folder)?.sync_all()?;
        Ok(())
    }

    /// Takes back what [`Self::create`] put in the keychain.
    pub fn discard(self) {
        if let Level::Keychain { entry } = self.level {
            keychain::remove(&entry);
        }
    }

    /// Reads the vault in `folder`, if there is one.
    pub fn load(folder: &Path) -> Result<Option<Self>, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: u64,
        }

        let json = match fs::read(folder.join(FILE_NAME)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other?,
        };
        let header: Header = serde_json::from_slice(&json).map_err(|_| Error::Damaged)?;
        if header.version > VERSION {
            return Err(Error::Newer(header.version));
        }
        serde_json::from_slice(&json).map(Some).map_err(|_| Error::Damaged)
    }

    pub fn needs_passphrase(&self) -> bool {
        matches!(self.level, Level::Passphrase(_))
    }

    /// Blocks while the passphrase is stretched, or while the keychain asks the person.
    pub fn unlock(&self, passphrase: Option<&Passphrase>) -> Result<Keys, Error> {
        let secret = match &self.level {
            Level::Keychain { entry } => keychain::read(entry)?,
            Level::Passphrase(wrapped) => {
                wrapped.open(passphrase.ok_or(Error::PassphraseNeeded)?)?
            }
        };
        Keys::from_bytes(&secret)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(json: &str) -> Result<Option<Vault>, Error> {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(FILE_NAME), json).unwrap();
        Vault::load(folder.path())
    }

    #[test]
    fn a_newer_vault_is_told_from_a_damaged_one() {
        assert!(matches!(load(r#"{"version": 2, "level": "token"}"#), Err(Error::Newer(2))));
        assert!(matches!(load(r#"{"version": 1, "level": "token"}"#), Err(Error::Damaged)));
        assert!(matches!(load(r#"{"version": 1, "lev"#), Err(Error::Damaged)));
    }

    #[test]
    fn saving_never_replaces_a_vault() {
        let folder = tempfile::tempdir().unwrap();
        let vault = |entry: &str| Vault {
            version: VERSION,
            level: Level::Keychain { entry: entry.into() },
        };
        vault("first").save(folder.path()).unwrap();
        assert!(vault("second").save(folder.path()).is_err());
        assert!(fs::read_to_string(folder.path().join(FILE_NAME)).unwrap().contains("first"));
    }
}
