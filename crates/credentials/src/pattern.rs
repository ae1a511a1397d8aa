//! Regular expressions over bytes, each compiled when it is first needed.

use std::sync::OnceLock;

use regex::bytes::{Regex, RegexBuilder};

use crate::finding::{Checked, Finding};

pub(crate) struct Pattern {
    alternatives: &'static [&'static str],
    compiled: OnceLock<Option<Regex>>,
}

impl Pattern {
    pub(crate) const fn any_of(alternatives: &'static [&'static str]) -> Self {
        Self { alternatives, compiled: OnceLock::new() }
    }

    pub(crate) fn regex(&self) -> Checked<&Regex> {
        let compile = || {
            let groups: Vec<_> = self.alternatives.iter().map(|it| format!("(?:{it})")).collect();
            // With Unicode, `\b` would leave the fast engine at the first byte that is not ASCII.
            RegexBuilder::new(&groups.join("|")).unicode(false).build().ok()
        };
        self.compiled.get_or_init(compile).as_ref().ok_or(Finding::Unchecked)
    }

    /// What follows a match, for a pattern that begins with `^`.
    pub(crate) fn strip_from<'a>(&self, text: &'a str) -> Checked<Option<&'a str>> {
        Ok(self.regex()?.find(text.as_bytes()).and_then(|found| text.get(found.end()..)))
    }

    pub(crate) fn matches(&self, text: impl AsRef<[u8]>) -> Checked<bool> {
        Ok(self.regex()?.is_match(text.as_ref()))
    }
}
