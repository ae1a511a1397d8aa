//! The error that front ends get: a stable code, and words for the person.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use ts_rs::TS;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong and what to do about it, in words for the person.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[ts(rename = "Problem")]
#[non_exhaustive]
pub struct Error {
    pub code: ErrorCode,
    pub cause: String,
    pub next: String,
    /// Whether `next` sends the reader to the command line, which is no advice for a model.
    #[serde(skip)]
    #[ts(skip)]
    pub(crate) names_command: bool,
    /// Whether the same would work once there is room.
    #[serde(skip)]
    #[ts(skip)]
    pub(crate) is_disk_full: bool,
}

/// What a front end may branch on. The words of an [`Error`] can change; these do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ErrorCode {
    Invalid,
    NotFound,
    NotSetUp,
    /// The call needs the vault to be unlocked first.
    Locked,
    PassphraseNeeded,
    WrongPassphrase,
    KeychainLocked,
    KeychainMissing,
    KeychainEmpty,
    /// The app is running, and this is done in its window alone.
    InWindow,
    /// Another process has the profile.
    Busy,
    InsecureHub,
    Unreachable,
    RateLimited,
    BadReply,
    Refused,
    FingerprintMismatch,
    KeyChanged,
    Storage,
    /// The contact is blocked, revoked, disconnected or not on the allowlist.
    Barred,
    /// A key file has a password of its own, and it was not given or is wrong.
    KeyPassword,
    /// The person has paused all models.
    Paused,
    /// The audit log's chain is broken.
    Tampered,
    /// The person paused or cancelled the transfer that the call was waiting for.
    Stopped,
    /// The person said no in the system's own dialog.
    Declined,
    /// Something in the profile is not as it was written.
    Damaged,
}

impl Error {
    /// `cause` is a clause such as another error prints, and `next` is one or more sentences.
    pub fn new(code: ErrorCode, cause: impl Display, next: impl Display) -> Self {
        let cause = cause.to_string();
        // The system's number for an error adds nothing to its words.
        let words = cause.rsplit_once(" (os error ").filter(|(_, number)| number.len() <= 6);
        let mut chars =
            words.map_or(cause.as_str(), |(words, _)| words).trim_end_matches('.').chars();
        let first = chars.next().unwrap_or(' ').to_ascii_uppercase();
        let cause = format!("{first}{}.", chars.as_str());
        Self { code, cause, next: next.to_string(), names_command: false, is_disk_full: false }
    }

    /// Marks the next step as one that names a `chaperone` command.
    pub(crate) fn naming_command(self) -> Self {
        Self { names_command: true, ..self }
    }

    /// For an id or a name that was typed. `next` names the command that lists them.
    pub(crate) fn not_found(cause: impl Display, next: &str) -> Self {
        Self::new(ErrorCode::NotFound, cause, next).naming_command()
    }

    pub(crate) fn invalid(cause: impl Display, next: impl Display) -> Self {
        Self::new(ErrorCode::Invalid, cause, next)
    }

    pub(crate) fn damaged(cause: impl Display) -> Self {
        let next = "Lock the app or stop the daemon, and restore a backup. What is damaged \
                    then goes back to that day, and the damaged history is kept.";
        Self::new(ErrorCode::Damaged, cause, next)
    }

    pub(crate) fn storage(doing: impl Display, error: impl Display) -> Self {
        let next = "Check that the folder is writable and that the disk has free space.";
        Self::new(ErrorCode::Storage, format!("could not {doing}: {error}"), next)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.cause, self.next)
    }
}

impl std::error::Error for Error {}
