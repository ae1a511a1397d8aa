//! A private key as people really keep it: PKCS#8 or PKCS#1, DER or PEM, with or without a
//! password, and after a trip through a password manager, a shell or a JSON file.

use aes::{Aes128, Aes192, Aes256};
use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD as BASE64};
use cbc::cipher::{BlockModeDecrypt, KeyIvInit, block_padding::Pkcs7};
use md5::{Digest, Md5};
use pkcs8::{
    DecodePrivateKey, EncodePrivateKey, EncryptedPrivateKeyInfoRef, LineEnding, PrivateKeyInfoRef,
    SubjectPublicKeyInfoRef,
};
use rsa::{
    pkcs1::{self, DecodeRsaPrivateKey, DecodeRsaPublicKey},
    traits::PublicKeyParts,
};
use zeroize::Zeroizing;

use crate::{Failure, Identity, KeyError, public_key::ACCEPTED_BITS};

/// A file must not be able to ask for all the time or memory there is.
const MAX_PBKDF2_ROUNDS: u32 = 10_000_000;
const MAX_SCRYPT_BLOCKS: u128 = 1 << 23;

type Secret = Zeroizing<Vec<u8>>;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    #[error("this is a public key or a certificate, and the private key is needed")]
    Public,
    #[error("this private key is not an RSA key")]
    NotRsa,
    #[error("this key is in OpenSSH's own format")]
    OpenSsh,
    #[error("this key is protected by a password")]
    PasswordNeeded,
    #[error("the key's password is wrong")]
    WrongPassword,
    #[error("this key's password protection is of a kind that Chaperone does not read")]
    Protection,
    #[error("this key is cut short or damaged")]
    Damaged,
    #[error(transparent)]
    Key(#[from] KeyError),
}

impl Identity {
    /// Reads DER, or text that has a key somewhere in it.
    pub fn from_key_file(content: &[u8], password: Option<&str>) -> Result<Self, KeyFileError> {
        read(content, password, true)
    }

    /// PKCS#8 PEM, as PairAI's client reads it if there is no `password`.
    pub fn to_key_file(&self, password: Option<&str>) -> Result<Zeroizing<String>, Failure> {
        let key = rsa::PrivateKey::from_pkcs8_der(self.expose_secret()).map_err(|_| Failure)?;
        let pem = match password {
            Some(password) => key.to_pkcs8_encrypted_pem(password, LineEnding::LF),
            None => key.to_pkcs8_pem(LineEnding::LF),
        };
        pem.map_err(|_| Failure)
    }
}

fn read(content: &[u8], password: Option<&str>, may_nest: bool) -> Result<Identity, KeyFileError> {
    if is_der(content) {
        return from_der(content, password);
    }
    let text = unescaped(&Zeroizing::new(String::from_utf8_lossy(content).into_owned()));
    let blocks: Vec<_> = blocks(&text).collect();
    match blocks.iter().find(|(label, _)| label.contains("PRIVATE")) {
        Some((label, _)) if label.contains("OPENSSH") => Err(KeyFileError::OpenSsh),
        Some((label, _))
            if !["RSA", "PRIVATE", "ENCRYPTED"].iter().any(|it| label.starts_with(it)) =>
        {
            Err(KeyFileError::NotRsa)
        }
        Some((_, body)) => from_block(body, password),
        None if !blocks.is_empty() || text.trim_start().starts_with("ssh-") => {
            Err(KeyFileError::Public)
        }
        // With no armour: the body alone, or a whole file in base64, perhaps as `NAME=value`.
        None => {
            let value = text.trim_end_matches(|c| !is_base64(c));
            let value = value.rsplit('=').next().filter(|_| may_nest);
            let inner = value.and_then(decode).ok_or(KeyError::Unreadable)?;
            read(&inner, password, false)
        }
    }
}

/// Every key is a SEQUENCE, and its length has a form that is not text.
fn is_der(content: &[u8]) -> bool {
    matches!(content, [0x30, 0x81..=0x82, ..] | [0x30, _, 0x02 | 0x30, 0x00..=0x1f, ..])
}

/// Undoes what quoting leaves behind: `\n` spelled out once or twice, and HTML's line breaks.
fn unescaped(text: &str) -> Zeroizing<String> {
    let escapes = [("\\n", "\n"), ("\\r", "\n"), ("<br>", "\n"), ("<br/>", "\n"), ("&#10;", "\n")];
    escapes.iter().fold(Zeroizing::new(text.to_owned()), |text, (escape, meaning)| {
        Zeroizing::new(text.replace(escape, meaning))
    })
}

/// The label and body of each PEM block. Word processors turn its hyphens into other dashes.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_dash = |c: char| matches!(c, '-' | '\u{2010}'..='\u{2015}' | '\u{2212}');
    text.match_indices("BEGIN").filter_map(move |(start, marker)| {
        let (before, after) = (text.get(..start)?, text.get(start + marker.len()..)?);
        let (label, rest) = after.split_once(is_dash).filter(|_| before.ends_with(is_dash))?;
        let mut ends = rest.match_indices("END").filter_map(|(end, _)| rest.get(..end));
        Some((label.trim(), ends.find(|body| body.ends_with(is_dash)).unwrap_or(rest)))
    })
}

