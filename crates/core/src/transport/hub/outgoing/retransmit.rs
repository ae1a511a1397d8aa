//! Asking a contact for what did not come or open, and sending again what they ask for. This is
//! how a dropped message, a restored backup and a session that only one side has are healed.

use chaperone_crypto::RetransmitRequest;
use chaperone_protocol::SentMessage;
use chaperone_wire::Id;

use super::HubTransport;
use crate::{
    delivery::{DeliveryError, DeliveryResult, Destination, payload, retransmission},
    policy::{AuditEvent, audit},
    store::{conversations, messages, sent},
    transport::hub::is_hub_down,
    view::AuditKind,
};

impl HubTransport {
    /// The caller holds the lock of the hub's queue in the outbox.
    pub(crate) async fn retransmit(&self) -> DeliveryResult<()> {
        for (task, request) in self.store.peek(retransmission::due_requests)? {
            if self.is_done_with(self.send_request(&task, &request).await).await? {
                self.store.write(|tx| {
                    conversations::with_task(tx, &task, |task| {
                        task.gaps.record_request(&request, tx.now())
                    })
                })?;
            }
        }
        for (task, sent) in self.store.peek(sent::requested)? {
            if self.is_done_with(self.send_again(&task, &sent).await).await? {
                self.store.write_bookkeeping(|tx| {
                    // Sealing has changed the record since it was read.
                    let Some(mut sent) = sent::find(tx, &task, &sent.id)? else { return Ok(()) };
                    sent.record_retransmission();
                    sent::save(tx, &task, &sent)
                })?;
            }
        }
        Ok(())
    }

    async fn send_request(&self, task: &Id, request: &RetransmitRequest) -> DeliveryResult<()> {
        let (to, id) = (Destination::of(&self.store, task, None)?, Id::random());
        self.sender
            .post(&to, &id, payload::of_retransmit_request(&id, request.clone()))
            .await
            .map(drop)
    }

    /// It keeps its own id and its place, and the hub gets a new message.
    async fn send_again(&self, task: &Id, sent: &SentMessage) -> DeliveryResult<()> {
        let to = Destination::of(&self.store, task, None)?;
        let message = self.store.peek(|tx| messages::find_own(tx, task, &sent.id))?;
        if message.is_none() && sent.status.is_none() && sent.id != task.as_str() {
            // The person has deleted it.
            return Ok(());
        }
        // It is on record before it leaves, even if the hub's answer never comes.
        let event = AuditEvent::new(
            AuditKind::Sent,
            audit::ITSELF,
            "Sent something again, at the contact's request.",
        );
        let item = audit::item(&sent.id, message.as_ref().map_or("", |message| &message.body));
        self.store.write(|tx| tx.audit(event.about(&to.task.contact, task).with_items([item])))?;
        let content = match (sent.status, message) {
            (Some(status), _) => payload::of_status(&sent.id, status),
            (None, Some(message)) if message.file.is_some() => {
                return self.files.retransmit(&to, &message).await;
            }
            (None, Some(message)) => self.store.peek(|tx| payload::of_text(tx, &message))?,
            (None, None) => payload::of_repeated_task(&to.task),
        };
        self.sender.post(&to, &Id::random(), content).await.map(drop)
    }

    /// An attempt that the hub refuses is done with too, or it would be made for ever.
    async fn is_done_with(&self, attempt: DeliveryResult<()>) -> DeliveryResult<bool> {
        match attempt {
            Ok(()) | Err(DeliveryError::Local(_)) => Ok(true),
            Err(error) if is_hub_down(&self.hub, &error).await => Err(error),
            Err(error) => Ok(!error.awaits_person() && !error.is_outage()),
        }
    }
}
