//! What can be shown of a file, made in memory. A picture is decoded here and drawn anew, so the
//! web view never parses what a contact sent.

use std::io::Cursor;

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use image::ImageFormat;

use super::layout::Layout;
use crate::{
    base::{format_size, picture, shown, text},
    view::{Preview, Thumbnail},
};

const TEXT_BYTES: usize = 64 * 1024;
const SHOWN_FILES: usize = 1_000;
/// The longer side of a picture, in pixels.
const SIDE: u32 = 1400;
const THUMBNAIL_SIDE: u32 = 480;

/// The kind is told from the content, never from the name.
pub(crate) fn of_file(content: &[u8]) -> Preview {
    let picture = png(content, SIDE).map(|png| Preview::Picture { png });
    picture.or_else(|| text(content)).unwrap_or(Preview::None)
}

pub(crate) fn thumbnail(content: &[u8]) -> Thumbnail {
    let png = png(content, THUMBNAIL_SIDE);
    Thumbnail { has_preview: png.is_some() || text(content).is_some(), png }
}

pub(crate) fn is_likely_for(mime_type: &str) -> bool {
    let is_picture = ImageFormat::from_mime_type(mime_type).is_some_and(|it| it.reading_enabled());
    is_picture || mime_type.starts_with("text/") || mime_type.ends_with("json")
}

pub(crate) fn of_folder(layout: &Layout) -> Preview {
    Preview::Text { text: paths(layout), is_cut: layout.paths().nth(SHOWN_FILES).is_some() }
}

/// A folder's first files, one to a line.
pub(crate) fn paths(layout: &Layout) -> String {
    let lines =
        layout.paths().map(|(path, size)| format!("{} ({})", shown(path), format_size(size)));
    lines.take(SHOWN_FILES).collect::<Vec<_>>().join("\n")
}

/// The picture in `content` in base64, with no side longer than `side`.
fn png(content: &[u8], side: u32) -> Option<String> {
    let mut picture = picture::decode(content)?;
    if picture.width().max(picture.height()) > side {
        picture = picture.thumbnail(side, side);
    }
    let mut png = Cursor::new(Vec::new());
    picture.into_rgba8().write_to(&mut png, ImageFormat::Png).ok()?;
    Some(BASE64.encode(png.into_inner()))
}

fn text(content: &[u8]) -> Option<Preview> {
    // These can be all text, which tells a reader nothing of how they look.
    if [&b"%PDF-"[..], b"%!PS", b"{\\rtf"].iter().any(|start| content.starts_with(start)) {
        return None;
    }
    let length = content.len().min(TEXT_BYTES);
    let is_cut = length < content.len();
    // The cut may fall inside a character.
    let mut ends = (0..if is_cut { 4 } else { 1 }).map(|less| length - less);
    let text = ends.find_map(|end| text::decode_text(content.get(..end)?));
    let start = content.get(..length)?;
    let is_plain = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace();
    let legacy = || start.iter().all(is_plain).then(|| text::decode_loosely(start));
    Some(Preview::Text { text: text.or_else(legacy)?, is_cut })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_cut_between_characters_and_other_bytes_are_not_shown() {
        let Preview::Text { text, is_cut } = of_file("語".repeat(TEXT_BYTES).as_bytes()) else {
            unreachable!()
        };
        assert_eq!((text, is_cut), ("語".repeat(TEXT_BYTES / 3), true));
        assert!(matches!(of_file(b"caf\xe9"), Preview::Text { text, .. } if text == "café"));
        assert!(matches!(of_file(b"\x89PNG\r\n\x1a\n\0\0broken"), Preview::None));
    }
}
