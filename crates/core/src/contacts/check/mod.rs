//! Comparing what a contact passed on, by some other way than the hub, with the keys that we hold.
//! Nothing here has storage or a network. A part of anything never matches.

pub(crate) mod list;
pub(crate) mod qr;
mod runs;
mod table;

use chaperone_crypto::{Fingerprint, SafetyNumber};

use self::runs::Runs;
use crate::base::{Error, Result};

const TYPED_BYTES: usize = 16 * 1024;
/// The start of the text in a QR code, which goes on with the shower's and the reader's
/// fingerprint.
pub(super) const CODE_PREFIX: &str = "CHAPERONE:1";

#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub(crate) own: Fingerprint,
    pub(crate) theirs: Fingerprint,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Verdict {
    Match,
    /// A whole fingerprint, and not theirs.
    OtherKey(Fingerprint),
    OtherNumber,
    /// The code that this side shows.
    OwnCode,
    /// Their code, made with another key than ours.
    OtherReader,
}

impl Pair {
    pub(crate) fn safety_number(self) -> SafetyNumber {
        SafetyNumber::of(self.own, self.theirs)
    }

    /// Upper case, which a QR code packs more tightly.
    pub(crate) fn code(self) -> String {
        format!("{CODE_PREFIX}:{}:{}", self.own, self.theirs).to_uppercase()
    }

    /// Takes a fingerprint, a safety number as digits or words, or a QR code's text, with whatever
    /// a chat app or terminal put around it.
    pub(crate) fn compare(self, typed: &str) -> Result<Verdict> {
        if typed.len() > TYPED_BYTES {
            return Err(incomplete("that is over the limit of 16 KiB"));
        }
        let runs = Runs::of(typed);
        let mut keys: Vec<_> = runs.fingerprints().map(|(_, key)| key).collect();
        if runs.text.to_uppercase().contains(CODE_PREFIX) {
            return match *keys.as_slice() {
                [shower, reader] if shower == self.theirs => {
                    Ok(if reader == self.own { Verdict::Match } else { Verdict::OtherReader })
                }
                [shower, _] if shower == self.own => Ok(Verdict::OwnCode),
                [shower, _] => Ok(Verdict::OtherKey(shower)),
                _ => Err(incomplete("that code is cut short")),
            };
        }
        keys.extend(runs.text.parse::<Fingerprint>());

        let number = self.safety_number();
        let (digits, spoken) = (number.digits(), number.words());
        let numbers: Vec<_> =
            runs.joined(digits.len(), u8::is_ascii_digit).map(|(_, it)| it).collect();
        let words = runs.words();
        if keys.contains(&self.theirs)
            || numbers.contains(&digits)
            || words.windows(spoken.len()).any(|window| window == spoken)
        {
            return Ok(Verdict::Match);
        }

        let known =
            words.iter().filter(|word| SafetyNumber::vocabulary().any(|it| it == *word)).count();
        match keys.first() {
            Some(&key) => Ok(Verdict::OtherKey(key)),
            None if !numbers.is_empty() || known >= spoken.len() => Ok(Verdict::OtherNumber),
            None if known > 2 => Err(incomplete(format!(
                "a safety number has {} words, and this has {known} that could be among them",
                spoken.len()
            ))),
            None => Err(incomplete(format!(
                "a safety number has 60 digits and a fingerprint has 64 digits, and this has {}",
                runs.most_digits()
            ))),
        }
    }
}

/// The one fingerprint in what was typed.
pub(crate) fn fingerprint(typed: &str) -> Result<Fingerprint> {
    let runs = Runs::of(typed.get(..typed.floor_char_boundary(TYPED_BYTES)).unwrap_or(typed));
    let found = runs.only_fingerprint().map(|(_, key)| Ok(key));
    found.unwrap_or_else(|| {
        runs.text.parse().map_err(|error| Error::invalid(error, "Enter all of it."))
    })
}

fn incomplete(cause: impl std::fmt::Display) -> Error {
    Error::invalid(cause, "Get the whole of it from your contact, and enter all of it.")
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWN: &str = "0e1d5f3b7a9c2e4f6081a3c5e7092b4d6f8e0c2a4b6d8f1e3c5a7b9d0f2e4c6a";
    const THEIRS: &str = "914e6bd2714c279d03ccb08a5131f869f35919d8aa84e32138a0e9f5b529f513";

    fn pair(own: &str, theirs: &str) -> Pair {
        Pair { own: own.parse().unwrap(), theirs: theirs.parse().unwrap() }
    }

    fn grouped(text: &str, size: usize, between: &str) -> String {
        let groups: Vec<_> = text.as_bytes().chunks(size).map(String::from_utf8_lossy).collect();
        groups.join(between)
    }

    #[test]
    fn every_whole_form_matches_however_it_was_pasted() {
        let number = pair(THEIRS, OWN).safety_number();
        for typed in [
            format!("[12:01] Ada: {} (edited)", grouped(THEIRS, 4, " ")),
            format!("$ openssl pkey | sha256sum\r\n{THEIRS}  -\r\n$ "),
            format!("SHA2-256(stdin)= {}", grouped(&THEIRS.to_uppercase(), 2, ":")),
            format!("\u{1b}[200~`0x{}`\u{1b}[201~", grouped(THEIRS, 37, "\n> ")),
            format!("In 2026 it is {}.", grouped(&number.digits(), 5, "\u{a0}")),
            format!("Here: 1. {}!", number.words().join(",\n2. ").to_uppercase()),
            pair(THEIRS, OWN).code(),
        ] {
            assert_eq!(pair(OWN, THEIRS).compare(&typed).unwrap(), Verdict::Match, "{typed:?}");
        }
    }

    #[test]
    fn no_part_matches() {
        let (pair, number) = (pair(OWN, THEIRS), pair(OWN, THEIRS).safety_number());
        for whole in [THEIRS.to_owned(), number.digits()] {
            for cut in 1..whole.len() {
                let (head, tail) = whole.split_at(cut);
                assert!(pair.compare(head).is_err() && pair.compare(tail).is_err(), "{cut}");
            }
            assert_ne!(pair.compare(&format!("{whole}0")).ok(), Some(Verdict::Match));
        }
        assert!(pair.compare(&number.words()[1..].join(" ")).is_err());
        assert!(pair.compare(&format!("{CODE_PREFIX}:{THEIRS}")).is_err());
    }

    #[test]
    fn each_mismatch_is_named() {
        let (ours, other) = (pair(OWN, THEIRS), "ab".repeat(32));
        let stranger = pair(THEIRS, &other);
        for (typed, verdict) in [
            (other.clone(), Verdict::OtherKey(stranger.theirs)),
            (stranger.safety_number().digits(), Verdict::OtherNumber),
            (stranger.safety_number().words().join(" "), Verdict::OtherNumber),
            (stranger.code(), Verdict::OtherReader),
            (ours.code(), Verdict::OwnCode),
        ] {
            assert_eq!(ours.compare(&typed).unwrap(), verdict);
        }
    }
}
