//! The ways in which a credential is written. Each module knows one, and [`value`] judges for all
//! of them whether what stands there is a secret.
//!
//! Every rule reads a bounded stretch around a match, or moves past what it has read, so the time
//! taken stays linear in the length of the text.

mod addresses;
mod commands;
mod names;
mod settings;
mod shapes;
mod tables;
mod value;
mod words;

pub(crate) use self::shapes::check_binary_key;
use crate::finding::Checked;

pub(crate) fn check(text: &str) -> Checked {
    shapes::check(text)?;
    addresses::check(text)?;
    commands::check(text)?;
    settings::check(text)
}

/// At most `length` bytes of `text`, from `start` on.
fn after(text: &str, start: usize, length: usize) -> &str {
    text.get(start..text.floor_char_boundary(start.saturating_add(length))).unwrap_or_default()
}

/// At most `length` bytes of `text`, up to `end`.
fn before(text: &str, end: usize, length: usize) -> &str {
    text.get(text.ceil_char_boundary(end.saturating_sub(length))..end).unwrap_or_default()
}

/// `text` up to the first character for which `is_end` holds.
fn until(text: &str, is_end: impl FnMut(char) -> bool) -> &str {
    text.split(is_end).next().unwrap_or_default()
}
