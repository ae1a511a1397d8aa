//! What counts as a word for searching, with no storage.
//!
//! The index holds every beginning of every word as a term of its own. A search is then a lookup
//! of exact terms, whose cost does not grow with the history as that of a prefix scan would.
//!
//! That would be too much for a long text of distinct words, such as a list of ids. So past a text's
//! start, it holds only whole words, which are marked, and a search scans those.

use std::{collections::BTreeSet, iter, ops::Range};

use any_ascii::any_ascii_char;
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::text;

/// Only this much of a word is compared.
const TERM_CHARS: usize = 20;
const START_BYTES: usize = 16 * 1024;
/// No word has this in it, and the index takes it for a letter.
pub(crate) const WHOLE_WORD: &str = "§";
const BEFORE_CHARS: usize = 30;
const AFTER_CHARS: usize = 120;

/// The terms to index for `text`, separated by spaces.
pub(crate) fn terms(text: &str) -> String {
    let mut terms = String::new();
    for (place, word) in words(text).chain(joined_words(text)) {
        match place.start < START_BYTES {
            true => terms.extend(beginnings(&word).flat_map(|term| [term, " "])),
            false => terms.extend([WHOLE_WORD, &word, " "]),
        }
    }
    terms
}

/// Whether the index would find `text` for `query`.
pub(crate) fn matches(text: &str, query: &BTreeSet<String>) -> bool {
    let mut missing: BTreeSet<&str> = query.iter().map(String::as_str).collect();
    words(text).chain(joined_words(text)).any(|(_, word)| {
        for term in beginnings(&word) {
            missing.remove(term);
        }
        missing.is_empty()
    })
}

/// The terms that a text must all have, to match what the person typed.
pub(crate) fn query(typed: &str) -> BTreeSet<String> {
    words(typed).map(|(_, word)| word).collect()
}

/// The first word of `text` that matches `query`, with a little of what is before and after it.
pub(crate) fn excerpt(text: &str, query: &BTreeSet<String>) -> (String, String, String) {
    let found = words(text).find(|(_, word)| query.iter().any(|term| word.starts_with(term)));
    let Range { start, end } = found.map_or(0..0, |(range, _)| range);
    let part = |range: Range<usize>| text.get(range).unwrap_or_default();
    let flat = |c: char| if c.is_whitespace() || text::is_hidden(c) { ' ' } else { c };

    let mut before: Vec<char> =
        part(0..start).chars().rev().take(BEFORE_CHARS + 1).map(flat).collect();
    if before.len() > BEFORE_CHARS {
        before.truncate(before.iter().rposition(|&c| c == ' ').unwrap_or(BEFORE_CHARS));
        before.push('…');
    }
    let after = |part: &str| part.chars().take(AFTER_CHARS).map(flat).collect();
    (before.iter().rev().collect(), after(part(start..end)), after(part(end..text.len())))
}

/// Each word's place and folded form. In scripts without spaces, each character is a word, and so
/// is each pair of neighbours.
fn words(text: &str) -> impl Iterator<Item = (Range<usize>, String)> {
    let in_word = |c: char| c.is_alphanumeric() || is_combining_mark(c) || is_invisible(c);
    let mut chars = text.char_indices().peekable();
    // A kana's voicing mark, or a variation selector, can be a character of its own.
    let end_of_letter = |end: usize| {
        let marks = text.get(end..).unwrap_or_default().chars().take_while(|c| is_letter_mark(*c));
        end + marks.map(char::len_utf8).sum::<usize>()
    };
    let spans = iter::from_fn(move || {
        let (start, first) = chars.find(|&(_, c)| in_word(c) && !is_letter_mark(c))?;
        let mut end = start + first.len_utf8();
        if is_unspaced(first) {
            end = end_of_letter(end);
            let next = text.get(end..)?.chars().next().filter(|c| is_unspaced(*c));
            return Some([
                next.map(|c| start..end_of_letter(end + c.len_utf8())),
                Some(start..end),
            ]);
        }
        while let Some((at, c)) = chars.next_if(|&(_, c)| in_word(c) && !is_unspaced(c)) {
            end = at + c.len_utf8();
        }
        Some([Some(start..end), None])
    });
    let folded =
        spans.flatten().flatten().filter_map(|span| Some((span.clone(), fold(text.get(span)?))));
    folded.filter(|(_, word)| !word.is_empty())
}

/// Persian keeps the parts of a word apart with a character that has no width, and many type none.
fn joined_words(text: &str) -> impl Iterator<Item = (Range<usize>, String)> {
    let parted = text.split_whitespace().filter(|it| it.contains('\u{200c}'));
    parted.flat_map(|it| words(&it.replace('\u{200c}', "")).collect::<Vec<_>>())
}

/// From two letters on, and the whole word.
fn beginnings(word: &str) -> impl Iterator<Item = &str> {
    word.char_indices().skip(2).filter_map(|(end, _)| word.get(..end)).chain([word])
}

