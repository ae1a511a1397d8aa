//! One round of sending from a queue. Each contact's items go in order, and contacts go side by side,
//! so that a slow upload to one holds up no other.

use std::collections::HashSet;

use chaperone_wire::Id;
use futures_util::{StreamExt, stream::FuturesUnordered};

use super::{
    error::{DeliveryError, DeliveryResult},
    notifier::Notifier,
    transport::Transport,
    wakers::Wakeups,
};
use crate::store::{OutboxItem, OutboxQueue, Payload, Store, outbox};

const CONTACTS_AT_ONCE: usize = 8;

pub(super) struct Round<'a> {
    pub(super) store: &'a Store,
    pub(super) notifier: &'a Notifier,
    pub(super) transport: &'a dyn Transport,
    pub(super) queue: &'a OutboxQueue,
}

enum Failure {
    /// Some items wait, and the others have been tried.
    Delayed(DeliveryError),
    /// The rest of the queue would fail as well.
    Down(DeliveryError),
}

impl Round<'_> {
    /// Tries each item that is ready once, and also those that `wakeups` tells of meanwhile.
    pub(super) async fn run(&self, mut wakeups: Wakeups) -> DeliveryResult<()> {
        let mut items = self.store.peek(|tx| outbox::ready(tx, self.queue))?;
        if let Err(error) = self.transport.prepare(!items.is_empty()).await {
            return self.delay_all(error);
        }
        let at_start: HashSet<i64> = items.iter().map(|item| item.id).collect();
        let (mut tried, mut busy) = (HashSet::new(), HashSet::<Id>::new());
        let (mut sending, mut failure) = (FuturesUnordered::new(), None);
        loop {
            while sending.len() < CONTACTS_AT_ONCE
                && !matches!(failure, Some(Failure::Down(_)))
                && let Some(next) =
                    items.iter().find(|it| !tried.contains(&it.id) && !busy.contains(&it.contact))
            {
                let contact = next.contact.clone();
                let theirs: Vec<_> = items.extract_if(.., |it| it.contact == contact).collect();
                let is_late = theirs.iter().any(|it| !at_start.contains(&it.id));
                tried.extend(theirs.iter().map(|it| it.id));
                busy.insert(contact.clone());
                sending.push(async move { (contact, self.send_all(theirs, is_late).await) });
            }
            tokio::select! {
                biased;
                ended = sending.next() => {
                    let Some((contact, result)) = ended else { break };
                    busy.remove(&contact);
                    // What was listed while they were being sent to may be out of date.
                    items.retain(|it| it.contact != contact);
                    if !matches!(failure, Some(Failure::Down(_))) {
                        failure = result.err().or(failure);
                    }
                    let is_next = |it: &OutboxItem| !tried.contains(&it.id) && !busy.contains(&it.contact);
                    if sending.is_empty() || items.iter().any(is_next) {
                        continue;
                    }
                }
                () = wakeups.next() => {}
            }
            items = self.store.peek(|tx| outbox::ready(tx, self.queue))?;
        }
        match failure {
            None => Ok(()),
            Some(Failure::Delayed(error)) => Err(error),
            Some(Failure::Down(error)) => self.delay_all(error),
        }
    }

    async fn send_all(&self, items: Vec<OutboxItem>, is_late: bool) -> Result<(), Failure> {
        if is_late && !self.transport.prepare_meanwhile().await.map_err(Failure::Down)? {
            return Ok(());
        }
        let (mut result, mut held_up) = (Ok(()), HashSet::new());
        for (at, item) in items.iter().enumerate() {
            if held_up.contains(&item.task) {
                continue;
            }
            match self.transport.send(item, items.get(at..).unwrap_or_default()).await {
                Ok(true) => self.notifier.count_sent(),
                Ok(false) => {}
                Err(error) if error.is_final() => {
                    self.fail(item, &error).map_err(Failure::Down)?;
                    if matches!(item.payload, Payload::Task) {
                        held_up.insert(&item.task);
                    }
                }
                Err(error) if self.transport.is_down(&error).await => {
                    return Err(Failure::Down(error));
                }
                Err(error) => {
                    self.delay(item, &error).map_err(Failure::Down)?;
                    held_up.insert(&item.task);
                    if !error.awaits_person() {
                        result = Err(Failure::Delayed(error));
                    }
                }
            }
        }
        result
    }

    fn fail(&self, item: &OutboxItem, error: &DeliveryError) -> DeliveryResult<()> {
        Ok(self.store.write(|tx| {
            if !self.transport.can_find_earlier_attempts() {
                outbox::forget_attempt(tx, item)?;
            }
            outbox::fail(tx, item, &error.worded().cause)
        })?)
    }

    fn delay(&self, item: &OutboxItem, error: &DeliveryError) -> DeliveryResult<()> {
        Ok(self.store.write(|tx| outbox::delay(tx, &item.task, &error.worded().cause))?)
    }

    /// Says on every item in the queue why it is still there.
    fn delay_all(&self, error: DeliveryError) -> DeliveryResult<()> {
        let cause = error.worded().cause;
        self.store.write(|tx| outbox::delay_all(tx, self.queue, &cause))?;
        Err(error)
    }
}
