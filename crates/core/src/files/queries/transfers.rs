//! Files on their way, in either direction. A file has one transfer at a time.

use std::path::{Path, PathBuf};

use chaperone_wire::Id;
use rusqlite::Row;

use super::{parts, watches};
use crate::{
    base::{Error, ErrorCode, HubId, Result},
    files::local::{Source, staging_name},
    policy::{PART_BYTES, SMALL_BYTES, TINY_BYTES},
    store::{Tx, path_at, path_text, size_at, to_json, variant_at, variant_name},
    view::{Transfer, TransferState},
};

const FINISHED_KEPT: u32 = 30;
const LISTED: u32 = 500;
const FROM: &str = "
    FROM transfers x CROSS JOIN messages m USING (seq) JOIN tasks t ON t.id = m.task_id
    LEFT JOIN routes r ON r.contact_id = t.contact_id
    LEFT JOIN files f ON f.seq = x.seq LEFT JOIN outbox o ON o.seq = x.seq";

/// Nothing stands in the way of transfer `x`. The hub must have a task before it takes its files.
const READY: &str = "
    x.state = 'waiting' AND NOT (x.sending AND (o.failed IS 1 OR EXISTS (
        SELECT 1 FROM outbox WHERE task_id = t.id AND seq IS NULL AND status IS NULL)))";

/// Each is worked through by itself, so that a large file holds up no small one. A small file
/// that is sent is in none: it goes with the outbox, in its turn.
#[derive(Clone, Copy)]
pub(crate) enum TransferQueue {
    SmallIn,
    LargeIn,
    LargeOut,
}

impl TransferQueue {
    pub(crate) const ALL: [Self; 3] = [Self::SmallIn, Self::LargeIn, Self::LargeOut];
}

/// A transfer that is ready to run.
pub(crate) struct TransferRecord {
    pub(crate) id: i64,
    pub(crate) seq: i64,
    pub(crate) task: Id,
    pub(crate) contact: Id,
    pub(crate) hub: HubId,
    pub(crate) sending: bool,
    /// Whether it is a file of our own, which may be fetched back.
    pub(crate) is_own: bool,
    pub(crate) stamp: Option<String>,
    pub(crate) renew: bool,
    /// Of the only key that it may be sent to, if it is bound to one.
    pub(crate) fingerprint: Option<String>,
    /// Whether the hub may have had it before, unknown to this history.
    pub(crate) attempted: bool,
    pub(crate) asked: bool,
    pub(crate) is_tiny: bool,
    pub(crate) staged: Option<PathBuf>,
    pub(crate) target: Option<PathBuf>,
}

pub(crate) fn in_queue(tx: &Tx, hub: HubId, queue: TransferQueue) -> Result<Vec<i64>> {
    let which = match queue {
        TransferQueue::SmallIn => "NOT x.sending AND coalesce(f.size, 0) <= ?",
        TransferQueue::LargeIn => "NOT x.sending AND f.size > ?",
        TransferQueue::LargeOut => "x.sending AND f.size > ?",
    };
    let sql = format!(
        "SELECT x.seq {FROM} WHERE {READY} AND {which} AND r.hub_id = ?
         ORDER BY x.problem IS NOT NULL, x.id"
    );
    tx.values(&sql, (SMALL_BYTES as i64, hub))
}

pub(crate) fn ready(tx: &Tx, seq: i64) -> Result<Option<TransferRecord>> {
    let sql = format!(
        "SELECT x.*, m.task_id, m.outgoing, t.contact_id, r.hub_id, o.fingerprint, o.signature, f.size {FROM}
         WHERE {READY} AND x.seq = ?"
    );
    tx.one(&sql, [seq], |row| {
        Ok(TransferRecord {
            id: row.get("id")?,
            seq,
            task: row.get("task_id")?,
            contact: row.get("contact_id")?,
            hub: row.get("hub_id")?,
            sending: row.get("sending")?,
            is_own: row.get("outgoing")?,
            stamp: row.get("stamp")?,
            renew: row.get("renew")?,
            fingerprint: row.get("fingerprint")?,
            attempted: row.get::<_, Option<String>>("signature")?.is_some(),
            asked: row.get("asked")?,
            is_tiny: row.get::<_, Option<i64>>("size")?.is_some_and(|it| it <= TINY_BYTES as i64),
            staged: path_at(row, "staged")?,
            target: path_at(row, "target")?,
        })
    })
}

