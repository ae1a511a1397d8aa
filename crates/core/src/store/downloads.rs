//! Files that are announced and not yet fetched. Each holds its place in the conversation.

use chaperone_crypto::{FileContent, Verified};
use chaperone_db::Queries;
use chaperone_wire::{Id, WrappedKeys};

use super::{Arrival, Outcome, Tx, inbox::REPLAY};
use crate::{Result, file_name, text, view::Kind};

pub(crate) struct Download {
    pub(crate) seq: i64,
    pub(crate) contact: Id,
    pub(crate) file_id: Id,
    pub(crate) signature: String,
    pub(crate) keys: WrappedKeys,
    arrival: Arrival,
}

impl Download {
    pub(crate) fn task(&self) -> &Id {
        &self.arrival.task
    }

    pub(crate) fn is_own(&self) -> bool {
        self.arrival.outgoing
    }
}

impl Tx<'_> {
    pub(crate) fn expect_file(
        &self,
        arrival: &Arrival,
        signature: &str,
        keys: &WrappedKeys,
    ) -> Result<Outcome> {
        let seq = self.add_arrival(arrival, Kind::File, "")?;
        self.sql.change(
            "INSERT INTO downloads (seq, signature, wrapped_keys) VALUES (?, ?, ?)",
            (seq, signature, serde_json::to_string(keys).ok()),
        )?;
        Ok(Outcome::Nothing)
    }

    /// Those that have not given trouble come first.
    pub(crate) fn downloads(&self) -> Result<Vec<Download>> {
        let sql =
            "SELECT d.*, m.task_id, m.outgoing, m.hub_id, m.file_id, m.created_at, t.contact_id
                   FROM downloads d JOIN messages m USING (seq) JOIN tasks t ON t.id = m.task_id
                   ORDER BY d.problem IS NOT NULL, seq";
        Ok(self.sql.all(sql, [], |row| {
            Ok(Download {
                seq: row.get("seq")?,
                contact: row.get("contact_id")?,
                file_id: row.get("file_id")?,
                signature: row.get("signature")?,
                keys: serde_json::from_str(&row.get::<_, String>("wrapped_keys")?)
                    .unwrap_or_default(),
                arrival: Arrival {
                    task: row.get("task_id")?,
                    outgoing: row.get("outgoing")?,
                    hub_id: row.get("hub_id")?,
                    file_id: row.get("file_id")?,
                    created_at: row.get("created_at")?,
                },
            })
        })?)
    }

    pub(crate) fn receive_file(
        &self,
        download: &Download,
        file: &Verified<FileContent>,
    ) -> Result<Outcome> {
        if self.is_replay(file)? {
            return self.reject_file(download, REPLAY);
        }
        if !self.end_download(download)? {
            return Ok(Outcome::Nothing);
        }
        let name = file_name::clean(&file.filename);
        let shown = self.accept(
            &download.arrival,
            download.seq,
            &name,
            file.chaperone.as_ref(),
            file.digest(),
        )?;
        if shown {
            self.keep_file(download.seq, &text::label(&file.mime_type, 255), &file.data)?;
        }
        Ok(download.arrival.outcome(shown))
    }

    pub(crate) fn reject_file(&self, download: &Download, cause: &str) -> Result<Outcome> {
        if !self.end_download(download)? {
            return Ok(Outcome::Nothing);
        }
        self.sql.change("DELETE FROM messages WHERE seq = ?", [download.seq])?;
        self.reject(&download.arrival, cause)
    }

    /// Returns whether it is still wanted: the person may have deleted it while it was fetched.
    fn end_download(&self, download: &Download) -> Result<bool> {
        self.drop_held_blob(download.task(), &download.file_id)?;
        Ok(self.sql.change("DELETE FROM downloads WHERE seq = ?", [download.seq])? > 0)
    }

    pub(crate) fn delay_download(&self, download: &Download, problem: &str) -> Result<()> {
        let sql = "UPDATE downloads SET problem = ?1 WHERE seq = ?2 AND problem IS NOT ?1";
        self.sql.change(sql, (problem, download.seq))?;
        Ok(())
    }
}
