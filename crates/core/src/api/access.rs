//! What the table of calls is made of: who may make a call, and reading its JSON.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::base::{Error, ErrorCode, Result};

/// Who may make a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Anyone,
    /// A decision. It comes from the window while the app runs, and else needs the vault's secret.
    Person,
    /// It names a path, so the web view may not make it: paths come from real drops and dialogs.
    Native,
    /// A decision that names a path. The web view makes it without one, for a file just chosen.
    Chosen,
    /// As [`Self::Chosen`], and no decision.
    Picked,
    /// A model's call, which supervision decides on. The web view may not make it either.
    Model,
}

impl Access {
    pub(crate) fn takes_chosen_file(self) -> bool {
        matches!(self, Self::Chosen | Self::Picked)
    }

    pub(crate) fn is_decision(self) -> bool {
        matches!(self, Self::Person | Self::Chosen)
    }
}

pub(super) fn read<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(unreadable)
}

/// The parser's own words are left out, because they can quote a message.
pub(super) fn unreadable(_: serde_json::Error) -> Error {
    Error::new(
        ErrorCode::Invalid,
        "two parts of Chaperone did not understand each other",
        "If it was just updated, restart the app or daemon. Paths must be valid Unicode.",
    )
}
