//! A write first locks the agents that it concerns. So the writes that concern one agent commit one
//! after another, on any number of nodes. An event takes its id under its receiver's lock, and so
//! no reader can see a later id before an earlier one. SQLite has one writer, and needs no locks.

use chaperone_wire::Id;

use crate::{error::Result, sql::Tx};

/// Waits until no other transaction concerns either agent. All take their locks in one order.
pub(super) fn lock_pair(tx: &Tx, one: &Id, other: &Id) -> Result<()> {
    lock_where(tx, "id IN (?1, ?2)", one, other)
}

pub(super) fn lock_with_contacts(tx: &Tx, agent: &Id) -> Result<()> {
    let contacts = "SELECT peer_id FROM connections WHERE agent_id = ?2";
    lock_where(tx, &format!("id IN (SELECT CAST(?1 AS TEXT) UNION {contacts})"), agent, agent)
}

pub(super) fn lock_where(tx: &Tx, condition: &str, one: &Id, other: &Id) -> Result<()> {
    if tx.is_shared() {
        let sql = format!("SELECT 1 FROM agents WHERE {condition} ORDER BY id FOR NO KEY UPDATE");
        tx.change(&sql, &[one, other])?;
    }
    Ok(())
}

/// Fails where `work` would wait long for another transaction. The commit still waits its turn.
pub(crate) fn waiting_briefly<T>(tx: &Tx, work: impl FnOnce() -> Result<T>) -> Result<T> {
    if !tx.is_shared() {
        return work();
    }
    tx.change("SET LOCAL lock_timeout = '100ms'", &[])?;
    let value = work()?;
    tx.change("SET LOCAL lock_timeout = 0", &[])?;
    Ok(value)
}
