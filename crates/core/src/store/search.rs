//! Full-text search. Triggers keep the index of tasks in step. Messages go into theirs in batches,
//! because FTS5 writes a segment for each statement, and a search reads through the few that wait.

use std::collections::BTreeSet;

use chaperone_wire::format_time;
use rusqlite::{Connection, Row, functions::FunctionFlags};

use super::tx::Tx;
use crate::{
    base::{Result, words},
    view::Hit,
};

const TASK_HITS: u32 = 10;
/// So many messages, or so much text, make a batch.
const BATCH_MESSAGES: u32 = 64;
const BATCH_BYTES: u32 = 64 * 1024;
const WAITING: &str = "seq > (SELECT through FROM indexed)";
const HAS_WORDS: &str = "kind IN ('text', 'json', 'file') AND body != ''";

/// Gives the triggers their `terms` function.
pub(super) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_INNOCUOUS;
    connection
        .create_scalar_function("terms", 1, flags, |call| Ok(words::terms(&call.get::<String>(0)?)))
}

/// The newest tasks that match, then the newest messages. With `before`, only older messages.
pub(crate) fn find(
    tx: &Tx,
    terms: &BTreeSet<String>,
    before: Option<i64>,
    limit: u32,
) -> Result<Vec<Hit>> {
    let read = |row: &Row| {
        Ok(Hit {
            task_id: row.get("task_id")?,
            title: row.get("title")?,
            contact_name: row.get("contact_name")?,
            message_id: row.get("message_id")?,
            seq: row.get("seq")?,
            excerpt: words::excerpt(row.get_ref("text")?.as_str()?, terms),
            created_at: format_time(row.get("created_at")?),
        })
    };
    let task = "t.id AS task_id, t.title, coalesce(c.alias, c.name, '') AS contact_name";
    let contact = "LEFT JOIN contacts c ON c.agent_id = t.contact_id";
    let mut hits = tx.all(
        &format!(
            "SELECT {task}, NULL AS message_id, NULL AS seq, t.created_at,
                    t.title || iif(t.description = '', '', ': ') || t.description AS text
             FROM task_words w CROSS JOIN tasks t ON t.number = w.rowid {contact}
             WHERE task_words MATCH ? ORDER BY w.rowid DESC LIMIT ?"
        ),
        (query(terms), if before.is_none() { TASK_HITS } else { 0 }),
        read,
    )?;
    let message = format!(
        "SELECT {task}, coalesce(m.hub_id, m.own_id) AS message_id, m.seq, m.created_at,
                m.body || coalesce(': ' || paths, '') AS text
         FROM messages m CROSS JOIN tasks t ON t.id = m.task_id {contact}
         LEFT JOIN folder_paths USING (seq) WHERE m.seq = ?"
    );
    for seq in matching(tx, terms, before.unwrap_or(i64::MAX), limit)? {
        hits.push(tx.row(&message, [seq], read)?);
    }
    Ok(hits)
}

/// The newest messages before `before` that have all of `terms`.
fn matching(tx: &Tx, terms: &BTreeSet<String>, before: i64, limit: u32) -> Result<Vec<i64>> {
    let waiting = tx.all(
        &format!(
            "SELECT seq, body FROM messages WHERE {WAITING} AND seq < ? AND {HAS_WORDS}
             ORDER BY seq DESC"
        ),
        [before],
        |row| <(i64, String)>::try_from(row),
    )?;
    let waiting = waiting.into_iter().filter(|(_, body)| words::matches(body, terms));
    let mut found: BTreeSet<i64> = waiting.map(|(seq, _)| seq).collect();
    for index in ["message_words", "folder_words"] {
        let sql = format!(
            "SELECT rowid FROM {index} WHERE {index} MATCH ? AND rowid < ? ORDER BY rowid DESC LIMIT ?"
        );
        found.extend(tx.values::<i64>(&sql, (query(terms), before, limit))?);
    }
    Ok(found.into_iter().rev().take(limit as usize).collect())
}

