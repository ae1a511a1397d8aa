//! Telling a history from a copy of it. A copy may be from before ratchet keys were used, so it
//! must not write with any that it has.
//!
//! Each time that a key is used, a small file beside the history gets a new random token, and the
//! history records that.

use std::{fs, io::Write, path::Path};

use chaperone_wire::Id;

use super::FILE_NAME;
use crate::base::{Error, Result, disk};

const STAMP_FILE: &str = "history.stamp";

/// Differs between the history as this device last left it and any copy of it, even one that is put
/// back in its place. Only rolling back the whole file system keeps it the same.
pub(crate) fn identity(profile: &Path) -> String {
    let stamp = profile.join(STAMP_FILE);
    let token = fs::read_to_string(&stamp).unwrap_or_default();
    let history = profile.join(FILE_NAME).metadata().ok();
    let created = history.as_ref().and_then(|file| file.created().ok());
    format!("{created:?} {:?} {token}", system_marks(history, stamp.metadata().ok()))
}

/// Gives the history a new [`identity`], so that no earlier copy has it.
pub(crate) fn renew_identity(profile: &Path) -> Result<String> {
    // It is written over in place, which works on a full disk too.
    let file = disk::private_file()
        .write(true)
        .create(true)
        .truncate(false)
        .open(profile.join(STAMP_FILE));
    file.and_then(|mut file| file.write_all(Id::random().as_bytes()))
        .map_err(|error| Error::storage("write the history", error))?;
    Ok(identity(profile))
}

/// The history's inode, and when the stamp's last changed. No program can set either.
#[cfg(unix)]
fn system_marks(
    history: Option<fs::Metadata>,
    stamp: Option<fs::Metadata>,
) -> Option<(u64, i64, i64)> {
    use std::os::unix::fs::MetadataExt;

    history.zip(stamp).map(|(history, stamp)| (history.ino(), stamp.ctime(), stamp.ctime_nsec()))
}

#[cfg(not(unix))]
fn system_marks(_: Option<fs::Metadata>, _: Option<fs::Metadata>) {}