/// Those that have not ended, oldest first, and then the last few that have. Of one file, or all.
pub(crate) fn list(tx: &Tx, seq: Option<i64>) -> Result<Vec<Transfer>> {
    let sql = format!(
        "SELECT x.seq, x.sending, x.problem, o.problem AS cause, m.task_id, f.size, f.path,
                iif(o.failed, 'failed', x.state) AS state, nullif(m.body, '') AS name,
                coalesce(m.file_id, m.own_id) AS file_id,
                (SELECT coalesce(alias, name) FROM contacts WHERE agent_id = t.contact_id) AS who,
                iif(x.sending OR x.staged IS NOT NULL AND f.size > {SMALL_BYTES},
                    (SELECT count(*) FROM parts WHERE seq = x.seq AND number >= 0 AND done),
                    (SELECT count(*) FROM chunks WHERE seq = x.seq AND number >= 0)) AS parts
         {FROM} WHERE x.seq BETWEEN coalesce(?1, 0) AND coalesce(?1, {})
         ORDER BY x.state = 'done', iif(x.state = 'done', -x.id, x.id) LIMIT {LISTED}",
        i64::MAX
    );
    tx.all(&sql, [seq], transfer_of)
}

pub(crate) fn find(tx: &Tx, seq: i64) -> Result<Option<Transfer>> {
    Ok(list(tx, Some(seq))?.pop())
}

/// The large file that is already on its way from `source`, as that is now.
pub(crate) fn sending_from(tx: &Tx, task: &Id, source: &Source) -> Result<Option<i64>> {
    let sql = format!(
        "SELECT x.seq {FROM} WHERE t.id = ? AND o.id IS NOT NULL AND NOT f.kept
         AND f.path = ? AND x.stamp = ?"
    );
    tx.optional_value(&sql, (task, path_text(&source.root), source.stamp()))
}

/// The folder that a file is being saved into, or was and nobody has been told.
pub(crate) fn saving_into(tx: &Tx, seq: i64) -> Result<Option<PathBuf>> {
    let sql = "SELECT staged FROM transfers WHERE seq = ? AND (asked OR state != 'done')";
    let staged = tx.one(sql, [seq], |row| path_at(row, "staged"))?.flatten();
    Ok(staged.and_then(|staged| Some(staged.parent()?.to_owned())))
}

/// Has a file fetched, and with `folder` saved. A fetch that is under way is carried on, and
/// any other transfer is replaced.
pub(crate) fn start_fetching(tx: &Tx, seq: i64, folder: Option<&Path>, asked: bool) -> Result<()> {
    let sql = "DELETE FROM transfers WHERE seq = ? AND (staged IS NOT NULL OR state = 'done')";
    tx.execute(sql, [seq])?;
    tx.execute(
        "INSERT INTO transfers (seq, sending, asked, staged) VALUES (?1, 0, ?2, ?3)
         ON CONFLICT DO UPDATE SET asked = ?2, staged = ?3, state = 'waiting', problem = NULL",
        (seq, asked, folder.and_then(|folder| path_text(&folder.join(staging_name())))),
    )?;
    parts::forget_progress(tx, seq)?;
    Ok(())
}

pub(crate) fn pause(tx: &Tx, seq: i64) -> Result<()> {
    let sql = "UPDATE transfers SET state = 'paused' WHERE seq = ? AND state = 'waiting'";
    tx.execute(sql, [seq])
}

/// Goes on with one that is paused or has failed. What was approved is never renewed.
pub(crate) fn resume(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute(
        "UPDATE transfers SET state = 'waiting', problem = NULL, asked = 1, renew = EXISTS (
             SELECT 1 FROM outbox WHERE seq = ?1 AND failed AND fingerprint IS NULL)
         WHERE seq = ?1 AND state != 'done'",
        [seq],
    )?;
    tx.execute("UPDATE outbox SET failed = 0, problem = NULL WHERE seq = ?", [seq])
}

