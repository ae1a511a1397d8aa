//! Where a profile's two keys rest: its RSA identity, and the store key that encrypts the rest.
//!
//! `vault.json` in the profile folder names the level. At level `keychain` it holds only the name
//! of a keychain entry. At level `passphrase` it holds the keys, encrypted. At level `file` it
//! holds them as they are, and only its owner can read it. At level `keyfile` it holds only the
//! path of a private key, from which the store key is derived.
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

#[doc(hidden)]
pub mod backup;
mod error;
mod keychain;
mod keys;
mod passphrase;
mod wrapped;

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_disk::{rename_new, sync_folder};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;
use zeroize::Zeroizing;

pub use error::Error;
pub use keys::Keys;
pub use passphrase::Passphrase;
use wrapped::Wrapped;

#[doc(hidden)]
pub const FILE_NAME: &str = "vault.json";
const VERSION: u64 = 3;

/// Stores an entry in the OS keychain, reads it back and removes it.
#[doc(hidden)]
pub fn try_keychain() -> Result<(), Error> {
    keychain::remove(&keychain::add(b"A test by chaperone doctor")?)
}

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
    File { keys: Zeroizing<String> },
    KeyFile { path: PathBuf },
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

    /// Keeps `keys` in the vault's file with no encryption. Follow it as [`Self::create`].
    pub fn create_unencrypted(keys: &Keys) -> Self {
        let keys = Zeroizing::new(BASE64.encode(keys.to_bytes()));
        Self { version: VERSION, level: Level::File { keys } }
    }

    /// For [`Keys::derive`]d keys, whose identity stays in the file at `path`.
    pub fn beside_key_file(path: &Path) -> Self {
        Self { version: VERSION, level: Level::KeyFile { path: path.to_owned() } }
    }

    /// The file to read in place of [`Self::unlock`], if there is one.
    pub fn key_file(&self) -> Option<&Path> {
        match &self.level {
            Level::KeyFile { path } => Some(path),
            _ => None,
        }
    }

    /// Writes the vault whole or not at all, and never over another.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let written = self.write(folder)?.into_temp_path();
        rename_new(&written, &folder.join(FILE_NAME))?;
        Ok(sync_folder(folder)?)
    }

    /// Takes the place of the vault in `folder` in one step, then erases what that one held.
    pub fn replace(self, folder: &Path) -> Result<(), Error> {
        let path = folder.join(FILE_NAME);
        let old = Self::load(folder).ok().flatten();
        // Windows does not replace a file that is open.
        let old_file = fs::File::options().write(true).open(&path).ok().filter(|_| cfg!(unix));
        let written =
            self.write(folder).and_then(|file| Ok(file.persist(path).map_err(io::Error::from)?));
        if let Err(error) = written {
            self.discard();
            return Err(error);
        }
        sync_folder(folder)?;
        if let Some(mut file) = old_file {
            // Best effort: on some file systems the old blocks survive this.
            let length = file.metadata().map_or(0, |metadata| metadata.len());
            io::copy(&mut io::repeat(0).take(length), &mut file).and_then(|_| file.sync_all()).ok();
        }
        match old.map(|old| old.level) {
            Some(Level::Keychain { entry }) => {
                keychain::remove(&entry).map_err(|_| Error::LeftInKeychain(entry))
            }
            _ => Ok(()),
        }
    }

    /// A temporary file that only this user can read.
    fn write(&self, folder: &Path) -> Result<NamedTempFile, Error> {
        let mut file = NamedTempFile::new_in(folder)?;
        serde_json::to_writer_pretty(&mut file, self).map_err(io::Error::from)?;
        file.write_all(b"\n")?;
        file.as_file().sync_all()?;
        Ok(file)
    }

    /// Takes back what [`Self::create`] put in the keychain, if it can.
    pub fn discard(self) {
        if let Level::Keychain { entry } = self.level {
            keychain::remove(&entry).ok();
        }
    }

    /// Deletes the vault in `folder`, and its entry in the keychain. If the keychain refuses,
    /// nothing is deleted.
    #[doc(hidden)]
    pub fn erase(folder: &Path) -> Result<(), Error> {
        if let Ok(Some(Self { level: Level::Keychain { entry }, .. })) = Self::load(folder) {
            keychain::remove(&entry)?;
        }
        match fs::remove_file(folder.join(FILE_NAME)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
            _ => Ok(()),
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
            other => Zeroizing::new(other?),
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

    pub fn is_unencrypted(&self) -> bool {
        matches!(self.level, Level::File { .. })
    }

    /// Blocks while the passphrase is stretched, or while the keychain asks the person.
    pub fn unlock(&self, passphrase: Option<&Passphrase>) -> Result<Keys, Error> {
        let secret = match &self.level {
            Level::Keychain { entry } => keychain::read(entry)?,
            Level::Passphrase(wrapped) => {
                wrapped.open(passphrase.ok_or(Error::PassphraseNeeded)?)?
            }
            Level::File { keys } => {
                Zeroizing::new(BASE64.decode(keys).map_err(|_| Error::Damaged)?)
            }
            Level::KeyFile { .. } => return Err(Error::InKeyFile),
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
        assert!(matches!(load(r#"{"version": 9, "level": "token"}"#), Err(Error::Newer(9))));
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
