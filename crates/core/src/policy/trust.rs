//! The rules for a contact's key.

use chaperone_crypto::{Fingerprint, PublicKey};

use crate::view::Trust;

/// A contact's public key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Key {
    Rsa(PublicKey),
    /// In the form that its network's `read_key` reads.
    Other(Vec<u8>, Fingerprint),
}

impl Key {
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        match self {
            Self::Rsa(key) => key.fingerprint(),
            Self::Other(_, fingerprint) => *fingerprint,
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Rsa(key) => key.der(),
            Self::Other(bytes, _) => bytes,
        }
    }

    pub(crate) fn rsa(&self) -> Option<&PublicKey> {
        match self {
            Self::Rsa(key) => Some(key),
            Self::Other(..) => None,
        }
    }
}

/// What this device knows about one contact's key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pin {
    /// They have shown no usable key.
    None,
    Pinned(Key),
    Verified(Key),
    Changed {
        pinned: Key,
        offered: Key,
    },
    Revoked(Key),
}

/// What the person has said about a key itself, whoever turns up with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum KeyStatus {
    Unknown,
    Listed,
    Revoked,
}

impl Pin {
    /// The hub says that their key is `shown`. That can raise an alarm, and never ends one.
    pub(crate) fn seen(self, shown: Key) -> Self {
        match self {
            Self::None => Self::Pinned(shown),
            Self::Pinned(ref key) | Self::Verified(ref key) | Self::Revoked(ref key)
                if *key == shown =>
            {
                self
            }
            Self::Pinned(pinned)
            | Self::Verified(pinned)
            | Self::Revoked(pinned)
            | Self::Changed { pinned, .. } => Self::Changed { pinned, offered: shown },
        }
    }

    /// Applies the status of the pinned key. A change is left to the person even if the new key
    /// is listed, because the hub could swap one listed contact's key for another's.
    pub(crate) fn with(self, status: KeyStatus) -> Self {
        match (self, status) {
            (Self::Pinned(key), KeyStatus::Listed) => Self::Verified(key),
            (Self::Pinned(key) | Self::Verified(key), KeyStatus::Revoked) => Self::Revoked(key),
            (pin, _) => pin,
        }
    }

    /// The key that a check is about. After a change that is the offered key, so a screen from
    /// before the change confirms nothing.
    pub(crate) fn in_question(&self) -> Option<&Key> {
        self.offered().or(self.pinned())
    }

    /// The person goes on with the new key that they were `shown`, without having checked it.
    pub(crate) fn accepted(self, shown: Fingerprint) -> Option<Self> {
        self.offered().filter(|key| key.fingerprint() == shown).cloned().map(Self::Pinned)
    }

    pub(crate) fn pinned(&self) -> Option<&Key> {
        match self {
            Self::Pinned(key)
            | Self::Verified(key)
            | Self::Revoked(key)
            | Self::Changed { pinned: key, .. } => Some(key),
            Self::None => None,
        }
    }

    pub(crate) fn offered(&self) -> Option<&Key> {
        match self {
            Self::Changed { offered, .. } => Some(offered),
            _ => None,
        }
    }

    pub(crate) fn trust(&self) -> Option<Trust> {
        match self {
            Self::None => None,
            Self::Pinned(_) => Some(Trust::Pinned),
            Self::Verified(_) => Some(Trust::Verified),
            Self::Changed { .. } => Some(Trust::Changed),
            Self::Revoked(_) => Some(Trust::Revoked),
        }
    }
}

#[cfg(test)]
mod tests {
    use chaperone_crypto::Identity;

    use super::*;

    #[test]
    fn only_the_person_ends_a_key_change() {
        let [old, new] =
            [(); 2].map(|()| Key::Rsa(Identity::generate().unwrap().public_key().clone()));
        let verified = Pin::None.seen(old.clone()).with(KeyStatus::Listed).seen(old.clone());
        assert_eq!(verified, Pin::Verified(old.clone()));
        assert_eq!(verified.clone().accepted(old.fingerprint()), None);

        let changed = verified.clone().seen(new.clone()).with(KeyStatus::Listed);
        assert_eq!((changed.pinned(), changed.in_question()), (Some(&old), Some(&new)));
        assert_eq!(changed.clone().accepted(old.fingerprint()), None);
        assert_eq!(changed.clone().accepted(new.fingerprint()), Some(Pin::Pinned(new.clone())));
        assert_eq!(changed.seen(old.clone()).trust(), Some(Trust::Changed));

        let revoked = verified.with(KeyStatus::Revoked).seen(old.clone());
        assert_eq!(revoked, Pin::Revoked(old));
        assert_eq!(revoked.seen(new).trust(), Some(Trust::Changed));
    }
}
