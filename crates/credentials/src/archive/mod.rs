//! Finds the entries of zip, tar and gzip files, and unpacks them in memory.
//!
//! Each entry is read from its own header, front to back. A zip's directory is at its end, so it is
//! missing from a file of which only the start is given. No byte is unpacked twice, so entries
//! that overlap gain a zip bomb nothing.

mod budget;
mod gzip;
mod tar;
mod zip;

use std::ops::Deref;

use zeroize::Zeroizing;

pub(crate) use self::{budget::Budget, zip::ends_a_zip};
use crate::{
    finding::{Checked, Finding},
    pattern::Pattern,
};

/// Each spells out enough of a header that random bytes do not match.
static SIGNATURE: Pattern = Pattern::any_of(&[zip::SIGNATURE, gzip::SIGNATURE, tar::SIGNATURE]);

/// 7z, RAR, xz, bzip2 and Cabinet; then Zstandard, LZ4, compress and LZMA, whose signatures are too short
/// to mean anything past the start.
static UNSUPPORTED: Pattern = Pattern::any_of(&[
    r"7z\xbc\xaf\x27\x1c\x00[\x02-\x04]",
    r"Rar!\x1a\x07[\x00\x01]",
    r"\xfd7zXZ\x00\x00[\x00\x01\x04\x0a]",
    r"BZh[1-9]1AY&SY",
    r"MSCF\x00{4}(?s:.{4})\x00{4}(?s:.{4})\x00{4}\x03\x01",
    r"^(?:\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|\x1f\x9d\x90|\x5d\x00\x00(?s:..)\xff{8})",
]);

/// Office wraps a document that has a password in a compound file, as a stream of this name.
static ENCRYPTED_DOCUMENT: Pattern = Pattern::any_of(&[
    r"E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k\x00a\x00g\x00e\x00",
]);

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Zip,
    Gzip,
    Tar,
}

pub(crate) struct Start {
    pub(crate) format: Format,
    pub(crate) offset: usize,
}

pub(crate) struct Entry<'a> {
    /// Empty for what is not a file.
    pub(crate) name: String,
    pub(crate) header: &'a [u8],
    pub(crate) content: Content<'a>,
    /// What follows the entry.
    pub(crate) rest: &'a [u8],
}

pub(crate) enum Content<'a> {
    Stored(&'a [u8]),
    Inflated(Zeroizing<Vec<u8>>),
}

impl Deref for Content<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Stored(bytes) => bytes,
            Self::Inflated(bytes) => bytes,
        }
    }
}

impl Format {
    pub(crate) fn read<'a>(self, packed: &'a [u8], budget: &mut Budget) -> Checked<Entry<'a>> {
        budget.spend_entry()?;
        match self {
            Self::Zip => zip::read(packed, budget),
            Self::Gzip => gzip::read(packed, budget),
            Self::Tar => tar::read(packed),
        }
    }
}

pub(crate) fn next_entry(bytes: &[u8]) -> Checked<Option<Start>> {
    Ok(SIGNATURE.regex()?.find_iter(bytes).find_map(|found| match found.as_bytes() {
        [b'P', ..] => Some(Start { format: Format::Zip, offset: found.start() }),
        [0x1f, ..] => Some(Start { format: Format::Gzip, offset: found.start() }),
        _ => Some(Start { format: Format::Tar, offset: tar::header_start(bytes, found.start())? }),
    }))
}

pub(crate) fn check_is_supported(content: &[u8]) -> Checked {
    Finding::EncryptedArchive.when(ENCRYPTED_DOCUMENT.matches(content)?)?;
    Finding::UnreadableArchive.when(UNSUPPORTED.matches(content)?)
}

/// Splits after `length` bytes, or at the end of an archive that is cut short.
fn split_at_most(bytes: &[u8], length: u64) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.len().min(usize::try_from(length).unwrap_or(usize::MAX)))
}
