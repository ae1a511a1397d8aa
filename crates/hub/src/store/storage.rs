//! How much each agent keeps here. The view `charges` says what counts, and the table `storage`
//! holds each agent's sum.

use bytesize::ByteSize;
use chaperone_wire::{Id, StorageUse, TaskUse};

use super::tasks::VISIBLE;
use crate::{
    error::{Error, Result},
    sql::Tx,
};

/// What each task, message, file and change of status counts for on top of its content.
pub(super) const ROW_BYTES: i64 = 4096;

/// The most that one agent may keep.
#[derive(Clone, Copy)]
pub(crate) struct Quota(pub(crate) ByteSize);

impl Tx<'_> {
    pub(crate) fn storage_use(&self, agent: &Id, Quota(limit): Quota) -> Result<StorageUse> {
        let sql = format!(
            "SELECT task_id, CAST(sum(size) AS BIGINT) FROM files
             WHERE task_id IN (SELECT id FROM tasks WHERE {VISIBLE}) AND sender_id = ?1
             GROUP BY 1 ORDER BY 2 DESC LIMIT 100"
        );
        let tasks = self.all(&sql, &[agent], |row| {
            Ok(TaskUse { task_id: row.at(0)?, bytes: row.at::<i64>(1)?.unsigned_abs() })
        })?;
        let bytes = self.number("SELECT bytes FROM storage WHERE agent_id = ?1", &[agent])?;
        Ok(StorageUse { bytes: bytes.unsigned_abs(), limit: limit.as_u64(), tasks })
    }

    /// Refuses one more row with content of this size, if it would take `agent` past its quota.
    pub(super) fn ensure_room(&self, agent: &Id, size: i64, Quota(limit): Quota) -> Result<()> {
        let stored = self.number("SELECT bytes FROM storage WHERE agent_id = ?1", &[agent])?;
        if (stored + ROW_BYTES + size) as u64 > limit.as_u64() {
            return Err(Error::TooLarge(format!(
                "That would pass your storage limit of {limit} on this hub. \
                 Delete ended tasks or files from the hub"
            )));
        }
        Ok(())
    }

    pub(super) fn charge(&self, agent: &Id, bytes: i64) -> Result<()> {
        let sql = "UPDATE storage SET bytes = bytes + ?2 WHERE agent_id = ?1";
        self.change(sql, &[agent, &bytes]).map(drop)
    }

    /// As [`Self::charge`], and adds one to the agent's revision.
    pub(super) fn charge_for_write(&self, agent: &Id, bytes: i64) -> Result<()> {
        let sql =
            "UPDATE storage SET bytes = bytes + ?2, revision = revision + 1 WHERE agent_id = ?1";
        self.change(sql, &[agent, &bytes]).map(drop)
    }

    /// Gives back all that a task counts for.
    pub(super) fn refund(&self, task: &Id) -> Result<()> {
        let sums: Vec<(Id, i64)> = self.all(
            "SELECT agent_id, CAST(sum(bytes) AS BIGINT) FROM charges
             WHERE task_id = ?1 GROUP BY 1",
            &[task],
            |row| Ok((row.at(0)?, row.at(1)?)),
        )?;
        sums.iter().try_for_each(|(agent, bytes)| self.charge(agent, -bytes))
    }
}
