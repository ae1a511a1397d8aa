//! While a contact's key is in dispute, what they send is copied here unopened. So the person can
//! take their time to decide, whatever the hub deletes meanwhile.

use chaperone_hub_client::{HubError, Pages};
use chaperone_wire::{Id, limits::BLOB_BYTES};
use serde_json::Value;

use super::HubInbox;
use crate::{
    base::{Result, blocking},
    delivery::{
        DeliveryResult,
        ingest::{Admission, SealedMessage, TaskReader},
    },
    store::{Quarantined, arrivals, inbox, quarantine},
    transport::hub::parse,
};

/// For each contact. What comes after this much waits on the hub.
const QUARANTINE_BYTES: i64 = 1024 * 1024 * 1024;

/// How many messages are opened and stored at a time.
const BATCH: u32 = 100;

impl HubInbox {
    pub(super) async fn quarantine_task(
        &self,
        contact: &Id,
        task: &Id,
        json: &Value,
    ) -> DeliveryResult<()> {
        let is_full =
            || self.store.read(|tx| Ok(quarantine::bytes(tx, contact)? > QUARANTINE_BYTES));
        let keep = |kind, id: &Id, content: &[u8]| {
            self.store.write(|tx| quarantine::insert(tx, contact, task, kind, id, content))
        };
        if is_full()? {
            return Ok(());
        }
        keep(Quarantined::Task, task, json.to_string().as_bytes())?;
        let after = self
            .store
            .peek(|tx| Ok(quarantine::last_message(tx, task)?.or(inbox::last_seen(tx, task)?)))?;
        let mut pages = Pages::after(task, after);
        while let Some(page) = pages.next(&self.hub).await? {
            for json in page {
                let SealedMessage { id, sender, file_id, .. } =
                    parse::message(&json, self.store.now());
                if self.store.peek(|tx| arrivals::has_message(tx, task, &id))? {
                    continue;
                }
                if is_full()? {
                    return Ok(());
                }
                if let Some(file) = file_id {
                    let mut blob = Vec::new();
                    match self.hub.files().download(&file, &mut blob, BLOB_BYTES, None).await {
                        Ok(()) => keep(Quarantined::Blob, &file, &blob)?,
                        // It is asked for again, and rejected with its cause, once it may be
                        // opened.
                        Err(HubError::Refused { .. } | HubError::TooLong(_)) => {}
                        Err(error) => return Err(error.into()),
                    }
                }
                let is_own = sender.as_ref() == Some(&self.me);
                keep(
                    if is_own { Quarantined::Echo } else { Quarantined::Message },
                    &id,
                    json.to_string().as_bytes(),
                )?;
            }
        }
        Ok(())
    }

    /// Needs no hub. If a round of reading is under way, the next one does it.
    pub(crate) fn release_quarantine_now(&self) -> Result<()> {
        self.busy.try_lock().map_or(Ok(()), |_busy| self.release_quarantine())
    }

    /// Checks and opens what was kept for contacts about whom the person has now decided.
    pub(super) fn release_quarantine(&self) -> Result<()> {
        for task in self.store.peek(|tx| quarantine::releasable(tx, self.hub_id))? {
            let json =
                self.store.peek(|tx| quarantine::find(tx, &task, Quarantined::Task, &task))?;
            if let Some(record) = json.and_then(|json| serde_json::from_slice(&json).ok()) {
                match self.admit(&task, record)? {
                    Admission::Disputed(_) => continue,
                    Admission::Open(reader) => self.release_messages(&reader)?,
                    Admission::Closed => {}
                }
            }
            self.store.write(|tx| {
                quarantine::delete(tx, &task)?;
                inbox::queue_task(tx, self.hub_id, &task)
            })?;
        }
        Ok(())
    }

    fn release_messages(&self, reader: &TaskReader) -> Result<()> {
        loop {
            let batch =
                self.store.read(|tx| quarantine::oldest_messages(tx, &reader.task, BATCH))?;
            let Some(&(last, _)) = batch.last() else { return Ok(()) };
            let page: Vec<_> = batch
                .iter()
                .map(|(_, json)| serde_json::from_slice(json).unwrap_or_default())
                .collect();
            let checked = self.check_all(reader, &page)?;
            let opened =
                blocking(|| checked.into_iter().map(|message| self.ingest.open(message)).collect());
            self.ingest.store_all(reader, opened, |tx| {
                quarantine::delete_messages_through(tx, &reader.task, last)
            })?;
        }
    }
}
