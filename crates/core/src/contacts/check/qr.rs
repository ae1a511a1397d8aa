//! QR codes: drawing ours, and finding theirs in a screenshot or photograph.

use image::{GrayImage, imageops};
use qrcode::{Color, QrCode};

use crate::base::{Error, Result, picture};

/// The longer side of each size that is searched. Shrinking evens out a photographed screen.
const SIDES: [u32; 3] = [4096, 1600, 800];

/// Rows of `1` for dark and `0` for light.
pub(crate) fn draw(text: &str) -> Vec<String> {
    let Ok(code) = QrCode::new(text) else { return Vec::new() };
    let digit = |color: &Color| color.select('1', '0');
    code.to_colors().chunks(code.width()).map(|row| row.iter().map(digit).collect()).collect()
}

/// The text of each code in the picture. There is at least one.
pub(crate) fn read(picture: &[u8]) -> Result<Vec<String>> {
    let grey = picture::decode(picture).ok_or_else(|| {
        let cause = "that is not a PNG, JPEG or WebP picture of at most 100 megapixels";
        Error::invalid(cause, "Take a screenshot of it, and use that.")
    })?;
    let mut grey = grey.into_luma8();

    for side in SIDES {
        let longer = grey.width().max(grey.height());
        if longer > side {
            let scaled = |length: u32| {
                (u64::from(length) * u64::from(side) / u64::from(longer)).max(1) as u32
            };
            grey = imageops::thumbnail(&grey, scaled(grey.width()), scaled(grey.height()));
        }
        // A terminal may show a code light on dark.
        for _ in 0..2 {
            match scan(&grey) {
                none if none.is_empty() => imageops::invert(&mut grey),
                texts => return Ok(texts),
            }
        }
    }
    let next = "Use a sharp picture of the whole code, with the white border around it.";
    Err(Error::invalid("no QR code could be read in that picture", next))
}

fn scan(grey: &GrayImage) -> Vec<String> {
    // The scanner is not ours, and a picture can come from anyone.
    let scanned = std::panic::catch_unwind(|| {
        let (width, height) = (grey.width() as usize, grey.height() as usize);
        let shade =
            |x, y| grey.get_pixel_checked(x as u32, y as u32).map_or(255, |pixel| pixel.0[0]);
        let mut prepared = rqrr::PreparedImage::prepare_from_greyscale(width, height, shade);
        prepared.detect_grids().iter().filter_map(|grid| Some(grid.decode().ok()?.1)).collect()
    });
    scanned.unwrap_or_default()
}
