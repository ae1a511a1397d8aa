//! Finding numbers in pasted text, however they are grouped and whatever stands around them.

use std::ops::Range;

use chaperone_crypto::Fingerprint;

use crate::base::text;

const FINGERPRINT_DIGITS: usize = 64;

/// A text, and where its runs of letters and digits are.
pub(super) struct Runs {
    pub(super) text: String,
    spans: Vec<Range<usize>>,
}

impl Runs {
    pub(super) fn of(typed: &str) -> Self {
        let text = text::pasted(typed);
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (at, c) in text.char_indices().filter(|(_, c)| c.is_alphanumeric()) {
            match spans.last_mut() {
                Some(span) if span.end == at => span.end += c.len_utf8(),
                _ => spans.push(at..at + c.len_utf8()),
            }
        }
        Self { text, spans }
    }

    fn run(&self, span: &Range<usize>) -> &str {
        self.text.get(span.clone()).unwrap_or_default().trim_start_matches("0x")
    }

    /// Each way in which whole neighbouring runs make exactly `length` digits, with those runs.
    pub(super) fn joined(
        &self,
        length: usize,
        is_digit: fn(&u8) -> bool,
    ) -> impl Iterator<Item = (&[Range<usize>], String)> {
        (0..self.spans.len()).filter_map(move |first| {
            let mut digits = String::new();
            for (count, span) in self.spans.get(first..)?.iter().enumerate() {
                let run = self.run(span);
                if digits.len() + run.len() > length || !run.as_bytes().iter().all(is_digit) {
                    break;
                }
                digits += run;
                if digits.len() == length {
                    return Some((self.spans.get(first..=first + count)?, digits));
                }
            }
            None
        })
    }

    pub(super) fn fingerprints(&self) -> impl Iterator<Item = (&[Range<usize>], Fingerprint)> {
        let found = self.joined(FINGERPRINT_DIGITS, u8::is_ascii_hexdigit);
        found.filter_map(|(spans, digits)| Some((spans, digits.parse().ok()?)))
    }

    /// The text's fingerprint and its place, unless it could be read in more than one way. A
    /// neighbour such as "Abbe" looks like a group, so one way of grouping must hold throughout.
    pub(super) fn only_fingerprint(&self) -> Option<(Range<usize>, Fingerprint)> {
        let mut found: Vec<_> = self.fingerprints().collect();
        if found.len() > 1 {
            let gap =
                |[a, b]: &[Range<usize>; 2]| (a.len(), b.len(), self.text.get(a.end..b.start));
            found.retain(|(spans, _)| {
                let gaps: Vec<_> = spans.array_windows().map(gap).collect();
                gaps.array_windows().all(|[a, b]| a == b)
            });
        }
        match found.as_slice() {
            [(spans, key)] => Some((spans.first()?.start..spans.last()?.end, *key)),
            _ => None,
        }
    }

    /// The most hex digits that stand together.
    pub(super) fn most_digits(&self) -> usize {
        let groups = self.spans.split(|span| !self.is_hex(span));
        groups.map(|group| group.iter().map(Range::len).sum()).max().unwrap_or(0)
    }

    /// Whether one run is most of a fingerprint, with a slip such as O for 0 in it.
    pub(super) fn has_a_garbled_one(&self) -> bool {
        let digits = |span| self.run(span).bytes().filter(u8::is_ascii_hexdigit).count();
        self.spans.iter().any(|span| digits(span) > FINGERPRINT_DIGITS / 2)
    }

    /// Whether it is nothing but digits, and too few for a fingerprint.
    pub(super) fn is_a_part(&self) -> bool {
        self.spans.iter().all(|span| self.is_hex(span)) && self.most_digits() < FINGERPRINT_DIGITS
    }

    fn is_hex(&self, span: &Range<usize>) -> bool {
        self.run(span).bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    /// In lower case, and without the numbers of a list.
    pub(super) fn words(&self) -> Vec<String> {
        let runs = self.spans.iter().map(|span| self.run(span));
        runs.filter(|run| run.starts_with(char::is_alphabetic)).map(str::to_lowercase).collect()
    }
}
