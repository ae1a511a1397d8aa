//! Reading conversations, and adding what this profile writes.

use chaperone_crypto::{Amendment, ReplyTo};
use chaperone_wire::{Id, format_time};
use rusqlite::Row;

use super::{
    columns::{json_at, optional_variant_at, path_at, variant_at, variant_name},
    outbox, tasks,
    tx::Tx,
};
use crate::{
    base::{Error, Result, text},
    view::{Author, File, Kind, Message, Quote},
};

/// Of a quoted message.
const QUOTE_CHARS: usize = 200;

/// Reads the messages `m` that meet `$condition`. `q` is the one that is quoted. `s` is the one
/// whose delivery is shown: for a message that we have changed, the first of it and its amendments
/// that is held up, or else the last.
macro_rules! select {
    ($condition:literal) => {
        concat!(
            "SELECT m.seq, m.outgoing, m.author, m.body, m.label, m.created_at, m.edited_at,
                    m.deleted_at, m.forwarded, m.approved, f.mime_type, f.size, f.count, f.kept, f.path,
                    f.remarks, f.disabled,
                    iif(m.amends IS NULL, m.kind, 'text') AS kind,
                    iif((SELECT read_receipts FROM account), m.read_at, NULL) AS read_at,
                    coalesce(m.hub_id, m.own_id) AS id,
                    coalesce(m.file_id, m.own_id) AS file_id,
                    iif(m.outgoing, (SELECT agent_id FROM account), t.contact_id) AS sender,
                    coalesce(q.hub_id, m.reply_to) AS reply_to, q.outgoing AS quote_outgoing,
                    iif(q.kind IN ('text', 'json', 'file'), q.seq, NULL) AS quote_seq,
                    substr(q.body, 1, 800) AS quote_now,
                    substr(iif(q.edited_at IS NULL, q.body, coalesce((
                        SELECT body FROM messages WHERE task_id = q.task_id AND amends = q.own_id
                        AND outgoing = q.outgoing AND version = m.reply_to_version), q.first_body)),
                        1, 800) AS quote,
                    coalesce(o.problem, s.undelivered, x.problem ->> 'cause') AS problem, s.delivered_at,
                    CASE WHEN m.kind = 'rejected' THEN 'rejected'
                         WHEN o.failed OR s.undelivered IS NOT NULL THEN 'failed'
                         WHEN o.id IS NOT NULL OR m.outgoing AND s.delivered_at IS NULL AND EXISTS (
                             SELECT 1 FROM sent WHERE task_id = m.task_id AND id = s.own_id AND owed)
                         THEN 'queued'
                         WHEN d.seq IS NOT NULL THEN 'receiving'
                         WHEN m.outgoing THEN 'sent'
                         ELSE 'received' END AS delivery
             FROM messages m
             JOIN tasks t ON t.id = m.task_id
             CROSS JOIN messages s ON s.seq = iif(m.outgoing AND coalesce(m.edited_at, m.deleted_at), (
                 SELECT coalesce(min(seq) FILTER (
                            WHERE undelivered IS NOT NULL OR seq IN (SELECT seq FROM outbox)), max(seq))
                 FROM messages WHERE seq = m.seq
                 OR task_id = m.task_id AND amends = m.own_id AND outgoing), m.seq)
             LEFT JOIN messages q ON q.seq = iif(m.reply_to IS NULL, NULL, (
                 SELECT min(seq) FROM messages
                 WHERE task_id = m.task_id AND own_id = m.reply_to AND outgoing = m.reply_to_outgoing))
             LEFT JOIN files f ON f.seq = m.seq
             LEFT JOIN outbox o ON o.seq = s.seq
             LEFT JOIN downloads d ON d.seq = m.seq
             LEFT JOIN transfers x ON x.seq = m.seq
             WHERE ",
            $condition
        )
    };
}

const SELECT: &str = select!("m.kind != 'hidden'");
/// What can be sent, which includes our amendments.
const SELECT_OWN: &str =
    select!("m.outgoing AND (m.kind NOT IN ('hidden', 'notice') OR m.amends IS NOT NULL)");

