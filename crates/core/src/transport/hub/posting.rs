//! Sealing one task, message or file, and handing it to the hub.

use std::sync::Arc;

use chaperone_crypto::{
    FileContent, Report, Sealed, TaskContent, manifest::AnyMessage, ratchet::Content,
};
use chaperone_hub_client::{HubClient, Progress};
use chaperone_wire::{
    ENCRYPTED, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, MASKED_TITLE, NewMessage,
    NewTask, batch::MessageBatch,
};

use crate::{
    base::Result,
    delivery::{DeliveryResult, Destination, Sealer, confirmation, reporting},
    store::{OutboxItem, Store, control_tasks, reports},
};

/// What a hub has taken.
pub(crate) struct Posted {
    signature: String,
    pub(crate) hub_id: Id,
    file_id: Option<Id>,
}

pub(crate) struct HubSender {
    pub(crate) store: Arc<Store>,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) sealer: Arc<Sealer>,
}

impl HubSender {
    pub(super) async fn post_task(
        &self,
        to: &Destination<'_>,
        mut content: TaskContent,
    ) -> DeliveryResult<()> {
        let reports = self.add_reports(to, &mut content)?;
        let sealed = self.sealer.seal(to, content)?;
        let request = NewTask {
            id: Some(to.task.task_id.clone()),
            target_agent_id: to.route.agent_id.clone(),
            title: MASKED_TITLE.to_owned(),
            description: Some(sealed.ciphertext),
            encrypted: true,
            description_keys: Some(sealed.keys),
            sender_signature: Some(sealed.signature),
            draft: false,
            target_may_reopen: !to.task.outgoing,
        };
        self.hub.tasks().create(&request).await?;
        self.record_reports(to, &reports)
    }

    /// `id` is the one that the hub is asked to give it.
    pub(crate) async fn post(
        &self,
        to: &Destination<'_>,
        id: &Id,
        mut content: AnyMessage,
    ) -> DeliveryResult<Posted> {
        let reports = self.add_reports(to, &mut content)?;
        let file_id = file_id(id, &content);
        let sealed = self.sealer.seal(to, content)?;
        let signature = sealed.signature.clone();
        let hub_id = self.hub.messages().send(&to.task.task_id, request(id, sealed)).await?;
        self.record_reports(to, &reports)?;
        Ok(Posted { signature, hub_id, file_id })
    }

    /// Posts messages of one task in one request, and records that. If the hub has no batches after
    /// all, they stay in the outbox.
    pub(super) async fn post_batch(
        &self,
        to: &Destination<'_>,
        mut messages: Vec<(&OutboxItem, Id, AnyMessage)>,
    ) -> DeliveryResult<()> {
        let Some((_, _, first)) = messages.first_mut() else { return Ok(()) };
        let reports = self.add_reports(to, first)?;
        let (ids, contents): (Vec<_>, Vec<_>) = messages
            .into_iter()
            .map(|(item, id, content)| ((file_id(&id, &content), id), (item, content)))
            .unzip();
        let sealed = self.sealer.seal_batch(to, contents)?;
        let signatures: Vec<_> = sealed.iter().map(|it| it.signature.clone()).collect();
        let messages =
            ids.iter().zip(sealed).map(|((_, id), sealed)| request(id, sealed)).collect();
        let batch = MessageBatch { task_id: to.task.task_id.clone(), messages };
        let Some(hub_ids) = self.hub.send_batch(&batch).await? else { return Ok(()) };
        self.record_reports(to, &reports)?;
        for ((signature, hub_id), (file_id, _)) in signatures.into_iter().zip(hub_ids).zip(ids) {
            self.record_posted(to, Posted { signature, hub_id, file_id })?;
        }
        Ok(())
    }

    /// As [`Self::post`], for a file in the form that PairAI's client ships.
    pub(crate) async fn post_blob(
        &self,
        to: &Destination<'_>,
        id: &Id,
        content: FileContent,
        progress: Option<&Progress>,
    ) -> DeliveryResult<Posted> {
        let Sealed { ciphertext, signature, keys } = self.sealer.seal(to, content)?;
        // Its id is inside the blob, so on the hub it is known only by this signature.
        self.store.sync()?;
        let upload = FileUpload {
            id: Some(id.clone()),
            filename: MASKED_FILE_NAME.to_owned(),
            mime_type: MASKED_MIME_TYPE.to_owned(),
            base64_content: ciphertext,
            encrypted_keys: Some(keys),
            sender_signature: Some(signature.clone()),
        };
        let (hub_id, file_id) =
            self.hub.files().upload(&to.task.task_id, &upload, progress).await?;
        Ok(Posted { signature, hub_id, file_id: Some(file_id) })
    }

    /// Has what is to be reported to the contact go along, and returns that. Nothing goes with a
    /// second copy, which a contact who has the first does not open.
    fn add_reports(&self, to: &Destination, content: &mut impl Content) -> Result<Vec<Report>> {
        let reports = self.store.peek(|tx| {
            let is_new = to.item.is_some() || control_tasks::is_control(tx, &to.task.task_id)?;
            if is_new { reports::ready(tx, &to.task.contact) } else { Ok(Vec::new()) }
        })?;
        if let Some(extension) = content.extension_mut() {
            extension.header.reports.clone_from(&reports);
        }
        Ok(reports)
    }

    fn record_reports(&self, to: &Destination, sent: &[Report]) -> DeliveryResult<()> {
        if !sent.is_empty() {
            self.store.write_unsynced(|tx| reporting::record_sent(tx, &to.task.contact, sent))?;
        }
        Ok(())
    }

    /// If a power cut undoes this, the message is found on the hub by its signature, or by the id
    /// inside it.
    pub(crate) fn record_posted(
        &self,
        to: &Destination,
        Posted { signature, hub_id, file_id }: Posted,
    ) -> DeliveryResult<()> {
        let task = &to.task.task_id;
        self.store.write_unsynced(|tx| {
            confirmation::confirm_signature(tx, task, &signature, &hub_id, file_id.as_ref())
        })?;
        Ok(())
    }
}

fn file_id(id: &Id, content: &AnyMessage) -> Option<Id> {
    matches!(content, AnyMessage::File { .. }).then(|| id.clone())
}

fn request(id: &Id, Sealed { ciphertext, signature, keys }: Sealed) -> NewMessage {
    NewMessage {
        id: Some(id.clone()),
        content: ciphertext,
        content_type: Some(ENCRYPTED.to_owned()),
        encrypted_keys: Some(keys),
        sender_signature: Some(signature),
    }
}
