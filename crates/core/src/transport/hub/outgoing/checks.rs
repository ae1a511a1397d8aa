//! Following up what has no receipt. What the hub no longer has is sent again, and the contact is
//! asked about the rest.

use std::{collections::HashSet, sync::Arc};

use chaperone_crypto::ReportKind;
use chaperone_hub_client::HubClient;
use chaperone_protocol::{Contact, Receipt, Resend, SentMessage};
use chaperone_wire::Id;

use crate::{
    base::{HubId, Result},
    delivery::{DeliveryResult, Wakers, retransmission},
    store::{Store, Tx, conversations, messages, receipts, recovery, reports, sent, tasks},
    transport::hub::is_hub_down,
};

pub(crate) struct DeliveryChecks {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) wakers: Arc<Wakers>,
}

impl DeliveryChecks {
    /// Makes the checks that are due. With `all`, the other tasks are compared with the hub too,
    /// but their contacts are not asked before their time.
    pub(crate) async fn run(&self, all: bool) -> DeliveryResult<()> {
        let due = self.store.peek(|tx| receipts::tasks_to_check(tx, self.hub_id, false))?;
        let tasks = if all {
            self.store.peek(|tx| receipts::tasks_to_check(tx, self.hub_id, true))?
        } else {
            due.clone()
        };
        let due: HashSet<_> = due.into_iter().collect();
        for task in &tasks {
            match self.check(task, due.contains(task)).await {
                Err(error) if is_hub_down(&self.hub, &error).await => return Err(error),
                // A hub that fails one task holds up no other.
                Err(_) if due.contains(task) => {
                    self.store.write_bookkeeping(|tx| put_off(tx, task))?
                }
                _ => {}
            }
        }
        if !tasks.is_empty() && self.store.peek(|tx| retransmission::is_due(tx, self.hub_id))? {
            self.wakers.outbox.wake();
        }
        Ok(())
    }

    async fn check(&self, task: &Id, is_due: bool) -> DeliveryResult<()> {
        let Some((id, contact, sent)) =
            self.store.write_bookkeeping(|tx| awaiting_receipts(tx, task))?
        else {
            return Ok(());
        };
        if !contact.is_connected {
            return Ok(self.store.write(|tx| {
                receipts::abandon_all_with(
                    tx,
                    &id,
                    "The connection ended before your contact confirmed it.",
                )
            })?);
        }
        let after = self.store.peek(|tx| {
            sent.first().map_or(Ok(None), |first| receipts::last_settled(tx, task, &first.id))
        })?;
        let on_hub = self.hub.messages().ids(task, after).await?;
        Ok(self.store.write(|tx| {
            match on_hub {
                None => recovery::set_needs_repair(tx, task, true)?,
                Some(on_hub) => {
                    for waiting in mark_lost(tx, &contact, task, sent, &on_hub)? {
                        if is_due {
                            reports::queue(tx, &id, task, &waiting.id, ReportKind::Query)?;
                        }
                    }
                }
            }
            if is_due {
                put_off(tx, task)?;
            }
            Ok(())
        })?)
    }
}

/// A task's contact, and what awaits their receipt. If nothing does, the task's checks end.
fn awaiting_receipts(tx: &Tx, task: &Id) -> Result<Option<(Id, Contact, Vec<SentMessage>)>> {
    if let Some(id) = tasks::contact_of(tx, task)? {
        let (contact, mut sent) =
            (conversations::load_contact(tx, &id)?, sent::without_receipt(tx, task)?);
        sent.retain(|sent| sent.awaits_receipt(&contact));
        if !sent.is_empty() {
            return Ok(Some((id, contact, sent)));
        }
    }
    conversations::with_task(tx, task, |task| task.check = None)?;
    Ok(None)
}

fn put_off(tx: &Tx, task: &Id) -> Result<()> {
    conversations::with_task(tx, task, |task| {
        task.check = task.check.map(|check| check.next(tx.now()))
    })
}

/// Has those of `sent` that are not `on_hub` sent again, if the reader may still need them. Returns
/// the others, about which only the contact can say more.
pub(super) fn mark_lost(
    tx: &Tx,
    contact: &Contact,
    task: &Id,
    sent: Vec<SentMessage>,
    on_hub: &HashSet<Id>,
) -> Result<Vec<SentMessage>> {
    let mut present = Vec::new();
    for listed in sent {
        // It may have been answered, or sent again, while the hub was asked.
        let Some(mut sent) =
            sent::find(tx, task, &listed.id)?.filter(|sent| *sent == listed && sent.is_confirmed)
        else {
            continue;
        };
        let is_on_hub = sent.hub_id.as_ref().is_some_and(|id| id == task || on_hub.contains(id));
        let is_needed = match sent.receipt {
            Receipt::None => true,
            // The contact has its offer, and may not have fetched it yet. A large one waits until
            // they ask.
            Receipt::Received => messages::find_own(tx, task, &sent.id)?
                .and_then(|message| message.file)
                .is_some_and(|file| file.kept),
            Receipt::Abandoned => false,
        };
        if !is_on_hub && is_needed && sent.queue_resend(Resend::Lost, contact, tx.now()).is_ok() {
            sent::save(tx, task, &sent)?;
        } else if sent.resend.is_none() {
            present.push(sent);
        }
    }
    Ok(present)
}
