//! Reading and writing the files that a person names.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use chaperone_disk::{rename_new, sync_folder};

use super::{
    blocking,
    error::{Error, Result},
    file_name, text,
};

/// Opens a regular file, and returns it with its size.
pub(crate) fn open(path: &Path) -> Result<(File, u64)> {
    // Looked at before it is opened, because opening a pipe would wait for ever.
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
    if metadata.is_dir() {
        let next = "Choose the files in it, or an archive of it.";
        return Err(Error::invalid(format!("“{}” is a folder", shown(path)), next));
    }
    if !metadata.is_file() {
        let next = "Save its content to a file, and use that.";
        return Err(Error::invalid(format!("“{}” is not a regular file", shown(path)), next));
    }
    Ok((File::open(path).map_err(|error| unreadable(path, &error))?, metadata.len()))
}

/// As [`open`], for a path that was resolved earlier. A program in a sandbox could since have put
/// a link in it, to a file that it cannot read itself.
#[cfg(target_os = "linux")]
pub(crate) fn open_resolved(path: &Path) -> Result<File> {
    use rustix::{
        fs::{CWD, Mode, OFlags, ResolveFlags, openat2},
        io::Errno,
    };

    // Opening a pipe would otherwise wait for ever.
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    match openat2(CWD, path, flags, Mode::empty(), ResolveFlags::NO_SYMLINKS) {
        Ok(file) => Ok(file.into()),
        // Linux before 5.6, or a container that hides the call.
        Err(Errno::NOSYS | Errno::PERM) => Ok(open(path)?.0),
        Err(error) => Err(unreadable(path, &error.into())),
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn open_resolved(path: &Path) -> Result<File> {
    Ok(open(path)?.0)
}

/// Reads a file of at most `limit` bytes, a whole number of MiB. `next` is the advice past that.
pub(crate) fn read(path: &Path, limit: usize, next: &str) -> Result<Vec<u8>> {
    let (file, size) = open(path)?;
    let mut content = Vec::new();
    if size <= limit as u64 {
        // Sized up front, so that growing leaves no copy of a key behind.
        content.reserve_exact(size as usize + 1);
        let read = blocking(|| file.take(limit as u64 + 1).read_to_end(&mut content));
        read.map_err(|error| unreadable(path, &error))?;
    }
    if size.max(content.len() as u64) > limit as u64 {
        let cause = format!("“{}” is over the limit of {} MiB", shown(path), limit >> 20);
        return Err(Error::invalid(cause, next));
    }
    Ok(content)
}

/// The absolute path, with every symbolic link followed.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    fs::canonicalize(path).map_err(|error| unreadable(path, &error))
}

/// Saves to `path`, or under `name` if that is a folder. Otherwise as [`save`].
pub(crate) fn save_as(
    path: &Path,
    name: &str,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<String> {
    let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    match path.parent().zip(path.file_name()).filter(|_| !is_folder) {
        Some((folder, chosen)) => save(folder, &chosen.to_string_lossy(), write),
        None => save(path, name, write),
    }
}

/// Returns the path of a new file that only this user can read. Nothing has the final name until
/// it is whole and on the disk, and a name that is taken gets a number.
pub(crate) fn save(
    folder: &Path,
    name: &str,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<String> {
    let saved = blocking(|| -> io::Result<PathBuf> {
        fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().prefix(".chaperone-").tempfile_in(folder)?;
        write(file.as_file_mut())?;
        file.as_file().sync_all()?;
        let written = file.into_temp_path();
        for path in file_name::alternatives(name).map(|name| folder.join(name)) {
            match rename_new(&written, &path) {
                Err(taken) if taken.kind() == io::ErrorKind::AlreadyExists => {}
                other => return other.and_then(|()| sync_folder(folder)).map(|()| path),
            }
        }
        Err(io::ErrorKind::AlreadyExists.into())
    });
    let saved = saved.map_err(|error| unwritable(folder, &error))?;
    Ok(saved.display().to_string())
}

pub(crate) fn shown(path: &Path) -> String {
    text::line(&path.display().to_string())
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Error {
    let cause = format!("could not read “{}”: {error}", shown(path));
    Error::invalid(cause, "Check that it is there and that you may open it.")
}

pub(crate) fn unwritable(folder: &Path, error: &io::Error) -> Error {
    let is_full = matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded);
    Error { is_disk_full: is_full, ..Error::storage(format!("save into {}", shown(folder)), error) }
}

/// A disk that does not say how much it has free is given the benefit of the doubt.
pub(crate) fn has_room(folder: &Path, bytes: u64) -> bool {
    fs4::available_space(folder).map_or(true, |free| free >= bytes)
}

/// The size of a file, or of all the files under a folder.
pub(crate) fn size_of(path: &Path) -> u64 {
    let sizes = walkdir::WalkDir::new(path).into_iter().filter_map(|it| it.ok()?.metadata().ok());
    blocking(|| sizes.filter(fs::Metadata::is_file).map(|it| it.len()).sum())
}

/// Creates a folder that only this user can enter.
pub(crate) fn create_private(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// Options for a file that only this user can read.
pub(crate) fn private_file() -> std::fs::OpenOptions {
    #[allow(unused_mut)]
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}
