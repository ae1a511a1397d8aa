//! One member of a gzip file (RFC 1952).

use flate2::bufread::GzDecoder;

use super::{Budget, Content, Entry};
use crate::finding::Checked;

/// The magic number, deflate, the flags, any time, the level and the operating system.
pub(super) const SIGNATURE: &str = r"\x1f\x8b\x08[\x00-\x1f](?s:.{4})[\x00\x02\x04][\x00-\x13\xff]";

pub(super) fn read<'a>(packed: &'a [u8], budget: &mut Budget) -> Checked<Entry<'a>> {
    let mut decoder = GzDecoder::new(packed);
    let header = packed.get(..packed.len() - decoder.get_ref().len()).unwrap_or_default();
    let name = decoder.header().and_then(|header| header.filename()).unwrap_or_default();
    let name = String::from_utf8_lossy(name).into_owned();
    let content = Content::Inflated(budget.inflate(&mut decoder)?);
    Ok(Entry { name, header, content, rest: decoder.into_inner() })
}
