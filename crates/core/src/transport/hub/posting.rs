//! Sealing one task, message or file, and handing it to the hub.

use std::sync::Arc;

use chaperone_crypto::{
    FileContent, Report, Sealed, TaskContent, manifest::AnyMessage, ratchet::Content,
};
use chaperone_hub_client::{HubClient, Progress};
use chaperone_wire::{
    ENCRYPTED, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, MASKED_TITLE, NewMessage,
    NewTask,
};

use crate::{
    base::Result,
    delivery::{DeliveryResult, Destination, Sealer, confirmation, reporting},
    store::{Store, control_tasks, reports},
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
        self.hub.create_task(&request).await?;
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
        let file_id = matches!(content, AnyMessage::File { .. }).then(|| id.clone());
        let Sealed { ciphertext, signature, keys } = self.sealer.seal(to, content)?;
        let request = NewMessage {
            id: Some(id.clone()),
            content: ciphertext,
            content_type: Some(ENCRYPTED.to_owned()),
            encrypted_keys: Some(keys),
            sender_signature: Some(signature.clone()),
        };
        let hub_id = self.hub.send_message(&to.task.task_id, &request).await?;
        self.record_reports(to, &reports)?;
        Ok(Posted { signature, hub_id, file_id })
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
        let upload = FileUpload {
            id: Some(id.clone()),
            filename: MASKED_FILE_NAME.to_owned(),
            mime_type: MASKED_MIME_TYPE.to_owned(),
            base64_content: ciphertext,
            encrypted_keys: Some(keys),
            sender_signature: Some(signature.clone()),
        };
        let (hub_id, file_id) = self.hub.upload(&to.task.task_id, &upload, progress).await?;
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

    /// If a power cut undoes this, the message is found on the hub by its signature.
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
