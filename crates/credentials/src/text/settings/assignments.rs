//! `name = value` and `name: value`, in settings and in code.

use super::{Mention, first_word};
use crate::{
    finding::Checked,
    pattern::Pattern,
    text::{
        names::{self, Kind},
        until,
        value::{self, Form},
        words,
    },
};

/// With what may close the name before it and open the value after it.
static ASSIGNMENT: Pattern = Pattern::any_of(&[
    // A declaration with a type.
    r"^(?:\??: *[&\w][\w&' .|\[\]<>]{0,30}| string|\[\w*\]) += +",
    r#"^(?:["'`*\]\\]|</\w+>)*(?: \([\w ]{1,20}\))?[ \t]*(?:=>|:=|[?!]=|={1,3}|<-|->|(?u:→)|:)(?:\*\*|(?:\*|__?) |</\w+>)?[ \t]*(?:<(?:code|b|strong)>)?"#,
]);

/// What stands between `=` and a literal.
static WRAPPER: Pattern = Pattern::any_of(&[
    r"^(?:new )?(?:String(?:::from)?|Some|Secret\w*(?:::(?:new|from))?|\[\]byte|Buffer\.from)\(",
    r"^[\w.]+(?:\([^()\n]*\)|\[[^\]\n]*\])? +(?:\|\||\?\?|or) +",
    r"^[\w.]+\(default=",
    r"^!!\w+ +|^\(\s*",
]);

/// The value is on the next line, perhaps as a YAML block or in a Markdown fence.
static NEXT_LINE: Pattern = Pattern::any_of(&[r"^(?:[|>][-+]?)?\r?\n\s*(?:```\w*\s+)?"]);

/// What comes before a variable's name in code.
static DECLARATION: Pattern = Pattern::any_of(&[
    r"\b(?:(?:const|let|var|val|mut|pub|final|auto|readonly|String) |(?:this|self)(?:\.|->))$",
]);

