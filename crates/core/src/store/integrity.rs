//! Finding what a disk has damaged. Every page and every body has an authentication tag.

use std::{fs, path::Path};

use super::{FILE_NAME, Store, chunks, chunks::Body};
use crate::base::{Error, ErrorCode, Result, blocking, lock, unwritable};

impl Store {
    /// Reads every page of the database.
    pub(crate) fn check_pages(&self) -> Result<()> {
        // The check reads the file itself, so that must be whole and stay as it is meanwhile.
        self.empty_journal()?;
        let is_damaged = blocking(|| {
            let writer = lock(&self.writer);
            writer.connection.prepare("PRAGMA cipher_integrity_check")?.exists([])
        });
        match is_damaged? {
            true => Err(Error::damaged(format!("this profile's {FILE_NAME} is damaged"))),
            false => Ok(()),
        }
    }

    pub(crate) fn body_folder(&self) -> &Path {
        &self.bodies.path
    }

    /// Reads every body.
    pub(crate) fn damaged_bodies(&self) -> Result<Vec<Body>> {
        let (_kept, mut damaged) = (self.keep_bodies(), Vec::new());
        for body in self.read(chunks::bodies)? {
            match blocking(|| body.read(self.body_folder())) {
                Err(error) if error.code == ErrorCode::Damaged => damaged.push(body),
                other => drop(other?),
            }
        }
        Ok(damaged)
    }

    /// Replaces each damaged body for which the folder `sound` has a good copy, and moves that.
    /// Returns the names of the files that are still damaged.
    pub(crate) fn mend_bodies(&self, sound: &Path) -> Result<Vec<String>> {
        let folder = self.body_folder();
        let (mended, lost): (Vec<_>, _) =
            self.damaged_bodies()?.into_iter().partition(|body| body.read(sound).is_ok());
        for body in mended {
            fs::create_dir_all(folder)
                .and_then(|()| fs::rename(sound.join(&body.name), folder.join(&body.name)))
                .map_err(|error| unwritable(folder, &error))?;
        }
        let mut names: Vec<_> = lost.into_iter().map(|body| body.file_name).collect();
        names.dedup();
        Ok(names)
    }
}
