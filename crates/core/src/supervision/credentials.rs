//! Noticing what looks like a credential. It catches accidents and the obvious: a model that sets
//! out to hide one can.

use std::sync::LazyLock;

use base64::{
    Engine, alphabet,
    engine::{GeneralPurpose, general_purpose::NO_PAD},
};
use regex::bytes::{Regex, RegexSet, RegexSetBuilder};
use zeroize::Zeroizing;

use crate::base::text;

/// A run may have been cut anywhere.
const BASE64: GeneralPurpose =
    GeneralPurpose::new(&alphabet::STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));

const PRIVATE_KEY: &str = "a private key";
const TOKEN: &str = "an access token or API key";
const PASSWORD: &str = "a password or secret";
const SHAPES: [(&str, &str); 18] = [
    (
        PRIVATE_KEY,
        r"BEGIN[A-Z0-9 ]{0,30} PRIVATE KEY|PuTTY-User-Key-File-\d|AGE-SECRET-KEY-1\w{50}",
    ),
    // The start of RSA's PKCS#8 and PKCS#1 forms.
    (PRIVATE_KEY, r"\x30\x82..\x02\x01\x00(\x30\x0d\x06\x09\x2a\x86\x48|\x02\x82..\x00)"),
    (TOKEN, r"\b(AKIA|ASIA)[A-Z0-9]{16}\b"),
    (TOKEN, r"\b(gh[pousr]_[A-Za-z0-9]{30}|github_pat_\w{30}|glpat-[\w-]{20})"),
    (TOKEN, r"\bsk-((ant|or|proj|svcacct|admin)-[\w-]{16}|[A-Za-z0-9]{20})"),
    (TOKEN, r"\b([sr]k_(live|test)|whsec|pak|pai|npm|hf|gsk|dop_v1|shpat)_[A-Za-z0-9]{16}"),
    (TOKEN, r"\bxox[abeprs]-[\w-]{10}|hooks\.slack\.com/services/\w+/\w+/\w{16}"),
    (TOKEN, r"\b(AIza[\w-]{30}|ya29\.[\w-]{20}|GOCSPX-[\w-]{20}|pypi-AgE[\w-]{30}|xai-\w{40})"),
    (TOKEN, r"\bSG\.[\w-]{20,24}\.[\w-]{30}|\b\d{8,10}:AA[\w-]{33}"),
    (TOKEN, r"\beyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8}"),
    (TOKEN, r#"(?i)\bauthorization["']?\s*[:=]\s*["']?(bearer|basic|token)\s+[\w+/.~=-]{16}"#),
    (TOKEN, r"\bBearer [\w+/.~=-]{24}"),
    (TOKEN, r"\bAccountKey=[\w+/]{40}"),
    (PASSWORD, r"[a-z]{2}://[\w.%+-]*:[\w%!#^&+=.~-][[:graph:]&&[^/@]]{2,}@\w"),
    (PASSWORD, r"otpauth://"),
    ("an invitation link", r"(?i)chaperone://invite/[a-z2-7]{24}"),
    (PASSWORD, r"\bmachine\s+\S+\s+login\s+\S+\s+password\s+\S"),
    (PASSWORD, r#""level":\s*"file",\s*"keys""#),
];

static ANY_SHAPE: LazyLock<Option<RegexSet>> = LazyLock::new(|| {
    let shapes = SHAPES.map(|(_, shape)| shape);
    RegexSetBuilder::new(shapes).unicode(false).dot_matches_new_line(true).build().ok()
});

/// A name that promises a secret, and what it is set to.
static SETTING: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let name = r"passw(?:or)?d|passphrase|secret|token|(?:api|access|private|secret)[ _-]?key|_cred|_pass|_pwd";
    let value = r#"(["']?)([^\s"',;]{6,200})"#;
    Regex::new(&format!(r#"(?i-u)({name})["']?(?:[ \t]*[:=]>?| is:?)[ \t]*{value}"#)).ok()
});

/// Perhaps on several lines.
static ENCODED: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"(?-u)[A-Za-z0-9+/]{24,}(?:\r?\n[A-Za-z0-9+/]{4,})*").ok());

/// What `content` seems to hold. `own` are this profile's secrets, which count in any shape.
pub(crate) fn find(content: &[u8], own: &[&[u8]]) -> Option<&'static str> {
    let Some(encoded) = &*ENCODED else { return Some(PASSWORD) };
    let plain = Zeroizing::new(plain(content));
    let decoded = encoded.find_iter(&plain).filter_map(|run| {
        let mut digits = Zeroizing::new(run.as_bytes().to_vec());
        digits.retain(|byte| !byte.is_ascii_whitespace());
        let whole = digits.len() - usize::from(digits.len() % 4 == 1);
        BASE64.decode(digits.get(..whole)?).ok().map(Zeroizing::new)
    });
    let mut decoded = decoded.filter_map(|bytes| look(&bytes, own));
    look(content, own).or_else(|| look(&plain, own)).or_else(|| decoded.next())
}

