//! Queueing a file, and sending the message that names it in the form that its receiver takes.

use std::sync::Arc;

use chaperone_crypto::{
    FileContent,
    manifest::{AnyMessage, FileType},
};
use chaperone_wire::Id;
use futures_util::future::BoxFuture;

use super::{
    local::OutgoingFile,
    queries::{StoredFile, content, parts, transfers},
    transfer::{Job, TransferRunner},
};
use crate::{
    base::{Error, Result},
    delivery::{DeliveryError, DeliveryResult, Destination, payload},
    store::{Store, Tx, conversations, messages, tasks},
    transport::hub::{FileSender, HubSender, Posted},
    view::{Kind, Message, TransferState},
};

/// Who gets the files of a task.
pub(crate) struct Receiver {
    pub(crate) name: String,
    pub(crate) takes_parts: bool,
}

/// Fails for a task whose network carries no files.
pub(crate) fn receiver(tx: &Tx, task: &Id) -> Result<Receiver> {
    let task = tasks::get(tx, task)?;
    if task.assurance.is_some() {
        let cause = format!("{} is on a network that carries no files", task.contact_name);
        return Err(Error::invalid(cause, "Send its content as text."));
    }
    Ok(Receiver {
        takes_parts: conversations::takes_parts(tx, &task.contact)?,
        name: task.contact_name,
    })
}

/// Queues a file, with a remark if a part of a folder is left out.
pub(crate) fn queue(tx: &Tx, task: &Id, file: &OutgoingFile) -> Result<i64> {
    receiver(tx, task)?;
    let seq = messages::queue(tx, task, Kind::File, &file.name)?;
    let size = file.content.as_ref().map_or(0, |it| it.len() as u64);
    content::insert(tx, seq, &file.mime_type, size, None)?;
    transfers::start_sending(tx, seq)?;
    if let Some(content) = &file.content {
        content::keep_content(tx, seq, content)?;
    }
    let Some(source) = &file.source else { return Ok(seq) };
    content::set_file_path(tx, seq, &source.root)?;
    match file.is_archive {
        true => content::set_remarks(tx, seq, &source.layout.remarks(), 0)?,
        false => content::describe_source(tx, seq, source)?,
    }
    if source.left_out() > 0 {
        let (name, count) = (&source.name, source.left_out());
        let rule = "Links that lead outside, devices and this profile are never sent";
        messages::add_notice(
            tx,
            task,
            &format!("{rule}, so “{name}” goes without {count} of its items."),
        )?;
    }
    Ok(seq)
}

pub(crate) struct HubFileSender {
    pub(crate) store: Arc<Store>,

    pub(crate) runner: Arc<TransferRunner>,
}

impl FileSender for HubFileSender {
    fn send<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<()>> {
        Box::pin(async move {
            if !self.store.peek(|tx| conversations::takes_parts(tx, &to.task.contact))? {
                return self.send_blob(to, message).await;
            }
            let Some(manifest) = self.upload(to, message).await? else { return Ok(()) };
            let posted = self.sender(to)?.post(to, &message.id, manifest).await?;
            self.sender(to)?.record_posted(to, posted)
        })
    }

    fn upload<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<Option<AnyMessage>>> {
        Box::pin(async move {
            self.runner.run(message.seq).await?;
            let transfer = self.store.peek(|tx| transfers::find(tx, message.seq))?;
            let is_done = transfer.is_some_and(|it| it.state == TransferState::Done);
            Ok(is_done.then(|| self.manifest(to, message)).transpose()?)
        })
    }