pub(super) fn index_if_due(tx: &Tx) -> Result<()> {
    let due = format!(
        "SELECT count(*) >= ? OR total(octet_length(body)) >= ? FROM messages WHERE {WAITING}"
    );
    if tx.value(&due, (BATCH_MESSAGES, BATCH_BYTES))? {
        let batch = format!(
            "INSERT INTO message_words (rowid, terms)
             SELECT seq, terms(body) FROM messages WHERE {WAITING} AND {HAS_WORDS}"
        );
        tx.execute(&batch, [])?;
        tx.execute("UPDATE indexed SET through = (SELECT max(seq) FROM messages)", [])?;
    }
    Ok(())
}

/// A deleted row's terms stay in an index, marked as gone, until it is written afresh.
pub(super) fn rewrite_index(tx: &Tx) -> Result<()> {
    tx.execute_batch(
        "INSERT INTO message_words (message_words) VALUES ('optimize');
         INSERT INTO folder_words (folder_words) VALUES ('optimize');
         INSERT INTO task_words (task_words) VALUES ('optimize');
         UPDATE indexed SET has_traces = 0 WHERE has_traces;",
    )
}

/// Notes that the index is still to be written afresh.
pub(super) fn set_has_traces(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE indexed SET has_traces = 1", [])
}

pub(super) fn has_traces(tx: &Tx) -> Result<bool> {
    tx.value("SELECT has_traces FROM indexed", [])
}

/// A term has no ASCII but letters and digits, so nothing in it can close its quotes.
fn query(terms: &BTreeSet<String>) -> String {
    let either = |term: &String| {
        let scan = if term.chars().count() > 1 { "*" } else { "" };
        format!("(\"{term}\" OR \"{}{term}\"{scan})", words::WHOLE_WORD)
    };
    terms.iter().map(either).collect::<Vec<_>>().join(" AND ")
}

#[cfg(test)]
mod tests {
    use chaperone_crypto::SecretKey;
    use chaperone_wire::Id;

    use super::find;
    use crate::{
        base::words,
        store::{FILE_NAME, deletion, messages, tasks, tests::open},
        view::Kind,
    };

    #[test]
    fn pages_and_deletions_span_what_is_indexed_and_what_waits() {
        let (folder, task) = (tempfile::tempdir().unwrap(), Id::random());
        std::fs::write(folder.path().join(FILE_NAME), "").unwrap();
        let store = open(folder.path(), &SecretKey::generate().unwrap()).unwrap();
        store.write(|tx| tasks::insert_draft(tx, &task, &Id::random(), "Title", "")).unwrap();
        for seq in 1..=70 {
            let text = if seq % 2 == 0 { "Straße 東京都" } else { "Other" };
            assert_eq!(
                store.write_bookkeeping(|tx| messages::queue(tx, &task, Kind::Text, text)).unwrap(),
                seq
            );
        }
        let found = |typed, before| {
            let hits = store.peek(|tx| find(tx, &words::query(typed), before, 4)).unwrap();
            hits.iter().map(|hit| hit.seq.unwrap()).collect::<Vec<_>>()
        };
        let sql = "SELECT count(*) FROM message_words";
        assert_eq!(store.peek(|tx| tx.value(sql, [])), Ok(64));
        assert_eq!(found("strass 京都", None), [70, 68, 66, 64]);
        assert_eq!(found("strass", Some(68)), [66, 64, 62, 60]);
        assert!(found("s", None).is_empty() && found("strasse other", None).is_empty());

        store
            .erase(|tx| {
                deletion::hide_message(tx, &task, 68).and(deletion::hide_message(tx, &task, 64))
            })
            .unwrap();
        assert_eq!(found("strass", None), [70, 66, 62, 60]);

        let scripts = "Hawaiʻi 葛\u{e0100}城 می\u{200c}خواهم";
        for typed in ["hawaii", "葛城", "میخواهم", "خواهم"] {
            assert!(words::matches(scripts, &words::query(typed)), "{typed}");
        }
        let long = format!("Early {} 9f3a77c1 Tromsø x", "filler ".repeat(20_000));
        store.write(|tx| messages::queue(tx, &task, Kind::Text, &long)).unwrap();
        for typed in ["9f3a", "9f3a77c1", "ear tromso x", "tr"] {
            assert_eq!(found(typed, None), [71], "{typed}");
        }
        assert!(found("t", None).is_empty() && found("3a77", None).is_empty());
    }
}
