use std::fmt;

use chaperone_crypto::OpenError;
use chaperone_protocol::Rejection;

use crate::view::Barrier;

/// Why something that arrived is not taken. It is shown as the end of a sentence.
#[derive(Debug)]
pub(crate) enum RejectionCause {
    Protocol(Rejection),
    Barred(Barrier),
    NotEncrypted,
    NotInTask,
    /// `is_own` is whether the hub gives the task as one that we began.
    NotAContact {
        is_own: bool,
    },
    Malformed,
    Deleted,
    /// A fault that only one file form or one network has, in our own words.
    Other(String),
}

impl From<OpenError> for RejectionCause {
    fn from(error: OpenError) -> Self {
        Self::Protocol(Rejection::Envelope(error))
    }
}

impl From<&str> for RejectionCause {
    fn from(words: &str) -> Self {
        Self::Other(words.to_owned())
    }
}

impl fmt::Display for RejectionCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Protocol(Rejection::Envelope(error)) => return error.fmt(f),
            Self::Protocol(Rejection::Replay) => "it is a replay of an earlier one",
            Self::Protocol(Rejection::Downgrade) => {
                "it lacks the forward secrecy that this contact has used before"
            }
            Self::Protocol(Rejection::WrongRecipient) => {
                "you wrote it for someone else than the hub says"
            }
            Self::Protocol(Rejection::WrongReader) => {
                "your contact wrote it for someone else, and it was passed on to you"
            }
            Self::Protocol(Rejection::NoReader) => {
                "it does not say whom it is for, as all that this contact writes does"
            }
            Self::Barred(Barrier::NoKey) => "its sender has no usable key",
            Self::Barred(Barrier::Revoked) => "you have revoked its sender's key",
            Self::Barred(Barrier::NotListed) => "its sender is not on your allowlist",
            Self::Barred(_) => "you do not take anything from its sender",
            Self::NotEncrypted => "it is not encrypted and signed, so anyone could have written it",
            Self::NotInTask => "its sender is not in this task",
            Self::NotAContact { is_own: true } => {
                "it is with someone who is not one of your contacts"
            }
            Self::NotAContact { is_own: false } => "it is not from one of your contacts",
            Self::Malformed => "the hub sent it in a broken form",
            Self::Deleted => "the hub says that it was deleted",
            Self::Other(words) => words,
        })
    }
}
