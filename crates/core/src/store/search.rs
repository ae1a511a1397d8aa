//! Full-text search. Triggers keep the two indexes in step with the messages and tasks.

use std::collections::BTreeSet;

use chaperone_db::Queries;
use chaperone_wire::format_time;
use rusqlite::{Connection, Row, functions::FunctionFlags};

use super::Tx;
use crate::{Result, view::Hit, words};

const TASK_HITS: u32 = 10;

/// Gives the triggers their `terms` function.
pub(super) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_INNOCUOUS;
    connection
        .create_scalar_function("terms", 1, flags, |call| Ok(words::terms(&call.get::<String>(0)?)))
}

impl Tx<'_> {
    /// The newest tasks that match, then the newest messages. With `before`, only older messages.
    pub(crate) fn search(
        &self,
        terms: &BTreeSet<String>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<Hit>> {
        // A term has no ASCII but letters and digits, so nothing in it can close its quotes.
        let query: String = terms.iter().map(|term| format!("\"{term}\" ")).collect();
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
        let mut hits = self.sql.all(
            &format!(
                "SELECT {task}, NULL AS message_id, NULL AS seq, t.created_at,
                        t.title || iif(t.description = '', '', ': ') || t.description AS text
                 FROM task_words w CROSS JOIN tasks t ON t.number = w.rowid {contact}
                 WHERE task_words MATCH ? ORDER BY w.rowid DESC LIMIT ?"
            ),
            (&query, if before.is_none() { TASK_HITS } else { 0 }),
            read,
        )?;
        hits.extend(self.sql.all(
            &format!(
                "SELECT {task}, coalesce(m.hub_id, m.own_id) AS message_id, m.seq, m.created_at,
                        m.body AS text
                 FROM message_words w CROSS JOIN messages m ON m.seq = w.rowid
                 CROSS JOIN tasks t ON t.id = m.task_id {contact}
                 WHERE message_words MATCH ? AND w.rowid < ? ORDER BY w.rowid DESC LIMIT ?"
            ),
            (&query, before.unwrap_or(i64::MAX), limit),
            read,
        )?);
        Ok(hits)
    }

    /// A deleted row's terms stay in an index, marked as gone, until it is written afresh.
    pub(super) fn rewrite_index(&self) -> Result<()> {
        Ok(self.sql.execute_batch(
            "INSERT INTO message_words (message_words) VALUES ('optimize');
             INSERT INTO task_words (task_words) VALUES ('optimize');",
        )?)
    }
}