/// For a file whose parts have gone, and that must now go in another form after all.
pub(crate) fn reopen(tx: &Tx, seq: i64) -> Result<()> {
    let sql = "UPDATE transfers SET state = 'waiting' WHERE seq = ? AND state = 'done'";
    tx.execute(sql, [seq])
}

pub(crate) fn end_renewal(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE transfers SET renew = 0 WHERE seq = ? AND renew", [seq])
}

/// Says why a transfer has stopped. Unless that `is_final`, it is tried again.
pub(crate) fn set_problem(
    tx: &Tx,
    transfer: &TransferRecord,
    problem: Option<&Error>,
    is_final: bool,
) -> Result<()> {
    // A file that is sent for the first time fails in the outbox instead.
    let is_queued = tx.exists("SELECT 1 FROM outbox WHERE seq = ?", [transfer.seq])?;
    let state = if is_final && !is_queued { TransferState::Failed } else { TransferState::Waiting };
    tx.execute(
        "UPDATE transfers SET problem = ?1, state = ?2
         WHERE id = ?3 AND state = 'waiting' AND (problem IS NOT ?1 OR state != ?2)",
        (problem.and_then(to_json), variant_name(state), transfer.id),
    )?;
    tx.execute(
        "UPDATE outbox SET problem = ?1, failed = ?2
         WHERE seq = ?3 AND NOT failed AND (problem IS NOT ?1 OR ?2)",
        (problem.map(|it| &it.cause), is_final, transfer.seq),
    )
}

/// Whether it is fetched by the settings or for a watched folder, and not on request.
pub(crate) fn is_unattended(tx: &Tx, transfer: &TransferRecord) -> Result<bool> {
    let inbox = watches::find(tx, &transfer.task)?.and_then(|watch| watch.inbox);
    let folder = transfer.staged.as_deref().and_then(Path::parent);
    Ok(!transfer.sending && (!transfer.asked || folder.is_some() && folder == inbox.as_deref()))
}

pub(crate) fn waiting_for_room(tx: &Tx) -> Result<Vec<i64>> {
    let sql = "SELECT seq FROM transfers
               WHERE NOT sending AND state = 'waiting' AND problem ->> 'code' = 'storage'";
    tx.values(sql, [])
}

/// Has what is staged so far deleted.
pub(crate) fn unstage(tx: &Tx, transfer: &TransferRecord) -> Result<()> {
    let Some(staged) = &transfer.staged else { return Ok(()) };
    let sql = "INSERT INTO leftovers (seq, staged) VALUES (?, ?)";
    tx.execute(sql, (transfer.seq, path_text(staged)))?;
    let fresh = path_text(&staged.with_file_name(staging_name()));
    tx.execute("UPDATE transfers SET staged = ? WHERE id = ?", (fresh, transfer.id))?;
    parts::forget_progress(tx, transfer.seq)
}

pub(crate) fn set_target(tx: &Tx, transfer: &TransferRecord, path: &Path) -> Result<()> {
    let sql = "UPDATE transfers SET target = ? WHERE id = ?";
    tx.execute(sql, (path_text(path), transfer.id))
}

/// Unless the person has since asked for it to be saved as well.
pub(crate) fn finish(tx: &Tx, transfer: &TransferRecord) -> Result<()> {
    clear_finished(tx, FINISHED_KEPT)?;
    tx.execute(
        "UPDATE transfers SET state = 'done', problem = NULL WHERE id = ? AND staged IS ?",
        (transfer.id, transfer.staged.as_deref().and_then(path_text)),
    )
}

/// For a file that the hub turns out to have.
pub(crate) fn finish_sending(tx: &Tx, seq: i64) -> Result<()> {
    let sql = "UPDATE transfers SET state = 'done', problem = NULL WHERE seq = ? AND sending";
    match tx.count_changes(sql, [seq])? {
        0 => Ok(()),
        _ => clear_finished(tx, FINISHED_KEPT),
    }
}

