//! Asking a contact for what did not come or open, and sending again what they ask for or the hub
//! has lost. This is how a dropped message, a restored backup and a session that only one side has
//! are healed.

use chaperone_crypto::{ReportKind, RetransmitRequest};
use chaperone_protocol::{Receipt, Resend, SentMessage};
use chaperone_wire::Id;

use super::HubTransport;
use crate::{
    base::Result,
    delivery::{DeliveryError, DeliveryResult, Destination, confirmation, payload, retransmission},
    policy::{AuditEvent, audit},
    store::{conversations, messages, recovery, sent},
    transport::hub::is_hub_down,
    view::AuditKind,
};

impl HubTransport {
    /// The caller holds the lock of the hub's queue in the outbox.
    pub(super) async fn retransmit(&self) -> DeliveryResult<()> {
        let _alone = self.hub_state.retransmitting.lock().await;
        let mut repaired = Vec::new();
        for task in self.store.peek(|tx| recovery::tasks_to_repair(tx, self.hub_id))? {
            if self.outcome(self.put_back_task(&task).await).await?.is_some() {
                repaired.push(task);
            }
        }
        for (task, request) in
            self.store.peek(|tx| retransmission::due_requests(tx, self.hub_id))?
        {
            if self.outcome(self.send_request(&task, &request).await).await?.is_some() {
                self.store.write(|tx| {
                    conversations::with_task(tx, &task, |task| {
                        task.gaps.record_request(&request, tx.now())
                    })
                })?;
            }
        }
        for (task, listed) in self.store.peek(|tx| sent::requested(tx, self.hub_id))? {
            // While the others went, its receipt may have come, or its task been deleted.
            let sent = self.store.peek(|tx| sent::find(tx, &task, &listed.id))?;
            let Some(sent) = sent.filter(|it| it.resend.is_some()) else { continue };
            if let Some(Err(error)) = self.outcome(self.send_again(&task, &sent).await).await? {
                let cause = format!(
                    "It did not arrive, and another attempt failed. {}",
                    error.worded().cause
                );
                self.store.write(|tx| {
                    if sent.resend == Some(Resend::Lost) && sent.receipt == Receipt::Received {
                        // It did arrive. If the contact has not fetched it, they will ask.
                        return sent::save(tx, &task, &SentMessage { resend: None, ..sent });
                    }
                    retransmission::give_up(tx, &task, &sent.id, ReportKind::Refused, &cause)
                })?;
                self.wakers.receipts.wake();
            }
        }
        // A task that has ended takes no messages, so its state goes last.
        for task in repaired {
            if self.outcome(self.put_back_status(&task).await).await?.is_some() {
                self.store.write(|tx| recovery::set_needs_repair(tx, &task, false))?;
            }
        }
        Ok(())
    }

    async fn send_request(&self, task: &Id, request: &RetransmitRequest) -> DeliveryResult<()> {
        let (to, id) = (Destination::of(&self.store, task, None)?, Id::random());
        self.sender
            .post(&to, &id, payload::of_retransmit_request(&id, request.clone(), self.store.now()))
            .await
            .map(drop)
    }

    /// It keeps its own id and its place, and the hub gets a new message.
    async fn send_again(&self, task: &Id, sent: &SentMessage) -> DeliveryResult<()> {
        let to = Destination::of(&self.store, task, None)?;
        let message = self.store.peek(|tx| messages::find_own(tx, task, &sent.id))?;
        if message.is_none() && sent.status.is_none() && sent.id != task.as_str() {
            return Err(DeliveryError::deleted());
        }
        // What the hub has lost gets its id back, so that this stays the same on both sides. That
        // is tried once, because a hub that only hides the first copy would take this one as a
        // repeat.
        let is_first_loss = sent.resend == Some(Resend::Lost) && sent.retransmissions == 0;
        let lost_id = sent.hub_id.clone().filter(|id| is_first_loss && id != task);
        let id = lost_id.unwrap_or_else(Id::random);
        let record =
            || self.audit_resend(&to, sent, message.as_ref().map_or("", |message| &message.body));
        let posted = match (sent.status, &message) {
            (None, Some(message)) if message.file.is_some() => {
                if !self.files.has_parts_on_hub(&to, message).await? {
                    return Ok(());
                }
                record()?;
                self.files.retransmit(&to, &id, message).await?
            }
            (status, message) => {
                let content = match (status, message) {
                    (Some(status), _) => payload::of_status(&sent.id, status),
                    (None, Some(message)) => {
                        self.store.peek(|tx| payload::of_text(tx, &to.task.contact, message))?
                    }
                    (None, None) => payload::of_repeated_task(&to.task),
                };
                record()?;
                self.sender.post(&to, &id, content).await?
            }
        };
        self.notifier.count_sent();
        Ok(self.store.write_unsynced(|tx| {
            confirmation::confirm_resend(tx, task, &sent.id, &posted.hub_id)
        })?)
    }

    /// It is on record before it leaves, even if the hub's answer never comes.
    pub(super) fn audit_resend(
        &self,
        to: &Destination,
        sent: &SentMessage,
        text: &str,
    ) -> Result<()> {
        let why = if sent.resend == Some(Resend::Requested) {
            "on request"
        } else {
            "because the hub had lost it"
        };
        let event = AuditEvent::new(
            AuditKind::Sent,
            audit::ITSELF,
            format!("Sent something again, {why}."),
        );
        let event = event
            .about(&to.task.contact, &to.task.task_id)
            .with_items([audit::item(&sent.id, text)]);
        self.store.write(|tx| tx.audit(event))
    }

    /// Gives nothing if the attempt is to be made again later, and fails if the hub is down. One
    /// that the hub refuses is done with, or it would be made for ever.
    async fn outcome(
        &self,
        attempt: DeliveryResult<()>,
    ) -> DeliveryResult<Option<DeliveryResult<()>>> {
        match attempt {
            Ok(()) => Ok(Some(Ok(()))),
            Err(error) if error.is_final() || error.has_parted() => Ok(Some(Err(error))),
            Err(error) if is_hub_down(&self.hub, &error).await => Err(error),
            Err(_) => Ok(None),
        }
    }
}
