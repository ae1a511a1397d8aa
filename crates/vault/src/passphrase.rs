use std::fmt;

use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::Error;

const MAX_BYTES: usize = 4096;

/// A passphrase in the one form that is stretched, however it was typed or saved.
pub struct Passphrase(Zeroizing<String>);

impl Passphrase {
    /// Applies NFKC and drops surrounding white space. Vaults depend on both rules staying put.
    pub fn new(typed: &str) -> Result<Self, Error> {
        if typed.len() > MAX_BYTES {
            return Err(Error::UnusablePassphrase("is longer than 4,096 bytes"));
        }
        let normal = Zeroizing::new(typed.nfkc().collect::<String>());
        match normal.trim_start_matches('\u{feff}').trim() {
            "" => Err(Error::UnusablePassphrase("is empty")),
            trimmed => Ok(Self(Zeroizing::new(trimmed.to_owned()))),
        }
    }

    /// Reads a text file's bytes: UTF-8, or UTF-16 with a byte-order mark.
    pub fn from_file_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
            let (pairs, odd) = bytes.as_chunks();
            let text = char::decode_utf16(pairs.iter().copied().map(unit));
            text.collect::<Result<String, _>>().ok().filter(|_| odd.is_empty())
        };
        let text = match bytes {
            [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
            [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
            _ => str::from_utf8(bytes).ok().map(str::to_owned),
        };
        // A NUL means UTF-16 with no mark. Taking it as typed would make an untypable passphrase.
        match text.map(Zeroizing::new) {
            Some(text) if !text.contains('\0') => Self::new(&text),
            _ => Err(Error::UnusablePassphrase("file is not saved as UTF-8 text")),
        }
    }

    pub fn expose_secret(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Passphrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Passphrase(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_passphrase() {
        let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            "\u{feff}café noir\r\n".encode_utf16().flat_map(unit).collect()
        };
        for saved in [
            "café noir\n".into(),
            "\u{feff}cafe\u{301}\u{a0}noir \r\n".into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ] {
            assert_eq!(Passphrase::from_file_bytes(&saved).unwrap().expose_secret(), "café noir");
        }
    }

    #[test]
    fn what_could_only_be_guessed_at_is_refused() {
        for saved in [b"caf\xe9".as_slice(), b"c\0a\0", b" \n", &[b'a'; 4097]] {
            assert!(Passphrase::from_file_bytes(saved).is_err());
        }
    }

    #[test]
    fn printing_shows_nothing() {
        assert_eq!(format!("{:?}", Passphrase::new("hush").unwrap()), "Passphrase(..)");
    }
}