fn is_base64(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '+' | '/')
}

/// Base64, with whatever was put between its characters left out.
fn decode(text: &str) -> Option<Secret> {
    let digits: Secret =
        Zeroizing::new(text.bytes().filter(|&byte| is_base64(byte.into())).collect());
    BASE64.decode(&digits).ok().map(Zeroizing::new)
}

fn from_block(body: &str, password: Option<&str>) -> Result<Identity, KeyFileError> {
    let Some((_, header)) = body.split_once("DEK-Info:") else {
        let read = from_der(&decode(body).ok_or(KeyFileError::Damaged)?, password);
        return read.map_err(|error| match error {
            KeyFileError::Key(KeyError::Unreadable) => KeyFileError::Damaged,
            other => other,
        });
    };
    let (cipher, rest) = header.split_once(',').ok_or(KeyFileError::Damaged)?;
    let iv_digits = if cipher.contains("AES") { 32 } else { 16 };
    let (iv, body) = rest.trim_start().split_at_checked(iv_digits).ok_or(KeyFileError::Damaged)?;
    let (iv, body) = hex::decode(iv).ok().zip(decode(body)).ok_or(KeyFileError::Damaged)?;
    let password = password.ok_or(KeyFileError::PasswordNeeded)?;
    from_decrypted(decrypt_traditional(cipher.trim(), &iv, &body, password)?)
}

/// OpenSSL's older protection of a PKCS#1 key. Its key is chained MD5, salted with the IV's start.
fn decrypt_traditional(
    cipher: &str,
    iv: &[u8],
    body: &[u8],
    password: &str,
) -> Result<Option<Secret>, KeyFileError> {
    fn cbc<Mode: KeyIvInit + BlockModeDecrypt>(
        key: &[u8],
        iv: &[u8],
        body: &[u8],
    ) -> Option<Secret> {
        let mode = Mode::new_from_slices(key.get(..Mode::key_size())?, iv).ok()?;
        mode.decrypt_padded_vec::<Pkcs7>(body).ok().map(Zeroizing::new)
    }

    let salt = iv.get(..8).unwrap_or_default();
    let mut key = Zeroizing::new(Vec::with_capacity(32));
    for _ in 0..2 {
        let block = Md5::new().chain_update(&*key).chain_update(password).chain_update(salt);
        key.extend(block.finalize());
    }
    Ok(match cipher {
        "AES-128-CBC" => cbc::<cbc::Decryptor<Aes128>>(&key, iv, body),
        "AES-192-CBC" => cbc::<cbc::Decryptor<Aes192>>(&key, iv, body),
        "AES-256-CBC" => cbc::<cbc::Decryptor<Aes256>>(&key, iv, body),
        "DES-EDE3-CBC" => cbc::<cbc::Decryptor<des::TdesEde3>>(&key, iv, body),
        _ => return Err(KeyFileError::Protection),
    })
}

/// These ciphers have no tag, so a wrong password shows only as something that is not a key.
fn from_decrypted(der: Option<Secret>) -> Result<Identity, KeyFileError> {
    match der.map(|der| from_der(&der, None)) {
        None | Some(Err(KeyFileError::Key(KeyError::Unreadable))) => {
            Err(KeyFileError::WrongPassword)
        }
        Some(read) => read,
    }
}

fn from_der(der: &[u8], password: Option<&str>) -> Result<Identity, KeyFileError> {
    if let Ok(encrypted) = EncryptedPrivateKeyInfoRef::try_from(der) {
        let kdf = &encrypted.encryption_algorithm.pbes2().ok_or(KeyFileError::Protection)?.kdf;
        let rounds = kdf.pbkdf2().map_or(0, |it| it.iteration_count);
        let blocks = kdf.scrypt().map_or(0, |it| {
            u128::from(it.cost_parameter)
                * u128::from(it.block_size)
                * u128::from(it.parallelization)
        });
        if rounds > MAX_PBKDF2_ROUNDS || blocks > MAX_SCRYPT_BLOCKS {
            return Err(KeyFileError::Protection);
        }
        let opened = encrypted.decrypt(password.ok_or(KeyFileError::PasswordNeeded)?);
        return from_decrypted(opened.ok().map(|document| document.to_bytes()));
    }
    if SubjectPublicKeyInfoRef::try_from(der).is_ok() || rsa::PublicKey::from_pkcs1_der(der).is_ok()
    {
        return Err(KeyFileError::Public);
    }
    let key = match PrivateKeyInfoRef::try_from(der) {
        Ok(info) if info.algorithm.oid != pkcs1::ALGORITHM_OID => return Err(KeyFileError::NotRsa),
        Ok(_) => rsa::PrivateKey::from_pkcs8_der(der).ok(),
        Err(_) => rsa::PrivateKey::from_pkcs1_der(der).ok(),
    };
    let key = key.ok_or(KeyError::Unreadable)?;
    if !ACCEPTED_BITS.contains(&key.n().bit_width()) {
        return Err(KeyError::Size(key.n().bit_width()).into());
    }
    let pkcs8 = key.to_pkcs8_der().map_err(|_| KeyError::Unreadable)?;
    Ok(Identity::from_pkcs8(pkcs8.as_bytes())?)
}
