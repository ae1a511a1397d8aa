//! Files that come as one blob, and are announced and not yet fetched. Each holds its place in
//! the conversation.

use chaperone_crypto::part::Label;
use chaperone_protocol::Requirements;
use chaperone_wire::Id;
use rusqlite::types::Null;

use crate::{
    base::Result,
    store::{Arrival, Sender, Tx, quarantine, to_json},
};

pub(crate) struct ExpectedBlob {
    pub(crate) seq: i64,
    pub(crate) file_id: Id,
    pub(crate) form: BlobForm,
    pub(crate) arrival: Arrival,
    /// As they were when it was announced.
    pub(crate) requirements: Requirements,
}

pub(crate) enum BlobForm {
    /// As PairAI's client sends it: its name is inside it, and its label came with its message.
    Enveloped(Label),
    /// As PairAI documents it: its name came in a message of its own, and its label is on the hub.
    Labelled { name: String, mime_type: String },
}

pub(crate) fn insert(
    tx: &Tx,
    seq: i64,
    form: &BlobForm,
    Requirements { ratchet, reader }: Requirements,
) -> Result<()> {
    let sql = "INSERT INTO downloads VALUES (?, ?, ?, ?, ?, ?, ?)";
    match form {
        BlobForm::Enveloped(Label { signature, keys }) => {
            tx.execute(sql, (seq, signature, to_json(keys), Null, Null, ratchet, reader))
        }
        BlobForm::Labelled { name, mime_type } => {
            tx.execute(sql, (seq, "", "", name, mime_type, ratchet, reader))
        }
    }
}

pub(crate) fn find(tx: &Tx, seq: i64) -> Result<Option<ExpectedBlob>> {
    let sql = "SELECT d.*, m.task_id, m.outgoing, m.hub_id, m.file_id, m.created_at, t.contact_id
               FROM downloads d JOIN messages m USING (seq) JOIN tasks t ON t.id = m.task_id
               WHERE seq = ?";
    tx.one(sql, [seq], |row| {
        let form = match row.get("name")? {
            Some(name) => BlobForm::Labelled { name, mime_type: row.get("mime_type")? },
            None => BlobForm::Enveloped(Label {
                signature: row.get("signature")?,
                keys: serde_json::from_str(&row.get::<_, String>("wrapped_keys")?)
                    .unwrap_or_default(),
            }),
        };
        let arrival = Arrival {
            from: Sender {
                task: row.get("task_id")?,
                contact: row.get("contact_id")?,
                outgoing: row.get("outgoing")?,
            },
            hub_id: row.get("hub_id")?,
            file_id: row.get("file_id")?,
            created_at: row.get("created_at")?,
        };
        Ok(ExpectedBlob {
            seq,
            file_id: row.get("file_id")?,
            form,
            arrival,
            requirements: Requirements {
                ratchet: row.get("strict")?,
                reader: row.get("needs_reader")?,
            },
        })
    })
}

/// Returns whether it was still expected.
pub(crate) fn remove(tx: &Tx, blob: &ExpectedBlob) -> Result<bool> {
    quarantine::delete_blob(tx, &blob.arrival.from.task, &blob.file_id)?;
    Ok(tx.count_changes("DELETE FROM downloads WHERE seq = ?", [blob.seq])? > 0)
}

pub(crate) fn set_hub_id(tx: &Tx, seq: i64, id: Option<&Id>) -> Result<()> {
    tx.execute("UPDATE messages SET hub_id = ? WHERE seq = ?", (id, seq))
}

pub(crate) fn delete_placeholder(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("DELETE FROM messages WHERE seq = ?", [seq])
}
