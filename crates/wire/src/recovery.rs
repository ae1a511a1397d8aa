//! Putting back an account or a connection that a hub has lost by going back to a backup.
//!
//! The hub gives out a certificate for each. Only that hub can make one or check one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Card;

/// The reply to `PUT /agents/me/card`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CardStored {
    #[serde(default)]
    pub ok: bool,
    /// For the account, with its present API key and public key.
    pub certificate: Option<String>,
    /// The card that this one has replaced.
    pub previous: Option<Card>,
}

/// `POST /agents/recover`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccountRecovery {
    pub certificate: String,
    /// The one that the certificate was issued for.
    pub api_key: String,
    pub card: Card,
    /// RSA-PSS in base64, by the agent's present key and by those before it.
    pub signatures: Vec<String>,
}

impl AccountRecovery {
    /// What the keys sign. The hub chooses the certificate, so it must not be signed as it is: part
    /// of the statement could then pass for an envelope.
    pub fn statement(&self) -> String {
        format!("chaperone recovery 1\n{}", hex::encode(Sha256::digest(&self.certificate)))
    }
}

/// `POST /connections/recover`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ConnectionRecovery {
    pub certificate: String,
}
