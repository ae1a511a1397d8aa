//! Sending the outbox's items by way of the hub. After an attempt with no clear answer, the hub is
//! asked whether it has the item before it is sent again.

mod batching;
mod checks;
mod control;
mod invitations;
mod repair;
mod retransmit;

use std::sync::Arc;

use chaperone_crypto::manifest::AnyMessage;
use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire as wire;
use chaperone_wire::{Id, TaskStatus};
use futures_util::future::BoxFuture;

pub(crate) use self::{
    checks::DeliveryChecks, control::ReportSender, invitations::InvitationSender,
};
use crate::{
    base::{HubId, Result},
    delivery::{
        DeliveryError, DeliveryResult, Destination, Notifier, Transport, Wakers, confirmation,
        introductions, payload, retransmission,
    },
    policy::rules,
    store::{
        OutboxItem, Payload, Store, conversations, inbox, messages, outbox, recovery, sent, tasks,
    },
    transport::hub::{
        connections::HubContacts,
        incoming::HubInbox,
        is_hub_down,
        posting::{HubSender, Posted},
        state::HubState,
    },
    view::{Message, Task},
};

/// Sends the messages that stand for files.
pub(crate) trait FileSender: Send + Sync {
    /// Does nothing yet for a file whose parts are still on their way.
    fn send<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<()>>;

    /// Uploads a small file's parts, and gives the message that lists them. Gives nothing if the
    /// transfer has been stopped.
    fn upload<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<Option<AnyMessage>>>;

    /// For a file that the hub has taken before. If that has lost any of its parts, this has them
    /// uploaded again.
    fn has_parts_on_hub<'a>(
        &'a self,
        to: &'a Destination<'a>,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<bool>>;

    /// Posts such a file once more. One that is a single blob gets `id`.
    fn retransmit<'a>(
        &'a self,
        to: &'a Destination<'a>,
        id: &'a Id,
        message: &'a Message,
    ) -> BoxFuture<'a, DeliveryResult<Posted>>;
}

pub(crate) struct HubTransport {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) hub_contacts: Arc<HubContacts>,
    pub(crate) hub_state: Arc<HubState>,
    pub(crate) sender: Arc<HubSender>,
    pub(crate) inbox: Arc<HubInbox>,
    pub(crate) invitations: Arc<InvitationSender>,
    pub(crate) files: Arc<dyn FileSender>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) wakers: Arc<Wakers>,
}

impl Transport for HubTransport {
    fn prepare(&self, has_items: bool) -> BoxFuture<'_, DeliveryResult<()>> {
        Box::pin(async move {
            let (must_introduce, must_retransmit) = self.due_first()?;
            if has_items || must_introduce || must_retransmit {
                self.hub_contacts.look_for_changed_keys().await?;
            }
            // A contact who is moving to this hub can read nothing else until they have the answer.
            if must_introduce {
                self.invitations.send_all().await?;
            }
            // What is sent again is older than all that is queued.
            if must_retransmit {
                self.retransmit().await?;
            }
            Ok(())
        })
    }

    fn prepare_meanwhile(&self) -> BoxFuture<'_, DeliveryResult<bool>> {
        Box::pin(async move {
            if self.due_first()? != (false, false) {
                return Ok(false);
            }
            self.hub_contacts.look_for_changed_keys().await.map(|()| true)
        })
    }

    fn send<'a>(
        &'a self,
        item: &'a OutboxItem,
        from_here: &'a [OutboxItem],
    ) -> BoxFuture<'a, DeliveryResult<bool>> {
        Box::pin(async move {
            match self.send_item(item, from_here).await {
                Err(error) if error.is_unknown_to_hub() && self.may_be_lost(&item.task)? => {
                    self.hub_state.expire_contacts();
                    self.hub_contacts.refresh().await?;
                    self.store.write(|tx| recovery::set_needs_repair(tx, &item.task, true))?;
                    self.retransmit().await?;
                    self.send_item(item, &[]).await?;
                }
                other => other?,
            }
            Ok(!self.store.peek(|tx| outbox::is_waiting(tx, item))?)
        })
    }

    fn is_down<'a>(&'a self, error: &'a DeliveryError) -> BoxFuture<'a, bool> {
        Box::pin(is_hub_down(&self.hub, error))
    }

    fn can_find_earlier_attempts(&self) -> bool {
        true
    }
}

impl HubTransport {
    /// Whether introductions, and whether retransmissions, must go before what is queued. It also
    /// sets going what the queue will need.
    fn due_first(&self) -> Result<(bool, bool)> {
        self.store.peek(|tx| {
            if inbox::has_waiting_transfers(tx)? {
                self.wakers.transfers.wake();
            }
            if outbox::needs_prekeys(tx, self.hub_id)? {
                self.hub_state.record_push(None);
            }
            Ok((introductions::is_due(tx, self.hub_id)?, retransmission::is_due(tx, self.hub_id)?))
        })
    }

    /// Whether a task that the hub does not have is put back. With other clients, its deletion is
    /// the likelier cause.
    fn may_be_lost(&self, task: &Id) -> Result<bool> {
        Ok(self.store.peek(|tx| tasks::find_undeleted(tx, task))?.is_some_and(|task| task.receipts))
    }

