//! Other agents, and how far each is trusted.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Id, NetworkName, Policy};

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PairingCode {
    pub code: String,
    pub expires_at: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Contact {
    pub agent_id: Id,
    /// The name that they had when first seen.
    pub name: String,
    pub alias: Option<String>,
    /// Of the pinned key. Like `trust`, it is null for an agent that has no usable key.
    pub fingerprint: Option<String>,
    pub trust: Option<Trust>,
    /// Of the key that the hub shows now, while `trust` is `changed`.
    pub new_fingerprint: Option<String>,
    /// For the demo contact: the fingerprint that it reads out, not by way of the hub.
    pub demo_fingerprint: Option<String>,
    /// Why nothing can be sent to them, if that is so.
    pub barrier: Option<Barrier>,
    /// How many tasks, messages and files are kept unopened because their key has changed.
    pub held: u32,
    /// What the person has chosen for models, or else what follows from `trust`.
    pub policy: Policy,
    pub policy_is_default: bool,
    /// The budget under `run`. Null if there is none, or under another policy.
    pub replies_per_hour: Option<u32>,
    /// The largest file that can be sent to them, in bytes.
    #[serde(default)]
    pub file_limit: u64,
    /// Whether what is sent to them has forward secrecy.
    #[serde(default)]
    pub forward_secrecy: bool,
    /// Whether they have revoked their key, so that the new one counts only once it is checked.
    #[serde(default)]
    pub must_check: bool,
    #[serde(default)]
    pub network: NetworkName,
    /// Where messages are sent, on another network than the hub.
    #[serde(default)]
    pub address: Option<String>,
    /// The hub that they are on. Null on another network, and if this profile has left their hub.
    #[serde(default)]
    pub hub: Option<String>,
    /// Whether we have used their invitation, and wait for them to come online and answer.
    #[serde(default)]
    pub joining: bool,
    /// Whether the invitation that they joined by was tried again, and their key has not been checked since.
    #[serde(default)]
    pub link_tried_again: bool,
    /// Whether all their tasks are muted.
    #[serde(default)]
    pub muted: bool,
    /// Whether their app shows replies, edits and deletions. If not, it gets them as plain messages.
    #[serde(default)]
    pub takes_edits: bool,
}

impl Contact {
    /// What the person calls them.
    pub fn label(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Trust {
    /// The key is remembered from first sight, and nobody has checked it.
    Pinned,
    /// The person has checked the key, not by way of the hub.
    Verified,
    /// The hub has shown another key. Nothing is sent or opened until the person decides.
    Changed,
    /// The person has withdrawn their trust. Nothing is sent to the key or accepted from it.
    Revoked,
}

/// What stands between this profile and a contact. Where several do, the first here counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Barrier {
    Blocked,
    NoKey,
    KeyChanged,
    Revoked,
    /// Only keys on the allowlist are taken, and theirs is not on it.
    NotListed,
    /// What they sent before is still read.
    Disconnected,
    /// Their conversations were imported.
    ReadOnly,
}

/// All that two people can compare, for the key that is in question.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct KeyCheck {
    /// 60 digits, the same on both sides.
    pub safety_number: String,
    /// One for each three digits.
    pub words: Vec<String>,
    /// The rows of a QR code, with `1` for a dark square and no margin.
    pub qr: Vec<String>,
    pub fingerprint: String,
    pub own_fingerprint: String,
    /// What someone with PairAI's own client runs to get their fingerprint.
    pub pairai_command: String,
    /// The same for the usual client of the contact's own network, and that client's name.
    #[serde(default)]
    pub command: String,
    #[serde(default)]
    pub client: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TrustChange {
    pub event: TrustEvent,
    /// The same in a sentence.
    pub text: String,
    pub fingerprint: Option<String>,
    pub at: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum TrustEvent {
    FirstSeen,
    Verified,
    Listed,
    KeyChanged,
    Accepted,
    Revoked,
    Blocked,
    Unblocked,
    Disconnected,
    /// The hub stopped listing them.
    Dropped,
    Reconnected,
    /// Their old key endorsed a new one, which took its place.
    Rotated,
    RevokedByOwner,
    /// Their RSA key is the same, and their keys for forward secrecy are new.
    NewDevice,
    SecrecyReset,
    /// They used an invitation of ours, which verified them.
    Invited,
    /// We used an invitation of theirs, which verified them.
    Joined,
    /// They showed an invitation that was no longer open.
    InvitationRefused,
    /// They showed an invitation, with a proof for another key than the hub shows for them.
    InvitationMismatch,
    /// An invitation led to them on another hub, where their tasks go on.
    Moved,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AllowedKey {
    pub fingerprint: String,
    /// What stood beside the fingerprint. It becomes the contact's alias.
    pub name: Option<String>,
}

/// A page of the hub's directory. All of it is the hub's word.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Directory {
    pub total: u32,
    pub agents: Vec<Listing>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Listing {
    pub agent_id: Id,
    pub name: String,
    pub description: String,
    pub capabilities: Vec<String>,
    /// Whether the directory shows it.
    pub listed: bool,
    /// Whether anyone may connect without a code.
    pub open: bool,
}
