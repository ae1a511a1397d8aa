//! Names, codes and text, as people type or save them and as other parties send them.

use chaperone_wire::limits::NAME_CHARS;
use unicode_normalization::UnicodeNormalization;
use unicode_security::skeleton;
use zeroize::Zeroizing;

use super::error::{Error, Result};
pub(crate) use chaperone_wire::text::{label, line};

/// Whether `c` steers a terminal or the direction of text, or takes no space.
///
/// The two joiners are not among them: emoji and several scripts need those.
pub fn is_hidden(c: char) -> bool {
    chaperone_wire::text::is_hidden(c)
}

/// Whether a model would read `c` where a person sees nothing. Line ends and tabs are seen.
pub(crate) fn is_unseen(c: char) -> bool {
    is_hidden(c) && !matches!(c, '\n' | '\r' | '\t') || matches!(c, '\u{e0000}'..='\u{e01ef}')
}

/// Whether a reader could take one name for the other, by Unicode's table of confusable characters.
pub(crate) fn look_alike(one: &str, other: &str) -> bool {
    // Some look alike only as they are written, like `I` and `l`, and some only in one case.
    let are_same = |one: &str, other: &str| skeleton(one).eq(skeleton(other));
    are_same(one, other) || are_same(&one.to_lowercase(), &other.to_lowercase())
}

/// A text file's content: UTF-8, or UTF-16 with a byte-order mark, with `\n` for every line end.
///
/// Any other encoding could only be guessed at, and gives nothing.
pub fn decode_text(bytes: &[u8]) -> Option<String> {
    let text = Zeroizing::new(decode_exactly(bytes)?);
    // A NUL means binary data, or UTF-16 with no mark.
    (!text.contains('\0')).then(|| Zeroizing::new(text.replace("\r\n", "\n")).replace('\r', "\n"))
}

/// The characters that [`decode_text`] starts from.
pub(crate) fn decode_exactly(bytes: &[u8]) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let text = char::decode_utf16(pairs.iter().copied().map(unit));
        text.collect::<Result<String, _>>().ok().filter(|_| odd.is_empty())
    };
    Some(match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => str::from_utf8(rest).ok()?.to_owned(),
    })
}

/// As [`decode_text`], for files in which only ASCII must be exact. Whatever else they are in is
/// read as Latin-1, or as UTF-16 with no mark.
pub(crate) fn decode_loosely(bytes: &[u8]) -> String {
    decode_text(bytes).unwrap_or_else(|| {
        bytes.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
    })
}

/// As [`decode_text`], for JSON. That starts with ASCII, which tells UTF-16 with no mark. What is
/// in no Unicode encoding is read as Windows-1252, and then the second value is true.
pub(crate) fn decode_json(bytes: &[u8]) -> (String, bool) {
    let mark: &[u8] = match bytes {
        [1..=255, 0, ..] => b"\xff\xfe",
        [0, 1..=255, ..] => b"\xfe\xff",
        _ => b"",
    };
    let guess = || (encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(), true);
    decode_text(&[mark, bytes].concat()).map_or_else(guess, |text| (text, false))
}

/// A [`line`] without what a paste picks up: terminal escapes, joiners and wide forms.
pub(crate) fn pasted(text: &str) -> String {
    // A terminal that does not know bracketed paste spells its escapes out.
    let text = text.replace("^[[", "\u{1b}[");
    let mut parts = text.split("\u{1b}[");
    let first = parts.next().unwrap_or_default();
    let rest = parts.map(|part| {
        let mut chars = part.trim_start_matches(|c| ('0'..='?').contains(&c)).chars();
        chars.next();
        chars.as_str()
    });
    let plain = std::iter::once(first).chain(rest).flat_map(|part| part.nfkc());
    line(&plain.filter(|c| !matches!(c, '\u{200c}' | '\u{200d}' | '\u{fe0f}')).collect::<String>())
}

/// The person's own name or title: a [`line`], refused if it does not fit.
pub(crate) fn typed_label(what: &str, text: &str, max_chars: usize) -> Result<String> {
    let text = line(text);
    match text.chars().count() {
        0 => Err(Error::invalid(format!("the {what} is empty"), format!("Type a {what}."))),
        count if count > max_chars => Err(Error::invalid(
            format!("the {what} has {count} characters"),
            format!("Shorten it to {max_chars} or fewer."),
        )),
        _ => Ok(text),
    }
}

