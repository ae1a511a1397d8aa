//! The agents and connections that were ended on purpose, and that no certificate brings back.

use chaperone_wire::Id;

use super::hash;
use crate::{error::Result, sql::Tx};

pub(super) fn add(tx: &Tx, id: &Id) -> Result<()> {
    tx.change("INSERT INTO tombstones VALUES (?1) ON CONFLICT DO NOTHING", &[&hash(id)]).map(drop)
}

pub(super) fn contains(tx: &Tx, id: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM tombstones WHERE hash = ?1", &[&hash(id)])
}
