//! An invitation's link, and the values that are derived from its secret.
//!
//! After the prefix comes base32, in lower case, of these bytes:
//!
//! | Bytes | Content |
//! |---|---|
//! | 1 | The version, which is 1 |
//! | 2 | How many bytes follow, big-endian. By this the link's end is found in any text |
//! | 16 | The secret |
//! | 32 | The inviter's fingerprint |
//! | 5 | When it expires, in seconds since 1970, big-endian |
//! | any | Lines of UTF-8: the inviter's name, their hub, their agent id there, a pairing code |
//! | 4 | The start of the SHA-256 of all that comes before |

use std::fmt;

use chaperone_crypto::{Failure, Fingerprint, SecretKey};
use chaperone_wire::{Id, invitation_id};
use data_encoding::BASE32_NOPAD_NOCASE as BASE32;
use sha2::{Digest, Sha256};

use crate::markup;

const PREFIX: &str = "chaperone://invite/";
const VERSION: u8 = 1;
/// The base32 digits that hold the version and the length.
const HEAD_DIGITS: usize = 8;

#[derive(Clone)]
pub struct Link {
    pub name: String,
    pub fingerprint: Fingerprint,
    /// The hub's address, which is as unchecked as any that is typed.
    pub hub: String,
    pub agent_id: Id,
    /// For a hub that has no invitations.
    pub code: Option<String>,
    /// In milliseconds since 1970.
    pub expires_at: i64,
    secret: [u8; 16],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkError {
    /// The text has no link in it.
    Absent,
    CutShort,
    Changed,
    Newer,
}

impl Link {
    /// A link with a new secret. No text may have a line break in it.
    pub fn new(
        name: String,
        fingerprint: Fingerprint,
        hub: String,
        agent_id: Id,
        code: Option<String>,
        expires_at: i64,
    ) -> Result<Self, Failure> {
        let secret = *SecretKey::generate()?.expose_secret().first_chunk().ok_or(Failure)?;
        let expires_at = (expires_at + 999) / 1000 * 1000;
        Ok(Self { name, fingerprint, hub, agent_id, code, expires_at, secret })
    }

    /// Finds a link in a mail or a chat, across line breaks and whatever marks a quotation. If
    /// there are several, the first whole one counts.
    pub fn find_in(text: &str) -> Result<Self, LinkError> {
        let text = text.to_ascii_lowercase().replace("=\r\n", "").replace("=\n", "");
        // As it stands first, because what looks like markup may be none.
        Self::find_in_plain(&text).or_else(|error| {
            match Self::find_in_plain(&markup::strip(&text)) {
                Err(_) if error != LinkError::Absent => Err(error),
                other => other,
            }
        })
    }

    fn find_in_plain(text: &str) -> Result<Self, LinkError> {
        let letters: String =
            text.chars().filter(|c| c.is_ascii_alphanumeric() || *c == ':').collect();
        let mut result = Err(LinkError::Absent);
        for rest in letters.split("chaperone:invite").skip(1) {
            result = Self::decode(rest);
            if result.is_ok() {
                break;
            }
        }
        // "Chaperone: invite a friend" is no damaged link.
        let has_prefix = text.split_whitespace().collect::<String>().contains("chaperone:/");
        match result {
            Err(LinkError::Absent) if has_prefix => Err(LinkError::Changed),
            Err(_) if !has_prefix => Err(LinkError::Absent),
            other => other,
        }
    }

    fn decode(digits: &str) -> Result<Self, LinkError> {
        let read = |count: usize| {
            let digits = digits.get(..count).ok_or(LinkError::CutShort)?;
            BASE32.decode(digits.as_bytes()).or(Err(LinkError::Changed))
        };
        let [version, high, low, ..] = read(HEAD_DIGITS)?[..] else {
            return Err(LinkError::CutShort);
        };
        let length = 3 + usize::from(u16::from_be_bytes([high, low]));
        let bytes = read(BASE32.encode_len(length))?;
        let (signed, checksum) = bytes.split_last_chunk::<4>().ok_or(LinkError::Changed)?;
        if !Sha256::digest(signed).starts_with(checksum) {
            return Err(LinkError::Changed);
        }
        if version != VERSION {
            return Err(LinkError::Newer);
        }
        let link = signed.get(3..).and_then(Self::from_body);
        link.filter(|link| link.bytes() == bytes).ok_or(LinkError::Changed)
    }

    fn from_body(body: &[u8]) -> Option<Self> {
        let (secret, rest) = body.split_first_chunk()?;
        let (fingerprint, rest) = rest.split_first_chunk::<32>()?;
        let (seconds, rest) = rest.split_first_chunk::<5>()?;
        let mut lines = str::from_utf8(rest).ok()?.split('\n').map(str::to_owned);
        Some(Self {
            secret: *secret,
            fingerprint: hex::encode(fingerprint).parse().ok()?,
            expires_at: 1000 * seconds.iter().fold(0, |sum, byte| sum * 256 + i64::from(*byte)),
            name: lines.next()?,
            hub: lines.next()?,
            agent_id: lines.next()?.parse().ok()?,
            code: lines.next().filter(|code| !code.is_empty()),
        })
    }

    fn bytes(&self) -> Vec<u8> {
        let Self { name, hub, agent_id, code, .. } = self;
        let lines = format!("{name}\n{hub}\n{agent_id}\n{}", code.as_deref().unwrap_or_default());
        let fingerprint = hex::decode(self.fingerprint.to_string()).unwrap_or_default();
        let [_, _, _, seconds @ ..] = (self.expires_at / 1000).to_be_bytes();
        let body = [&self.secret, &*fingerprint, &seconds, lines.as_bytes()].concat();
        let length = u16::try_from(body.len() + 4).unwrap_or(u16::MAX).to_be_bytes();
        let mut bytes = [&[VERSION][..], &length, &body].concat();
        bytes.extend(Sha256::digest(&bytes).iter().take(4));
        bytes
    }

    /// The key is a hash of the whole link, so a link that is changed in any way is a stranger to
    /// both the hub and the inviter.
    fn derive(&self, purpose: &str) -> SecretKey {
        SecretKey::hash_of(&self.bytes()).derive(purpose)
    }

    /// What the hub knows the invitation by. Nothing else follows from it.
    pub fn token(&self) -> String {
        let token = self.derive("chaperone invitation token 1");
        hex::encode(token.expose_secret()).chars().take(32).collect()
    }

    pub fn id(&self) -> Id {
        invitation_id(&self.token())
    }

    /// Shows that whoever has this key, and this id on the link's hub, has the link.
    pub fn proof(&self, joiner: Fingerprint, agent_id: &Id) -> SecretKey {
        let inviter = self.fingerprint;
        self.derive(&format!("chaperone invitation proof 1\n{inviter}\n{joiner}\n{agent_id}"))
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", BASE32.encode(&self.bytes()).to_lowercase())
    }
}
