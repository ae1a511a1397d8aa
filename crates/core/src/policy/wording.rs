//! The words for what stands in the way of a contact, and for what has happened to their key.

use crate::{
    base::{Error, ErrorCode},
    view::{Barrier, TrustEvent},
};

impl Barrier {
    pub(crate) fn explain(self, name: &str) -> Error {
        let (code, cause, next) = match self {
            Self::Blocked => (
                ErrorCode::Barred,
                format!("you have blocked {name}"),
                "Unblock them, then invite them or pair again.",
            ),
            Self::ReadOnly => (
                ErrorCode::Barred,
                format!("the conversations with {name} were imported, and are only for reading"),
                "Write to them where they came from.",
            ),
            Self::NoKey => (
                ErrorCode::Invalid,
                format!("{name} has no usable key, and Chaperone sends nothing unencrypted"),
                "Ask them to register with an RSA key of at least 2048 bits, then pair again.",
            ),
            Self::KeyChanged => (
                ErrorCode::KeyChanged,
                format!("the key of {name} has changed, so nothing is sent or opened"),
                "Check the new key with them, not by way of the hub. Unless they have revoked \
                 the old one, you can also accept it unchecked.",
            ),
            Self::Revoked => (
                ErrorCode::Barred,
                format!("you have revoked the key of {name}"),
                "Pair with them under a new key. If revoking was a mistake, check the key with \
                 them again.",
            ),
            Self::NotListed => (
                ErrorCode::Barred,
                format!("the key of {name} is not on your allowlist, and you refuse all others"),
                "Get their fingerprint from them, and add it to the list.",
            ),
            Self::Disconnected => (
                ErrorCode::Barred,
                format!("you are no longer connected to {name}"),
                "Send them a new invitation, pair with them again, or add them again.",
            ),
        };
        Error::new(code, cause, next)
    }
}

impl TrustEvent {
    /// Off the hub, a new key comes in a file that the person adds.
    pub(crate) fn sentence_for(self, is_on_hub: bool) -> &'static str {
        match self {
            Self::KeyChanged if !is_on_hub => {
                "They were added with a different key, and traffic stopped."
            }
            _ => self.sentence(),
        }
    }

    pub(crate) fn sentence(self) -> &'static str {
        match self {
            Self::FirstSeen => "Their key was remembered at first sight.",
            Self::Verified => "You checked their key, and it matched.",
            Self::Listed => "Their key was verified by your allowlist.",
            Self::KeyChanged => "The hub showed a different key, and traffic stopped.",
            Self::Accepted => "You accepted the new key without checking it.",
            Self::Revoked => "Their key was marked as revoked by you.",
            Self::Blocked => "You blocked them.",
            Self::Unblocked => "You unblocked them.",
            Self::Disconnected => "You disconnected.",
            Self::Dropped => "They disconnected, or the hub stopped listing them.",
            Self::Reconnected => "You were connected again.",
            Self::Rotated => "They replaced their key, and the old one endorsed the new.",
            Self::RevokedByOwner => "They revoked their key, because it may have been stolen.",
            Self::NewDevice => {
                "They have restored their profile, or set it up anew with the same key."
            }
            Self::Invited => "They joined by your invitation, which verified their key.",
            Self::Joined => "You joined by their invitation, which verified their key.",
            Self::InvitationRefused => {
                "They showed an invitation of yours that was used, cancelled or expired. It verified nobody."
            }
            Self::InvitationMismatch => {
                "They showed an invitation of yours, but not for the key that the hub gives for them. Someone may be between you."
            }
            Self::Moved => "An invitation has connected you by a new way. Your open tasks go on.",
            Self::SecrecyReset => "You stopped requiring forward secrecy of them.",
        }
    }
}
