//! One entry of a zip file, read from its local header (PKWARE's APPNOTE, section 4.3.7).

use flate2::bufread::DeflateDecoder;
use memchr::memmem;

use super::{Budget, Content, Entry, split_at_most};
use crate::{
    file_name,
    finding::{Checked, Finding},
};

/// The magic number, the version, any flags, the method, 16 bytes of time, checksum and sizes,
/// and the two lengths, of which the name's is below 4,096.
pub(super) const SIGNATURE: &str =
    r"PK\x03\x04[\x00-\x3f][\x00-\x14](?s:..)[\x00-\x63]\x00(?s:.{17})[\x00-\x0f](?s:..)";
const DATA_DESCRIPTOR: &[u8] = b"PK\x07\x08";
const END_OF_DIRECTORY: &[u8] = b"PK\x05\x06";
const FIXED_HEADER_BYTES: u64 = 30;

const FLAG_ENCRYPTED: u64 = 1;
const FLAG_SIZE_FOLLOWS: u64 = 1 << 3;
const METHOD_STORED: u64 = 0;
const METHOD_DEFLATE: u64 = 8;
const ZIP64_FIELD: u64 = 1;
const SIZE_IS_IN_ZIP64_FIELD: u64 = 0xffff_ffff;

pub(super) fn read<'a>(packed: &'a [u8], budget: &mut Budget) -> Checked<Entry<'a>> {
    let field = |offset, width| number(packed, offset, width).ok_or(Finding::UnreadableArchive);
    let (flags, method, size) = (field(6, 2)?, field(8, 2)?, field(18, 4)?);
    let (name_length, extra_length) = (field(26, 2)?, field(28, 2)?);
    let (header, body) = split_at_most(packed, FIXED_HEADER_BYTES + name_length + extra_length);
    let (name, extra) = split_at_most(split_at_most(header, FIXED_HEADER_BYTES).1, name_length);
    let name = String::from_utf8_lossy(name).into_owned();

    // The name says more than that the entry cannot be read.
    file_name::check(&name)?;
    Finding::EncryptedArchive.when(flags & FLAG_ENCRYPTED != 0)?;
    let size = if size == SIZE_IS_IN_ZIP64_FIELD { zip64_size(extra).unwrap_or(0) } else { size };
    let is_size_known = flags & FLAG_SIZE_FOLLOWS == 0 || size != 0;
    let (content, rest) = match method {
        _ if is_size_known && size == 0 => (Content::Stored(&[]), body),
        METHOD_STORED => {
            let size = if is_size_known { size } else { size_by_descriptor(body) };
            let (stored, rest) = split_at_most(body, size);
            (Content::Stored(stored), rest)
        }
        METHOD_DEFLATE => {
            let mut decoder = DeflateDecoder::new(body);
            (Content::Inflated(budget.inflate(&mut decoder)?), decoder.into_inner())
        }
        _ => return Err(Finding::UnreadableArchive),
    };
    Ok(Entry { name, header, content, rest })
}

/// Whether the entries before and after these bytes belong to different files.
pub(crate) fn ends_a_zip(between_entries: &[u8]) -> bool {
    memmem::find(between_entries, END_OF_DIRECTORY).is_some()
}

fn number(bytes: &[u8], offset: usize, width: usize) -> Option<u64> {
    let little_endian = bytes.get(offset..offset + width)?;
    Some(little_endian.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn zip64_size(mut extra: &[u8]) -> Option<u64> {
    while number(extra, 0, 2)? != ZIP64_FIELD {
        extra = split_at_most(extra, 4 + number(extra, 2, 2)?).1;
    }
    number(extra, 12, 8)
}

/// A writer that cannot seek gives the size after the data. A zip inside the data may have
/// descriptors too, but only this entry's names its own distance from the start.
fn size_by_descriptor(body: &[u8]) -> u64 {
    let mut descriptors = memmem::find_iter(body, DATA_DESCRIPTOR);
    let own = descriptors.find(|&offset| number(body, offset + 8, 4) == Some(offset as u64));
    own.unwrap_or(body.len()) as u64
}
