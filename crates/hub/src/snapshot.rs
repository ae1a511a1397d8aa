use std::{
    fs,
    path::{Path, PathBuf},
};

use rusqlite::Connection;

use crate::{
    StartError,
    storage::{BLOBS, DATABASE},
};

/// Copies the database of the hub in `data`, running or not, into the folder `staging`. Returns
/// all that a backup needs: each file's name within a data folder, and where to read it.
#[doc(hidden)]
pub fn snapshot(data: &Path, staging: &Path) -> Result<Vec<(String, PathBuf)>, StartError> {
    let copy = staging.join(DATABASE);
    Connection::open(data.join(DATABASE))?.execute("VACUUM INTO ?", [copy.to_string_lossy()])?;
    let mut files = vec![(DATABASE.to_owned(), copy)];
    // Listed afterwards, so that every blob that the copy names is among them.
    for blob in fs::read_dir(data.join(BLOBS))? {
        let blob = blob?;
        files.push((format!("{BLOBS}/{}", blob.file_name().display()), blob.path()));
    }
    Ok(files)
}