    async fn send_item(&self, item: &OutboxItem, from_here: &[OutboxItem]) -> DeliveryResult<()> {
        // Since it was listed, it may have gone in a batch, or the person may have deleted it.
        if !self.store.peek(|tx| outbox::is_waiting(tx, item))? {
            return Ok(());
        }
        let to = Destination::of(&self.store, &item.task, Some(item))?;
        if let Err(refusal) = rules::check_bound(item.fingerprint.as_deref(), to.key.fingerprint())
        {
            // A status that failed would hold up all else in its task, so that is dropped instead.
            let Payload::Status(status, _) = item.payload else {
                return Err(DeliveryError::Refused(refusal));
            };
            let notice = format!("The task was not marked as {status}. {}", refusal.cause);
            return Ok(self.store.write(|tx| {
                outbox::remove(tx, item)?;
                inbox::queue_task(tx, self.hub_id, &item.task)?;
                messages::add_notice(tx, &item.task, &notice)
            })?);
        }
        match &item.payload {
            Payload::Task => self.send_task(&to, item).await,
            Payload::Status(status, id) => self.send_status(&to, item, *status, id).await,
            Payload::Message(seq) => {
                Box::pin(self.send_together(&to, from_here)).await?;
                self.send_message(&to, item, *seq).await
            }
        }
    }

    async fn send_task(&self, to: &Destination<'_>, item: &OutboxItem) -> DeliveryResult<()> {
        if !item.attempted || self.hub.tasks().get::<wire::Task>(&item.task).await?.is_none() {
            self.sender.post_task(to, payload::of_task(&to.task)).await?;
        }
        self.store.write(|tx| {
            confirmation::confirm(tx, &item.task, &item.task, &item.task)?;
            outbox::remove(tx, item)
        })?;
        self.wakers.transfers.wake();
        Ok(())
    }

    async fn send_message(
        &self,
        to: &Destination<'_>,
        item: &OutboxItem,
        seq: i64,
    ) -> DeliveryResult<()> {
        if item.attempted && self.store.peek(|tx| outbox::is_waiting(tx, item))? {
            let _reading = self.inbox.busy.lock().await;
            self.inbox.read_task(&item.task).await?;
        }
        let message = self.store.peek(|tx| {
            if outbox::is_waiting(tx, item)? {
                messages::get_own(tx, seq).map(Some)
            } else {
                Ok(None)
            }
        })?;
        let Some(message) = message else { return Ok(()) };
        if message.file.is_some() {
            return self.files.send(to, &message).await;
        }
        let content = self.store.peek(|tx| payload::of_text(tx, &to.task.contact, &message))?;
        self.sender.record_posted(to, self.sender.post(to, &message.id, content).await?)
    }

    /// `id` is that of the message that signs the status.
    async fn send_status(
        &self,
        to: &Destination<'_>,
        item: &OutboxItem,
        status: TaskStatus,
        id: &Id,
    ) -> DeliveryResult<()> {
        let task = &item.task;
        // Or the inbox could store a state that it fetched just before this one took effect.
        let _reading = self.inbox.busy.lock().await;
        let mut refusal = self.change_status(to, status, id).await?;
        // The hub may be holding the task. A person who starts on it has approved it, but what a
        // model asked for is bound to a key, and approves nothing.
        if refusal.is_some()
            && status == TaskStatus::Working
            && item.fingerprint.is_none()
            && self.hub.tasks().held().await?.contains(task)
        {
            self.hub.tasks().approve(task).await?;
            refusal = self.change_status(to, status, id).await?;
        }
        let Some(refusal) = refusal else {
            return Ok(self.store.write(|tx| confirmation::confirm_status(tx, item, status))?);
        };
        // Either the other party moved first, or an earlier attempt of ours got through.
        let actual = self.hub.tasks().get::<wire::Task>(task).await?.map(|task| task.status);
        self.inbox.read_task(task).await?;
        Ok(self.store.write(|tx| {
            if actual == Some(status) {
                return confirmation::confirm_status(tx, item, status);
            }
            outbox::remove(tx, item)?;
            messages::add_notice(
                tx,
                task,
                &format!("The task was not marked as {status}: {refusal}."),
            )?;
            tasks::show_agreed_status(tx, task)
        })?)
    }

    /// Returns the hub's refusal, if it refuses. A task that has ended takes no message, so a
    /// change is signed before it is made, or else, when it reopens the task, after.
    async fn change_status(
        &self,
        to: &Destination<'_>,
        status: TaskStatus,
        id: &Id,
    ) -> DeliveryResult<Option<HubError>> {
        self.sign_status(to, status, id).await?;
        match self.hub.tasks().set_status(&to.task.task_id, status).await {
            Ok(_) => self.sign_status(to, status, id).await.map(|()| None),
            Err(error) if error.is_not_found() && self.may_be_lost(&to.task.task_id)? => {
                Err(error.into())
            }
            Err(refusal @ HubError::Refused { .. }) => Ok(Some(refusal)),
            Err(error) => Err(error.into()),
        }
    }

    /// If the hub takes a change and never its signature, the contact sees it as unsigned.
    async fn sign_status(
        &self,
        to: &Destination<'_>,
        status: TaskStatus,
        id: &Id,
    ) -> DeliveryResult<()> {
        let Task { task_id: task, contact, .. } = &to.task;
        if self.store.peek(|tx| {
            Ok(!conversations::can_ratchet(tx, contact)? || sent::is_confirmed(tx, task, id)?)
        })? {
            return Ok(());
        }
        match self.sender.post(to, id, payload::of_status(id, status)).await {
            Ok(posted) => {
                Ok(self.store.write(|tx| confirmation::confirm(tx, task, id, &posted.hub_id))?)
            }
            Err(DeliveryError::Hub(HubError::Refused { .. })) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
