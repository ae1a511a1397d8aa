//! Putting back a task that the hub has lost, or has in an earlier state.

use chaperone_hub_client::HubError;
use chaperone_protocol::{Contact, Receipt, Resend, SentMessage};
use chaperone_wire::{Id, TaskStatus};

use super::{HubTransport, checks};
use crate::{
    delivery::{DeliveryError, DeliveryResult, Destination, confirmation, payload},
    store::{conversations, messages, sent, tasks},
};

const LOST: &str = "The hub has lost this task, and what you last wrote in it may not have arrived. \
                    Start a new one.";

impl HubTransport {
    /// Creates the task again if the hub lacks it, and marks what it lacks of our messages.
    pub(super) async fn put_back_task(&self, task: &Id) -> DeliveryResult<()> {
        if self.store.peek(|tx| tasks::find_undeleted(tx, task))?.is_none() {
            return Ok(());
        }
        let to = Destination::of(&self.store, task, None)?;
        let (contact, mut sent) = self.store.peek(|tx| {
            Ok((conversations::load_contact(tx, &to.task.contact)?, sent::in_task(tx, task)?))
        })?;
        let on_hub = self.hub.messages().ids(task, None).await?;
        let title =
            sent.iter().position(|sent| sent.id == task.as_str()).map(|index| sent.remove(index));
        if on_hub.is_none() && !contact.exchanges_receipts() {
            // Another client would take its own task for a new one from us, and one that has ended
            // it may well have deleted.
            if to.task.status.has_ended() {
                return Ok(());
            }
            if !to.task.outgoing {
                return Ok(self
                    .store
                    .write(|tx| messages::add_unread_notice(tx, task, LOST).map(drop))?);
            }
        }
        if on_hub.is_none() {
            self.create_again(&to, &contact, title).await?;
        }
        Ok(self.store.write(|tx| {
            checks::mark_lost(tx, &contact, task, sent, &on_hub.unwrap_or_default()).map(drop)
        })?)
    }

    /// The hub can say of any task that it is lost. So the words go again only where a contact
    /// could ask for them.
    async fn create_again(
        &self,
        to: &Destination<'_>,
        contact: &Contact,
        title: Option<SentMessage>,
    ) -> DeliveryResult<()> {
        let task = &to.task.task_id;
        let may_resend = |mut sent: SentMessage| {
            (sent.receipt == Receipt::None
                && sent.queue_resend(Resend::Lost, contact, self.store.now()).is_ok())
            .then_some(sent)
        };
        let title = title.and_then(may_resend);
        if let Some(title) = &title {
            self.audit_resend(to, title, "")?;
        }
        // Without the ratchet, a thief can open the first copy anyway, and PairAI's client has no
        // other.
        let has_words = title.is_some() || !contact.ratchet.is_available();
        let content =
            if has_words { payload::of_task(&to.task) } else { payload::of_placeholder(&to.task) };
        match self.sender.post_task(to, content).await {
            // The contact has just done the same.
            Err(DeliveryError::Hub(HubError::Refused { status: 409, .. })) => return Ok(()),
            other => other?,
        }
        Ok(self.store.write(|tx| {
            if title.is_some() {
                confirmation::confirm_resend(tx, task, task, task)?;
            }
            conversations::with_task(tx, task, |task| {
                task.status.unsigned =
                    Some(TaskStatus::Submitted).filter(|it| *it != task.status.agreed)
            })
        })?)
    }

    /// Brings the hub's state of a task up to the one that was agreed.
    pub(super) async fn put_back_status(&self, id: &Id) -> DeliveryResult<()> {
        let _reading = self.inbox.busy.lock().await;
        let task = self.store.peek(|tx| conversations::load_task(tx, id))?;
        let Some(stale) = task.status.unsigned else { return Ok(()) };
        for status in task.status.steps_from(stale, task.is_own) {
            // The person had started on it before the hub lost that, which is an approval.
            if stale == TaskStatus::Submitted
                && status == TaskStatus::Working
                && !task.is_own
                && self.hub.tasks().held().await?.contains(id)
            {
                self.hub.tasks().approve(id).await?;
            }
            self.hub.tasks().set_status(id, status).await?;
            if status == task.status.agreed {
                self.store.write(|tx| {
                    conversations::with_task(tx, id, |task| task.status.unsigned = None)
                })?;
            }
        }
        Ok(())
    }
}
