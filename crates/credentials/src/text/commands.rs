//! Passwords on command lines, where the meaning of a short option depends on the program.
//!
//! An option that says what it is, like `--password`, is read as a setting.

use super::{
    names::Kind,
    value::{self, Form},
};
use crate::{
    finding::{Checked, Finding},
    pattern::Pattern,
};

#[derive(Clone, Copy)]
enum Syntax {
    /// `-pSECRET`. A separate word after the option means something else.
    Attached(&'static str),
    /// `-p SECRET`, or attached.
    Option(&'static [&'static str]),
    /// `-k SECRET`, in a program whose other options begin with the same letter.
    Separate(&'static str),
    /// `-u name:SECRET`, with this separator.
    Login(&'static [&'static str], char),
    /// The last word, if this option is given.
    LastWordAfter(&'static str),
}

fn syntax_of(program: &str) -> Option<Syntax> {
    Some(match program {
        "mysql" | "mysqldump" | "mysqladmin" | "mysqlimport" | "mysqlcheck" | "mysqlsh"
        | "mariadb" | "mariadb-dump" | "7z" | "7za" | "rar" | "unrar" => Syntax::Attached("-p"),
        // `login` stands for `docker login`, `az login` and their like.
        "sshpass" | "login" | "mongo" | "mongosh" | "mongodump" | "mongorestore"
        | "mongoexport" | "mongoimport" | "cqlsh" | "twine" => Syntax::Option(&["-p"]),
        "sqlcmd" | "bcp" | "zip" | "unzip" | "ipmitool" | "mosquitto_pub" | "mosquitto_sub" => {
            Syntax::Option(&["-P"])
        }
        "redis-cli" | "valkey-cli" => Syntax::Option(&["-a"]),
        "ldapsearch" | "ldapadd" | "ldapmodify" | "ldapwhoami" => Syntax::Option(&["-w"]),
        "ssh-keygen" => Syntax::Option(&["-N", "-P"]),
        "openssl" => Syntax::Separate("-k"),
        "curl" => Syntax::Login(&["-u", "-su", "-U", "--user", "--proxy-user"], ':'),
        "http" | "https" | "xh" => Syntax::Login(&["-a", "--auth"], ':'),
        "smbclient" | "rpcclient" => Syntax::Login(&["-U", "--user"], '%'),
        "lftp" => Syntax::Login(&["-u"], ','),
        "htpasswd" => Syntax::LastWordAfter("b"),
        _ => return None,
    })
}

/// The start of each name in [`syntax_of`], so that other lines are not split into words.
static PROGRAM: Pattern = Pattern::any_of(&[
    r"\b(?:mysql|mariadb|7z|(?:un)?rar|sshpass|login|mongo|cqlsh|twine|sqlcmd|bcp|(?:un)?zip|ipmitool)[\w.-]{0,10} ",
    r"\b(?:mosquitto_|redis-cli|valkey-cli|ldap|ssh-keygen|openssl|curl|https?|xh|smbclient|rpcclient|lftp|htpasswd)[\w.]{0,10} ",
]);

/// Passwords that are piped or converted. The group is the password.
static PIPED: Pattern = Pattern::any_of(&[
    r#"\becho +(?:-n +)?["']?(?:\w+:)?([^\s"'|]+)["']? *\| *(?:sudo +-S|(?:sudo +)?chpasswd|passwd +--stdin|\w+ +login\b)"#,
    r#"(?i)\bConvertTo-SecureString +(?:-String +)?["']([^"'\s]+)["']"#,
    r#"\s-pass(?:in|out|word)? +["']?pass:([^\s"']+)"#,
]);

pub(super) fn check(text: &str) -> Checked {
    for found in PIPED.regex()?.captures_iter(text.as_bytes()) {
        let group = found.iter().skip(1).flatten().next();
        let password = group.and_then(|group| text.get(group.range())).unwrap_or_default();
        Finding::Password.when(is_password(password))?;
    }
    let mut position = 0;
    while let Some(program) = PROGRAM.regex()?.find_at(text.as_bytes(), position) {
        let line = logical_line(text.get(program.start()..).unwrap_or_default());
        Finding::Password.when(has_password(line))?;
        position = program.end().max(program.start() + line.len());
    }
    Ok(())
}

/// Up to the first line end that no backslash continues.
fn logical_line(text: &str) -> &str {
    let mut ends = text.match_indices('\n').filter_map(|(end, _)| text.get(..end));
    ends.find(|line| !line.ends_with('\\') && !line.ends_with("\\\r")).unwrap_or(text)
}

fn has_password(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace().filter(|&word| word != "\\").peekable();
    let (mut syntax, mut has_option) = (None, false);
    while let Some(word) = words.next() {
        let next = words.peek().copied();
        let password = match syntax {
            Some(Syntax::Attached(option)) => word.strip_prefix(option),
            Some(Syntax::Separate(option)) => next.filter(|_| word == option),
            Some(Syntax::Option(options)) => argument(options, word, next),
            Some(Syntax::Login(options, separator)) => {
                argument(options, word, next).and_then(|login| secret_in_login(login, separator))
            }
            Some(Syntax::LastWordAfter(option)) => {
                has_option |= word.starts_with('-') && word.contains(option);
                (has_option && next.is_none_or(ends_command)).then_some(word)
            }
            None => None,
        };
        if password.is_some_and(is_password) {
            return true;
        }
        let program = word.rsplit(['/', '(', '`', '"']).next().unwrap_or(word);
        // What follows `sshpass` is another command, whose `-p` is a port.
        if ends_command(word) || matches!(program, "ssh" | "scp" | "sftp" | "rsync") {
            (syntax, has_option) = (None, false);
        } else if let Some(known) = syntax_of(program.trim_end_matches(".exe")) {
            syntax = Some(known);
        }
    }
    false
}

fn ends_command(word: &str) -> bool {
    matches!(word, "|" | "||" | "&&" | ">" | ">>") || word.ends_with(';')
}

fn argument<'a>(options: &[&str], word: &'a str, next: Option<&'a str>) -> Option<&'a str> {
    match options.iter().find_map(|option| word.strip_prefix(option))? {
        "" => next,
        attached => Some(attached.trim_start_matches('=')),
    }
}

/// Some services take a token as the user's name, with no password.
fn secret_in_login(login: &str, separator: char) -> Option<&str> {
    match login.split_once(separator)? {
        (user, "") => value::is_secret(Kind::Key, Form::Quoted, user).then_some(user),
        (_, password) => Some(password),
    }
}

fn is_password(word: &str) -> bool {
    // `docker run --name mysql -p3306:3306` publishes a port.
    let is_port =
        word.contains(':') && word.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
    let word = word.trim_end_matches([',', '.', ';', ')']).trim_matches(['"', '\'', '`', '\\']);
    let is_option = word.starts_with('-');
    !is_port
        && !is_option
        && word.len() >= 5
        && value::is_secret(Kind::Password, Form::Positional, word)
}
