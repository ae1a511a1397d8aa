//! Decoding pictures, which can come from anyone.

use std::io::Cursor;

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use image::{DynamicImage, ImageDecoder, ImageReader, Limits};

use super::error::{Error, Result};

pub(crate) const PICTURE_BYTES: usize = 32 * 1024 * 1024;
/// Enough for a photograph of 100 megapixels.
const DECODED_BYTES: u64 = 400 * 1024 * 1024;

/// The bytes of a picture that the page has taken from the clipboard.
pub(crate) fn pasted(base64: &str) -> Result<Vec<u8>> {
    let picture = BASE64.decode(base64).ok().filter(|bytes| bytes.len() <= PICTURE_BYTES);
    picture.ok_or_else(|| {
        Error::invalid("the picture is over the limit of 32 MiB", "Use a smaller one.")
    })
}

/// A PNG, JPEG, WebP or GIF picture, the way up that its camera meant.
pub(crate) fn decode(bytes: &[u8]) -> Option<DynamicImage> {
    let decoded = std::panic::catch_unwind(|| {
        let mut limits = Limits::default();
        limits.max_alloc = Some(DECODED_BYTES);
        let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().ok()?;
        reader.limits(limits);
        let mut decoder =
            reader.into_decoder().ok().filter(|it| it.total_bytes() <= DECODED_BYTES)?;
        let orientation = decoder.orientation().ok();
        let mut picture = DynamicImage::from_decoder(decoder).ok()?;
        orientation.into_iter().for_each(|it| picture.apply_orientation(it));
        Some(picture)
    });
    decoded.ok().flatten()
}
