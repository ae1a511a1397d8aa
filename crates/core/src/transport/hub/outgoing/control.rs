//! Sending the reports that no other traffic has carried. Hubs carry only tasks and their messages,
//! so each side has a hidden task with the other for this.

use std::sync::Arc;

use chaperone_crypto::AuthenticatedHeader;
use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire::{Id, TaskStatus};

use crate::{
    base::HubId,
    delivery::{DeliveryError, DeliveryResult, Destination, payload},
    store::{Store, control_tasks, conversations, receipts, reports},
    transport::hub::{is_hub_down, posting::HubSender},
};

pub(crate) struct ReportSender {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) sender: Arc<HubSender>,
    pub(crate) busy: tokio::sync::Mutex<()>,
}

impl ReportSender {
    pub(crate) async fn send_all(&self) -> DeliveryResult<()> {
        let _busy = self.busy.lock().await;
        for contact in self.store.peek(|tx| reports::contacts(tx, self.hub_id))? {
            match self.send_to(&contact).await {
                Err(error) if is_hub_down(&self.hub, &error).await => return Err(error),
                // The contact asks again about whatever has no receipt.
                Err(error) if error.is_final() || error.has_parted() => {
                    self.store.write_bookkeeping(|tx| reports::remove_all(tx, &contact))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    async fn send_to(&self, contact: &Id) -> DeliveryResult<()> {
        if !self.store.peek(|tx| receipts::are_exchanged(tx, contact))? {
            return Ok(self.store.write_bookkeeping(|tx| reports::remove_all(tx, contact))?);
        }
        while !self.store.peek(|tx| reports::ready(tx, contact))?.is_empty() {
            let newest = self.store.peek(|tx| match control_tasks::own(tx, contact)?.first() {
                Some(task) if control_tasks::takes_more(tx, task)? => Ok(Some(task.clone())),
                _ => Ok(None),
            })?;
            let task = match newest {
                Some(task) if self.post_in(&task).await? => task,
                _ => self.begin_task(contact, AuthenticatedHeader::default()).await?,
            };
            self.store.write_bookkeeping(|tx| {
                control_tasks::count_envelope(tx, &task)?;
                conversations::with_contact(tx, contact, |contact| {
                    if contact.needs_our_card(false, tx.now()) {
                        contact.card_sent_at = tx.now();
                    }
                })
            })?;
        }
        Ok(())
    }

    /// Sends what `header` says in a task that takes nothing more, so that it is read in its turn.
    pub(super) async fn send_alone(
        &self,
        contact: &Id,
        header: AuthenticatedHeader,
    ) -> DeliveryResult<()> {
        let _busy = self.busy.lock().await;
        self.begin_task(contact, header).await?;
        Ok(self.store.write_quietly(|tx| control_tasks::retire(tx, contact))?)
    }

    /// Returns false if the hub has lost the task, or has ended it.
    async fn post_in(&self, task: &Id) -> DeliveryResult<bool> {
        let (to, id) = (Destination::of(&self.store, task, None)?, Id::random());
        match self.sender.post(&to, &id, payload::of_reports(&id, self.store.now())).await {
            Ok(_) => Ok(true),
            Err(DeliveryError::Hub(HubError::Refused { status: 400 | 404 | 409, .. })) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The task itself carries the first reports. The one before it stays for a contact who has not
    /// read it yet.
    async fn begin_task(&self, contact: &Id, header: AuthenticatedHeader) -> DeliveryResult<Id> {
        let (task, earlier) =
            (Id::random(), self.store.peek(|tx| control_tasks::own(tx, contact))?);
        self.store.write_quietly(|tx| control_tasks::insert(tx, &task, contact, true))?;
        let create = async {
            let to = Destination::of(&self.store, &task, None)?;
            self.sender.post_task(&to, payload::of_control_task(&to.task, header)).await
        };
        if let Err(error) = create.await {
            self.store.write_bookkeeping(|tx| control_tasks::delete(tx, &task))?;
            return Err(error);
        }
        for old in earlier.iter().skip(1) {
            self.delete_task(old).await?;
        }
        Ok(task)
    }

    async fn delete_task(&self, task: &Id) -> DeliveryResult<()> {
        // A hub deletes only what has ended. It refuses this if the task has ended already.
        self.hub.tasks().set_status(task, TaskStatus::Cancelled).await.ok();
        match self.hub.tasks().delete(task).await {
            Ok(()) | Err(HubError::Refused { .. }) => {
                Ok(self.store.write_bookkeeping(|tx| control_tasks::delete(tx, task))?)
            }
            Err(error) => Err(error.into()),
        }
    }
}
