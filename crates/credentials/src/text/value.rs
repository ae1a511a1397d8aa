//! Tells a secret from a placeholder, a piece of code and a word of a sentence.

use super::{
    names::{self, Kind},
    until,
    words::{self, is_among, is_identifier, is_mixed, is_number, is_random},
};
use crate::encoding::NOT_TEXT;

/// How a value is written, which says what else it could be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// In a URL or after an option, where only a password can stand.
    Positional,
    /// Unquoted in a file of settings: data, unless it refers to a variable.
    Setting,
    /// In quotes or between tags: data, but perhaps a label or a name.
    Quoted,
    /// Unquoted after `=` or `:`, where it may be an expression.
    Bare,
    /// In a sentence or a table, where it is most likely a word.
    Prose,
}

const PLACEHOLDER_WORDS: &str = "\
    your yours yourpassword here example sample placeholder redacted dummy fake changeme \
    change replace replaceme insert enter todo tbd fixme removed hidden masked omitted xxx";
/// What stands in a secret's place in a schema, a form or a report.
const NOT_VALUES: &str = "\
    string str text varchar bytes boolean bool number integer object array any unknown option \
    optional required true false null nil none undefined empty blank unset set yes no on off \
    enabled disabled default auto env environment prompt ask stdin value data input missing \
    invalid incorrect wrong expired valid changed unchanged reset provided same above below \
    see encrypted hashed plain plaintext foo bar baz foobar include omit origin inherit \
    require always never error failed success passed pending stored saved needed mandatory \
    sensitive write read args kwargs self this result other arg files compat";
/// Words that make a sentence of several words, and not a passphrase.
const GRAMMAR_WORDS: &str = "\
    a an the is are was be been not no must should can cannot to of for in on at by or and \
    with from as if it that please do does has have de la le der die das non";

pub(super) fn is_secret(kind: Kind, form: Form, value: &str) -> bool {
    if matches!(kind, Kind::Password | Kind::Secret) && is_scrambled(value) {
        return true;
    }
    let value = match form {
        Form::Prose | Form::Bare => trim_punctuation(value),
        _ => value.trim(),
    };
    if kind == Kind::Password && is_words_and_a_number(value) {
        return true;
    }
    let shortest = match (kind, form) {
        (Kind::Password, Form::Positional) => 3,
        (Kind::Password, Form::Setting | Form::Quoted) => 5,
        (Kind::Password, _) => 6,
        (Kind::Secret | Kind::Token, _) => 8,
        (Kind::Key, _) => 16,
    };
    value.len() >= shortest
        && is_text(value)
        && looks_made_up(kind, form, value)
        && !is_placeholder(value)
        && !is_location(value)
        && !(form != Form::Positional && is_measure(value))
        && !is_code(form, value)
        && !(form == Form::Prose && is_description(value))
}

/// What stands between the quotes at the start of `text`, which may themselves be escaped.
pub(super) fn quoted(text: &str) -> Option<&str> {
    let prefixes = ["b", "u", "r", "r#", "f", "L", "N", "@", "\\", ""];
    let opened = |prefix| text.strip_prefix(prefix).filter(|it| it.starts_with(['"', '\'', '`']));
    let text = prefixes.into_iter().find_map(opened)?;
    let quote = text.chars().next()?;
    let inside = text.strip_prefix(quote)?;
    // A triple quote opens as one does.
    let inside = inside.strip_prefix(quote).and_then(|it| it.strip_prefix(quote)).unwrap_or(inside);
    let value = until(inside, |c| c == quote || c == '\n');
    let is_unclosed = inside.get(value.len()..)?.starts_with('\n');
    // In `"password: " + name + "!"`, the quote after the name closes a string.
    let is_outside = value.starts_with([' ', ',', ')', ';']) && !is_scrambled(value)
        || value.starts_with('+') && value.ends_with('+');
    (!is_unclosed && !is_outside).then(|| value.trim_end_matches('\\'))
}

/// What a password manager makes from the whole keyboard. Parts of it look like code or a template
/// by chance, so the other rules are not asked.
pub(super) fn is_scrambled(value: &str) -> bool {
    if value.len() < 10 {
        return false;
    }
    let is_syntax = ["||", "&&", "?.", "=>", "()", "{{", "://", "**", "...", "</"]
        .iter()
        .any(|it| value.contains(it));
    let is_variable = value.contains("${") && value.ends_with('}');
    let has_word = words::split(value).any(|word| word.len() >= 6 && !is_random(word));
    let rare_symbols = value.chars().skip(1).filter(|&c| "!@#$%^&*~?|+".contains(c)).count();
    let symbols = value.bytes().filter(u8::is_ascii_punctuation).count();
    value.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"'`\\".contains(&byte))
        && rare_symbols >= 1
        && symbols >= 2
        && has_both_cases(value)
        && words::split(value).count() >= 4
        && !(is_syntax || is_variable || has_word)
}

