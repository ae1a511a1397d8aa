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
    fn every_way_of_typing_gives_the_same_passphrase() {
        for typed in ["café noir\n", "\u{feff}cafe\u{301}\u{a0}noir \r\n"] {
            assert_eq!(Passphrase::new(typed).unwrap().expose_secret(), "café noir");
        }
    }

    #[test]
    fn an_empty_or_endless_one_is_refused() {
        assert!(Passphrase::new(" \n").is_err());
        assert!(Passphrase::new(&"a".repeat(4097)).is_err());
    }

    #[test]
    fn printing_shows_nothing() {
        assert_eq!(format!("{:?}", Passphrase::new("hush").unwrap()), "Passphrase(..)");
    }
}