/// As [`typed_label`], for one that may be left empty.
pub(crate) fn optional_label(
    what: &str,
    text: Option<String>,
    max_chars: usize,
) -> Result<Option<String>> {
    match text.filter(|text| !line(text).is_empty()) {
        Some(text) => typed_label(what, &text, max_chars).map(Some),
        None => Ok(None),
    }
}

/// What someone is to be called. A link that lands in the wrong field would give its secret away.
pub(crate) fn typed_name(text: &str) -> Result<String> {
    if super::link::is_in(text) {
        let next = "Type a name here, and give the link where one is asked for.";
        return Err(Error::invalid("that is an invitation link, not a name", next));
    }
    typed_label("name", text, NAME_CHARS)
}

/// As [`typed_name`], for one that may be left empty.
pub(crate) fn optional_name(text: Option<String>) -> Result<Option<String>> {
    text.filter(|text| !line(text).is_empty()).map(|text| typed_name(&text)).transpose()
}

/// Finds `WORD-WORD-1234` in whatever was typed or pasted around it.
pub(crate) fn pairing_code(typed: &str) -> Result<String> {
    super::link::refuse_in(typed)?;
    let mut runs: Vec<String> = Vec::new();
    let mut previous = ' ';
    for c in pasted(typed).chars().map(|c| c.to_ascii_uppercase()) {
        let continues =
            previous.is_ascii_alphanumeric() && previous.is_ascii_digit() == c.is_ascii_digit();
        match runs.last_mut() {
            _ if !c.is_ascii_alphanumeric() => {}
            Some(run) if continues => run.push(c),
            _ => runs.push(c.into()),
        }
        previous = c;
    }
    let is_word = |run: &str| run.starts_with(|c: char| c.is_ascii_alphabetic());
    let codes = runs.array_windows().filter(|[first, second, digits]| {
        is_word(first) && is_word(second) && !is_word(digits) && (2..=4).contains(&digits.len())
    });
    // The longest number wins, so "expires in 10 minutes" does not.
    let best = codes.rev().max_by_key(|[.., digits]| digits.len());
    best.map(|parts| parts.join("-")).ok_or_else(|| {
        Error::invalid(
            "that is not a pairing code",
            "A code is two words and a number, like JADE-RAVEN-4821.",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_survives_typing_and_pasting() {
        for typed in [
            "JADE-RAVEN-4821",
            " jade raven 4821\r\n",
            "Jade–Raven—4821.",
            "“jade_raven4821”",
            "\u{feff}`JA\u{200b}DE-RAVEN-４８２１`",
            "\u{1b}[200~JADE-RAVEN-4821\u{1b}[201~",
            "\u{1b}[1;32mJADE\u{1b}[0m-RAVEN-4821",
            "[12:01] Bob: > *chaperone pair JADE-RAVEN-4821*",
            "It expires in 10 minutes: JADE-RAVEN-4821, or so in 2027",
        ] {
            assert_eq!(pairing_code(typed).unwrap(), "JADE-RAVEN-4821", "{typed:?}");
        }
        assert_eq!(pairing_code("blue-tiger-42").unwrap(), "BLUE-TIGER-42");
    }

    #[test]
    fn what_is_not_a_code_is_never_sent() {
        for typed in ["", "JADE-4821", "JADE-RAVEN", "JADE-RAVEN-48211", "12-34-56"] {
            assert!(pairing_code(typed).is_err(), "{typed:?}");
        }
    }

    #[test]
    fn text_reads_the_same_however_it_was_saved() {
        let utf16 =
            |unit: fn(u16) -> [u8; 2]| "\u{feff}é\r\n🔐".encode_utf16().flat_map(unit).collect();
        let saved: [Vec<u8>; 4] = [
            "é\r🔐".into(),
            "\u{feff}é\n🔐".into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode_text(&bytes).unwrap(), "é\n🔐");
        }
        for unknown in [b"caf\xe9".as_slice(), b"c\0a\0", b"\xff\xfec"] {
            assert_eq!(decode_text(unknown), None);
        }
    }

    #[test]
    fn a_label_is_one_visible_line() {
        assert_eq!(label("  Zoe\u{308}\n\u{202e}Ng\u{1b}\t👩‍💻 ", 64), "Zoë Ng 👩‍💻");
        assert_eq!(label("abcdef", 3), "abc");
        assert!(typed_label("name", "abcdef", 3).is_err());
        assert!(typed_label("name", "\u{200b} ", 3).is_err());
    }
}
