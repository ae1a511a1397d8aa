//! Making another party's words safe to show on one line.

use unicode_normalization::UnicodeNormalization;

/// Whether `c` steers a terminal or the direction of text, or takes no space.
///
/// The two joiners are not among them: emoji and several scripts need those.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{ad}'
                | '\u{61c}'
                | '\u{200b}'
                | '\u{200e}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{2069}'
                | '\u{feff}'
        )
}

/// One line with single spaces and nothing hidden.
pub fn line(text: &str) -> String {
    let visible: String =
        text.chars().filter(|&c| c.is_whitespace() || !is_hidden(c)).nfc().collect();
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Another party's name or title: a [`line`], cut to length.
pub fn label(text: &str, max_chars: usize) -> String {
    line(text).chars().take(max_chars).collect()
}
