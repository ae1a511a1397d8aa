//! Deleting from the history. The hub is asked first, so that if it refuses, nothing is gone.
//! What a contact has already fetched is theirs, and nothing here can take it back.

use std::sync::Arc;

use chaperone_hub_client::HubError;
use chaperone_wire::TaskStatus;

use crate::{
    base::{Error, Result},
    contacts::Contacts,
    delivery::Wakers,
    files::{queries::parts, transfer::TransferRunner},
    store::{Store, amendments, contacts, deletion, messages, tasks},
    transport::hub::Hubs,
    view::{Delivery, Kind},
};

pub(crate) struct Deletion {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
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
        if self.store.read(|tx| amendments::has_waiting_edit(tx, message.seq))? {
            let cause =
                "your edit of this message has not gone yet, so they would keep its old text";
            return Err(Error::invalid(cause, "Wait until it is sent, or delete it for both."));
        }
        if on_hub && message.delivery == Delivery::Sent && message.kind != Kind::Notice {
            let hub = self.hubs.of_task(&task)?;
            match &message.file {
                Some(file) => hub.client.files().delete(&file.file_id).await?,
                None => hub.client.messages().delete(&task, &message.id).await?,
            }
        }
        self.store.erase(|tx| {
            if on_hub {
                parts::discard(tx, message.seq)?;
            }
            deletion::delete_message(tx, &task, message.seq)
        })?;
        self.runner.clear_leftovers_of(&task, on_hub).await;
        Ok(())
    }

    /// A hub deletes only what has ended, so with `on_hub` an open task is cancelled first. That
    /// also works for one that has been deleted here already.
    pub(crate) async fn delete_task(&self, task: String, on_hub: bool) -> Result<()> {
        let task = self.store.read(|tx| match tasks::find(tx, task.trim())? {
            Some(task) if on_hub && deletion::was_deleted(tx, &task.task_id)? => Ok(task),
            _ => tasks::named(tx, &task),
        })?;
        let (id, on_hub) = (&task.task_id, on_hub && task.assurance.is_none());
        if on_hub && task.delivery != Delivery::Unsent {
            let hub = self.hubs.of_task(id)?;
            match hub.client.tasks().delete(id).await {
                Err(HubError::Refused { status: 400 | 409, .. }) => {
                    hub.client.tasks().set_status(id, TaskStatus::Cancelled).await?;
                    hub.client.tasks().delete(id).await?;
                }
                other => other?,
            }
        }
        self.store.erase(|tx| deletion::delete_task(tx, id))?;
        self.runner.clear_leftovers_of(id, on_hub).await;
        Ok(())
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
        self.store.erase(|tx| deletion::delete_contact(tx, &record.id))?;
        self.wakers.cleanup.wake();
        Ok(())
    }
}
