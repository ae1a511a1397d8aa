//! The rules for a contact's key, with no storage and no network.

use chaperone_crypto::{Fingerprint, PublicKey};

use crate::view::Trust;

/// What this device knows about one contact's key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pin {
    /// They have shown no usable key.
    None,
    Pinned(PublicKey),
    Verified(PublicKey),
    Changed {
        pinned: PublicKey,
        offered: PublicKey,
    },
}

impl Pin {
    /// The hub says that their key is `shown`. That can raise an alarm, and never ends one.
    pub(crate) fn seen(self, shown: PublicKey) -> Self {
        match self {
            Self::None => Self::Pinned(shown),
            Self::Pinned(ref key) | Self::Verified(ref key) if *key == shown => self,
            Self::Pinned(pinned) | Self::Verified(pinned) | Self::Changed { pinned, .. } => {
                Self::Changed { pinned, offered: shown }
            }
        }
    }

    /// The person says that their fingerprint is `checked`. After a change only the offered key
    /// can match, so a screen from before the change confirms nothing.
    pub(crate) fn verified(self, checked: Fingerprint) -> Option<Self> {
        match self {
            Self::Pinned(key) | Self::Verified(key) | Self::Changed { offered: key, .. } => {
                (key.fingerprint() == checked).then_some(Self::Verified(key))
            }
            Self::None => None,
        }
    }

    /// The key to encrypt to and to check signatures with, if traffic may flow.
    pub(crate) fn usable(&self) -> Option<&PublicKey> {
        self.pinned().filter(|_| self.offered().is_none())
    }

    pub(crate) fn pinned(&self) -> Option<&PublicKey> {
        match self {
            Self::Pinned(key) | Self::Verified(key) | Self::Changed { pinned: key, .. } => {
                Some(key)
            }
            Self::None => None,
        }
    }

    pub(crate) fn offered(&self) -> Option<&PublicKey> {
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
        }
    }
}

#[cfg(test)]
mod tests {
    use chaperone_crypto::Identity;

    use super::*;

    #[test]
    fn only_the_person_ends_a_key_change() {
        let [old, new] = [(); 2].map(|()| Identity::generate().unwrap().public_key().clone());

        let pinned = Pin::None.seen(old.clone());
        assert_eq!(pinned, Pin::Pinned(old.clone()));
        assert_eq!(pinned.clone().verified(new.fingerprint()), None);
        let verified = pinned.verified(old.fingerprint()).unwrap().seen(old.clone());
        assert_eq!(verified, Pin::Verified(old.clone()));

        let changed = verified.seen(new.clone());
        assert_eq!((changed.usable(), changed.pinned()), (None, Some(&old)));
        assert_eq!(changed.clone().verified(old.fingerprint()), None);
        assert_eq!(changed.clone().verified(new.fingerprint()), Some(Pin::Verified(new)));

        let swapped_back = changed.seen(old.clone());
        assert_eq!(swapped_back.trust(), Some(Trust::Changed));
        assert_eq!(swapped_back.verified(old.fingerprint()), Some(Pin::Verified(old)));
    }
}
