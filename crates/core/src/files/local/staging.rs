//! A file or folder that is being saved. It has a hidden name until all of it is on the disk, and
//! its parts may come in any order, over any number of runs.

use std::{
    fs::{self, File},
    io::{self, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use chaperone_disk::{release_cache, rename_new, sync_folder};
use chaperone_wire::Id;

use super::{
    layout::{Change, Layout, Link},
    remarks::remarks_on,
};
use crate::{
    base::{Error, ErrorCode, Result, blocking, file_name, format_size, shown, unwritable},
    policy::MIB,
};

/// What is left free, so that the history can still be written.
const RESERVE_BYTES: u64 = 16 * MIB;
/// About what a file takes on top of its content.
const ENTRY_BYTES: u64 = 4096;

pub(crate) struct StagedSave {
    pub(crate) folder: PathBuf,
    pub(crate) staged: PathBuf,
    pub(crate) layout: Layout,
}

pub(crate) fn staging_name() -> String {
    format!(".chaperone-{}.part", Id::random())
}

impl StagedSave {
    /// `staged` is a [`staging_name`] in the folder that it is saved into.
    pub(crate) fn new(staged: &Path, layout: Layout) -> Self {
        let folder = staged.parent().unwrap_or(staged).to_owned();
        Self { folder, staged: staged.to_owned(), layout }
    }

    /// Whether everything that [`Self::prepare`] made is still there.
    pub(crate) fn is_prepared(&self) -> bool {
        blocking(|| {
            self.layout.entries.iter().all(|entry| {
                let found = fs::symlink_metadata(entry.under(&self.staged));
                found.is_ok_and(|it| {
                    entry.size.map_or(it.is_dir(), |size| it.is_file() && it.len() == size)
                })
            })
        })
    }

    /// Makes each file at its full length, if there is room for them all.
    pub(crate) fn prepare(&self) -> Result<()> {
        self.attempt(|| {
            fs::create_dir_all(&self.folder).and_then(|()| remove_staged(&self.staged))
        })?;
        let entries = &self.layout.entries;
        ensure_room(&self.folder, self.layout.size + entries.len() as u64 * ENTRY_BYTES)?;
        self.attempt(|| {
            entries.iter().try_for_each(|entry| {
                let path = entry.under(&self.staged);
                let Some(size) = entry.size else { return fs::create_dir(path) };
                let mut new = File::options();
                #[cfg(unix)]
                std::os::unix::fs::OpenOptionsExt::mode(&mut new, entry.attributes.mode());
                new.write(true).create_new(true).open(path)?.set_len(size)
            })
        })
    }

    /// Returns once the part is on the disk.
    pub(crate) fn write(&self, number: i64, part: &[u8]) -> Result<()> {
        let open = |path| File::options().write(true).open(path);
        self.attempt(|| {
            for span in self.layout.spans(number) {
                let mut file = open(span.entry.under(&self.staged))?;
                file.seek(SeekFrom::Start(span.in_file))?;
                file.write_all(part.get(span.in_part).unwrap_or_default())?;
            }
            // Only now, so that many small files share the work of one sync.
            for span in self.layout.spans(number) {
                let file = open(span.entry.under(&self.staged))?;
                file.sync_data()?;
                release_cache(&file);
            }
            Ok(())
        })
    }

    /// Once all parts are written, makes the links and sets the times. So nothing is ever written
    /// through a link. Returns the remarks on how it has arrived.
    pub(crate) fn complete(&self) -> Vec<String> {
        blocking(|| {
            let mut changes = self.layout.changes.clone();
            for link in self.layout.links.iter().filter(|link| !self.make_link(link)) {
                changes.push(Change::LeftOut { path: link.path.clone() });
            }
            for entry in &self.layout.entries {
                entry.attributes.set_time_of(&entry.under(&self.staged));
            }
            remarks_on(&changes)
        })
    }

    /// Returns whether it is there. Some disks have no links.
    fn make_link(&self, link: &Link) -> bool {
        let path = self.staged.join(&link.path);
        #[cfg(unix)]
        std::os::unix::fs::symlink(&link.target, &path).ok();
        path.is_symlink()
    }

    /// Gives it the first of `name` and its numbered forms that is free. `announce` hears of each
    /// path before that is tried.
    pub(crate) fn finish(
        &self,
        name: &str,
        announce: impl Fn(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let mut unsynced = self.layout.entries.iter().filter(|it| it.size.unwrap_or(0) == 0);
        self.attempt(|| unsynced.try_for_each(|entry| sync_folder(&entry.under(&self.staged))))?;
        let paths = file_name::alternatives(name).map(|name| self.folder.join(name));
        for path in paths.filter(|path| fs::symlink_metadata(path).is_err()) {
            announce(&path)?;
            match self.rename(&path) {
                Err(_) if fs::symlink_metadata(&path).is_ok() => {}
                other => {
                    return self.attempt(|| other.and(sync_folder(&self.folder))).map(|()| path);
                }
            }
        }
        Err(unwritable(&self.folder, &io::ErrorKind::AlreadyExists.into()))
    }

    fn rename(&self, path: &Path) -> io::Result<()> {
        if self.layout.files().is_some() {
            // A folder replaces nothing but an empty one.
            return fs::rename(&self.staged, path);
        }
        rename_new(&self.staged, path)
    }

    fn attempt(&self, work: impl FnOnce() -> io::Result<()>) -> Result<()> {
        blocking(work).map_err(|error| unwritable(&self.folder, &error))
    }
}

pub(crate) fn remove_staged(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

/// A disk that does not say how much it has free is given the benefit of the doubt.
pub(crate) fn ensure_room(folder: &Path, bytes: u64) -> Result<()> {
    match fs4::available_space(folder) {
        Ok(free) if free < bytes + RESERVE_BYTES => Err(Error {
            is_disk_full: true,
            ..Error::new(
                ErrorCode::Storage,
                format!(
                    "it needs {} in {}, where only {} is free",
                    format_size(bytes + RESERVE_BYTES),
                    shown(folder),
                    format_size(free)
                ),
                "Make room there, or save it on another disk.",
            )
        }),
        _ => Ok(()),
    }
}
