//! Tells words and identifiers from what a person or a generator makes up as a secret.

/// Words whose digits are part of an ordinary technical name.
fn is_technical(letters: &str, digits: &str) -> bool {
    let mut buffer = [0; MAX_WORD_BYTES];
    match lowercase(letters, &mut buffer) {
        "base" | "b" => matches!(digits, "16" | "32" | "58" | "62" | "64" | "85"),
        "u" | "i" | "f" | "int" | "uint" | "float" | "utf" | "win" | "crc" | "bytes" | "word" => {
            matches!(digits, "8" | "16" | "32" | "64" | "128" | "256")
        }
        "sha" | "aes" | "rsa" | "hs" | "rs" | "es" | "ps" | "p" | "secp" | "blake" | "md" => {
            matches!(
                digits,
                "1" | "2"
                    | "3"
                    | "4"
                    | "5"
                    | "128"
                    | "192"
                    | "224"
                    | "256"
                    | "384"
                    | "512"
                    | "521"
                    | "2048"
                    | "4096"
            )
        }
        "ed" | "x" | "curve" => matches!(digits, "25519" | "448" | "509" | "86" | "64"),
        "oauth" | "auth" | "v" | "s" | "ec" | "k" | "argon" | "pbkdf" | "ipv" | "http" | "tls"
        | "ssl" | "h" | "ssh" | "wpa" | "uuid" | "uuidv" | "fido" | "sqlite" | "boto" | "krb"
        | "psycopg" | "latin" | "arg" | "param" | "macro" | "python" | "asn" => digits.len() == 1,
        "pkcs" | "rfc" | "iso" | "chacha" | "poly" | "bip" => true,
        _ => false,
    }
}

/// No word that is looked up is longer.
pub(super) const MAX_WORD_BYTES: usize = 32;

/// `word` in lower case without allocating, or nothing if it is too long to be in any list.
pub(super) fn lowercase<'a>(word: &str, buffer: &'a mut [u8; MAX_WORD_BYTES]) -> &'a str {
    let Some(copy) = buffer.get_mut(..word.len()) else { return "" };
    copy.copy_from_slice(word.as_bytes());
    copy.make_ascii_lowercase();
    str::from_utf8(copy).unwrap_or_default()
}

/// Whether `word` is in a list of lower-case words that spaces separate.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    let mut buffer = [0; MAX_WORD_BYTES];
    let (word, list) = (lowercase(word, &mut buffer).as_bytes(), list.as_bytes());
    let Some(&first) = word.first() else { return false };
    let is_edge =
        |index: Option<usize>| index.and_then(|it| list.get(it)).is_none_or(|&it| it == b' ');
    memchr::memchr_iter(first, list).any(|start| {
        let end = start + word.len();
        is_edge(start.checked_sub(1)) && is_edge(Some(end)) && list.get(start..end) == Some(word)
    })
}

/// The runs of letters and of digits: `myAPIKey_2` is `my`, `API`, `Key` and `2`.
pub(super) fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text.as_bytes();
    let is_lower = |byte: &u8| byte.is_ascii_lowercase() || !byte.is_ascii();
    std::iter::from_fn(move || {
        let start = rest.iter().position(|byte| byte.is_ascii_alphanumeric() || is_lower(byte))?;
        let from_start = rest.get(start..)?;
        let digits = from_start.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let capitals = from_start.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        let small = from_start.iter().skip(capitals).take_while(|byte| is_lower(byte)).count();
        let length = match (digits, capitals, small) {
            (1.., _, _) => digits,
            // The last capital begins the next word.
            (_, 2.., 1..) => capitals - 1,
            _ => capitals + small,
        };
        let word;
        (word, rest) = from_start.split_at(length);
        str::from_utf8(word).ok()
    })
}

pub(super) fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it has letters, and digits that no name like `base64` or `oauth2` explains.
pub(super) fn is_mixed(text: &str) -> bool {
    let mut previous = "";
    text.contains(|c: char| c.is_ascii_alphabetic())
        && split(text).any(|word| {
            let letters = std::mem::replace(&mut previous, word);
            is_number(word) && !is_technical(letters, word)
        })
}

/// Whether too little of it can be pronounced for it to be made of words.
pub(super) fn is_random(text: &str) -> bool {
    let (mut total, mut in_words, mut previous) = (0, 0, "");
    for word in split(text) {
        total += word.len();
        if is_pronounceable(word) || is_number(word) && is_technical(previous, word) {
            in_words += word.len();
        }
        previous = word;
    }
    let has_letters = text.contains(|c: char| c.is_ascii_alphabetic());
    let is_hex =
        text.len() >= 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    // Lower-case letters can often be pronounced by chance, but names seldom have this many numbers.
    let is_interleaved =
        total == text.len() && split(text).filter(|word| is_number(word)).count() >= 4;
    has_letters && total >= 8 && (is_hex || is_interleaved || in_words * 100 < total * 60)
}

fn is_pronounceable(word: &str) -> bool {
    let is_vowel = |c: char| "aeiouyAEIOUY".contains(c) || !c.is_ascii();
    match word.len() {
        ..=1 => false,
        _ if is_number(word) => false,
        2 => is_among(word, "id db my to of is in on by as at or no io ok"),
        3 if !word.contains(is_vowel) => {
            is_among(word, "jwt pwd cfg ctx str ptr src dst tmp msg xml sql ssl tls ssh sdk kms")
        }
        _ => word.contains(is_vowel) && word.split(is_vowel).all(|run| run.len() <= 4),
    }
}

pub(super) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
