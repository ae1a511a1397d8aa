//! Why a join has not worked, in words.

use chaperone_crypto::JoinOutcome;

use crate::base::{Error, ErrorCode};

/// Why the invitation from `name` did not work.
pub(crate) fn explain(outcome: JoinOutcome, name: &str) -> Error {
    let ask = format!("Ask {name} for a new one.");
    let (cause, next) = match outcome {
        JoinOutcome::Used => (
            "this invitation has been used already",
            format!(
                "If that was not you, someone else has had the link. Tell {name}, and ask for a new one."
            ),
        ),
        JoinOutcome::Expired => ("this invitation has expired", ask),
        JoinOutcome::Cancelled => ("this invitation has been cancelled", ask),
        JoinOutcome::WrongProof => {
            return Error::new(
                ErrorCode::FingerprintMismatch,
                format!("the hub has shown {name} another key than yours"),
                "Someone may be between you: send nothing private, and use another hub.",
            );
        }
        JoinOutcome::Accepted | JoinOutcome::Unknown => {
            ("this invitation is not known: it has been changed, or ended long ago", ask)
        }
    };
    Error::new(ErrorCode::Refused, cause, next)
}

pub(crate) fn wrong_key(name: &str) -> Error {
    Error::new(
        ErrorCode::FingerprintMismatch,
        format!("the hub shows another key for {name} than the link has"),
        format!(
            "Someone may be posing as them, so nobody was verified. Tell {name} by another way."
        ),
    )
}

pub(crate) fn given_up() -> Error {
    Error::invalid("joining was given up", "Use the link again.")
}
