//! Sealing one task, message or file, and handing it to the hub.

use chaperone_crypto::{
    AuthenticatedHeader, Extension, FileContent, MessageContent, PublicKey, Sealed, TaskContent,
    manifest::{AnyMessage, FileType},
    ratchet::Content,
};
use chaperone_wire::{
    ENCRYPTED, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, MASKED_TITLE, NewMessage,
    NewTask, TaskStatus, parse_time,
};

use crate::{
    Result,
    hub::Progress,
    session::{Session, rules},
    store::{Item, StoredFile},
    view::{Author, Kind, Message, Task},
};

/// Where something goes, and the key that it is sealed for.
pub(super) struct Parcel<'a> {
    pub(super) task: Task,
    pub(super) key: PublicKey,
    /// Nothing for what is not in the outbox.
    pub(super) item: Option<&'a Item>,
}

/// What a hub has taken.
pub(super) struct Receipt {
    pub(super) signature: String,
    pub(super) hub_id: Id,
    pub(super) file_id: Option<Id>,
}

impl Session {
    pub(super) fn parcel<'a>(&self, task: &Id, item: Option<&'a Item>) -> Result<Parcel<'a>> {
        self.store.peek(|tx| {
            let task = tx.task(task)?;
            Ok(Parcel { key: rules::hub_key_of(tx, &task.contact)?, task, item })
        })
    }

    pub(super) async fn post_task(&self, parcel: &Parcel<'_>) -> Result<()> {
        let task = &parcel.task;
        let mut content = TaskContent::new(&task.title, &task.description);
        let mut own = extension(&task.task_id, task.author, &task.created_at);
        own.header.to = Some(task.contact.to_string());
        content.chaperone = Some(own);
        let sealed = self.seal(parcel, content)?;
        let request = NewTask {
            id: Some(task.task_id.clone()),
            target_agent_id: task.contact.clone(),
            title: MASKED_TITLE.to_owned(),
            description: Some(sealed.ciphertext),
            encrypted: true,
            description_keys: Some(sealed.keys),
            sender_signature: Some(sealed.signature),
            draft: false,
        };
        Ok(self.hub.create_task(&request).await.map(drop)?)
    }

    /// A message's text, or the manifest of its file, whose parts must all be on the hub.
    pub(super) fn content_of(&self, message: &Message) -> Result<AnyMessage> {
        let chaperone = Some(self.extension_of(message)?);
        if message.file.is_some() {
            let body = self.store.run(|tx| tx.manifest(tx.stored_file(message.seq)?))?;
            return Ok(AnyMessage::File { content_type: FileType::File, body, chaperone });
        }
        let mut content = MessageContent::text(&message.body);
        content.chaperone = chaperone;
        if message.kind == Kind::Json {
            "json".clone_into(&mut content.content_type);
        }
        Ok(AnyMessage::Text(content))
    }

    /// `id` is the one that the hub is asked to give it.
    pub(super) async fn post(
        &self,
        parcel: &Parcel<'_>,
        id: &Id,
        content: AnyMessage,
    ) -> Result<Receipt> {
        let file_id = matches!(content, AnyMessage::File { .. }).then(|| id.clone());
        let Sealed { ciphertext, signature, keys } = self.seal(parcel, content)?;
        let request = NewMessage {
            id: Some(id.clone()),
            content: ciphertext,
            content_type: Some(ENCRYPTED.to_owned()),
            encrypted_keys: Some(keys),
            sender_signature: Some(signature.clone()),
        };
        let hub_id = self.hub.send_message(&parcel.task.task_id, &request).await?;
        Ok(Receipt { signature, hub_id, file_id })
    }

    /// As [`Self::post`], for a file in the form that PairAI's client ships.
    pub(super) async fn post_file(
        &self,
        (parcel, id): (&Parcel<'_>, &Id),
        (message, file): (&Message, &StoredFile),
        progress: Option<&Progress>,
    ) -> Result<Receipt> {
        let data = self.store.run(|tx| tx.file_content(file.seq))?;
        let mut content = FileContent::new(file.name.clone(), file.mime_type.clone(), data);
        content.chaperone = Some(self.extension_of(message)?);
        let Sealed { ciphertext, signature, keys } = self.seal(parcel, content)?;
        let upload = FileUpload {
            id: Some(id.clone()),
            filename: MASKED_FILE_NAME.to_owned(),
            mime_type: MASKED_MIME_TYPE.to_owned(),
            base64_content: ciphertext,
            encrypted_keys: Some(keys),
            sender_signature: Some(signature.clone()),
        };
        let (hub_id, file_id) = self.hub.upload(&parcel.task.task_id, &upload, progress).await?;
        Ok(Receipt { signature, hub_id, file_id: Some(file_id) })
    }

    fn extension_of(&self, message: &Message) -> Result<Extension> {
        let id = self.store.peek(|tx| tx.own_id(message.seq))?;
        Ok(extension(&id, message.author, &message.created_at))
    }

    /// Seals `content` for both parties. The ratchet's step and the record of the attempt are on
    /// the disk together, before anything leaves.
    fn seal<T: Content>(&self, parcel: &Parcel, mut content: T) -> Result<Sealed> {
        let (me, Task { task_id: task, contact, .. }) = (&self.keys.identity, &parcel.task);
        self.store.run(|tx| {
            let mut is_request = false;
            if let Some(extension) = content.extension_mut() {
                is_request = extension.header.retransmit.is_some();
                if is_request || tx.is_card_owed(contact)? {
                    extension.header.card = self.own_card(tx, tx.hub_has_card()?)?;
                }
                (!is_request).then(|| tx.enter(task, extension)).transpose()?;
            }
            if !is_request {
                content = tx.veil((task, contact), me.public_key().fingerprint(), content)?;
            }
            let readers = [(self.me.as_str(), me.public_key()), (contact.as_str(), &parcel.key)];
            let sealed = Sealed::new(me, task, &content, readers)?;
            parcel.item.map(|item| tx.note_attempt(item, Some(&sealed.signature))).transpose()?;
            Ok(sealed)
        })
    }
}

pub(super) fn extension(id: &str, author: Option<Author>, written: &str) -> Extension {
    let mut extension = Extension::new(id);
    extension.author = serde_json::from_value(serde_json::json!(author)).ok();
    extension.header.at = parse_time(written);
    extension
}

/// A message that only carries `header`. `words` are for a client that does not know them.
pub(super) fn signal(id: &Id, words: &str, header: AuthenticatedHeader) -> AnyMessage {
    let (mut content, mut extension) = (MessageContent::text(words), Extension::new(id));
    extension.header = header;
    content.chaperone = Some(extension);
    AnyMessage::Text(content)
}

pub(super) fn statement(id: &Id, status: TaskStatus) -> AnyMessage {
    signal(
        id,
        "",
        AuthenticatedHeader { status: Some(status.to_string()), ..AuthenticatedHeader::default() },
    )
}