/// Forgets the finished transfers, but for the last `kept`.
pub(crate) fn clear_finished(tx: &Tx, kept: u32) -> Result<()> {
    tx.execute(
        "DELETE FROM transfers WHERE id IN (
             SELECT id FROM transfers WHERE state = 'done' AND seq NOT IN (
                 SELECT seq FROM outbox WHERE seq IS NOT NULL)
             ORDER BY id DESC LIMIT -1 OFFSET ?)",
        [kept],
    )
}

/// Whoever asked for the file has been told where it is.
pub(crate) fn mark_reported(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE transfers SET asked = 0 WHERE seq = ? AND state = 'done'", [seq])
}

pub(crate) fn delete(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("DELETE FROM transfers WHERE seq = ?", [seq])?;
    parts::forget_progress(tx, seq)
}

/// Ends a fetch, and deletes what it had fetched.
pub(crate) fn cancel_fetching(tx: &Tx, seq: i64) -> Result<()> {
    delete(tx, seq)?;
    let sql = "DELETE FROM chunks WHERE seq IN (SELECT seq FROM files WHERE seq = ? AND NOT kept)";
    tx.execute(sql, [seq])
}

/// For a backup, which may be restored later or elsewhere: nothing in it touches a path until
/// the person says so again.
pub(crate) fn forget_paths(tx: &Tx) -> Result<()> {
    tx.execute_batch(
        "DELETE FROM transfers WHERE staged IS NOT NULL;
         DELETE FROM leftovers;
         DELETE FROM watches;
         UPDATE account SET download_folder = NULL;
         UPDATE transfers SET state = 'paused'
         WHERE sending AND state = 'waiting' AND seq IN (SELECT seq FROM files WHERE NOT kept);",
    )
}

pub(crate) fn start_sending(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("INSERT INTO transfers (seq, sending) VALUES (?, 1)", [seq])
}

/// For a file of which the hub has lost parts.
pub(crate) fn restart_sending(tx: &Tx, seq: i64) -> Result<()> {
    delete(tx, seq)?;
    tx.execute(
        "INSERT INTO transfers (seq, sending, stamp) SELECT seq, 1, stamp FROM files WHERE seq = ?",
        [seq],
    )
}

/// Goes on with a fetch that has failed, now that the file has other parts.
pub(crate) fn retry_fetching(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute(
        "UPDATE transfers SET state = 'waiting', problem = NULL WHERE seq = ? AND state = 'failed'",
        [seq],
    )
}

pub(crate) fn resume_failed_in(tx: &Tx, task: &Id) -> Result<()> {
    let failed = "SELECT seq FROM outbox WHERE task_id = ? AND failed AND seq IS NOT NULL";
    tx.values(failed, [task])?.into_iter().try_for_each(|seq| resume(tx, seq))
}

fn transfer_of(row: &Row) -> rusqlite::Result<Transfer> {
    let state = variant_at(row, "state")?;
    let size = row.get::<_, Option<i64>>("size")?.map(i64::unsigned_abs);
    let moved =
        if state == TransferState::Done { u64::MAX } else { size_at(row, "parts")? * PART_BYTES };
    let problem: Option<String> = row.get("problem")?;
    let problem: Option<Error> = problem.and_then(|json| serde_json::from_str(&json).ok());
    let cause: Option<String> = row.get("cause")?;
    let in_outbox = cause.map(|cause| Error::new(ErrorCode::Refused, cause, ""));
    Ok(Transfer {
        seq: row.get("seq")?,
        task_id: row.get("task_id")?,
        file_id: row.get("file_id")?,
        name: row.get("name")?,
        contact_name: row.get::<_, Option<String>>("who")?.unwrap_or_default(),
        sending: row.get("sending")?,
        state,
        done: moved.min(size.unwrap_or(0)),
        size,
        bytes_per_second: None,
        seconds_left: None,
        problem: problem.or(in_outbox),
        path: path_at(row, "path")?.map(|path| path.display().to_string()),
    })
}
