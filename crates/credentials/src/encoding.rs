//! Turns bytes into the text that a reader would see: UTF-8, UTF-16 and base64.

use base64::{
    Engine, alphabet,
    engine::{GeneralPurpose, general_purpose::NO_PAD},
};
use zeroize::Zeroizing;

use crate::{
    finding::{Checked, Finding},
    pattern::Pattern,
};

/// Stands for bytes that are not UTF-8. Unlike U+FFFD, it does not make binary data longer.
pub(crate) const NOT_TEXT: char = '\u{1a}';

/// A run may have been cut anywhere.
const BASE64: GeneralPurpose =
    GeneralPurpose::new(&alphabet::STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));

/// Perhaps on several lines, which YAML indents.
static BASE64_RUN: Pattern = Pattern::any_of(&[
    r"[A-Za-z0-9+/]{24,}(?:\r?\n(?:[ \t]+[A-Za-z0-9+/]{16})?[A-Za-z0-9+/]{4,})*",
]);
static WIDE_LETTERS: Pattern = Pattern::any_of(&[r"(?:[ -~]\x00{1,3}){6}"]);
static TERMINAL_COLOUR: Pattern = Pattern::any_of(&[r"\x1b\[[0-9;]*m"]);

/// `content` as UTF-8, without the unseen characters that could stand between letters.
pub(crate) fn visible_text(content: &[u8]) -> Checked<Zeroizing<Vec<u8>>> {
    let mut text = String::with_capacity(content.len());
    // In binary data, control characters are what keeps unrelated letters apart.
    let is_text = str::from_utf8(content).is_ok();
    let is_seen = |c: &char| !(is_invisible(*c) || is_text && is_stray_control(*c));
    for chunk in TERMINAL_COLOUR.regex()?.split(content).flat_map(<[u8]>::utf8_chunks) {
        let mut rest = chunk.valid();
        // Nearly all of a text needs no change, and is copied in stretches.
        while let Some(special) = rest.bytes().position(|byte| !matches!(byte, b' '..=b'~' | b'\n'))
        {
            let (ordinary, from_special) = rest.split_at(special);
            let mut characters = from_special.chars();
            text.push_str(ordinary);
            text.extend(characters.next().filter(is_seen).map(plain_form));
            rest = characters.as_str();
        }
        text.push_str(rest);
        if !chunk.invalid().is_empty() {
            text.push(NOT_TEXT);
        }
    }
    // As bytes, because an unoptimised build wipes a `String` far more slowly.
    Ok(Zeroizing::new(text.into_bytes()))
}

fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}'
            | '\u{61c}'
            | '\u{200b}'..='\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}'
            | '\u{feff}'
            | '\u{e0000}'..='\u{e01ef}'
    )
}

fn is_stray_control(c: char) -> bool {
    c.is_control() && !matches!(c, '\0' | '\n' | '\r' | '\t')
}

/// Undoes what a word processor does to punctuation.
fn plain_form(c: char) -> char {
    match c {
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '：' => ':',
        '–' | '—' => '-',
        '\u{a0}' | '\u{202f}' | '\u{3000}' => ' ',
        _ => c,
    }
}

/// `content` in UTF-8, if some of it is UTF-16 or UTF-32.
pub(crate) fn narrowed(content: &[u8]) -> Checked<Option<Zeroizing<Vec<u8>>>> {
    let from_utf16 = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        let characters = char::decode_utf16(units.as_chunks().0.iter().copied().map(unit));
        let text: String = characters.flatten().filter(|&c| c != '\0').collect();
        Zeroizing::new(text.into_bytes())
    };
    Ok(match content {
        [0xff, 0xfe, units @ ..] => Some(from_utf16(units, u16::from_le_bytes)),
        [0xfe, 0xff, units @ ..] => Some(from_utf16(units, u16::from_be_bytes)),
        _ if WIDE_LETTERS.matches(content)? => Some(without_zeros(content)),
        _ => None,
    })
}

fn without_zeros(content: &[u8]) -> Zeroizing<Vec<u8>> {
    let mut narrow = Zeroizing::new(Vec::with_capacity(content.len()));
    let mut zeros = 0_usize;
    for &byte in content {
        zeros = if byte == 0 { zeros + 1 } else { 0 };
        match zeros {
            0 => narrow.push(byte),
            // More than any letter has, so this is padding between two texts.
            4 => narrow.push(b'\n'),
            _ => {}
        }
    }
    narrow
}

/// Every run of base64 in `text`, decoded. They share one buffer, so that they take one search.
pub(crate) fn decoded_base64(text: &str) -> Checked<Zeroizing<Vec<u8>>> {
    let runs = || Ok(BASE64_RUN.regex()?.find_iter(text.as_bytes()));
    // A buffer that grew would leave copies behind that are never wiped.
    let mut decoded = Zeroizing::new(Vec::with_capacity(runs()?.map(|run| run.len()).sum()));
    for run in runs()? {
        let mut digits = Zeroizing::new(run.as_bytes().to_vec());
        digits.retain(|byte| !byte.is_ascii_whitespace());
        if digits.len() % 4 == 1 {
            digits.pop();
        }
        // Ahead of the run, because after an archive that is cut short it would read as damage.
        if !decoded.is_empty() {
            decoded.extend(b"\n\n");
        }
        BASE64.decode_vec(&*digits, &mut decoded).map_err(|_| Finding::Unchecked)?;
    }
    Ok(decoded)
}
