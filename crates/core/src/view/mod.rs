//! What front ends show. The window's types and the command line's JSON both come from here, so
//! a field can be added but never renamed or removed. Times are ISO 8601 in UTC.

mod account;
mod assistant;
mod bridge;
pub(crate) mod choices;
mod contacts;
mod devices;
pub(crate) mod doctor;
mod files;
mod invitations;
mod lists;
mod networks;
mod storage;
mod supervision;
mod tasks;

pub use chaperone_wire::{Id, TaskStatus};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

pub use self::{
    account::*, assistant::*, bridge::*, contacts::*, devices::*, files::*, invitations::*,
    lists::*, networks::*, storage::*, supervision::*, tasks::*,
};

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "event", rename_all = "camelCase")]
#[non_exhaustive]
pub enum Event {
    /// Something that a call returns may be different now.
    Changed,
    /// What the [`Self::Changed`] after it is about. With no topics, it is only bookkeeping.
    #[non_exhaustive]
    Updated { topics: Vec<Topic> },
    /// A file's bytes are moving. `total` is null if the hub does not say.
    #[non_exhaustive]
    Progress { seq: i64, done: u64, total: Option<u64> },
    /// Something to tell the person, in no more detail than their settings allow.
    #[non_exhaustive]
    Notice { title: String, body: String, task: Option<Id> },
    /// A model has asked for something, told in no more detail than the settings allow.
    #[non_exhaustive]
    Request { title: String, body: String },
    /// The person asked for the window, at what models have asked for.
    ShowApprovals,
    /// The person asked for the window, perhaps at one task.
    #[non_exhaustive]
    Show { task: Option<Id> },
}

/// A part of a profile that can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Topic {
    /// Whether it is locked, its own keys and its settings.
    Account,
    /// The state of the hub, and of other networks.
    Connection,
    Contacts,
    /// Tasks, their messages and the outbox.
    Tasks,
    /// Files, transfers and watched folders.
    Files,
    /// Approvals, the audit log, the built-in agent, the person's talk with it, and linked devices.
    Supervision,
}

impl Topic {
    pub(crate) const ALL: [Self; 6] = [
        Self::Account,
        Self::Connection,
        Self::Contacts,
        Self::Tasks,
        Self::Files,
        Self::Supervision,
    ];
}
