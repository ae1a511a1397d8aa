//! Challenges and invitations. Each works once, on whichever node it is shown to.

use std::time::Duration;

use chaperone_wire::now;

use super::hash;
use crate::{error::Result, sql::Tx};

#[derive(Clone, Copy)]
pub(crate) enum Ticket {
    Challenge,
    Invitation,
}

impl Ticket {
    fn name(self) -> &'static str {
        match self {
            Self::Challenge => "challenge",
            Self::Invitation => "invitation",
        }
    }
}

pub(crate) fn issue(tx: &Tx, kind: Ticket, lifetime: Duration) -> Result<String> {
    let token = hex::encode(rand::random::<[u8; 16]>());
    tx.change(
        "INSERT INTO tickets VALUES (?1, ?2, ?3)",
        &[&hash(&token), &kind.name(), &(now() + lifetime.as_millis() as i64)],
    )?;
    Ok(token)
}

/// Uses the ticket up, and says whether it was good.
pub(crate) fn redeem(tx: &Tx, kind: Ticket, token: &str) -> Result<bool> {
    let sql = "DELETE FROM tickets WHERE hash = ?1 AND kind = ?2 AND expires_at > ?3";
    Ok(tx.change(sql, &[&hash(&token.to_lowercase()), &kind.name(), &now()])? == 1)
}
