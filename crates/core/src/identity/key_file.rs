//! Reading an RSA private key, and an API key, as people have saved or pasted them.

use std::path::Path;

use chaperone_crypto::{Identity, KeyFileError};
use chaperone_hub_client::is_api_key;
use chaperone_vault::Keys;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{
    base::{Error, Result, blocking, decode_text, disk, text},
    view::choices::Secret,
};

const KEY_FILE_BYTES: usize = 1024 * 1024;

pub(crate) fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    // An error would repeat the path.
    if path.as_os_str().len() > 400 || path.to_string_lossy().contains("PRIVATE KEY") {
        let next = "Give the path of the key file, or pass the key on standard input.";
        return Err(Error::invalid("that is a key itself, where a path belongs", next));
    }
    disk::read(path, KEY_FILE_BYTES, "Choose the key file itself.").map(Zeroizing::new)
}

/// The keys of a drop-in profile, which all follow from its key file.
pub(crate) fn keys_in(path: &Path) -> Result<Keys> {
    let identity = parse(&read(path)?, None)?;
    Ok(blocking(|| Keys::derive(identity))?)
}

pub(crate) fn parse(key_file: &[u8], password: Option<&Secret>) -> Result<Identity> {
    if key_file.len() > KEY_FILE_BYTES {
        return Err(Error::invalid("the key is over the limit of 1 MiB", "Give only the key."));
    }
    let is_der = key_file.starts_with(&[0x30]) && decode_text(key_file).is_none();
    let text = Zeroizing::new(if is_der { String::new() } else { text::decode_loosely(key_file) });
    let content = if is_der { key_file } else { text.as_bytes() };
    let password = password.map(|it| it.0.as_str()).filter(|it| !it.is_empty());
    let read = |password| blocking(|| Identity::from_key_file(content, password));
    // Exactly as it was given comes first, because a password may really end in a space.
    let tidy = password.map(|it| Zeroizing::new(it.trim().nfc().collect::<String>()));
    Ok(match read(password) {
        Err(KeyFileError::WrongPassword) => read(tidy.as_ref().map(|it| it.as_str())),
        other => other,
    }?)
}

/// The key alone, out of `NAME=key`, `"NAME": "key",` or `Bearer key`.
pub(crate) fn api_key(typed: &str) -> Option<Zeroizing<String>> {
    let typed = Zeroizing::new(text::pasted(typed));
    let mut parts = typed.split(|c| " \"'`“”‘’,;".contains(c)).filter(|part| !part.is_empty());
    let last = parts.next_back()?;
    let key = last
        .split_once('=')
        .filter(|(name, _)| name.starts_with("PAIRAI_") || name.ends_with("_KEY"))
        .map_or(last, |(_, key)| key);
    is_api_key(key).then(|| Zeroizing::new(key.to_owned()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_api_key_survives_being_copied_out_of_a_config() {
        for typed in [
            " pak_a1==\r\n",
            "Bearer pak_a1==",
            "\"PAIRAI_AGENT_CRED\": \"pak_a1==\",",
            "export PAIRAI_API_KEY=pak_a1==",
        ] {
            assert_eq!(super::api_key(typed).unwrap().as_str(), "pak_a1==", "{typed}");
        }
    }
}
