//! What the holder of an invitation and its maker tell each other.

use serde::{Deserialize, Serialize};

use crate::base64_text;

#[derive(Clone, Serialize, Deserialize)]
pub struct JoinRequest {
    pub invitation: String,
    /// What the joiner calls themselves.
    pub name: String,
    /// A MAC over both fingerprints, under a key that only the link gives.
    #[serde(with = "base64_text")]
    pub proof: Vec<u8>,
    /// Whether the joiner has the inviter's key from before, and so can go on with their tasks.
    pub known: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct JoinAnswer {
    pub invitation: String,
    pub outcome: JoinOutcome,
    /// Whether the inviter goes on with the tasks that they have had with the joiner.
    pub known: bool,
    /// The joiner's invitation that the inviter had used meanwhile, and has now given up.
    pub withdrawn: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum JoinOutcome {
    Accepted,
    Used,
    Expired,
    Cancelled,
    /// The proof is not for the key that the hub shows for the joiner.
    WrongProof,
    /// The inviter has no such invitation, or gave an outcome that only a later version knows.
    #[serde(other)]
    Unknown,
}
