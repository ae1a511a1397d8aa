//! Guessing how many tokens a request has, with no tokenizer. The guess errs on the high side,
//! because Ollama drops the start of a conversation that is too long, and does not say so.

use serde_json::Value;

/// What a template puts around each message.
const PER_MESSAGE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Lower,
    Upper,
    Space,
    Symbol,
    /// A digit, or any character outside ASCII.
    Single,
}

/// Of messages, or of the tools that are offered. No token is taken to have over 3.5 bytes.
pub(super) fn in_values(values: &[Value]) -> usize {
    let texts = values.iter().map(Value::to_string);
    texts.map(|text| PER_MESSAGE + in_text(&text).max(text.len() * 2 / 7)).sum()
}

/// A word has a token for every few letters. Numbers, random ids and most other scripts have one
/// or more for each character, so counting bytes would be wrong severalfold.
fn in_text(text: &str) -> usize {
    let (mut tokens, mut run, mut last) = (0, 0, Class::Space);
    for c in text.chars() {
        let (class, per_token) = match c {
            'a'..='z' => (Class::Lower, 5),
            'A'..='Z' => (Class::Upper, 2),
            ' ' => (Class::Space, 4),
            _ if c.is_ascii() && !c.is_ascii_digit() => (Class::Symbol, 2),
            _ => (Class::Single, 1),
        };
        run = if class == last { run + 1 } else { 0 };
        last = class;
        tokens += match class {
            // One space is part of the word after it.
            Class::Space => usize::from(run % per_token == 1),
            Class::Single => c.len_utf8().saturating_sub(1).max(1),
            _ => usize::from(run % per_token == 0),
        };
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::in_text;

    #[test]
    fn numbers_and_other_scripts_count_for_more_than_words() {
        assert_eq!(in_text("the plan for a trip"), 5);
        assert_eq!(in_text("2026 1225"), 8);
        assert_eq!(in_text("旅行の計画"), 10);
    }
}
