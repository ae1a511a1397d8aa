//! Passwords that are known by their place: in a URL, a data source name, or a login call.

use super::{
    after, before,
    names::Kind,
    until,
    value::{self, Form},
};
use crate::{
    finding::{Checked, Finding},
    pattern::Pattern,
};

/// Each ends where the password begins. An `@` ends it.
static BEFORE_PASSWORD: Pattern = Pattern::any_of(&[
    // The user's name may be an email address or a variable, and JSON may escape the slashes.
    r":(?://|\\/\\/)(?:[\w.%+~$!*=\\-]|\$?\{\w+\})*(?:@[\w.-]+)?:",
    r"(?i)\b(?:jdbc:oracle:\w+:|(?:sqlplus|expdp|impdp) +(?:-\w+ +)?)\w+/",
]);

/// A token in place of the user's name, as Git hosts take it.
static TOKEN_AS_USER: Pattern = Pattern::any_of(&[r"://[\w-]{20,}(?::|:x-oauth-basic)?@"]);

/// Addresses with no scheme, such as those of Go's MySQL driver.
static AFTER_PASSWORD: Pattern = Pattern::any_of(&[r"@(?:tcp|unix)\(", r"@[\w.-]+:\d{2,5}\b"]);

/// Each ends at the quote before the password.
static BEFORE_LITERAL: Pattern = Pattern::any_of(&[
    r"\bIDENTIFIED +(?:WITH +\w+ +)?BY +",
    r"(?i)\b(?:user|grant|to) +\S+ +identified +(?:with +\w+ +)?by +",
    r#"(?i)(?:auth(?:enticat(?:e|ion))?|credentials?|login|sign_?in)(?:token)? *[=:]? *[(\[] *["'][\w.@+\\-]+["'] *, *"#,
    r#"(?i)(?:getConnection|mysqli?_?(?:connect)?|PDO)\( *(?:"[^"\n]*"|'[^'\n]*'|\$?\w+) *, *["'][\w.@-]+["'] *, *"#,
]);

/// Each ends where the password begins: a line of `.pgpass`, and `login: name / password`.
static BEFORE_WORD: Pattern = Pattern::any_of(&[
    r"(?m)^[\w.*-]+:(?:[56]\d{3}|\*):[A-Za-z_*][\w*-]*:[A-Za-z_][\w-]*:",
    r"(?i)\b(?:log ?in|sign in|creds|credentials?)\b(?: (?:with|as|using|is|are))?\**:?\** +`?[\w.@+-]+`?(?: / |[/:])`?",
]);

pub(super) fn check(text: &str) -> Checked {
    let bytes = text.as_bytes();
    let report =
        |password, form| Finding::Password.when(value::is_secret(Kind::Password, form, password));
    for found in BEFORE_PASSWORD.regex()?.find_iter(bytes) {
        let rest = after(text, found.end(), 256);
        if !rest.contains('@') {
            continue;
        }
        let authority = authority(until(rest, |c| c.is_whitespace() || c == '"' || c == '`'));
        if let Some((password, host)) = authority.rsplit_once('@')
            && host.starts_with(|c: char| c.is_alphanumeric() || "[${".contains(c))
            && !host.starts_with("sha256:")
            && !starts_with_port(password)
        {
            report(password, Form::Positional)?;
        }
    }
    for found in TOKEN_AS_USER.regex()?.find_iter(bytes) {
        let user = until(after(text, found.start() + "://".len(), 128), |c| c == ':' || c == '@');
        Finding::Token.when(value::is_secret(Kind::Key, Form::Quoted, user))?;
    }
    for found in AFTER_PASSWORD.regex()?.find_iter(bytes) {
        let login = before(text, found.start(), 128).rsplit([' ', '"', '\'', '`', '\n']).next();
        if let Some((_user, password)) = login.and_then(|login| login.split_once(':'))
            && !password.starts_with("//")
        {
            report(
                password,
                if found.as_bytes().ends_with(b"(") { Form::Positional } else { Form::Prose },
            )?;
        }
    }
    for found in BEFORE_LITERAL.regex()?.find_iter(bytes) {
        if let Some(password) = value::quoted(after(text, found.end(), 128)) {
            report(password, Form::Quoted)?;
        }
    }
    for found in BEFORE_WORD.regex()?.find_iter(bytes) {
        let word = until(after(text, found.end(), 128), |c| c.is_whitespace() || c == '`');
        if !word.contains(['/', ':']) {
            report(word, Form::Prose)?;
        }
    }
    Ok(())
}

/// A generated password may have a slash that nobody escaped. After a port, a slash is the path's.
fn authority(after_colon: &str) -> &str {
    let before_slash = until(after_colon, |c| c == '/');
    let is_port = !before_slash.contains(char::is_alphabetic)
        || before_slash.contains(['$', '{', '<', '%'])
        || before_slash.eq_ignore_ascii_case("port");
    if is_port || before_slash.contains('@') {
        return before_slash;
    }
    after_colon.find('@').and_then(|at| after_colon.get(..at + 2)).unwrap_or_default()
}

/// In `host:8080?mail=a@b`, what comes before the `@` is no password.
fn starts_with_port(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    rest.len() < text.len() && rest.starts_with(['?', ',', ';', '\''])
}
