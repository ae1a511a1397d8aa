//! One entry of a tar file, in the POSIX or the GNU format.

use tar::{EntryType, Header, PaxExtensions};

use super::{Content, Entry, split_at_most};
use crate::finding::{Checked, Finding};

pub(super) const SIGNATURE: &str = r"ustar(?:\x0000|  \x00)";
const SIGNATURE_OFFSET: usize = 257;
const HEADER_BYTES: usize = 512;

/// Where the header begins, if the signature at this offset belongs to one.
pub(super) fn header_start(bytes: &[u8], signature: usize) -> Option<usize> {
    let start = signature.checked_sub(SIGNATURE_OFFSET)?;
    let header = Header::from_byte_slice(bytes.get(start..start + HEADER_BYTES)?);
    let claimed = header.cksum().ok()?;
    let mut recomputed = header.clone();
    recomputed.set_cksum();
    (recomputed.cksum().ok()? == claimed).then_some(start)
}

pub(super) fn read(packed: &[u8]) -> Checked<Entry<'_>> {
    let (header, body) = packed.split_at_checked(HEADER_BYTES).ok_or(Finding::UnreadableArchive)?;
    let fields = Header::from_byte_slice(header);
    let size = fields.entry_size().map_err(|_| Finding::UnreadableArchive)?;
    let (content, rest) = split_at_most(body, size);
    let path = fields.path_bytes();
    // A long name is the content of an entry of its own, ahead of the file that has it.
    let name = match fields.entry_type() {
        EntryType::Directory => &[],
        EntryType::GNULongName => content.strip_suffix(b"\0").unwrap_or(content),
        EntryType::XHeader => extended_path(content).unwrap_or_default(),
        _ => &*path,
    };
    let name = String::from_utf8_lossy(name).into_owned();
    Ok(Entry { name, header, content: Content::Stored(content), rest })
}

fn extended_path(records: &[u8]) -> Option<&[u8]> {
    let mut records = PaxExtensions::new(records).map_while(Result::ok);
    records.find(|record| record.key_bytes() == b"path").map(|record| record.value_bytes())
}
