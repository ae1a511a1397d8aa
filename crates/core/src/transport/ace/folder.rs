//! A folder in which envelopes are put. Nothing in it is changed or moved.

use std::{
    fs::{self, DirEntry},
    path::{Path, PathBuf},
    time::UNIX_EPOCH,
};

use chaperone_crypto::ace;
use sha2::{Digest, Sha256};

use super::{
    Ace,
    receiving::{self, FILE_BYTES, Way},
};
use crate::{
    base::{Error, Result, TaskLog, blocking, disk, keep_looking, shown},
    store::arrivals,
    transport::external::NotTaken,
    view::Topic,
};

const MAX_FILES: usize = 10_000;

pub(super) async fn watch(ace: &Ace, folder: Option<PathBuf>, log: &TaskLog) {
    match folder {
        Some(folder) => {
            keep_looking(folder.clone(), || {
                log.check(look(ace, &folder));
            })
            .await
        }
        None => ace.networks.events.set(Topic::Connection, &ace.folder_problem, None),
    }
}

/// What goes wrong is also shown to the person.
pub(super) fn look(ace: &Ace, folder: &Path) -> Result<()> {
    let result = blocking(|| open_all(ace, folder));
    let problem = result.as_ref().err().map(Error::to_string);
    ace.networks.events.set(Topic::Connection, &ace.folder_problem, problem);
    result
}

/// Oldest first. One that fails does not hold up the rest.
fn open_all(ace: &Ace, folder: &Path) -> Result<()> {
    let entries = fs::read_dir(folder).map_err(|error| disk::unreadable(folder, &error))?;
    let mut files: Vec<_> = entries.flatten().filter_map(version).take(MAX_FILES + 1).collect();
    let mut result = Ok(());
    if files.len() > MAX_FILES {
        let cause =
            format!("“{}” has over 10,000 JSON files, and the rest are not read", shown(folder));
        result = Err(Error::invalid(cause, "Delete those that have been opened."));
    }
    files.sort();
    for (changed, path, size) in files {
        let digest = Sha256::digest(format!("{changed} {size} {}", path.display())).into();
        if ace.networks.store.peek(|tx| arrivals::is_remembered(tx, &digest))? {
            continue;
        }
        match open(ace, &path) {
            Ok(()) => ace
                .networks
                .store
                .write_bookkeeping(|tx| arrivals::remember(tx, &digest))
                .map(drop)?,
            Err(NotTaken::Storage(error)) => return Err(error),
            // It may open once its sender is a contact, so it is read again.
            Err(refusal) => {
                let error = Error::from(refusal);
                let name = shown(path.file_name().unwrap_or_default().as_ref());
                result = Err(Error { cause: format!("“{name}”: {}", error.cause), ..error });
            }
        }
    }
    result
}

/// Half a file is no envelope, and counts as new again when it has grown.
fn open(ace: &Ace, path: &Path) -> Result<(), NotTaken> {
    let bytes = disk::read(path, FILE_BYTES, "Move it elsewhere.").map_err(NotTaken::Invalid)?;
    match receiving::parse(&bytes) {
        Ok(envelope) => receiving::take(ace, &envelope, Way::File).map(drop),
        Err(ace::Error::NotJson(_) | ace::Error::Unknown(_)) => Ok(()),
        Err(error) => Err(NotTaken::Invalid(receiving::refusal(&error))),
    }
}

fn version(entry: DirEntry) -> Option<(u128, PathBuf, u64)> {
    let (path, about) = (entry.path(), entry.metadata().ok().filter(|it| it.is_file())?);
    let changed = about.modified().ok()?.duration_since(UNIX_EPOCH).unwrap_or_default();
    path.extension()?.eq_ignore_ascii_case("json").then_some((
        changed.as_nanos(),
        path,
        about.len(),
    ))
}
