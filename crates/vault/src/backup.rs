//! A backup: a tar archive inside an [age](https://age-encryption.org/v1) file with a passphrase.
//!
//! The archive holds `backup.json`, then the key bundle as `keys`, then the profile's files.
//! Which files those are is left to the caller. This module is private to the workspace.

use std::{
    fs::{self, File},
    io::{self, BufReader, Read, Write},
    iter,
    path::{Component, Path, PathBuf},
};

use age::{DecryptError, scrypt};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::{Keys, Passphrase};

const VERSION: u64 = 1;
const MANIFEST: &str = "backup.json";
const KEYS: &str = "keys";

/// Scrypt's cost as a power of two: 256 MiB to write, and at most 1 GiB to read.
const WORK: u8 = 18;
const MAX_WORK: u8 = 20;

/// More than the header of an age file with a passphrase takes.
const HEADER_BYTES: u64 = 1024;

/// More than the manifest or the keys take.
const SMALL_BYTES: u64 = 16 * 1024;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("this file is not a Chaperone backup")]
    NotABackup,
    #[error("that is not this backup's passphrase")]
    WrongPassphrase,
    #[error("the backup is cut short or damaged")]
    Damaged,
    #[error("the backup has format {0}, from a newer Chaperone")]
    Newer(u64),
    #[error("the backup could not be unpacked: {0}")]
    Disk(io::Error),
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    version: u64,
}

/// Writes `keys`, and each of `files` under the name that it is paired with.
pub fn write(
    output: impl Write,
    passphrase: &Passphrase,
    keys: &Keys,
    files: &[(String, PathBuf)],
) -> io::Result<()> {
    let mut recipient = scrypt::Recipient::new(passphrase.expose_secret().into());
    recipient.set_work_factor(WORK);
    let encryptor = age::Encryptor::with_recipients(iter::once(&recipient as _));
    let mut archive = tar::Builder::new(encryptor.map_err(io::Error::other)?.wrap_output(output)?);

    let mut append = |name: &str, size: u64, content: &mut dyn Read| {
        let mut header = tar::Header::new_gnu();
        header.set_mode(0o600);
        header.set_size(size);
        archive.append_data(&mut header, name, content)
    };
    let manifest = serde_json::to_vec(&Manifest { version: VERSION })?;
    for (name, mut bytes) in [(MANIFEST, manifest.as_slice()), (KEYS, keys.to_bytes().as_slice())] {
        append(name, bytes.len() as u64, &mut bytes)?;
    }
    for (name, path) in files {
        let mut file = File::open(path)?;
        append(name, file.metadata()?.len(), &mut file)?;
    }
    archive.into_inner()?.finish()?.flush()
}

/// Unpacks the files into the empty folder `into`, and returns the keys once every byte of the
/// backup has been checked.
pub fn read(input: impl Read, passphrase: &Passphrase, into: &Path) -> Result<Keys, Error> {
    read_archive(decrypt(input, passphrase)?, into)
}

/// Reads all of a backup as [`read`] would, and writes nothing.
pub fn check(input: impl Read, passphrase: &Passphrase) -> Result<(), Error> {
    each_file(decrypt(input, passphrase)?, |_, content| {
        io::copy(content, &mut io::sink()).map(drop)
    })
    .map(drop)
}

fn decrypt(mut input: impl Read, passphrase: &Passphrase) -> Result<impl Read, Error> {
    // The parser would keep all that it reads while it looks for the end of the header.
    let mut start = Vec::new();
    input.by_ref().take(HEADER_BYTES).read_to_end(&mut start).map_err(damaged)?;
    let mut lines = start.split_inclusive(|byte| *byte == b'\n');
    if !lines.any(|line| line.starts_with(b"--- ") && line.ends_with(b"\n")) {
        return Err(Error::NotABackup);
    }
    let input = io::Cursor::new(start).chain(input);
    let mut identity = scrypt::Identity::new(passphrase.expose_secret().into());
    identity.set_max_work_factor(MAX_WORK);
    let decryptor = age::Decryptor::new_buffered(BufReader::new(input));
    let plain = decryptor.map_err(|_| Error::NotABackup)?.decrypt(iter::once(&identity as _));
    plain.map_err(|error| match error {
        DecryptError::DecryptionFailed | DecryptError::KeyDecryptionFailed => {
            Error::WrongPassphrase
        }
        DecryptError::NoMatchingKeys => Error::NotABackup,
        _ => Error::Damaged,
    })
}

/// As [`read`], for what is inside the encryption.
pub fn read_archive(plain: impl Read, into: &Path) -> Result<Keys, Error> {
    each_file(plain, |name, content| unpack(content, &into.join(name)))
}

fn each_file(
    plain: impl Read,
    take: impl Fn(&Path, &mut dyn Read) -> io::Result<()>,
) -> Result<Keys, Error> {
    let mut archive = tar::Archive::new(plain);
    let mut entries = archive.entries().map_err(damaged)?;
    let mut small = |name: &str| {
        let entry = entries.next().ok_or(Error::NotABackup)?.map_err(damaged)?;
        if *entry.path_bytes() != *name.as_bytes() {
            return Err(Error::NotABackup);
        }
        let mut bytes = Zeroizing::new(Vec::with_capacity(SMALL_BYTES as usize));
        entry.take(SMALL_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
        Ok(bytes)
    };
    let manifest: Manifest = serde_json::from_slice(&small(MANIFEST)?).map_err(damaged)?;
    if manifest.version > VERSION {
        return Err(Error::Newer(manifest.version));
    }
    let keys = Keys::from_bytes(&small(KEYS)?).map_err(damaged)?;

    for entry in entries {
        let mut entry = entry.map_err(damaged)?;
        let name = entry.path().map_err(damaged)?.into_owned();
        let stays_inside = name.components().all(|part| matches!(part, Component::Normal(_)));
        if !stays_inside || !entry.header().entry_type().is_file() {
            return Err(Error::Damaged);
        }
        take(&name, &mut entry).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Error::Damaged,
            _ => Error::Disk(error),
        })?;
    }
    // Only the last chunk shows that nothing was cut off.
    io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(damaged)?;
    Ok(keys)
}

fn unpack(content: &mut dyn Read, path: &Path) -> io::Result<()> {
    let (mut folder, mut file) = (fs::DirBuilder::new(), File::options());
    #[cfg(unix)]
    {
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    }
    path.parent().map_or(Ok(()), |parent| folder.recursive(true).create(parent))?;
    let mut file = file.write(true).create_new(true).open(path)?;
    io::copy(content, &mut file)?;
    file.sync_all()
}

fn damaged<E>(_: E) -> Error {
    Error::Damaged
}
