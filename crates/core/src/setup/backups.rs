//! Which files go into a backup.

use std::{
    fs,
    io::{self, BufReader, BufWriter, Read, Seek, Write},
    path::{Path, PathBuf},
};

use chaperone_vault::{Keys, Passphrase, backup};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use super::{Environment, open_store};
use crate::{
    base::{Error, Result, blocking, disk, format_date},
    devices,
    files::queries::transfers,
    policy::{AuditEvent, MIB},
    store::{
        self, DomainEvent, Events, Store, Tx, account, chunks, daily_backup, inbox, invitations,
        secrets, space::KeptBodies,
    },
    supervision::approvals::requests,
    transport::hub::Host,
};

const STAGING_PREFIX: &str = ".chaperone-staging-";
/// Room for the other databases, and the copy's journal.
const STAGING_MARGIN: u64 = 16 * MIB;

/// A backup that is being gathered in a scratch folder.
pub(crate) struct Backup<'a> {
    environment: &'a Environment,
    store: &'a Store,
    keys: &'a Keys,
    staging: TempDir,
    _bodies: KeptBodies<'a>,
    /// Each by its name in a profile, and where it is now.
    pub(crate) files: Vec<(String, PathBuf)>,
}

impl<'a> Backup<'a> {
    /// Copies the history, and the hub if the profile hosts one. `destination` is where the backup
    /// will be saved. It fails if anything is damaged.
    pub(crate) fn gather(
        environment: &'a Environment,
        store: &'a Store,
        keys: &'a Keys,
        host: Option<&Host>,
        destination: &Path,
    ) -> Result<Self> {
        let (staging, kept) =
            (roomy_staging(&environment.folder, destination)?, store.keep_bodies());
        store
            .copy_into(staging.path())
            .map_err(|error| store.check_pages().err().unwrap_or(error))?;
        // Opening the copy also shows that it can be opened.
        let bodies = open_copy(environment, staging.path(), keys)?.write(|tx| {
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
            daily_backup::forget_passphrase(
                tx,
                "They stopped when a backup was restored. Set them up again.",
            )?;
            inbox::fall_behind(tx)?;
            chunks::bodies(tx)
        })?;
        let mut files = vec![(store::FILE_NAME.to_owned(), staging.path().join(store::FILE_NAME))];
        for body in bodies {
            blocking(|| body.read(store.body_folder()))?;
            files.push((
                format!("{}/{}", chunks::FOLDER, body.name),
                store.body_folder().join(body.name),
            ));
        }
        if let Some(host) = host {
            let hub = blocking(|| host.snapshot(staging.path()));
            files.extend(hub.map_err(|error| Error::storage("copy the hosted hub", error))?);
        }
        Ok(Self { environment, store, keys, staging, _bodies: kept, files })
    }

    pub(crate) fn staging(&self) -> &Path {
        self.staging.path()
    }

    /// Returns the path that was written. The backup gets that name only once it has been read back.
    pub(crate) fn write(
        self,
        path: &Path,
        passphrase: &Passphrase,
        closing: &CancellationToken,
    ) -> Result<String> {
        let name = format!("chaperone-backup-{}.age", format_date(self.environment.clock.now()));
        let saved = disk::save_as(path, &name, |file| {
            let output = BufWriter::new(UntilClosing { file, closing });
            backup::write(output, passphrase, self.keys, &self.files)?;
            file.sync_all()?;
            file.rewind()?;
            let input = BufReader::new(UntilClosing { file, closing });
            backup::check(input, passphrase).map_err(|_| io::Error::other("it does not read back"))
        })?;
        let recorded = self.store.write(|tx| {
            account::record_backup(tx)?;
            tx.audit(AuditEvent::by_person("Made a backup."))
        });
        match recorded {
            // A full disk is one reason to make a backup.
            Err(error) if !error.is_disk_full => Err(error),
            _ => Ok(saved),
        }
    }
}

/// Lets the profile lock without waiting for a long backup.
struct UntilClosing<'a> {
    file: &'a mut fs::File,
    closing: &'a CancellationToken,
}

impl UntilClosing<'_> {
    fn file(&mut self) -> io::Result<&mut fs::File> {
        match self.closing.is_cancelled() {
            true => Err(io::Error::other("the profile was locked")),
            false => Ok(self.file),
        }
    }
}

impl Read for UntilClosing<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.file()?.read(bytes)
    }
}

impl Write for UntilClosing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file()?.flush()
    }
}

/// The profile's own disk is preferred, because a hosted hub's copy is not encrypted.
fn roomy_staging(profile: &Path, destination: &Path) -> Result<TempDir> {
    let databases = [store::FILE_NAME, "hub/hub.db", "demo/history.db"];
    let bytes =
        STAGING_MARGIN + databases.iter().map(|it| disk::size_of(&profile.join(it))).sum::<u64>();
    let temporary = std::env::temp_dir();
    // That may be a stick, or a folder that is copied elsewhere.
    let beside = destination
        .ancestors()
        .find(|it| it.is_dir() && !profile.join("hub").exists())
        .unwrap_or(profile);
    let mut roomy =
        [profile, &temporary, beside].into_iter().filter(|it| disk::has_room(it, bytes));
    roomy.find_map(|folder| staging(folder).ok()).map_or_else(|| staging(profile), Ok)
}

/// A private scratch folder in `parent`. Any that a crash left there a day ago or more is cleared.
pub(super) fn staging(parent: &Path) -> Result<TempDir> {
    let is_stale = |entry: &fs::DirEntry| {
        let age =
            entry.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        entry.file_name().to_string_lossy().starts_with(STAGING_PREFIX)
            && age.is_some_and(|age| age.as_secs() > 86_400)
    };
    for entry in fs::read_dir(parent).into_iter().flatten().flatten().filter(is_stale) {
        fs::remove_dir_all(entry.path()).ok();
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let made = builder.prefix(STAGING_PREFIX).tempdir_in(parent);
    made.map_err(|error| Error::storage("make a scratch folder", error))
}

/// Opens a history of which front ends hear nothing.
pub(super) fn open_copy(environment: &Environment, folder: &Path, keys: &Keys) -> Result<Store> {
    open_store(
        &Environment { folder: folder.to_owned(), events: Events::new(), ..environment.clone() },
        keys,
    )
}

/// Whoever has stolen the history has the passphrase too, and must not get the new keys by it.
pub(super) fn on_event(tx: &Tx, event: &DomainEvent) -> Result<()> {
    let why = "They stopped when you revoked your key. Set them up again, with a new passphrase.";
    match event {
        DomainEvent::OwnKeyRevoked => daily_backup::forget_passphrase(tx, why),
        _ => Ok(()),
    }
}
