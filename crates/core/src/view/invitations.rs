//! Invitations: those that this profile has made, and those that it has been given.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Id;
use crate::base::Error;

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Invitation {
    pub id: Id,
    /// Null unless it is open. Whoever uses it becomes a verified contact.
    pub link: Option<String>,
    pub state: InvitationState,
    /// The alias that whoever joins will get, with a number after it if another contact is called so.
    pub for_name: Option<String>,
    pub created_at: String,
    pub expires_at: String,
    /// The address in the link.
    pub hub: String,
    pub reach: Reach,
    /// Whether it leads to this computer, which must then be on for anything to arrive.
    pub hosted: bool,
    /// Who has joined by it.
    pub contact: Option<Id>,
    /// Whether it was tried after it had been used, so that more than one person has had it.
    pub tried_again: bool,
    /// Why it may not work, although it is open.
    #[serde(default)]
    pub problem: Option<Error>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum InvitationState {
    Open,
    Used,
    Expired,
    Cancelled,
}

/// From where a link can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Reach {
    ThisComputer,
    /// The hub is hosted here, and has no relay. A public address still reaches further.
    LocalNetwork,
    /// Wherever its hub can be reached.
    Anywhere,
}

/// What some pasted text has turned out to be. Nothing is contacted to find that out.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[non_exhaustive]
pub enum Pasted {
    /// All of this is the word of whoever wrote the link.
    #[non_exhaustive]
    Link {
        name: String,
        fingerprint: String,
        /// What will be contacted: a host, or a phrase that says whose computer and which relay.
        host: String,
        /// Whether that is another computer, by plain http.
        plain_http: bool,
        /// The contact who has this key already, and whose tasks would go on where the link leads.
        moves: Option<String>,
        expires_at: String,
    },
    #[non_exhaustive]
    Address { url: String },
    #[non_exhaustive]
    Code { code: String },
}

/// An invitation that this profile has used, and that has not led to a verified contact yet.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Join {
    pub id: Id,
    /// The inviter's.
    pub name: String,
    /// The inviter among the contacts, once their hub has been reached.
    pub contact: Option<Id>,
    pub state: JoinState,
    pub problem: Option<Error>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum JoinState {
    /// The inviter's hub has not been reached yet.
    Connecting,
    /// The inviter has not answered yet.
    Waiting,
    Joined,
    Failed,
}