    fn has_parts_on_hub<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<bool>> {
        Box::pin(async move {
            let seq = message.seq;
            let file = self.store.peek(|tx| content::get(tx, seq))?;
            let state = || {
                self.store.peek(|tx| {
                    Ok(transfers::find(tx, seq)?
                        .filter(|it| it.sending)
                        .map(|it| (it.state, it.problem)))
                })
            };
            if file.key.is_none() {
                return Ok(true);
            }
            if matches!(state()?, None | Some((TransferState::Done, _))) {
                if !self.lacks_parts(to, seq).await? {
                    return Ok(true);
                }
                self.store.write(|tx| transfers::restart_sending(tx, seq))?;
            }
            if file.is_small() {
                self.runner.run(seq).await.ok();
            } else {
                self.runner.wakers.transfers.wake();
            }
            match state()? {
                Some((TransferState::Failed, Some(problem))) => {
                    self.store.write(|tx| transfers::delete(tx, seq))?;
                    Err(DeliveryError::Refused(problem))
                }
                state => Ok(matches!(state, Some((TransferState::Done, _)))),
            }
        })
    }

    fn retransmit<'a>(
        &'a self,
        to: &'a Destination<'a>,
        id: &'a Id,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<Posted>> {
        Box::pin(async move {
            let file = self.store.peek(|tx| content::get(tx, message.seq))?;
            match file.key {
                // It may list other parts by now, so a reader who has the first copy must not pass
                // over it.
                Some(_) => {
                    self.sender(to)?.post(to, &Id::random(), self.manifest(to, message)?).await
                }
                None => {
                    self.sender(to)?.post_blob(to, id, self.blob(to, message, &file)?, None).await
                }
            }
        })
    }
}

impl HubFileSender {
    fn sender(&self, to: &Destination) -> Result<Arc<HubSender>> {
        Ok(self.runner.hubs.get(to.route.hub)?.sender.clone())
    }

    async fn lacks_parts(&self, to: &Destination<'_>, seq: i64) -> DeliveryResult<bool> {
        let (ids, are_all_done) = self.store.peek(|tx| parts::ids(tx, seq))?;
        if !are_all_done {
            return Ok(true);
        }
        // A hub that has gone back has lost the last ones first.
        for id in ids.iter().rev() {
            if self.runner.hubs.get(to.route.hub)?.client.files().info(id).await?.is_none() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Sends a file as one blob, as PairAI's client does.
    async fn send_blob(&self, to: &Destination<'_>, message: &Message) -> DeliveryResult<()> {
        let file = self.store.peek(|tx| content::get(tx, message.seq))?;
        if !file.is_small() {
            return Err(DeliveryError::Refused(OutgoingFile::too_large(
                &file.name,
                file.size,
                &to.task.contact_name,
            )));
        }
        if file.count.is_some() {
            let cause = "the contact no longer takes folders in this form";
            return Err(DeliveryError::Refused(Error::invalid(
                cause,
                "Cancel it, and send it again.",
            )));
        }
        self.store.write_quietly(|tx| transfers::reopen(tx, file.seq))?;
        let post = async |job: Arc<Job>| {
            let (content, progress) = (self.blob(to, message, &file)?, job.follow_whole(file.size));
            let posted =
                self.sender(to)?.post_blob(to, &message.id, content, Some(&progress)).await?;
            self.sender(to)?.record_posted(to, posted)
        };
        self.runner.run_as_transfer(message.seq, post).await
    }

    /// The message for a file whose parts are all on the hub.
    fn manifest(&self, to: &Destination, message: &Message) -> Result<AnyMessage> {
        self.store.read(|tx| {
            let (body, extension) = (
                parts::manifest(tx, content::get(tx, message.seq)?)?,
                payload::extension_of(tx, &to.task.contact, message)?,
            );
            Ok(AnyMessage::File { content_type: FileType::File, body, chaperone: Some(extension) })
        })
    }

    fn blob(&self, to: &Destination, message: &Message, file: &StoredFile) -> Result<FileContent> {
        self.store.read(|tx| {
            let mut blob = FileContent::new(
                file.name.clone(),
                file.mime_type.clone(),
                content::whole(tx, file.seq)?,
            );
            blob.chaperone = Some(payload::extension_of(tx, &to.task.contact, message)?);
            Ok(blob)
        })
    }
}
