//! Which names promise a secret: `DB_PASSWORD` does, and `password_file` does not.

use super::words::{self, MAX_WORD_BYTES, is_among};
use crate::pattern::Pattern;

/// What a name promises. The vaguer the promise, the more the value must look like a secret.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// People choose these, so a plain word can be one.
    Password,
    /// `client_secret`, `API_KEY`.
    Secret,
    /// Parsers have tokens too.
    Token,
    /// Most keys are the keys of maps.
    Key,
}

/// A part of every name that [`kind_of`] accepts.
pub(super) static KEYWORD: Pattern = Pattern::any_of(&[
    r"(?i)pass|pw|secret|token|key|cred|auth|psk|pswd|bearer|_pat\b|_api\b|salt|pepper|mnemonic|kennwort|wachtwoord|senha",
    r"(?u)[Cc]ontraseña|[Пп]ароль|密码|密碼|パスワード|비밀번호",
]);

/// These may end a longer word, as in `PGPASSWORD`.
const PASSWORD_ENDINGS: &[&str] = &[
    "password",
    "passwd",
    "passphrase",
    "passcode",
    "passwort",
    "kennwort",
    "wachtwoord",
    "contraseña",
    "ароль",
    "密码",
    "密碼",
    "パスワード",
    "비밀번호",
];
const PASSWORD_WORDS: &str = "\
    pass pwd pswd pw psk passe senha requirepass storepass keypass sshpass dbpass mysqlpass \
    smtppass rootpass adminpass userpass rootpw bindpw masterauth dbpwd userpwd";
const SECRET_ENDINGS: &[&str] = &[
    "secret",
    "apikey",
    "accesskey",
    "secretkey",
    "privatekey",
    "authkey",
    "appkey",
    "masterkey",
    "mnemonic",
];
/// With one of these before it, a key is not the key of a map.
const SECRET_KEYS: &str = "\
    api access private priv secret signing encryption encrypt master license licence client \
    app application account auth authentication unseal hmac jwt aes shared subscription \
    service admin deploy consumer webhook crypto cipher";
/// With one of these before it, a key or a token is no secret.
const HARMLESS_KINDS: &str = "\
    public pub publishable site primary foreign partition sort cache idempotency row object \
    page next continuation pagination sync cancellation cancel design gpg pgp host routing \
    registry websocket socket fingerprint hashed encrypted";
/// After the keyword, these leave the name's meaning as it is.
const QUALIFIERS: &str = "\
    base value val str string raw plain text hex b bytes prod production dev staging test live \
    new old confirm confirmation again default";
/// After the keyword, these make the name be about a secret.
const ABOUT_A_SECRET: &str = "\
    file path dir url uri endpoint name names id ids type kind length len size count min max \
    hash hashed digest sha md checksum fingerprint thumbprint field label prompt hint header \
    param env var ref arn policy pattern regex format encoding algorithm alg method mode \
    expiry expires expiration ttl timeout age lifetime version prefix error message title \
    description placeholder changed updated created at date time reset class provider address \
    user username login email host server domain index offset limit usage chars characters \
    encoder input";

/// What `name` promises. `word_before` matters to a name that is written as words, like `API key`.
pub(super) fn kind_of(name: &str, word_before: &str) -> Option<Kind> {
    let mut previous = word_before;
    let (mut kind, mut is_public) = (None, false);
    for word in words::split(name).filter(|word| !words::is_number(word)) {
        kind = match (promise_of(word, previous), kind) {
            (Some(promised), _) => Some(promised),
            (None, None) => None,
            (None, kind) if is_among(word, QUALIFIERS) => kind,
            (None, _) if is_among(word, ABOUT_A_SECRET) => None,
            // `PASSWORD_REPLICA` is a password, and `password_widget` is not: the value must tell.
            (None, Some(Kind::Password)) if previous.len() > 4 => Some(Kind::Token),
            (None, Some(Kind::Secret | Kind::Token)) => Some(Kind::Key),
            (None, Some(_)) => None,
        };
        is_public |= is_among(word, "public pub");
        previous = word;
    }
    kind.filter(|kind| !is_public || matches!(kind, Kind::Password | Kind::Secret))
}

fn promise_of(word: &str, previous: &str) -> Option<Kind> {
    let mut buffer = [0; MAX_WORD_BYTES];
    let word = words::lowercase(word, &mut buffer);
    let ends_with = |endings: &[&str]| endings.iter().any(|ending| word.ends_with(ending));
    match word {
        // A compiler and a test have passes too.
        "pass"
            if is_among(previous, "first second render compute low high should must will to") =>
        {
            None
        }
        _ if ends_with(PASSWORD_ENDINGS) || is_among(word, PASSWORD_WORDS) => Some(Kind::Password),
        _ if ends_with(SECRET_ENDINGS) => Some(Kind::Secret),
        "key" | "token" if is_among(previous, HARMLESS_KINDS) => None,
        "key" if is_among(previous, SECRET_KEYS) => Some(Kind::Secret),
        "key" | "auth" | "authorization" | "bearer" | "salt" | "pepper" | "secrets" | "apikeys" => {
            Some(Kind::Key)
        }
        "pat" | "api" if !previous.is_empty() => Some(Kind::Key),
        "cred" | "creds" | "credential" | "credentials" => Some(Kind::Token),
        _ => word.ends_with("token").then_some(Kind::Token),
    }
}

/// Whether `word` is itself a word for a secret. `notmypassword` only ends in one.
pub(super) fn is_keyword(word: &str) -> bool {
    promise_of(word, "").is_some()
        && (word.len() <= "passphrase".len() && !word.starts_with("my")
            || is_among(word, "credentials authorization contraseña"))
}