/// The commonest way to choose a password. `ACME_2024` and `blue.otter42` would otherwise pass for
/// a constant and a field.
fn is_words_and_a_number(value: &str) -> bool {
    let stem = value.trim_end_matches(|c: char| c.is_ascii_digit());
    let number = value.get(stem.len()..).unwrap_or_default();
    let is_a_size = ["16", "32", "64", "128", "256", "384", "512"].contains(&number);
    let is_about_secrets = |word| {
        names::is_keyword(word) || is_among(word, PLACEHOLDER_WORDS) && !is_among(word, "here")
    };
    (2..=4).contains(&number.len())
        && stem.len() >= 5
        && stem.chars().all(|c| c.is_ascii_alphabetic() || "_.".contains(c))
        && !is_a_size
        && !words::split(stem).any(is_about_secrets)
}

fn trim_punctuation(value: &str) -> &str {
    let value = value.trim_end_matches(['.', ',', ';', ':', '?', '*', '"', '\'', '`', '。']);
    let value = if value.contains('(') { value } else { value.trim_end_matches([')', '}', ']']) };
    value.strip_prefix("**").or_else(|| value.strip_prefix('(')).unwrap_or(value)
}

/// A letter or two may be in an old encoding. More means that this is binary data.
fn is_text(value: &str) -> bool {
    value.matches(NOT_TEXT).count() <= value.len() / 8
        && !value.contains(|c: char| c.is_control() && c != NOT_TEXT || is_unspaced_script(c))
}

/// Chinese and Japanese have no spaces, so a whole sentence would pass for one value.
pub(super) fn is_unspaced_script(c: char) -> bool {
    matches!(c, '\u{2e80}'..='\u{9fff}' | '\u{ff00}'..='\u{ffef}')
}

fn looks_made_up(kind: Kind, form: Form, value: &str) -> bool {
    let is_literal = matches!(form, Form::Positional | Form::Setting | Form::Quoted);
    if value.contains(' ') {
        return is_literal && matches!(kind, Kind::Password | Kind::Secret) && is_passphrase(value);
    }
    let is_generated =
        value.is_ascii() && is_random(value) && (is_mixed(value) || has_both_cases(value));
    let has_token_alphabet =
        value.chars().all(|c| c.is_ascii_alphanumeric() || "-_+/=.~%:".contains(c));
    match kind {
        Kind::Key | Kind::Token if !is_literal && !has_token_alphabet => false,
        // A UUID under "key" is nearly always a record's.
        Kind::Key if form != Form::Setting && is_uuid(value) => false,
        Kind::Key => is_generated && is_mixed(value) && !value.contains([':', ',', '\\']),
        Kind::Token | Kind::Secret if is_generated && value.len() >= 16 => true,
        Kind::Token | Kind::Secret if is_number(value) => {
            value.len() >= 16 || is_literal && kind == Kind::Secret
        }
        Kind::Token | Kind::Secret if is_mixed(value) => value.is_ascii() && !is_name(value),
        Kind::Token => {
            is_literal && value.len() >= 16 && is_one_word(value) && is_chosen_word(form, value)
        }
        Kind::Secret => {
            let shortest = if form == Form::Setting { 8 } else { 16 };
            is_literal && value.len() >= shortest && is_chosen_word(form, value)
        }
        Kind::Password if is_mixed(value) => is_literal || !is_numbered_name(value),
        Kind::Password if is_number(value) => form != Form::Prose || value.len() >= 8,
        Kind::Password if is_literal => is_chosen_word(form, value),
        Kind::Password => {
            is_generated
                || has_symbol(value)
                || value.matches('-').count() > 1 && is_passphrase(value)
        }
    }
}

fn is_uuid(value: &str) -> bool {
    value.split('-').map(str::len).eq([8, 4, 4, 4, 12])
}

fn is_one_word(value: &str) -> bool {
    words::split(value).count() == 1
}

fn has_both_cases(value: &str) -> bool {
    value.contains(|c: char| c.is_ascii_lowercase())
        && value.contains(|c: char| c.is_ascii_uppercase())
}

