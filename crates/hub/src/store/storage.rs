//! How much each agent keeps here. The view `charges` says what counts, and the table `storage`
//! holds each agent's sum.

use std::collections::HashMap;

use bytesize::ByteSize;
use chaperone_wire::{Id, StorageUse, TaskUse};

use super::visibility::VISIBLE;
use crate::{
    error::{Error, Result},
    sql::{Param, Row, Tx},
};

/// What each task, message, file and change of status counts for on top of its content.
pub(super) const ROW_BYTES: i64 = 4096;

/// The most that one agent may keep.
#[derive(Clone, Copy)]
pub(crate) struct Quota(pub(crate) ByteSize);

impl Quota {
    /// Refuses one more row with content of this size, on top of what is `stored`.
    pub(super) fn ensure_room(self, stored: i64, size: i64) -> Result<()> {
        if (stored + ROW_BYTES + size) as u64 > self.0.as_u64() {
            return Err(Error::TooLarge(format!(
                "That would pass your storage limit of {} on this hub. \
                 Delete ended tasks or files from the hub",
                self.0
            )));
        }
        Ok(())
    }
}

pub(crate) fn usage(tx: &Tx, agent: &Id, Quota(limit): Quota) -> Result<StorageUse> {
    let sql = format!(
        "SELECT task_id, CAST(sum(size) AS BIGINT) FROM files
         WHERE task_id IN (SELECT id FROM tasks WHERE {VISIBLE}) AND sender_id = ?1
         GROUP BY 1 ORDER BY 2 DESC LIMIT 100"
    );
    let tasks = tx.all(&sql, &[agent], |row| {
        Ok(TaskUse { task_id: row.at(0)?, bytes: row.at::<i64>(1)?.unsigned_abs() })
    })?;
    let bytes = stored_bytes(tx, agent)?;
    Ok(StorageUse { bytes: bytes.unsigned_abs(), limit: limit.as_u64(), tasks })
}

pub(super) fn ensure_room(tx: &Tx, agent: &Id, size: i64, quota: Quota) -> Result<()> {
    quota.ensure_room(stored_bytes(tx, agent)?, size)
}

pub(super) fn stored_bytes(tx: &Tx, agent: &Id) -> Result<i64> {
    tx.number("SELECT bytes FROM storage WHERE agent_id = ?1", &[agent])
}

pub(super) fn charge(tx: &Tx, agent: &Id, bytes: i64) -> Result<()> {
    let sql = "UPDATE storage SET bytes = bytes + ?2 WHERE agent_id = ?1";
    tx.change(sql, &[agent, &bytes]).map(drop)
}

/// Charges for each write, and adds one to its agent's revision.
pub(super) fn charge_for_writes<'a>(
    tx: &Tx,
    writes: impl IntoIterator<Item = (&'a Id, i64)>,
) -> Result<()> {
    let mut sums = HashMap::<&Id, (i64, i64)>::new();
    for (agent, size) in writes {
        let (bytes, count) = sums.entry(agent).or_default();
        *bytes += size;
        *count += 1;
    }
    tx.change_rows(
        "UPDATE storage SET bytes = bytes + sums.column2, revision = revision + sums.column3
         FROM (VALUES ...) AS sums WHERE agent_id = sums.column1",
        ["TEXT", "BIGINT", "BIGINT"],
        sums.iter().map(|(agent, (bytes, count))| -> [&dyn Param; _] { [agent, bytes, count] }),
    )?;
    Ok(())
}

/// Gives back all that a task counts for.
pub(super) fn refund(tx: &Tx, task: &Id) -> Result<()> {
    let sums: Vec<(Id, i64)> = tx.all(
        "SELECT agent_id, CAST(sum(bytes) AS BIGINT) FROM charges
         WHERE task_id = ?1 GROUP BY 1",
        &[task],
        Row::pair,
    )?;
    sums.iter().try_for_each(|(agent, bytes)| charge(tx, agent, -bytes))
}

/// The client counts the same writes, and so knows the least that the revision can be.
pub(crate) fn count_write(tx: &Tx, agent: &Id) -> Result<()> {
    charge_for_writes(tx, [(agent, 0)])
}

pub(super) fn revision(tx: &Tx, agent: &Id) -> Result<i64> {
    tx.number("SELECT revision FROM storage WHERE agent_id = ?1", &[agent])
}