pub(crate) fn in_task(tx: &Tx, task: &Id) -> Result<Vec<Message>> {
    tx.all(&format!("{SELECT} AND m.task_id = ? ORDER BY m.seq"), [task], message_of)
}

/// At most `limit` messages, from `first` on.
pub(crate) fn starting_at(tx: &Tx, task: &Id, first: i64, limit: u32) -> Result<Vec<Message>> {
    let sql = format!("{SELECT} AND m.task_id = ? AND m.seq >= ? ORDER BY m.seq LIMIT ?");
    tx.all(&sql, (task, first, limit), message_of)
}

/// The last message before `seq`.
pub(crate) fn before(tx: &Tx, task: &Id, seq: i64) -> Result<Option<Message>> {
    let Some(previous) = step_back(tx, task, seq, 1)? else { return Ok(None) };
    get(tx, previous).map(Some)
}

/// Where the `count` messages before `seq` start, if there are any.
pub(crate) fn step_back(tx: &Tx, task: &Id, seq: i64, count: u32) -> Result<Option<i64>> {
    let sql = "SELECT min(seq) FROM (
                   SELECT seq FROM messages WHERE task_id = ? AND seq < ? AND kind != 'hidden'
                   ORDER BY seq DESC LIMIT ?)";
    Ok(tx.optional_value(sql, (task, seq, count))?.flatten())
}

/// The message whose id the person gave: the hub's, or the one that it had while queued.
pub(crate) fn named(tx: &Tx, task: &Id, id: &str) -> Result<Message> {
    let id = text::label(id, 80);
    let sql = format!(
        "{SELECT} AND m.seq IN (SELECT seq FROM messages WHERE task_id = ?1 AND hub_id = ?2
                                UNION SELECT seq FROM messages WHERE task_id = ?1 AND own_id = ?2)"
    );
    if let Some(message) = tx.one(&sql, (task, &id), message_of)? {
        return Ok(message);
    }
    let next = "`chaperone task show` lists the ids.";
    find_file(tx, task, &id)?
        .ok_or_else(|| Error::not_found(format!("this task has no message “{id}”"), next))
}

/// The `seq` of the last message in the history, in any task.
pub(crate) fn last_seq(tx: &Tx) -> Result<i64> {
    tx.value("SELECT coalesce(max(seq), 0) FROM messages", [])
}

/// Whether the contact has written, edited or deleted anything in a task since the message `seq`.
pub(crate) fn has_incoming_after(tx: &Tx, task: &Id, seq: i64) -> Result<bool> {
    let sql = "SELECT 1 FROM messages WHERE task_id = ? AND seq > ? AND NOT outgoing
               AND (kind IN ('text', 'json', 'file') OR amends IS NOT NULL)";
    tx.exists(sql, (task, seq))
}

/// A contact's last files in any task, newest first.
pub(crate) fn files_with(tx: &Tx, contact: &Id, limit: u32) -> Result<Vec<(Id, Message)>> {
    let sql = "SELECT task_id, seq FROM files CROSS JOIN messages USING (seq)
               CROSS JOIN tasks t ON t.id = task_id WHERE contact_id = ? ORDER BY seq DESC LIMIT ?";
    let found: Vec<(Id, i64)> = tx.all(sql, (contact, limit), |row| row.try_into())?;
    found.into_iter().map(|(task, seq)| Ok((task, get(tx, seq)?))).collect()
}

pub(crate) fn draft(tx: &Tx, task: &Id) -> Result<String> {
    let sql = "SELECT text FROM drafts WHERE task_id = ?";
    Ok(tx.optional_value(sql, [task])?.unwrap_or_default())
}

pub(crate) fn set_draft(tx: &Tx, task: &Id, text: &str) -> Result<()> {
    if text.trim().is_empty() {
        return tx.execute("DELETE FROM drafts WHERE task_id = ?", [task]);
    }
    tx.execute("INSERT OR REPLACE INTO drafts VALUES (?, ?)", (task, text))
}

pub(crate) fn get(tx: &Tx, seq: i64) -> Result<Message> {
    tx.row(&format!("{SELECT} AND m.seq = ?"), [seq], message_of)
}

