//! Which files go into a backup, and how they come back.

use std::{
    fs,
    io::{self, BufWriter},
    path::{Path, PathBuf},
};

use chaperone_vault::{Error::LeftInKeychain, Keys, Passphrase, Vault, backup};
use tempfile::TempDir;

use super::{Environment, open_store};
use crate::{
    base::{Error, Result, blocking, disk, format_date},
    devices,
    files::queries::transfers,
    identity::{KeyStorage, vault},
    policy::AuditEvent,
    store::{self, Events, Store, account, inbox, invitations, secrets},
    supervision::approvals::requests,
    transport::hub::Host,
    view::Level,
};

const STAGING_PREFIX: &str = ".staging-";

/// A backup that is being gathered in a scratch folder.
pub(crate) struct Backup<'a> {
    environment: &'a Environment,
    store: &'a Store,
    keys: &'a Keys,
    staging: TempDir,
    /// Each by its name in a profile, and where it is now.
    pub(crate) files: Vec<(String, PathBuf)>,
}

impl<'a> Backup<'a> {
    /// Copies the history, and the hub if the profile hosts one.
    pub(crate) fn gather(
        environment: &'a Environment,
        store: &'a Store,
        keys: &'a Keys,
        host: Option<&Host>,
    ) -> Result<Self> {
        let staging = staging(&environment.folder)?;
        store.copy_into(staging.path())?;
        // Opening the copy also shows that it can be opened.
        open_copy(environment, staging.path(), keys)?.write(|tx| {
            // Or a request could be approved once here, and again after a restore.
            requests::lapse(
                tx,
                "It was waiting when a backup was made, and that was restored.",
                |_| true,
            )?;
            // Likewise, an invitation could be used once here, and again after a restore.
            invitations::cancel(tx, None)?;
            // And a device that has been revoked since would be linked again.
            devices::forget_all(tx)?;
            transfers::forget_paths(tx)?;
            secrets::delete_all(tx)?;
            account::record_backup(tx)?;
            inbox::fall_behind(tx)
        })?;
        let mut files = vec![(store::FILE_NAME.to_owned(), staging.path().join(store::FILE_NAME))];
        if let Some(host) = host {
            let hub = blocking(|| host.snapshot(staging.path()));
            files.extend(hub.map_err(|error| Error::storage("copy the hosted hub", error))?);
        }
        Ok(Self { environment, store, keys, staging, files })
    }

    pub(crate) fn staging(&self) -> &Path {
        self.staging.path()
    }

    /// Returns the path that was written.
    pub(crate) fn write(self, path: &Path, passphrase: &Passphrase) -> Result<String> {
        let name = format!("chaperone-backup-{}.age", format_date(self.environment.clock.now()));
        let saved = disk::save_as(path, &name, |file| {
            backup::write(BufWriter::new(file), passphrase, self.keys, &self.files)
        })?;
        self.store.write(|tx| {
            account::record_backup(tx)?;
            tx.audit(AuditEvent::by_person("Made a backup."))
        })?;
        Ok(saved)
    }
}

/// Fills an empty profile from a backup. If the backup's own history is there already, as when
/// only a keychain entry or a passphrase was lost, that newer history stays and gets its keys back.
pub(crate) fn restore(
    environment: &Environment,
    path: &Path,
    passphrase: &Passphrase,
    storage: &KeyStorage,
) -> Result<(Keys, Level)> {
    let folder = &environment.folder;
    let staging = staging(folder)?;
    let keys = backup::read(disk::open(path)?.0, passphrase, staging.path())?;
    drop(open_copy(environment, staging.path(), &keys)?);

    let is_new = vault::ensure_new(folder).is_ok();
    if !is_new && open_copy(environment, folder, &keys).is_err() {
        return Err(Error::invalid(
            "this profile has another identity than the backup, or a history that does not open",
            "Restore into a new profile. This one has not been changed.",
        ));
    }
    let vault = storage.vault(&keys)?;
    let level = vault::level(&vault);
    if let Err(error) = if is_new { move_in(staging.path(), folder) } else { Ok(()) } {
        vault.discard();
        return Err(Error::storage("restore the backup", error));
    }
    // The old keychain may well be out of reach: that is one reason to restore.
    match Vault::replace(vault, folder) {
        Err(left @ LeftInKeychain(_)) => tracing::warn!("{left}"),
        other => other?,
    }
    Ok((keys, level))
}

/// The history goes last. Once it is there, restoring again needs only to write the vault.
fn move_in(staging: &Path, folder: &Path) -> io::Result<()> {
    for name in
        ["hub", "demo", store::FILE_NAME].into_iter().filter(|name| staging.join(name).exists())
    {
        let place = folder.join(name);
        if place.exists() {
            // Left by a first run that failed. It is not ours to destroy all the same.
            fs::rename(&place, folder.join(format!("{name}-before-{}", chaperone_wire::now())))?;
        }
        fs::rename(staging.join(name), place)?;
    }
    Ok(())
}

/// A scratch folder on the profile's own disk. Any that a crash left a day ago or more is cleared.
fn staging(profile: &Path) -> Result<TempDir> {
    let is_stale = |entry: &fs::DirEntry| {
        let age =
            entry.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        entry.file_name().to_string_lossy().starts_with(STAGING_PREFIX)
            && age.is_some_and(|age| age.as_secs() > 86_400)
    };
    for entry in fs::read_dir(profile).into_iter().flatten().flatten().filter(is_stale) {
        fs::remove_dir_all(entry.path()).ok();
    }
    let made = tempfile::Builder::new().prefix(STAGING_PREFIX).tempdir_in(profile);
    made.map_err(|error| Error::storage("make a scratch folder in the profile", error))
}

/// Opens a history of which front ends hear nothing.
fn open_copy(environment: &Environment, folder: &Path, keys: &Keys) -> Result<Store> {
    open_store(
        &Environment { folder: folder.to_owned(), events: Events::new(), ..environment.clone() },
        keys,
    )
}