impl Mention<'_> {
    /// `name = value`, in any language.
    pub(super) fn is_assigned(&self) -> Checked<bool> {
        let Some(text) = ASSIGNMENT.strip_from(self.rest)? else { return Ok(false) };
        let operator = self.rest.strip_suffix(text).unwrap_or_default();
        if self.lead.ends_with("${") {
            // The shell's `${NAME:-default}`.
            let default = text.strip_prefix(['-', '=']).map(|it| until(it, |c| c == '}'));
            return Ok(default.is_some_and(|it| self.is_secret(Form::Setting, it)));
        }
        // `a::password::b` is a path, and `x ? password : "y"` is a choice.
        if operator == ":" && text.starts_with(':')
            || operator.contains(" :") && self.lead.contains(" ? ")
        {
            return Ok(false);
        }
        if let Some(next_line) = NEXT_LINE.strip_from(text)? {
            let line = until(next_line, |c| c == '\n').trim_end();
            return Ok(self.is_secret_line(line, text.starts_with(['|', '>'])));
        }
        if let Some(quoted) = value::quoted(WRAPPER.strip_from(text)?.unwrap_or(text)) {
            let is_setting = operator == "=" && self.is_upper_case();
            // Backticks mostly hold code, and short names are mostly not about secrets.
            let is_doubtful = text.starts_with('`') || self.is_ambiguous();
            let form = if is_doubtful { Form::Bare } else { Form::Quoted };
            return Ok(
                self.is_secret(form, quoted) || is_setting && self.is_secret(Form::Setting, quoted)
            );
        }
        self.is_unquoted_secret(operator, text)
    }

    fn is_secret_line(&self, line: &str, is_yaml_block: bool) -> bool {
        if let Some(quoted) = value::quoted(line) {
            return !line.contains(':') && self.is_secret(Form::Prose, quoted);
        }
        let is_next_setting =
            line.ends_with([':', ';', ',']) || line.trim_end_matches('=').contains('=');
        let form = if is_yaml_block { Form::Setting } else { Form::Prose };
        !is_next_setting && self.is_secret(form, line)
    }

    fn is_unquoted_secret(&self, operator: &str, text: &str) -> Checked<bool> {
        let word = first_word(text);
        let line = until(text, |c| c == '\n');
        let line =
            line.split_once(" #").map_or(line, |(before_comment, _)| before_comment).trim_end();
        // In code, what is not quoted is a name, however it looks.
        if DECLARATION.matches(self.lead)?
            || operator.contains("==") && operator.starts_with(' ')
            || self.is_variable(word, line)
        {
            return Ok(false);
        }
        if line == word && value::is_scrambled(word) && self.is_secret(Form::Bare, word) {
            return Ok(true);
        }
        // A connection string or a URL's query. ODBC quotes with braces.
        if operator == "=" && self.lead.ends_with([';', '&', '?']) {
            let braced = word.strip_prefix('{').and_then(|it| it.split_once('}'));
            return Ok(match braced {
                Some((inside, _)) => self.is_secret(Form::Bare, inside),
                None => self.is_secret(Form::Setting, until(word, |c| ";&\"'`".contains(c))),
            });
        }
        // A test's result.
        if self.name == "PASS" && operator.starts_with(':') {
            return Ok(false);
        }
        // A separator may end the value or be part of it, so both readings are tried.
        let item = until(word, |c| matches!(c, ',' | ';' | '&' | '"' | '\'' | '`'));
        let form = if !self.is_ambiguous() && self.is_setting(operator, item, line) {
            Form::Setting
        } else if operator.contains(':') && self.name.starts_with(char::is_uppercase) {
            // After "Password:" may come a sentence.
            Form::Prose
        } else {
            Form::Bare
        };
        let is_one_value = line == word
            && !word.contains(['=', '"', '\''])
            && (form == Form::Setting || words::is_random(word));
        let is_passphrase = self.begins_line()
            && line.split(' ').count() >= 4
            && line.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b' ');
        Ok(self.is_secret(form, item)
            || is_one_value && self.is_secret(form, word)
            || is_passphrase && self.is_secret(Form::Setting, line))
    }

    /// Whether the unquoted `value` at the start of `line` can only be data, and not code or prose.
    fn is_setting(&self, operator: &str, value: &str, line: &str) -> bool {
        if operator == "="
            && (self.is_upper_case() || self.name.starts_with('-') || self.lead.ends_with('='))
        {
            return true;
        }
        if value.contains(['(', '[', '<']) {
            // Code does not end a line with a bracket open and no comma.
            let is_open =
                !value.contains([')', ']', '>']) && value.ends_with(char::is_alphanumeric);
            return is_open && line == value;
        }
        if !value.bytes().all(|byte| byte.is_ascii_lowercase()) {
            return false;
        }
        match operator {
            // Unless it is a call's named argument.
            "=" => {
                !self.lead.contains(['(', ','])
                    && !line.contains([')', ','])
                    && !self.lead.starts_with([' ', '\t'])
            }
            " = " => line == value && !self.lead.contains([' ', '\t']),
            _ if operator.trim() == ":" => {
                let is_yaml_key = self.begins_line() && !self.name.starts_with(char::is_uppercase);
                line == value && (is_yaml_key || self.is_upper_case())
            }
            _ => false,
        }
    }

    fn begins_line(&self) -> bool {
        self.lead.trim_start_matches([' ', '-']).is_empty()
    }

    /// Whether an unquoted `word` is an identifier in a statement, like `user1Password;`.
    fn is_variable(&self, word: &str, line: &str) -> bool {
        let name = word.trim_end_matches([',', ';', ')']);
        if !words::is_identifier(name) || words::is_random(name) && !name.contains('_') {
            return false;
        }
        let is_statement = line.ends_with([';', ',', '{', ')']);
        let is_indented = self.lead.starts_with([' ', '\t']);
        if is_statement && is_indented && (self.kind != Kind::Password || name.contains('_')) {
            return true;
        }
        let names_a_secret = name.starts_with(char::is_lowercase)
            && words::split(name).last().is_some_and(names::is_keyword);
        names_a_secret && (is_statement || !self.is_upper_case() && words::split(name).count() > 1)
    }
}