/// As [`get`], for a message in the outbox, which may be an amendment.
pub(crate) fn get_own(tx: &Tx, seq: i64) -> Result<Message> {
    tx.row(&format!("{SELECT_OWN} AND m.seq = ?"), [seq], message_of)
}

/// What a row says about other messages, as its sender tells the contact.
pub(crate) struct References {
    /// What it said before any edit.
    pub(crate) first_body: String,
    pub(crate) reply_to: Option<ReplyTo>,
    pub(crate) amends: Option<Amendment>,
}

pub(crate) fn references(tx: &Tx, seq: i64) -> Result<References> {
    tx.row("SELECT * FROM messages WHERE seq = ?", [seq], |row| {
        let (version, by_sender): (_, Option<bool>) =
            (row.get("version")?, row.get("reply_to_outgoing")?);
        let quoted_version = row.get("reply_to_version")?;
        let reply_to: Option<String> = row.get("reply_to")?;
        let amends: Option<String> = row.get("amends")?;
        Ok(References {
            first_body: row.get("first_body").or_else(|_| row.get("body"))?,
            reply_to: reply_to.zip(by_sender).map(|(id, by_sender)| ReplyTo {
                id,
                by_sender,
                version: quoted_version,
            }),
            amends: amends.map(|id| Amendment { id, version }),
        })
    })
}

/// The message that our amendment `seq` changes, unless that has been deleted here.
pub(crate) fn amended_by(tx: &Tx, seq: i64) -> Result<Option<Message>> {
    let sql = format!(
        "{SELECT} AND m.outgoing
         AND (m.task_id, m.own_id) = (SELECT task_id, amends FROM messages WHERE seq = ?)"
    );
    tx.one(&sql, [seq], message_of)
}

/// Makes the message `seq` a reply to the message `quoted`.
pub(crate) fn set_reply_to(tx: &Tx, seq: i64, quoted: i64) -> Result<()> {
    let sql = "UPDATE messages SET (reply_to, reply_to_outgoing, reply_to_version) = (
                   SELECT q.own_id, q.outgoing, coalesce(max(a.version), 0) FROM messages q
                   LEFT JOIN messages a
                   ON a.task_id = q.task_id AND a.amends = q.own_id AND a.outgoing = q.outgoing
                   WHERE q.seq = ?) WHERE seq = ?";
    tx.execute(sql, (quoted, seq))
}

pub(crate) fn set_forwarded(tx: &Tx, seq: i64, author: Option<Author>) -> Result<()> {
    let sql = "UPDATE messages SET forwarded = 1, author = ? WHERE seq = ?";
    tx.execute(sql, (author.and_then(variant_name), seq))
}

pub(crate) fn set_approved(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE messages SET approved = 1 WHERE seq = ?", [seq])
}

/// The id that we gave a message, which a hub may have replaced with its own.
pub(crate) fn own_id(tx: &Tx, seq: i64) -> Result<Id> {
    tx.value("SELECT own_id FROM messages WHERE seq = ?", [seq])
}

/// Finds a file by the hub's id for it or for its message, or by the one that its sender had while
/// it was queued.
pub(crate) fn find_file(tx: &Tx, task: &Id, file: &str) -> Result<Option<Message>> {
    let sql = format!(
        "{SELECT} AND m.task_id = ?1 AND m.kind IN ('file', 'rejected')
         AND ?2 IN (m.file_id, m.own_id, iif(m.file_id IS NULL, NULL, m.hub_id))
         ORDER BY m.kind, m.seq"
    );
    tx.one(&sql, (task, file), message_of)
}

/// Adds a message of our own, and puts it in the outbox.
pub(crate) fn queue(tx: &Tx, task: &Id, kind: Kind, text: &str) -> Result<i64> {
    let seq = insert(tx, task, true, kind, text)?;
    outbox::insert(tx, task, Some(seq), None)?;
    Ok(seq)
}

pub(crate) fn add_notice(tx: &Tx, task: &Id, text: &str) -> Result<()> {
    insert(tx, task, true, Kind::Notice, text).map(drop)
}

