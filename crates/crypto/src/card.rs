//! What an agent tells its contacts about itself, signed so that a hub cannot change it.

use serde::{Deserialize, Serialize};

use crate::{Failure, Identity, PublicKey, base64_text, ratchet::Bundle};

/// No task id has a space, so no envelope's signature can pass for a card's, nor the reverse.
const PURPOSE: &str = "chaperone card 1\n";

/// In `supports`: takes files in [parts](crate::part).
pub const PARTS: &str = "file-parts";

/// In `supports`: names the reader in every envelope.
#[doc(hidden)]
pub const NAMED_READER: &str = "named-reader";

/// In `supports`: sends and takes delivery receipts.
#[doc(hidden)]
pub const RECEIPTS: &str = "receipts";

/// In `supports`: takes replies, edits, deletions, forwarded messages and read receipts.
#[doc(hidden)]
pub const MESSAGE_ACTIONS: &str = "message-actions";
/// A folder's listing may have links, times and executable bits.
pub const FOLDER_DETAILS: &str = "folder-details";

/// How many of an agent's earlier keys its card speaks of.
pub const FORMER_KEYS: usize = 4;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Card {
    pub agent_id: String,
    /// In milliseconds since 1970. Of two cards, the later counts, so each is dated after all
    /// before it whatever the clock says.
    pub issued_at: i64,
    pub supports: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ratchet: Option<Bundle>,
    /// Oldest first. Each names the key after it, and the last names the card's own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_keys: Vec<Succession>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SignedCard {
    /// The card, as JSON.
    pub content: String,
    #[serde(with = "base64_text")]
    pub signature: Vec<u8>,
}

/// What a replaced key signs: which key follows it, and whether it may have been stolen.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Succession {
    /// SPKI DER.
    #[serde(with = "base64_text")]
    key: Vec<u8>,
    revoked: bool,
    #[serde(with = "base64_text")]
    signature: Vec<u8>,
}

impl Card {
    pub fn sign(&self, owner: &Identity) -> Result<SignedCard, Failure> {
        let content = serde_json::to_string(self).map_err(|_| Failure)?;
        Ok(SignedCard { signature: owner.sign(format!("{PURPOSE}{content}").as_bytes())?, content })
    }

    pub fn supports(&self, feature: &str) -> bool {
        self.supports.iter().any(|it| it == feature)
    }

    /// The keys from `first` to the one before `owner`, each with whether it is revoked. Gives
    /// nothing unless every one of them has named the next.
    pub fn chain_from(
        &self,
        first: &PublicKey,
        owner: &PublicKey,
    ) -> Option<Vec<(PublicKey, bool)>> {
        let (mut chain, mut next) = (Vec::new(), owner.clone());
        for step in self.former_keys.iter().rev().take(FORMER_KEYS) {
            let key = PublicKey::from_der(&step.key).ok()?;
            let statement = succession_statement(&self.agent_id, &next, step.revoked);
            key.has_signed(statement.as_bytes(), &step.signature).then_some(())?;
            chain.insert(0, (key.clone(), step.revoked));
            if key == *first {
                return Some(chain);
            }
            next = key;
        }
        None
    }
}

impl SignedCard {
    /// Unverified, so that a card that is not new need not be checked at all.
    pub fn claimed_issue_time(&self) -> Option<i64> {
        Some(serde_json::from_str::<Card>(&self.content).ok()?.issued_at)
    }

    /// Gives nothing unless `owner` signed it, as the card of `agent_id`.
    pub fn verify(&self, owner: &PublicKey, agent_id: &str) -> Option<Card> {
        let signed = format!("{PURPOSE}{}", self.content);
        owner.has_signed(signed.as_bytes(), &self.signature).then_some(())?;
        let card: Card = serde_json::from_str(&self.content).ok()?;
        let is_sound = card.ratchet.as_ref().is_none_or(|it| it.is_of(owner.fingerprint()));
        (is_sound && card.agent_id == agent_id).then_some(card)
    }
}

impl Succession {
    pub fn new(
        old: &Identity,
        agent_id: &str,
        next: &PublicKey,
        revoked: bool,
    ) -> Result<Self, Failure> {
        let signature = old.sign(succession_statement(agent_id, next, revoked).as_bytes())?;
        Ok(Self { key: old.public_key().der().to_vec(), revoked, signature })
    }
}

fn succession_statement(agent_id: &str, next: &PublicKey, revoked: bool) -> String {
    let fate = if revoked { "revoked" } else { "replaced" };
    format!("chaperone succession 1\n{agent_id}\n{}\n{fate}", next.fingerprint())
}
