//! Deleting from the history. The hub is asked first, so that if it refuses, nothing is gone.
//! What a contact has already fetched is theirs, and nothing here can take it back.

use std::sync::Arc;

use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire::TaskStatus;

use crate::{
    base::{Error, Result},
    contacts::Contacts,
    delivery::Wakers,
    files::{queries::parts, transfer::TransferRunner},
    store::{Store, Tx, contacts, deletion, messages, tasks},
    view::{Delivery, Kind},
};

pub(crate) struct Deletion {
    pub(crate) store: Arc<Store>,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) runner: Arc<TransferRunner>,
    pub(crate) wakers: Arc<Wakers>,
}

impl Deletion {
    pub(crate) async fn delete_message(
        &self,
        task: String,
        message: String,
        on_hub: bool,
    ) -> Result<()> {
        let task = self.store.read(|tx| tasks::named(tx, &task))?;
        let (on_hub, task) = (on_hub && task.assurance.is_none(), task.task_id);
        let message = self.store.read(|tx| messages::named(tx, &task, &message))?;
        if on_hub && !message.outgoing {
            return Err(Error::invalid(
                "only its sender can delete a message on the hub",
                "Delete it here only.",
            ));
        }
        if on_hub && message.delivery == Delivery::Sent && message.kind != Kind::Notice {
            match &message.file {
                Some(file) => self.hub.delete_file(&file.file_id).await?,
                None => self.hub.delete_message(&task, &message.id).await?,
            }
        }
        self.erase(on_hub, |tx| {
            if on_hub {
                parts::discard(tx, message.seq)?;
            }
            deletion::delete_message(tx, &task, message.seq)
        })
        .await
    }

    /// A hub deletes only what has ended, so with `on_hub` an open task is cancelled first.
    pub(crate) async fn delete_task(&self, task: String, on_hub: bool) -> Result<()> {
        let task = self.store.read(|tx| tasks::named(tx, &task))?;
        let (id, on_hub) = (&task.task_id, on_hub && task.assurance.is_none());
        if on_hub && task.delivery != Delivery::Unsent {
            match self.hub.delete_task(id).await {
                Err(HubError::Refused { status: 400 | 409, .. }) => {
                    self.hub.set_status(id, TaskStatus::Cancelled).await?;
                    self.hub.delete_task(id).await?;
                }
                other => other?,
            }
        }
        self.erase(on_hub, |tx| deletion::delete_task(tx, id)).await
    }

    pub(crate) async fn remove_contact(&self, contact: String) -> Result<()> {
        let record = self.store.read(|tx| contacts::named(tx, &contact))?;
        if record.blocked {
            let cause = format!("removing {} would lift the block on this device", record.label());
            return Err(Error::invalid(cause, "Unblock them first, or delete only their tasks."));
        }
        if record.connected {
            self.contacts.disconnect(&record.id).await?;
        }
        self.erase(false, |tx| deletion::delete_contact(tx, &record.id)).await
    }

    /// What a file leaves behind is deleted at once if the hub is at hand, and else when it is.
    async fn erase(&self, on_hub: bool, work: impl FnOnce(&Tx) -> Result<()>) -> Result<()> {
        self.store.erase(work)?;
        if !on_hub || self.runner.clear_leftovers().await.is_err() {
            self.wakers.wake_cleanup();
        }
        Ok(())
    }
}
