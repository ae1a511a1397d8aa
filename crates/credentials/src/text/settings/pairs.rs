//! A name and a value that stand side by side: in markup, in a call, or in a list.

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

/// The name is itself a value or a tag, and the secret comes next.
static PAIRED: Pattern = Pattern::any_of(&[
    // Kubernetes, JSON pairs and XML attributes.
    r#"(?i)^(?:["'],?\s|\r?\n)\s*["']?(?:parameter)?value["']? *[:=] *"#,
    r#"(?i)^(?:["'],["']|, )value["']?: *|^,ParameterValue="#,
    // A Terraform variable.
    r#"^" *\{[^{}]*?\bdefault *= *"#,
]);

/// Each ends where an element's text begins.
static ELEMENT: Pattern = Pattern::any_of(&[
    r"(?i)^:?(?:</\w+>)?</(?:key|name|t[dh]|dt|param-name)>\s*<(?:string|value|td|dd|param-value)\b[^<>]*>(?:<\w+>)?",
    r#"^["']?(?: +[\w:-]+="[^"<>]*")*>\s*(?:<value>)?(?:<!\[CDATA\[)?"#,
]);

/// An element with no end in reach is judged by its start, if that is this long.
const MIN_UNCLOSED_BYTES: usize = 128;

impl Mention<'_> {
    /// `<name>value</name>`, and `name: NAME` followed by `value: …`.
    pub(super) fn is_paired(&self) -> Checked<bool> {
        if let Some(text) = PAIRED.strip_from(self.rest)? {
            return Ok(self
                .is_secret(Form::Quoted, value::quoted(text).unwrap_or_else(|| first_word(text))));
        }
        let Some(text) = ELEMENT.strip_from(self.rest)? else { return Ok(false) };
        let content = until(text, |c| c == '<');
        let is_closed = text.get(content.len()..).is_some_and(|it| {
            it.is_empty() && content.len() >= MIN_UNCLOSED_BYTES || it.starts_with("</")
        });
        let lead =
            self.lead.trim_end_matches(|c: char| c.is_alphanumeric() || c == ':' || c == '.');
        let is_tag = lead.ends_with('<');
        let is_entry = ["key=\"", "name=\"", "<key>", "name>"].iter().any(|it| lead.ends_with(it));
        let form =
            if (is_tag || is_entry) && !self.is_ambiguous() { Form::Quoted } else { Form::Prose };
        let is_label = is_tag || is_entry || self.rest.starts_with(['<', ':']);
        Ok(is_closed && is_label && self.is_secret(form, content.trim().trim_end_matches("]]>")))
    }

    /// `setName("value")`, `define("NAME", "value")` and `"--name", "value"`.
    pub(super) fn is_argument(&self) -> bool {
        if let Some(argument) = self.rest.strip_prefix('(').and_then(value::quoted) {
            // `set…` and `with…` take a password. `getPassword` takes a prompt.
            let is_setter =
                self.name.starts_with(['s', 'S', 'w', 'W']) && self.kind == Kind::Password;
            return self.is_secret(if is_setter { Form::Quoted } else { Form::Prose }, argument);
        }
        let is_first = self.lead.trim_end_matches(['"', '\'']).trim_end().ends_with('(');
        let second =
            self.rest.strip_prefix(['"', '\'']).and_then(|it| it.trim_start().strip_prefix(','));
        let second = second.and_then(|it| value::quoted(it.trim_start()));
        let form =
            if self.is_upper_case() && !self.is_ambiguous() { Form::Quoted } else { Form::Prose };
        (is_first || self.name.starts_with("--"))
            && second.is_some_and(|it| self.is_secret(form, it))
    }

    /// A label that begins a line of CSV, or that is a heading over its value.
    pub(super) fn is_beside_label(&self) -> bool {
        if self.kind == Kind::Key
            || words::is_mixed(self.name)
            || !self.lead.trim_start_matches(['#', '*', ' ']).is_empty()
        {
            return false;
        }
        let rest = self.rest.trim_start_matches('*');
        let value = match rest.strip_prefix([',', ';']) {
            Some(cells) if self.lead.is_empty() => until(cells, |c| ",;\r\n".contains(c)),
            None if rest.starts_with(['\r', '\n'])
                && self.name.starts_with(char::is_uppercase)
                && !self.is_upper_case() =>
            {
                until(rest.trim_start(), |c| c == '\n').trim().trim_matches('`')
            }
            _ => return false,
        };
        !value.contains('=') && self.is_secret(Form::Prose, value)
    }
}
