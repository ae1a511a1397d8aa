//! Sealing one task, message or file, and handing it to the hub.

use std::sync::Arc;

use chaperone_crypto::{FileContent, Sealed, manifest::AnyMessage};
use chaperone_hub_client::{HubClient, Progress};
use chaperone_wire::{
    ENCRYPTED, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, MASKED_TITLE, NewMessage,
    NewTask,
};

use crate::{
    delivery::{DeliveryResult, Destination, Sealer, confirmation, payload},
    store::Store,
};

/// What a hub has taken.
pub(crate) struct Receipt {
    signature: String,
    hub_id: Id,
    file_id: Option<Id>,
}

pub(crate) struct HubSender {
    pub(crate) store: Arc<Store>,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) sealer: Arc<Sealer>,
}

impl HubSender {
    pub(super) async fn post_task(&self, to: &Destination<'_>) -> DeliveryResult<()> {
        let sealed = self.sealer.seal(to, payload::of_task(&to.task))?;
        let request = NewTask {
            id: Some(to.task.task_id.clone()),
            target_agent_id: to.agent_id.clone(),
            title: MASKED_TITLE.to_owned(),
            description: Some(sealed.ciphertext),
            encrypted: true,
            description_keys: Some(sealed.keys),
            sender_signature: Some(sealed.signature),
            draft: false,
        };
        Ok(self.hub.create_task(&request).await.map(drop)?)
    }

    /// `id` is the one that the hub is asked to give it.
    pub(crate) async fn post(
        &self,
        to: &Destination<'_>,
        id: &Id,
        content: AnyMessage,
    ) -> DeliveryResult<Receipt> {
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
        Ok(Receipt { signature, hub_id, file_id })
    }

    /// As [`Self::post`], for a file in the form that PairAI's client ships.
    pub(crate) async fn post_blob(
        &self,
        to: &Destination<'_>,
        id: &Id,
        content: FileContent,
        progress: Option<&Progress>,
    ) -> DeliveryResult<Receipt> {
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
        Ok(Receipt { signature, hub_id, file_id: Some(file_id) })
    }

    /// If a power cut undoes this, the message is found on the hub by its signature.
    pub(crate) fn record_receipt(
        &self,
        to: &Destination,
        Receipt { signature, hub_id, file_id }: Receipt,
    ) -> DeliveryResult<()> {
        let task = &to.task.task_id;
        self.store.write_unsynced(|tx| {
            confirmation::confirm_signature(tx, task, &signature, &hub_id, file_id.as_ref())
        })?;
        Ok(())
    }
}
