//! Knowing a file again after it has been copied, without reading all of a large one.

use std::{io::Read, path::Path};

use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use crate::base::{blocking, disk};

const SAMPLED_BYTES: u64 = 64 * 1024;

/// A file's size, and the hash of its start.
pub(crate) struct Sample {
    pub(crate) size: u64,
    pub(crate) sha256: [u8; 32],
}

impl Sample {
    /// Gives nothing for a file that is empty or cannot be read.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let (file, size) = disk::open(path).ok().filter(|(_, size)| *size > 0)?;
        let mut start = Vec::new();
        file.take(SAMPLED_BYTES).read_to_end(&mut start).ok()?;
        Some(Self { size, sha256: Sha256::digest(start).into() })
    }

    /// Of a file, or of each file in a folder.
    pub(crate) fn of_all(path: &Path) -> Vec<Self> {
        let files = WalkDir::new(path).into_iter().flatten().filter(|it| it.file_type().is_file());
        blocking(|| files.filter_map(|file| Self::of(file.path())).collect())
    }
}