/// A notice that counts as unread. One that would only repeat the last is not added.
pub(crate) fn add_unread_notice(tx: &Tx, task: &Id, text: &str) -> Result<i64> {
    if let Some(last) = before(tx, task, i64::MAX)?
        && (last.kind, last.body.as_str()) == (Kind::Notice, text)
    {
        return Ok(last.seq);
    }
    insert(tx, task, false, Kind::Notice, text)
}

pub(crate) fn reword_notice(tx: &Tx, notice: i64, text: &str) -> Result<()> {
    let sql = "UPDATE messages SET body = ? WHERE seq = ? AND kind = 'notice'";
    tx.execute(sql, (text, notice))
}

fn insert(tx: &Tx, task: &Id, outgoing: bool, kind: Kind, body: &str) -> Result<i64> {
    tasks::touch(tx, task)?;
    tx.execute(
        "INSERT INTO messages (task_id, outgoing, kind, body, own_id, created_at)
         VALUES (?, ?, ?, ?, ?, ?)",
        (task, outgoing, variant_name(kind), body, Id::random(), tx.now()),
    )?;
    Ok(tx.last_insert_rowid())
}

fn message_of(row: &Row) -> rusqlite::Result<Message> {
    let file = match row.get("size")? {
        Some(size) => Some(File {
            file_id: row.get("file_id")?,
            name: row.get("body")?,
            mime_type: row.get("mime_type")?,
            size,
            files: row.get("count")?,
            kept: row.get("kept")?,
            remarks: json_at(row, "remarks")?,
            disabled: row.get("disabled")?,
            path: path_at(row, "path")?.map(|path| path.display().to_string()),
        }),
        None => None,
    };
    let quote = match row.get("quote_seq")? {
        Some(seq) => Some(Quote {
            seq,
            outgoing: row.get("quote_outgoing")?,
            text: text::label(&row.get::<_, String>("quote")?, QUOTE_CHARS),
            edited: row.get_ref("quote")? != row.get_ref("quote_now")?,
        }),
        None => None,
    };
    let time =
        |column| Ok::<_, rusqlite::Error>(row.get::<_, Option<i64>>(column)?.map(format_time));
    Ok(Message {
        id: row.get("id")?,
        seq: row.get("seq")?,
        from: row.get("sender")?,
        outgoing: row.get("outgoing")?,
        author: optional_variant_at(row, "author")?,
        kind: variant_at(row, "kind")?,
        body: row.get("body")?,
        label: row.get("label")?,
        file,
        delivery: variant_at(row, "delivery")?,
        problem: row.get("problem")?,
        reply_to: row.get("reply_to")?,
        quote,
        forwarded: row.get("forwarded")?,
        approved: row.get("approved")?,
        delivered_at: time("delivered_at")?,
        read_at: time("read_at")?,
        edited_at: time("edited_at")?,
        deleted_at: time("deleted_at")?,
        created_at: format_time(row.get("created_at")?),
    })
}

/// The message of ours to which we gave the id `own_id`, unless it has been deleted.
pub(crate) fn find_own(tx: &Tx, task: &Id, own_id: &str) -> Result<Option<Message>> {
    tx.one(&format!("{SELECT_OWN} AND m.task_id = ? AND m.own_id = ?"), (task, own_id), message_of)
}

/// Says who wrote the message `seq`, or with none the task itself.
pub(crate) fn set_author(tx: &Tx, task: &Id, seq: Option<i64>, author: Author) -> Result<()> {
    let (table, row) = message_or_task(seq);
    let sql = format!("UPDATE {table} SET author = ?3 WHERE {row}");
    tx.execute(&sql, (task, seq, variant_name(author)))
}

/// The table and the condition for the message `?2` of task `?1`, or with none for the task.
pub(crate) fn message_or_task(seq: Option<i64>) -> (&'static str, &'static str) {
    match seq {
        Some(_) => ("messages", "task_id = ?1 AND seq = ?2"),
        None => ("tasks", "id = ?1 AND ?2 IS NULL"),
    }
}
