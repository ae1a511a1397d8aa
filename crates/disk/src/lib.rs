//! The last steps of saving a file. They also work on memory sticks and network shares, which
//! lack some of the calls that are used elsewhere.
//!
//! This crate is private to the workspace.
#![doc(hidden)]

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::Path,
};

/// Renames a file, and fails with [`ErrorKind::AlreadyExists`] in place of replacing another.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = tempfile::TempPath::try_from_path(from)?;
    source.disable_cleanup(true);
    match source.persist_noclobber(to).map_err(|failed| failed.error) {
        // With neither hard links nor such a rename, as on exFAT, an empty file claims the name.
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            drop(File::create_new(to)?);
            fs::rename(from, to).inspect_err(|_| drop(fs::remove_file(to)))
        }
        other => other,
    }
}

/// Makes the names in `folder` durable, as far as its file system offers that.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    const NOT_OFFERED: [ErrorKind; 3] =
        [ErrorKind::InvalidInput, ErrorKind::Unsupported, ErrorKind::PermissionDenied];
    // Only Unix can sync a folder, or needs to.
    if !cfg!(unix) {
        return Ok(());
    }
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if NOT_OFFERED.contains(&error.kind()) => Ok(()),
        other => other,
    }
}

/// Lets the system reuse the memory that caches what is synced of a large file. Or gigabytes that
/// pass through once would push out all else that it has cached.
pub fn release_cache(file: &File) {
    const LARGE_BYTES: u64 = 4 * 1024 * 1024;
    if file.metadata().is_ok_and(|it| it.len() >= LARGE_BYTES) {
        // It is only advice, and other systems take none of this kind.
        #[cfg(target_os = "linux")]
        rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).ok();
    }
}