/// In lower-case ASCII, as far as a script can be written so. Those without spaces stay as they are,
/// because many of their characters would come out the same.
fn fold(word: &str) -> String {
    if word.is_ascii() {
        return word.get(..TERM_CHARS).unwrap_or(word).to_ascii_lowercase();
    }
    if word.starts_with(is_unspaced) {
        return word.nfkc().filter(|c| !c.is_ascii() && !is_variation(*c)).collect();
    }
    let mut folded = String::new();
    for c in word
        .nfkd()
        .filter(|c| !is_accent(*c) && !is_invisible(*c))
        .flat_map(char::to_lowercase)
        .take(4 * TERM_CHARS)
    {
        let length = folded.len();
        folded.extend(any_ascii_char(c).chars().filter(char::is_ascii_alphanumeric));
        // Such as the Arabic letter ain, which is written as a mark of punctuation.
        if folded.len() == length && c.is_alphanumeric() && !is_combining_mark(c) {
            folded.push(c);
        }
    }
    folded.chars().take(TERM_CHARS).map(|c| c.to_ascii_lowercase()).collect()
}

/// What people leave out when they type: accents, the vowel points of Hebrew and Arabic, Arabic's
/// stretching stroke, and Devanagari's dot.
fn is_accent(c: char) -> bool {
    let is_point = matches!(c, '\u{591}'..='\u{6ed}') && is_combining_mark(c);
    is_point
        || matches!(c, '\u{300}'..='\u{36f}' | '\u{640}' | '\u{93c}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}')
}

/// A soft hyphen, a joiner or a mark such as the one in Hawaiʻi, which people leave out of a word.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{2b9}'..='\u{2bf}' | '\u{200d}' | '\u{2060}') || is_variation(c)
}

fn is_letter_mark(c: char) -> bool {
    matches!(c, '\u{3099}' | '\u{309a}' | '\u{ff9e}' | '\u{ff9f}') || is_variation(c)
}

/// Chooses one shape of the character before it.
fn is_variation(c: char) -> bool {
    matches!(c, '\u{fe00}'..='\u{fe0f}' | '\u{e0100}'..='\u{e01ef}')
}

/// Thai, Lao, Myanmar, Khmer, kana and Han.
fn is_unspaced(c: char) -> bool {
    matches!(
        c,
        '\u{e00}'..='\u{eff}'
            | '\u{1000}'..='\u{109f}'
            | '\u{1780}'..='\u{17ff}'
            | '\u{3040}'..='\u{30ff}'
            | '\u{3400}'..='\u{9fff}'
            | '\u{f900}'..='\u{faff}'
            | '\u{ff66}'..='\u{ff9f}'
            | '\u{20000}'..='\u{323af}'
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(text: &str, typed: &str) -> bool {
        let (terms, query) = (terms(text), query(typed));
        let is_found = query.iter().all(|term| terms.split(' ').any(|known| known == term));
        assert_eq!(super::matches(text, &query), is_found);
        is_found
    }

    #[test]
    fn a_search_ignores_case_accents_order_and_endings() {
        let text = "Die Straße zum Café, planning for Q3: 東京都の会議";
        for typed in ["strasse", "CAFE\u{301}", "q3 plan", "“Café”", "京都", "会", "ｑ３"]
        {
            assert!(matches(text, typed), "{typed}");
        }
        for typed in ["anning", "plans", "cafe tea", "京東"] {
            assert!(!matches(text, typed), "{typed}");
        }
    }

    #[test]
    fn each_script_is_found_as_people_type_it() {
        for (text, typed) in [
            ("Wrocław", "wroclaw"),
            ("TROMSØ", "tromso"),
            ("Đà Nẵng", "da nang"),
            ("Œuvre Þór", "oeuvre thor"),
            ("Diyarbakır İzmir", "DIYARBAKIR izmir"),
            ("Αθήνας", "ΑΘΗΝΑΣ"),
            ("Ёлка Москве", "елка moskve"),
            ("שָׁלוֹם", "שלום"),
            ("مُحَمَّـد", "محمد"),
            ("ज़रूर", "जरूर"),
            ("ｶﾞｲﾄﾞ", "ガイド"),
            ("カ\u{3099}イト\u{3099}", "ガイド"),
            ("\u{1112}\u{1161}\u{11ab}글", "한글"),
            ("Ver\u{ad}trag ﬁnal", "vertrag final"),
        ] {
            assert!(matches(text, typed) && matches(typed, text), "{text}");
        }
        assert!(!matches("東", "冬") && !matches("ガイド", "カイト"));
    }

    #[test]
    fn an_excerpt_starts_near_the_match() {
        let text = format!("{}the\nPlanning ends", "long ago ".repeat(9));
        let (before, word, after) = excerpt(&text, &query("plan"));
        assert!(before.starts_with('…') && before.ends_with("ago the "), "{before}");
        assert_eq!((word.as_str(), after.as_str()), ("Planning", " ends"));
    }
}
