//! A value that follows its name after words or only a space: in prose, options and directives.

use super::{Mention, first_word};
use crate::{
    finding::Checked,
    pattern::Pattern,
    text::{
        names::Kind,
        until,
        value::{self, Form},
        words,
    },
};

static SENTENCE: Pattern = Pattern::any_of(&[
    r"(?i)^[`*]*(?: (?:for|of|on|to|in|at|I|we|you)(?: [\w.@/'\x22`-]+){1,5}?)?(?:(?: (?:is|was|are|to|as|be|ist|lautet|est|es)|'s)(?: (?:now|still|just|set to|changed to|reset to))?(?::\s*|\s+)|:\s*)",
    r"(?i)^ (?:has been|will be|should be)(?: (?:set|changed|reset) to)?:? +",
    r"(?u)^(?:是|为|は) *",
]);

/// With one of these, "password to" is followed by the password, and not by who gets it.
static CHANGING: Pattern = Pattern::any_of(&[r"(?i)set|chang|updat|rotat|switch|default"]);

/// Between a value and the name that comes after it.
static NAMED_AFTERWARDS: Pattern =
    Pattern::any_of(&[r" (?:is|as) (?:the|my|your|our|its) (?:[a-z]+ )?$"]);

impl Mention<'_> {
    /// `the name is value`, `--name value`, and a label with its value in the next cell.
    pub(super) fn is_told(&self) -> Checked<bool> {
        // "Pass" is a verb too.
        if self.name.eq_ignore_ascii_case("pass") && !self.rest.starts_with(" is ") {
            return Ok(false);
        }
        // A colon right after the name has been read as an assignment.
        let sentence = SENTENCE.strip_from(self.rest)?.filter(|_| !self.rest.starts_with(':'));
        let Some(text) = sentence else { return Ok(self.is_followed_by_secret()) };
        let link = self.rest.strip_suffix(text).unwrap_or_default();
        if link.ends_with(" to ") && !CHANGING.matches(link)? && !CHANGING.matches(self.lead)? {
            return Ok(false);
        }
        Ok(match value::quoted(text) {
            Some(quoted) if text.starts_with('`') => self.is_secret(Form::Prose, quoted),
            Some(quoted) => self.is_secret(Form::Quoted, quoted),
            None => self.is_secret(Form::Prose, first_word(text)),
        })
    }

    fn is_followed_by_secret(&self) -> bool {
        let gap = self.rest.trim_start_matches(['*', '`']);
        let text = gap.trim_start_matches([' ', '\t']);
        let text = text.strip_prefix('|').or_else(|| text.strip_prefix("- ")).unwrap_or(text);
        let text = text.trim_start_matches(' ');
        if text.len() == gap.len() {
            return false;
        }
        let is_option = self.name.starts_with('-');
        if let Some(quoted) = value::quoted(text) {
            let is_sql = text.starts_with('\'')
                && (self.name == "PASSWORD" || self.lead.to_ascii_lowercase().ends_with("with "));
            let is_macro = self.lead.trim_end().ends_with("#define");
            let is_literal = is_option || is_sql || is_macro || self.is_directive();
            return self.is_secret(if is_literal { Form::Quoted } else { Form::Prose }, quoted);
        }
        if self.is_directive() {
            return self.is_secret(Form::Setting, first_word(text));
        }
        let word = until(first_word(text), |c| c == '|');
        let is_cell = gap.trim_start_matches(' ').starts_with(['|', '\t']);
        // With nothing to join them, a name is followed by all sorts of words.
        let is_likely = match self.kind {
            _ if is_option => true,
            Kind::Key => false,
            _ if is_cell => true,
            Kind::Password => {
                words::is_mixed(word) && !word.contains('/') && !self.name.ends_with("-pass")
            }
            Kind::Secret | Kind::Token => word.len() >= 16 && words::is_random(word),
        };
        let form = if self.is_plain_argument(word, text) { Form::Setting } else { Form::Prose };
        is_likely && !word.trim_end_matches('=').contains('=') && self.is_secret(form, word)
    }

    /// Dockerfiles, shells, Redis, OpenLDAP and Gradle set a value with only a space.
    fn is_directive(&self) -> bool {
        ["ENV ", "setenv ", "setx "].iter().any(|command| self.lead.ends_with(command))
            || self.lead.is_empty()
                && words::is_among(self.name, "requirepass masterauth rootpw bindpw")
            || matches!(self.name, "storePassword" | "keyPassword")
    }

    /// Whether the `word` that `text` begins with is a long option's argument, though it is a plain
    /// word. In a sentence about the option, more words would follow.
    fn is_plain_argument(&self, word: &str, text: &str) -> bool {
        let next = text.strip_prefix(word).unwrap_or_default();
        let is_last =
            next.is_empty() || ["\r", "\n", " -", " \\"].iter().any(|it| next.starts_with(it));
        let follows_program = self.lead.contains(char::is_alphabetic)
            && !self.lead.ends_with("the ")
            && !self.lead.ends_with(", ");
        self.name.starts_with("--")
            && follows_program
            && is_last
            && word.bytes().all(|byte| byte.is_ascii_lowercase())
    }

    /// `use value as the password`.
    pub(super) fn is_named_afterwards(&self) -> Checked<bool> {
        if self.kind != Kind::Password {
            return Ok(false);
        }
        let link = NAMED_AFTERWARDS.regex()?.find(self.lead.as_bytes());
        let word = link.and_then(|link| self.lead.get(..link.start())?.rsplit(' ').next());
        Ok(word
            .is_some_and(|word| self.is_secret(Form::Prose, value::quoted(word).unwrap_or(word))))
    }
}