/// One of the symbols that people add to satisfy a password rule.
fn has_symbol(value: &str) -> bool {
    let inside = value.trim_start_matches(['@', '#', '&', '!', '$']).trim_end_matches('!');
    let is_emphatic =
        value.ends_with('!') && words::split(value).count() > 1 && !value.contains(['-', '_']);
    value.is_ascii()
        && has_both_cases(value)
        && (is_emphatic || inside.contains(['@', '#', '$', '!', '^', '%']))
}

fn is_passphrase(value: &str) -> bool {
    let count = words::split(value).count();
    // A wallet's twelve words are drawn from a dictionary that has these too.
    let is_about_secrets =
        |word| count < 12 && (is_among(word, NOT_VALUES) || names::is_keyword(word));
    let is_sentence = |word| is_among(word, GRAMMAR_WORDS) || is_about_secrets(word);
    let is_plain = count >= 2 && value.chars().all(|c| c.is_ascii_lowercase() || " -!".contains(c));
    let is_made_up =
        value.is_ascii() && is_mixed(value) && !value.contains([':', ',', '=', '(', '/']);
    (is_plain || is_made_up) && !words::split(value).any(is_sentence)
}

/// Whether a value with no digits is a secret that someone chose, and not the name of one.
fn is_chosen_word(form: Form, value: &str) -> bool {
    let words = || words::split(value);
    let is_name = match form {
        Form::Setting | Form::Positional if value == "secret" => false,
        // `JWT_SECRET=my-long-secret` is a poor secret, but it is one.
        Form::Setting => {
            words().all(names::is_keyword)
                || !has_both_cases(value)
                    && value.contains('_')
                    && words().any(names::is_keyword)
                    && !words().any(|word| is_among(word, "my super very top strong secure"))
        }
        _ => words().any(names::is_keyword) && !has_symbol(value),
    };
    // Other scripts are far more often a translated label than a password.
    value.is_ascii() && !is_name && !words().all(|word| is_among(word, NOT_VALUES))
}

/// `password2` and `newToken1` are variables. `password123` is a password.
fn is_numbered_name(value: &str) -> bool {
    let stem = value.strip_suffix(['0', '1', '2', '3']).unwrap_or(value);
    let is_variable =
        is_identifier(stem) && stem.starts_with(char::is_lowercase) && !is_mixed(stem);
    is_variable && words::split(stem).last().is_some_and(names::is_keyword)
}

/// `tls-cert-2` and `T_KEYWORD_1` name a secret or a token.
fn is_name(value: &str) -> bool {
    let is_piece = |piece: &str| piece.len() <= 2 || !is_mixed(piece) && !is_number(piece);
    let is_joined = value.contains(['-', '_', '.']) && value.split(['-', '_', '.']).all(is_piece);
    is_numbered_name(value) || is_joined && !is_random(value)
}

fn is_placeholder(value: &str) -> bool {
    let pairs =
        [('<', '>'), ('{', '}'), ('[', ']'), ('%', '%'), ('@', '@'), ('(', ')'), ('_', '_')];
    let is_enclosed =
        pairs.iter().any(|&(open, close)| value.starts_with(open) && value.ends_with(close));
    let marks =
        ["${", "$(", "{{", "#{", "<%", "%(", "%s", "{}", "...", "…", "***", "•", "xxxx", "XXXX"];
    let is_variable = value.strip_prefix(['$', '%', '@', ':', '<', '{', '[']).is_some_and(|name| {
        let name = until(name, |c| ".:[}>])/\\".contains(c));
        let is_words = !is_random(name)
            && (!is_mixed(name) || !has_both_cases(name) || is_numbered_name(name));
        is_number(name) && name.len() <= 2 || is_identifier(&name.replace('-', "_")) && is_words
    });
    let is_repeated = value.chars().all(|c| value.starts_with(c));
    // `Here2stay!` has such a word too, but does not set it apart.
    let is_phrase =
        !is_mixed(value) || value.contains(['-', '_', ' ']) || value.starts_with("your");
    let says_so = is_phrase && words::split(value).any(|word| is_among(word, PLACEHOLDER_WORDS));
    // A long random value spells a short word or a mark now and then.
    let is_marked = marks.iter().any(|mark| value.contains(mark))
        && (value.len() < 40
            || !is_random(value)
            || value.contains("xxxx")
            || value.contains("XXXX"));
    is_enclosed || is_variable || is_repeated || is_marked || says_so && !is_random(value)
}

