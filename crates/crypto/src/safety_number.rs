//! One number that two people can compare in place of two fingerprints.
//!
//! Each half comes from one party's key alone. A hub that stands between them must therefore hit
//! a given half, and cannot just search for two keys of its own that agree. A half has 30 digits,
//! about 100 bits, and stretching makes each try cost 13 bits more.

use std::num::NonZeroU32;

use aws_lc_rs::pbkdf2;

use crate::Fingerprint;

/// Groups of three digits in each half.
const HALF: usize = 10;
const SALT: &[u8] = b"chaperone safety number 1";
const ROUNDS: NonZeroU32 = NonZeroU32::MIN.saturating_add(8191);

/// Twenty numbers below 1,000, the same on both sides. Each is spelled as three digits or a word.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SafetyNumber(Vec<usize>);

impl SafetyNumber {
    pub fn of(one: Fingerprint, other: Fingerprint) -> Self {
        let mut halves = [half(one), half(other)];
        halves.sort();
        Self(halves.concat())
    }

    /// All 60 digits.
    pub fn digits(&self) -> String {
        self.0.iter().map(|number| format!("{number:03}")).collect()
    }

    pub fn words(&self) -> Vec<&'static str> {
        self.0.iter().filter_map(|&number| Self::vocabulary().nth(number)).collect()
    }

    /// Every other word of BIP 39's English list, whose neighbours often sound alike.
    pub fn vocabulary() -> impl Iterator<Item = &'static str> {
        bip39::Language::English.word_list().iter().copied().step_by(2).take(1000)
    }
}

fn half(key: Fingerprint) -> Vec<usize> {
    let mut bytes = [0; 16];
    let secret = key.to_string();
    pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, SALT, secret.as_bytes(), &mut bytes);
    let rests = std::iter::successors(Some(u128::from_be_bytes(bytes)), |rest| Some(rest / 1000));
    rests.take(HALF).map(|rest| (rest % 1000) as usize).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_sides_agree_and_each_key_sets_one_half() {
        let [a, b, c] = ["a", "b", "c"].map(|key| Fingerprint::of(key.as_bytes()));
        let number = SafetyNumber::of(a, b);
        assert_eq!(number, SafetyNumber::of(b, a));
        assert_eq!((number.digits().len(), number.words().len()), (60, 20));

        let other = SafetyNumber::of(a, c);
        let shared =
            number.0.chunks(HALF).filter(|half| other.0.chunks(HALF).any(|it| it == *half));
        assert_eq!(shared.count(), 1);
    }
}
