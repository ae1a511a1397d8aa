//! How much models have sent unasked in the last hour.

use chaperone_wire::Id;

use crate::{base::Result, store::Tx};

const HOUR_MS: i64 = 60 * 60 * 1000;

/// How many replies, or changes of status, models have sent unasked in the last hour.
pub(super) fn spent(tx: &Tx, contact: &Id, is_status: bool) -> Result<u32> {
    let sql = "SELECT count(*) FROM spent WHERE contact_id = ? AND is_status = ? AND at > ?";
    let count = tx.optional_value(sql, (contact, is_status, tx.now() - HOUR_MS))?;
    Ok(count.unwrap_or_default())
}

pub(super) fn spend(tx: &Tx, contact: &Id, is_status: bool) -> Result<()> {
    tx.execute("DELETE FROM spent WHERE at <= ?", [tx.now() - HOUR_MS])?;
    tx.execute("INSERT INTO spent VALUES (?, ?, ?)", (contact, is_status, tx.now()))
}