/// A path, a URL or a reference says where the secret is.
fn is_location(value: &str) -> bool {
    let starts = [
        "./", "../", "~/", "arn:", "env:", "file:", "vault:", "ENC[", "ENC(", "sha256:", "sha256-",
        "sha512-", "urn:", "--",
    ];
    let extensions = "\
        txt json yaml yml pem key crt env conf cfg ini xml html js ts py rs go md png svg gz \
        com org io";
    let is_path = value.matches(['/', '\\']).count() > usize::from(!value.starts_with('/'))
        && !value.split(['/', '\\']).any(is_random)
        && !value.contains(['+', '='])
        && (!value.starts_with(char::is_alphanumeric)
            || !is_mixed(value)
            || value.contains(":\\")
            || words::split(value).any(names::is_keyword));
    is_path
        || value.contains("://")
        || starts.iter().any(|start| value.starts_with(start))
        || value.rsplit_once('.').is_some_and(|(name, extension)| {
            // `Amazon2024.com` is not how a file or a host is called.
            is_among(extension, extensions) && !(is_mixed(name) && has_both_cases(name))
        })
}

/// `256-bit`, `24hours`, `v1.2.3-beta` and `2024-05-01T10:00` describe a secret.
fn is_measure(value: &str) -> bool {
    // Error codes and flags.
    if value.strip_prefix("0x").is_some_and(|digits| digits.len() <= 12) {
        return true;
    }
    let units = "\
        bit bits byte bytes char chars character characters digit digits word words long ms s \
        sec seconds min minute minutes h hour hours day days month months year years px em rem \
        fa factor protected based encoded th st nd rd party t z v x rc alpha beta dev u i f";
    let mut letters = words::split(value).filter(|word| !is_number(word));
    let starts_with_number = value
        .trim_start_matches(['v', '-', '^', '~', '>', '='])
        .starts_with(|c: char| c.is_ascii_digit());
    starts_with_number && !is_number(value) && letters.all(|word| is_among(word, units))
}

/// `bcrypt2a-hashed` and `RFC7519-compliant` say how a secret is kept. `1Password` says where.
fn is_description(value: &str) -> bool {
    let is_adjective = |word: &str| {
        word.ends_with("ed") && word.len() >= 6 && !is_mixed(word)
            || is_among(word, "based keyed safe compliant compatible like only specific long style")
    };
    value.rsplit_once('-').is_some_and(|(_, last)| is_adjective(last))
        || value.eq_ignore_ascii_case("1password")
}

/// A constant, a call, an index, a generic type or a path through fields.
fn is_code(form: Form, value: &str) -> bool {
    if matches!(form, Form::Quoted | Form::Positional) {
        return false;
    }
    let value = value.trim_start_matches(['&', '*', '!', '(', '[', '{', '<', '\\', '|', '.', ':']);
    let head = until(value, |c| !c.is_ascii_alphanumeric() && c != '_');
    let rest = value.get(head.len()..).unwrap_or_default();
    let is_constant = head.contains('_') && !head.contains(char::is_lowercase);
    // Bundlers number the names that clash, as in `Token$1`.
    let is_renamed =
        !is_mixed(head) && matches!(rest, "$1" | "$2") && words::split(head).any(names::is_keyword);
    if form != Form::Setting && is_identifier(head) && (is_constant || is_renamed) {
        return true;
    }
    if !is_identifier(head) || is_mixed(head) && is_random(head) {
        return false;
    }
    if rest.trim_start_matches('!').starts_with(['(', '[', '<', '{']) {
        if form == Form::Setting && !rest.contains(['"', '\'']) {
            return !is_mixed(head) && rest.ends_with([')', ']', '(', ',']);
        }
        let is_closed = rest.contains([')', ']', '>', '}']) || rest.len() == 1;
        // Nothing follows a bracket directly in code, as it does in `Marsh(otter)7`.
        if rest
            .rsplit_once([')', ']'])
            .is_some_and(|(_, end)| end.starts_with(char::is_alphanumeric))
        {
            return false;
        }
        let is_word = head.len() >= 3 && !is_mixed(head) && !is_random(value);
        return is_word
            || is_closed && !(is_mixed(head) && is_random(value))
            || rest.contains(['"', '\'']);
    }
    let Some(member) = [".", "?.", "!.", "::", "->"].iter().find_map(|it| rest.strip_prefix(it))
    else {
        return false;
    };
    let field = until(member, |c| !c.is_ascii_alphanumeric() && c != '_');
    let is_password_like = is_mixed(head)
        && (form == Form::Setting || field.starts_with(char::is_uppercase))
        && !words::split(member).any(names::is_keyword);
    is_identifier(field) && !is_password_like && !(is_mixed(field) && is_random(field))
}
