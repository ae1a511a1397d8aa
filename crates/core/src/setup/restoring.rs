//! How a backup comes back: into an empty profile, or to mend the one that it was made of.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use chaperone_crypto::Fingerprint;
use chaperone_vault::{Error::LeftInKeychain, Keys, Passphrase, Vault, backup};
use chaperone_wire::Id;

use super::{
    Environment,
    backups::{open_copy, staging},
};
use crate::{
    base::{Error, ErrorCode, Result, disk},
    delivery::pins,
    identity::{KeyStorage, passphrase, vault},
    policy::KeyStatus,
    store::{FILE_NAME, Store, Tx, account, chunks, contacts, known_keys},
    view::Level,
};

/// The database goes last. Once it is there, restoring again needs only to write the vault.
const HISTORY: [&str; 4] = ["history.db-wal", "history.db-shm", chunks::FOLDER, FILE_NAME];

pub(crate) struct Restored {
    pub(crate) keys: Keys,
    pub(crate) level: Level,
    /// Where a damaged history has been put.
    pub(crate) damaged_copy: Option<PathBuf>,
    /// The names of the damaged files that the backup has no copy of.
    pub(crate) unmended: Vec<String>,
}

/// If the backup's own history is there already and is sound, as when only a keychain entry or a
/// passphrase was lost, that newer history stays and gets its keys back.
pub(crate) fn restore(
    environment: &Environment,
    path: &Path,
    passphrase: &Passphrase,
    storage: &KeyStorage,
) -> Result<Restored> {
    let (folder, staging) = (&environment.folder, staging(&environment.folder)?);
    let mut keys = backup::read(disk::open(path)?.0, passphrase, staging.path())?;
    open_copy(environment, staging.path(), &keys)?
        .check_pages()
        .map_err(|_| backup::Error::Damaged)?;

    let is_new = vault::ensure_new(folder).is_ok();
    let (mut is_damaged, mut unmended) = (false, Vec::new());
    if !is_new {
        let opened = open_copy(environment, folder, &keys);
        let is_own = opened.is_ok();
        let distrust = opened.as_ref().map(Distrust::salvage).unwrap_or_default();
        let sound = opened.and_then(|store| {
            store.check_pages()?;
            store.peek(account::id).map_err(|_| Error::damaged("the history is empty"))?;
            Ok(store)
        });
        match sound {
            Ok(store) => unmended = store.mend_bodies(&staging.path().join(chunks::FOLDER))?,
            Err(error) if error.code != ErrorCode::Damaged => return Err(error),
            Err(_) => {
                // The vault has the newest RSA key.
                match keys_in_vault(folder, &keys, passphrase, storage) {
                    Some(newest) => keys = newest,
                    None if is_own => {}
                    None => return Err(another_identity()),
                }
                open_copy(environment, staging.path(), &keys)?.write(|tx| distrust.apply(tx))?;
                is_damaged = true;
            }
        }
    }

    let vault = storage.vault(&keys)?;
    let (level, time) = (vault::level(&vault), chaperone_wire::now());
    let names = match (is_new, is_damaged) {
        (true, _) => [&["hub", "demo"][..], &HISTORY].concat(),
        (_, true) => HISTORY.to_vec(),
        _ => Vec::new(),
    };
    if let Err(error) = move_in(&names, staging.path(), folder, time) {
        vault.discard();
        return Err(Error::storage("restore the backup", error));
    }
    // The old keychain may well be out of reach: that is one reason to restore.
    match Vault::replace(vault, folder) {
        Err(left @ LeftInKeychain(_)) => tracing::warn!("{left}"),
        other => other?,
    }
    let damaged_copy = Some(set_aside(folder, FILE_NAME, time)).filter(|it| it.exists());
    Ok(Restored { keys, level, damaged_copy, unmended })
}

/// The revocations and blocks that can still be read from a damaged history.
#[derive(Default)]
struct Distrust {
    revoked: Vec<Fingerprint>,
    blocked: Vec<Id>,
}

impl Distrust {
    fn salvage(damaged: &Store) -> Self {
        let contacts = damaged.peek(contacts::all).unwrap_or_default().into_iter();
        Self {
            revoked: damaged.peek(known_keys::revoked).unwrap_or_default(),
            blocked: contacts.filter(|it| it.blocked).map(|it| it.id).collect(),
        }
    }

    fn apply(&self, tx: &Tx) -> Result<()> {
        for key in &self.revoked {
            known_keys::set_status(tx, *key, KeyStatus::Revoked, None)?;
        }
        pins::apply_key_statuses(tx)?;
        let mut blocked = contacts::all(tx)?.into_iter().filter(|it| self.blocked.contains(&it.id));
        blocked.try_for_each(|record| pins::set_blocked(tx, &record, true))
    }
}

/// The profile's present keys, if its vault opens and is of the same identity as the backup.
fn keys_in_vault(
    folder: &Path,
    backup: &Keys,
    typed: &Passphrase,
    storage: &KeyStorage,
) -> Option<Keys> {
    let (vault, named) = (Vault::load(folder).ok()??, passphrase::given(None).ok().flatten());
    let new = match storage {
        KeyStorage::Passphrase(new) => Some(new),
        _ => None,
    };
    let mut candidates = [new, named.as_ref(), Some(typed)].into_iter().flatten();
    let keys = candidates.find_map(|passphrase| vault.unlock(Some(passphrase)).ok())?;
    keys.store.matches(backup.store.expose_secret()).then_some(keys)
}

fn another_identity() -> Error {
    Error::invalid(
        "this profile has another identity than the backup, or neither its vault nor its history opens",
        "Restore into a new profile. This one has not been changed.",
    )
}

/// What is in the way is set aside, and never destroyed.
fn move_in(names: &[&str], staging: &Path, folder: &Path, time: i64) -> io::Result<()> {
    let is_replaced = |name: &&&str| HISTORY.contains(name) || staging.join(name).exists();
    for name in names.iter().rev().filter(is_replaced).filter(|name| folder.join(name).exists()) {
        fs::rename(folder.join(name), set_aside(folder, name, time))?;
    }
    for name in names.iter().filter(|name| staging.join(name).exists()) {
        fs::rename(staging.join(name), folder.join(name))?;
    }
    chaperone_disk::sync_folder(folder)
}

fn set_aside(folder: &Path, name: &str, time: i64) -> PathBuf {
    folder.join(format!("{name}-before-{time}"))
}
