//! A name that promises a secret, and the value that goes with it: in settings, code, markup and
//! sentences. This finds the value. [`names`] and [`value`] judge the two.

mod assignments;
mod pairs;
mod sentences;

use super::{
    after, before,
    names::{self, Kind},
    tables, until,
    value::{self, Form},
    words,
};
use crate::finding::{Checked, Finding};

const BASE64_RUN_BYTES: usize = 24;
const MAX_NAME_BYTES: usize = 64;
/// How far past a name its value is looked for. A longer value is judged by its start.
const REACH_BYTES: usize = 200;

struct Mention<'a> {
    kind: Kind,
    name: &'a str,
    /// The line up to the name.
    lead: &'a str,
    /// What follows the name, over several lines.
    rest: &'a str,
}

pub(super) fn check(text: &str) -> Checked {
    let keywords = names::KEYWORD.regex()?;
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
    let (mut position, mut tables_read) = (0, 0);
    while let Some(keyword) = keywords.find_at(text.as_bytes(), position) {
        let head = before(text, keyword.start(), MAX_NAME_BYTES);
        let start = keyword.start() - (head.len() - head.trim_end_matches(is_in_name).len());
        let tail = until(text.get(keyword.end()..).unwrap_or_default(), |c| !is_in_name(c));
        position = keyword.end() + tail.len();
        if tail.len() > MAX_NAME_BYTES {
            continue;
        }
        let name = after(text, start, position - start);
        let lead =
            before(text, start, MAX_NAME_BYTES).rsplit(['\n', '\0']).next().unwrap_or_default();
        // Binary data spells a short name now and then.
        if name.len() < 6 && lead.contains(|c: char| c.is_control() && c != '\t') {
            continue;
        }
        let word_before = lead
            .strip_suffix([' ', '.'])
            .and_then(|it| it.rsplit(|c: char| !c.is_alphanumeric()).next());
        let Some(kind) = names::kind_of(name, word_before.unwrap_or_default()) else { continue };
        // Base64 spells one too.
        if is_base64(before(text, position, BASE64_RUN_BYTES)) {
            continue;
        }
        let mention = Mention { kind, name, lead, rest: after(text, position, REACH_BYTES) };
        Finding::Password.when(mention.has_secret()?)?;

        if start >= tables_read {
            let unread = text.get(tables_read..start).unwrap_or_default();
            let line_start = tables_read + unread.rfind('\n').map_or(0, |end| end + 1);
            tables_read = line_start + tables::check(text.get(line_start..).unwrap_or_default())?;
        }
    }
    Ok(())
}

impl Mention<'_> {
    fn has_secret(&self) -> Checked<bool> {
        Ok(self.is_assigned()?
            || self.is_paired()?
            || self.is_argument()
            || self.is_told()?
            || self.is_named_afterwards()?
            || self.is_beside_label())
    }

    fn is_secret(&self, form: Form, value: &str) -> bool {
        value::is_secret(self.kind, form, value)
    }

    fn is_upper_case(&self) -> bool {
        !self.name.contains(char::is_lowercase)
    }

    /// Whether the name often means something else: a test's result, or the working directory.
    fn is_ambiguous(&self) -> bool {
        words::is_among(self.name, "pass pw") && !self.lead.contains("user")
            || self.name == "PWD" && !self.lead.ends_with(';')
    }
}

fn is_base64(text: &str) -> bool {
    text.len() == BASE64_RUN_BYTES
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(&byte))
        && words::is_random(text)
}

/// Up to a space, an escaped line end or a closing tag.
fn first_word(text: &str) -> &str {
    let word = until(text, |c| c.is_whitespace() || c == '\0' || value::is_unspaced_script(c));
    ["\\n", "\\r", "</", "<br"]
        .iter()
        .fold(word, |word, end| word.split(end).next().unwrap_or(word))
}
