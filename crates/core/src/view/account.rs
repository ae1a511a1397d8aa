//! This profile: who it is, how it is protected, and how it is set.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Id;
use crate::base::Error;

/// How far a profile is from being usable.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "stage", rename_all = "camelCase")]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a box would change a public type")]
pub enum Status {
    New,
    Locked,
    #[non_exhaustive]
    Ready {
        account: Account,
        connection: Connection,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Account {
    pub agent_id: Id,
    pub name: String,
    pub fingerprint: String,
    pub level: Level,
    /// The default one.
    pub hub: String,
    /// Set if this profile runs a hub itself.
    pub hosting: Option<Hosting>,
    /// Null until there is a backup that could be restored.
    pub backed_up_at: Option<String>,
    /// Set while daily backups are on.
    #[serde(default)]
    pub daily_backup: Option<DailyBackup>,
    /// Set by a restore that has replaced a damaged history: where that is now.
    #[serde(default)]
    pub damaged_copy: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DailyBackup {
    pub folder: String,
    /// When the last one was made.
    pub made_at: String,
    /// Why they have stopped.
    pub problem: Option<String>,
}

/// One of the hubs on which this profile has an account.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Hub {
    pub url: String,
    /// Ours, on this hub.
    pub agent_id: Id,
    /// Whether invitations, codes and the directory use it, unless another is named.
    pub default: bool,
    /// Whether this profile runs it.
    pub hosted: bool,
    /// Whether a contact's app runs it, so that it is up only while their computer is.
    pub hosted_by_contact: bool,
    /// How many contacts are connected through it.
    pub contacts: u32,
    #[serde(flatten)]
    pub connection: Connection,
}

/// Where the private key rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Level {
    Keychain,
    Passphrase,
    /// In a file that only this user can read, with no encryption.
    File,
    /// In a PEM file of PairAI's, from which the key of the history is derived too.
    KeyFile,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Hosting {
    /// Whether any other computer may connect, by plain http.
    pub shared: bool,
    /// What to give to people on other computers.
    pub addresses: Vec<String>,
    /// `public`, `none`, or the address of a hub that is the relay. Until it is chosen it is null,
    /// and the hub cannot be reached by its key.
    #[serde(default)]
    pub relay: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Connection {
    /// Whether the hub is pushing news over a WebSocket. Without that, it is polled.
    pub live: bool,
    /// Whether the hub has been tried yet.
    #[serde(default)]
    pub tried: bool,
    /// Why the last look at the hub failed, if it did.
    pub problem: Option<Error>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Settings {
    /// Seconds with nobody there, after which the profile locks. Zero means never.
    pub lock_after: u32,
    pub notifications: Notifications,
    /// Whether every key that is not on the allowlist is refused.
    pub allowlist_only: bool,
    /// A verified contact's file of at most this many bytes is fetched unasked. Zero means none.
    #[serde(default)]
    pub fetch_up_to: u64,
    /// Whether contacts are told when you have read their messages, and you see when they have.
    #[serde(default)]
    pub read_receipts: bool,
    /// Where the window saves files. Null if none is chosen and the system has none.
    #[serde(default)]
    pub download_folder: Option<String>,
}

/// How much a notification says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Notifications {
    Off,
    /// Only that something has arrived.
    Plain,
    Name,
    Text,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ProfileEntry {
    pub name: String,
    pub folder: String,
    /// Whether it is the one that was asked.
    pub current: bool,
}

/// What a search for PairAI's set-up turned up. No secret is in it.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Findings {
    pub identities: Vec<FoundIdentity>,
    /// What looked like PairAI's and could not be used, each in a sentence.
    pub problems: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct FoundIdentity {
    /// Names it for importing, until the next search.
    pub number: u32,
    /// The key file's name, which PairAI's client makes from the agent id.
    pub agent: String,
    pub hub: String,
    /// The file that names it.
    pub source: String,
}
