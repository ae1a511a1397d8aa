//! A sender's file name is only a label. This is the one place that makes it safe to save under.
//!
//! Every platform's rules apply everywhere, and a bad name is changed, never refused.

use unicode_normalization::UnicodeNormalization;

use super::text;

/// The usual limit.
const MAX_BYTES: usize = 255;
/// Leaves room for a number.
const UNNUMBERED_BYTES: usize = 240;
const MAX_EXTENSION_BYTES: usize = 16;

/// For something that is saved among the person's own files.
pub(crate) fn clean(label: &str) -> String {
    let last = label.rsplit(['/', '\\']).find(|part| !part.is_empty()).unwrap_or_default();
    let name: String = portable(last).trim_start().nfc().collect();
    match shortened(&name, UNNUMBERED_BYTES) {
        // A dot file would be hidden, and a shell or editor might run it.
        name if name.starts_with('.') || is_device(&name) => clean(&format!("_{name}")),
        name => name,
    }
}

/// For something inside a new folder. Only what some system could not save is changed.
pub(crate) fn clean_in_folder(label: &str) -> String {
    match shortened(&portable(label), MAX_BYTES) {
        name if is_device(&name) => clean_in_folder(&format!("_{name}")),
        name => name,
    }
}

/// Without the characters that a system refuses, or that could disguise the name.
fn portable(label: &str) -> String {
    let replace = |c| match c {
        '<' | '>' | ':' | '"' | '|' | '?' | '*' | '/' | '\\' => Some('_'),
        _ if text::is_hidden(c) => c.is_whitespace().then_some(' '),
        _ => Some(c),
    };
    label.chars().filter_map(replace).collect()
}

/// Keeps the extension. Windows drops dots and spaces at the end.
fn shortened(name: &str, max_bytes: usize) -> String {
    let (stem, extension) = split(name.trim_end_matches(['.', ' ']));
    let stem = stem.get(..stem.floor_char_boundary(max_bytes - extension.len())).unwrap_or(stem);
    match format!("{stem}{extension}").trim_end_matches(['.', ' ']) {
        "" => "file".to_owned(),
        name => name.to_owned(),
    }
}

/// `name`, then `stem (2).ext`, `stem (3).ext` and so on.
pub(crate) fn alternatives(name: &str) -> impl Iterator<Item = String> {
    std::iter::once(name.to_owned()).chain((2..10_000).map(|number| numbered(name, number)))
}

pub(crate) fn numbered(name: &str, number: u32) -> String {
    let name = shortened(name, UNNUMBERED_BYTES);
    let (stem, extension) = split(&name);
    format!("{stem} ({number}){extension}")
}

/// The extension keeps its dot.
fn split(name: &str) -> (&str, &str) {
    match name.rfind('.') {
        Some(dot) if dot > 0 && name.len() - dot <= MAX_EXTENSION_BYTES => name.split_at(dot),
        _ => (name, ""),
    }
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or_else(|| stem.strip_prefix("LPT"));
    matches!(stem.as_str(), "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || port.is_some_and(|port| port.chars().count() == 1 && port.chars().all(char::is_numeric))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hostile_names_become_plain_ones() {
        for (sent, saved) in [
            ("résumé 2026.tar.gz", "résumé 2026.tar.gz"),
            ("../../etc/passwd", "passwd"),
            ("C:\\Windows\\evil.dll", "evil.dll"),
            ("photo\u{202e}gpj.exe", "photogpj.exe"),
            ("a:b?.txt. ", "a_b_.txt"),
            ("line\nbreak\0.txt", "line break.txt"),
            (".bashrc", "_.bashrc"),
            ("nul.txt", "_nul.txt"),
            ("Com1", "_Com1"),
            ("company.txt", "company.txt"),
            ("a  b\u{a0}c\u{202f}d\u{3000}e", "a  b\u{a0}c\u{202f}d\u{3000}e"),
            ("..", "file"),
            ("", "file"),
        ] {
            assert_eq!(clean(sent), saved);
            assert_eq!(clean(saved), saved);
        }
    }

    #[test]
    fn a_long_name_keeps_its_extension() {
        let name = clean(&format!("{}.pdf", "語".repeat(200)));
        assert!(name.ends_with("語.pdf"));
        assert!(alternatives(&name).all(|name| name.len() <= 255));
    }

    #[test]
    fn the_number_goes_before_the_extension() {
        assert_eq!(alternatives("a.txt").take(2).collect::<Vec<_>>(), ["a.txt", "a (2).txt"]);
    }
}
