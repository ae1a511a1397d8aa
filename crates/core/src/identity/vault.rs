//! Where the keys rest. An identity is never made where there may already be one.

use std::path::Path;

use chaperone_vault::{Keys, Passphrase, Vault};

use super::{key_file, passphrase};
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    store,
    view::{Level, choices::Protection},
};

/// The profile's vault, still locked. Gives nothing for a profile that is not set up.
pub(crate) fn find(folder: &Path) -> Result<Option<Vault>> {
    let vault = Vault::load(folder)?;
    if vault.is_none() && folder.join(store::FILE_NAME).exists() {
        let cause = format!("the profile in {} has a history but no vault.json", folder.display());
        let next = "Put that file back, restore a backup, or move the folder away to start afresh.";
        return Err(Error::new(ErrorCode::Storage, cause, next));
    }
    Ok(vault)
}

pub(crate) fn load(folder: &Path) -> Result<Vault> {
    let next = "Open the app, or run `chaperone init NAME --host`. With an invitation, run `chaperone join LINK --name NAME`.";
    find(folder)?
        .ok_or_else(|| Error::new(ErrorCode::NotSetUp, "this profile is not set up yet", next))
}

pub(crate) fn ensure_new(folder: &Path) -> Result<()> {
    if find(folder)?.is_none() {
        return Ok(());
    }
    let next = "For a second one, use --profile NAME, or set CHAPERONE_HOME to another folder.";
    Err(Error::invalid(format!("there is already a profile in {}", folder.display()), next))
}

/// Opens the vault. `passphrase` is asked only if the vault has one.
pub(crate) fn unlock(
    folder: &Path,
    passphrase: impl FnOnce() -> Result<Option<Passphrase>>,
) -> Result<(Keys, Level)> {
    let vault = load(folder)?;
    if let Some(path) = vault.key_file() {
        return Ok((key_file::keys_in(path)?, Level::KeyFile));
    }
    let passphrase = if vault.needs_passphrase() { passphrase()? } else { None };
    Ok((blocking(|| vault.unlock(passphrase.as_ref()))?, level(&vault)))
}

pub(crate) fn level(vault: &Vault) -> Level {
    match vault {
        _ if vault.needs_passphrase() => Level::Passphrase,
        _ if vault.is_unencrypted() => Level::File,
        _ if vault.key_file().is_some() => Level::KeyFile,
        _ => Level::Keychain,
    }
}

/// Where the keys are to rest.
pub(crate) enum KeyStorage {
    Keychain,
    Passphrase(Passphrase),
    File,
}

impl KeyStorage {
    /// What was chosen. With no choice: the passphrase file if one is named, or else the keychain.
    pub(crate) fn chosen(protection: Option<Protection>) -> Result<Self> {
        Ok(match protection {
            None => passphrase::given(None)?.map_or(Self::Keychain, Self::Passphrase),
            Some(Protection::Keychain) => Self::Keychain,
            Some(Protection::Passphrase { passphrase }) => {
                Self::Passphrase(Passphrase::new(&passphrase.0)?)
            }
            Some(Protection::File) => Self::File,
        })
    }

    /// A vault that is yet to be saved or discarded.
    pub(crate) fn vault(&self, keys: &Keys) -> Result<Vault> {
        let vault = match self {
            Self::Keychain => Vault::create(keys, None),
            Self::Passphrase(passphrase) => Vault::create(keys, Some(passphrase)),
            Self::File => Ok(Vault::create_unencrypted(keys)),
        };
        vault.map_err(offer_passphrase)
    }
}

/// A new profile has a way round a missing keychain that an existing one does not.
fn offer_passphrase(error: chaperone_vault::Error) -> Error {
    let is_missing = matches!(error, chaperone_vault::Error::KeychainMissing(_));
    let mut error = Error::from(error);
    if is_missing {
        "Protect this profile with a passphrase instead.".clone_into(&mut error.next);
    }
    error
}
