//! The folder of encrypted files beside the database. Their names and keys are in its rows.

use std::{
    collections::HashSet,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, AtomicUsize},
};

use chaperone_disk::sync_folder;

use crate::base::{Result, disk, unwritable};

pub(crate) const FOLDER: &str = "history.files";
pub(super) const NAME_DIGITS: usize = 32;

pub(super) struct BodyFolder {
    pub(super) path: PathBuf,
    /// Whether it may hold bodies that no row names.
    pub(super) has_strays: AtomicBool,
    /// How many backups are reading from it.
    pub(super) readers: AtomicUsize,
}

impl BodyFolder {
    pub(super) fn in_profile(profile: &Path) -> Self {
        Self { path: profile.join(FOLDER), has_strays: false.into(), readers: 0.into() }
    }

    pub(super) fn add(&self, name: &str, sealed: &[u8]) -> io::Result<()> {
        if !self.path.exists() {
            disk::create_private(&self.path)?;
            self.path.parent().map_or(Ok(()), sync_folder)?;
        }
        let mut file =
            disk::private_file().write(true).create_new(true).open(self.path.join(name))?;
        file.write_all(sealed)?;
        file.sync_all()?;
        sync_folder(&self.path)
    }

    pub(super) fn keep_only(&self, named: &HashSet<String>) -> Result<()> {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.len() == NAME_DIGITS && !named.contains(&name) {
                fs::remove_file(entry.path()).map_err(|error| unwritable(&self.path, &error))?;
            }
        }
        Ok(())
    }
}