/// Whether a file with this name is there to hold credentials.
pub(super) fn by_name(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    let is_sample = ["example", "sample", "template"].contains(&ending);
    let names = ["credentials", "credentials.json", "id_dsa", "id_ecdsa", "id_ed25519", "id_rsa"];
    let endings = [
        "env",
        "git-credentials",
        "jks",
        "kdbx",
        "keystore",
        "netrc",
        "p12",
        "pfx",
        "pgpass",
        "ppk",
        "pypirc",
    ];
    let is_one =
        name.starts_with(".env.") || names.contains(&name.as_str()) || endings.contains(&ending);
    (is_one && !is_sample).then_some("a file of credentials")
}

/// Without what UTF-16 or an unseen character would put between the letters.
fn plain(content: &[u8]) -> Vec<u8> {
    match str::from_utf8(content) {
        Ok(text) if !text.is_ascii() => text.replace(text::is_unseen, "").into_bytes(),
        _ => content.iter().copied().filter(|&byte| byte != 0).collect(),
    }
}

/// If a pattern did not compile, everything is held.
fn look(bytes: &[u8], own: &[&[u8]]) -> Option<&'static str> {
    let (Some(shapes), Some(setting)) = (&*ANY_SHAPE, &*SETTING) else { return Some(PASSWORD) };
    if own.iter().any(|secret| secret.len() >= 8 && memchr::memmem::find(bytes, secret).is_some()) {
        return Some("one of this profile's own keys");
    }
    if let Some((what, _)) = shapes.matches(bytes).iter().find_map(|index| SHAPES.get(index)) {
        return Some(what);
    }
    let mut settings = setting.captures_iter(bytes).map(|found| found.extract().1);
    settings
        .any(|[name, quote, value]| is_secret(name, !quote.is_empty(), value))
        .then_some(PASSWORD)
}

/// Tells a value from a word of a sentence, a piece of code and a placeholder.
fn is_secret(name: &[u8], is_quoted: bool, value: &[u8]) -> bool {
    let value = String::from_utf8_lossy(value).to_lowercase();
    let is_placeholder = value.starts_with(['$', '<', '{', '%', '*', '['])
        || ["your", "xxxx", "redacted", "..."].iter().any(|word| value.contains(word));
    let is_code = !is_quoted && value.contains(['(', '[', '<']);
    let is_mixed =
        value.contains(|c: char| c.is_ascii_digit()) && value.contains(char::is_alphabetic);
    let is_password = name.to_ascii_lowercase().starts_with(b"pass");
    let is_setting = is_quoted || name.iter().all(|byte| !byte.is_ascii_lowercase());
    !is_placeholder
        && !is_code
        && match is_password {
            true => is_mixed || is_setting || value.matches('-').count() > 1,
            false => is_mixed && value.len() >= 8 || is_setting && value.len() >= 16,
        }
}

#[cfg(test)]
mod tests {
    use chaperone_crypto::Identity;

    use super::*;

    #[test]
    fn credentials_are_noticed_however_they_are_saved() {
        let noise = "Zq7".repeat(14);
        let tokens = ["ghp_", "sk-or-v1-", "sk_live_", "xoxb-", "AIza", "Bearer ", "api_key: "];
        let mut texts = tokens.map(|start| format!("Use {start}{noise} for it")).to_vec();
        texts.push(format!("AKIA{}", "Z7".repeat(8)));
        texts.extend(
            [
                "postgres://ada:plum@db/main",
                "the password is plum4orbit",
                "DB_PASSWORD=plumorbit",
                r#"{"password": "plumorbit"}"#,
            ]
            .map(|text| format!("It is like this: {text}")),
        );
        for text in texts {
            let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let split = text.chars().flat_map(|c| [c, '\u{200b}']).collect::<String>();
            for form in [text.as_bytes(), &wide, split.as_bytes(), BASE64.encode(&text).as_bytes()]
            {
                assert!(find(form, &[]).is_some(), "{text}");
            }
        }
    }

    #[test]
    fn a_private_key_is_noticed_with_or_without_its_armour() {
        let key = Identity::generate().unwrap();
        let pem = key.to_key_file(None).unwrap();
        let body = pem.lines().skip(1).take(5).collect::<Vec<_>>().join("\n");
        for form in [pem.as_bytes(), body.as_bytes(), key.expose_secret()] {
            assert_eq!(find(form, &[]), Some(PRIVATE_KEY));
        }
        assert_eq!(find(key.public_key().pem().as_bytes(), &[]), None);
        assert!(find(b"it is plum-orbit", &[b"plum-orbit"]).is_some());
    }

    #[test]
    fn talk_and_code_about_credentials_are_not_held() {
        for text in [
            "The password is required, and the token: expired.",
            "let token = lexer.next_token2();",
            "password: string; api_key = os.environ['KEY1']",
            "OPENAI_API_KEY=your-key-here-123 PASSWORD=${DB_PASSWORD}",
            "max_token = 4096000, see https://example.org:8443/a@b",
            "commit 9fceb02d0ae598e95dc970b74767f19372d61af8, task-management-and-risk-assessment",
        ] {
            assert_eq!(find(text.as_bytes(), &[]), None, "{text}");
        }
        let held = [".env", "prod.ENV", ".env.local", "id_rsa", "id_rsa.pub", ".env.example"];
        assert_eq!(
            held.map(|name| by_name(name).is_some()),
            [true, true, true, true, false, false]
        );
    }
}
