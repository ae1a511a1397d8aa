//! Keeping a result to a size that AI tools pass on whole. They cut longer ones without a word.

use serde_json::Value;

use crate::supervision::call::Answer;

/// With its remarks and the fields around it, a result then stays near 24 KB.
pub(super) const RESULT_BYTES: usize = 20 * 1024;

/// What a fence and an item's other fields may add to its text.
const WRAPPING_BYTES: usize = 1024;

/// The bytes that `value` takes inside a result, where it is escaped and indented.
pub(super) fn size_of(value: &Value) -> usize {
    let text = format!("{value:#}");
    text.len() + 4 * text.lines().count()
}

/// Where a page begins, and the text from there on.
pub(super) fn from_offset(text: &str, offset: Option<usize>) -> (usize, &str) {
    let start = text.floor_char_boundary(offset.unwrap_or(0));
    (start, text.split_at(start).1)
}

/// A value with as much of a text as fits.
pub(super) struct Fitted {
    pub(super) value: Value,
    /// Where the rest of the text begins, if some is left out.
    pub(super) rest: Option<usize>,
}

/// `render` is given a number of bytes, and shows that much of `text`. Escapes can make a text
/// several times as long, so the result is measured.
pub(super) fn fit(text: &str, room: usize, render: impl Fn(usize) -> Value) -> Fitted {
    let mut length = text.len().min(room);
    loop {
        length = text.floor_char_boundary(length);
        let value = render(length);
        let size = size_of(&value);
        if size <= room + WRAPPING_BYTES || length == 0 {
            return Fitted { value, rest: (length < text.len()).then_some(length) };
        }
        length = (length as u64 * room as u64 / size as u64) as usize;
    }
}

/// As many of a list's items as have room, and one at least.
pub(super) struct ListPage {
    pub(super) items: Vec<Value>,
    room: usize,
    is_full: bool,
}

impl ListPage {
    pub(super) fn new(room: usize) -> Self {
        Self { items: Vec::new(), room, is_full: false }
    }

    /// The page of `items` that begins at `offset`.
    pub(super) fn of(items: impl IntoIterator<Item = Value>, offset: u32, room: usize) -> Self {
        let mut page = Self::new(room);
        for item in items.into_iter().skip(offset as usize) {
            if !page.push(item) {
                break;
            }
        }
        page
    }

    /// Returns whether there was room.
    pub(super) fn push(&mut self, item: Value) -> bool {
        let size = size_of(&item);
        self.is_full |= size > self.room && !self.items.is_empty();
        if !self.is_full {
            self.room = self.room.saturating_sub(size);
            self.items.push(item);
        }
        !self.is_full
    }

    pub(super) fn is_full(&self) -> bool {
        self.is_full
    }

    /// How to get the next page, for one that began at `offset`. `what` is in the plural.
    pub(super) fn next(&self, offset: u32, what: &str) -> String {
        let next = offset as usize + self.items.len();
        format!("There are {what}. Call again with offset {next}.")
    }

    pub(super) fn into_answer(self, offset: u32, what: &str) -> Answer {
        let remarks = self.is_full.then(|| self.next(offset, what)).into_iter().collect();
        Answer { value: self.items.into(), remarks }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pages_of_any_text_fit_and_add_up_to_it() {
        for piece in ["plain ", "\u{1}", "\"\n", "日本語", "🙂"] {
            let text = piece.repeat(30_000);
            let (mut rest, mut read) = (text.as_str(), String::new());
            loop {
                let page = fit(rest, RESULT_BYTES, |length| rest.split_at(length).0.into());
                assert!(page.value.to_string().len() <= RESULT_BYTES + WRAPPING_BYTES);
                read += page.value.as_str().unwrap();
                let Some(next) = page.rest else { break };
                assert!(next > 1_000);
                rest = rest.split_at(next).1;
            }
            assert_eq!(read, text);
        }
    }
}
