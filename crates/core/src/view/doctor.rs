//! One line of `chaperone doctor`'s report.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

#[derive(Serialize, Deserialize, TS)]
pub struct Finding {
    pub subject: String,
    pub state: Health,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Health {
    Ok,
    Note,
    Problem,
}

impl Health {
    pub(crate) fn of(self, subject: &str, text: impl Into<String>) -> Finding {
        Finding { subject: subject.to_owned(), state: self, text: text.into() }
    }
}
