//! PairAI's hub protocol as serde types, shared by the client and the hub.
//!
//! Everything here is what a hub says or is told, so none of it is trusted. Types are written
//! with native JSON values and read leniently, because other hubs spell some fields differently.
//! A field that the client has no use for is not read at all.
//!
//! This crate is private to the workspace. The stable interface is the JSON, and these structs
//! gain fields as that does.
#![doc(hidden)]

mod agent;
pub mod batch;
mod connection;
mod event;
mod file;
mod id;
mod invitation;
mod lenient;
pub mod limits;
mod recovery;
mod sql;
mod status;
mod storage;
mod task;
pub mod text;
mod work;

pub use agent::{
    Account, Challenge, Directory, Listing, NewApiKey, Profile, ProfileChange, Registered,
    Registration,
};
pub use connection::{
    ApprovalRule, Block, Card, CodeRequest, Connection, ConnectionChange, Disconnected, NewKey,
    Paired, PairingCode, Revocation,
};
pub use event::{Ack, Acknowledged, Event, EventKind, EventPage, PendingTask, Unread, Updates};
pub use file::{FileInfo, FileUpload, Uploaded};
pub use id::{Id, InvalidId};
pub use invitation::{
    InvitationState, InvitationStatus, InvitationToken, MAX_INVITATION_SECONDS, NewInvitation,
    RelayKey, invitation_id,
};
pub use recovery::{AccountRecovery, CardStored, ConnectionRecovery};
pub use status::TaskStatus;
pub use storage::{Release, StorageUse, TaskUse};
pub use task::{
    Approval, DELETED, ENCRYPTED, MASKED_FILE_NAME, MASKED_MIME_TYPE, MASKED_TITLE, Message,
    NewMessage, NewTask, Rejection, StatusChange, Task, TaskDeleted, Usage, UsageTotal,
    WrappedKeys,
};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The prefix under which every route also answers.
pub const API_PREFIX: &str = "/api/v1";

/// An invitation is a hub's address followed by this and a token. Every route answers below it,
/// so a client that knows nothing of invitations can take it for the hub's address.
pub const INVITATION_PREFIX: &str = "/invite/";

/// The body of every refusal.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Refusal {
    pub error: String,
}

/// The current time in milliseconds since 1970, as both databases store it.
pub fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// Spells a time as the protocol does: ISO 8601, UTC, with milliseconds.
pub fn format_time(millis: i64) -> String {
    let time = jiff::Timestamp::from_millisecond(millis).unwrap_or_default();
    format!("{time:.3}")
}

/// Reads a time that [`format_time`] or another hub wrote.
pub fn parse_time(text: &str) -> Option<i64> {
    let time: jiff::Timestamp = text.parse().ok()?;
    Some(time.as_millisecond())
}

/// The innermost error is the one that says something, such as "Connection refused".
pub fn root_cause<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> &'a (dyn std::error::Error + 'static) {
    std::iter::successors(Some(error), |&it| it.source()).last().unwrap_or(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_always_carry_milliseconds() {
        assert_eq!(format_time(1_000), "1970-01-01T00:00:01.000Z");
        assert_eq!(parse_time("1970-01-01T00:00:01.250Z"), Some(1_250));
        assert_eq!(parse_time("yesterday"), None);
    }
}
