//! What the transports for ACE and Hypha share.

use std::sync::Arc;

use chaperone_crypto::{SecretKey, Verified};
use chaperone_wire::Id;

use crate::{
    base::{Error, ErrorCode, RateLimit, Result},
    delivery::{
        DeliveryError, DeliveryResult, confirmation,
        ingest::{ExternalMessage, Ingest},
        plain_form, trust,
    },
    policy::{ContactRecord, Key, rules},
    store::{
        Events, OutboxItem, Payload, Store, account, contacts, messages, outbox, tasks, threads,
    },
    view::{Kind, NetworkName},
};

/// From one contact, by a listener or an inbox.
const MESSAGES_PER_MINUTE: u32 = 600;

pub(crate) struct ExternalNetworks {
    pub(crate) store: Arc<Store>,
    pub(crate) ingest: Arc<Ingest>,
    pub(crate) events: Events,
    /// Our keys on all of them follow from this.
    pub(super) root_key: SecretKey,
    rate_limit: RateLimit<Id>,
}

/// A task or a message on its way out.
pub(crate) struct OutboundText<'a> {
    pub(crate) item: &'a OutboxItem,
    pub(crate) id: Id,
    pub(crate) record: ContactRecord,
    pub(crate) key: Key,
    pub(crate) thread: Option<String>,
    /// Nothing for a task, whose text is its title and its description.
    pub(crate) kind: Option<Kind>,
    pub(crate) text: String,
}

/// Why a message from another network is not stored.
pub(crate) enum NotTaken {
    /// It failed a check.
    Invalid(Error),
    /// Its sender is no contact, or is barred.
    Unwelcome(Error),
    TooMany,
    Storage(Error),
}

impl From<Error> for NotTaken {
    fn from(error: Error) -> Self {
        Self::Storage(error)
    }
}

impl From<NotTaken> for Error {
    fn from(refusal: NotTaken) -> Self {
        match refusal {
            NotTaken::Invalid(error) | NotTaken::Unwelcome(error) | NotTaken::Storage(error) => {
                error
            }
            NotTaken::TooMany => Self::new(
                ErrorCode::RateLimited,
                "that is over the limit of 600 messages a minute",
                "Wait a minute.",
            ),
        }
    }
}

impl ExternalNetworks {
    pub(crate) fn new(ingest: Arc<Ingest>, events: Events) -> Result<Self> {
        let store = ingest.store.clone();
        let salt = store.peek(account::network_salt)?;
        let root_key = ingest.identity.keys.store.derive(&format!("networks {salt}"));
        Ok(Self {
            store,
            ingest,
            events,
            root_key,
            rate_limit: RateLimit::per_minute(MESSAGES_PER_MINUTE),
        })
    }

    /// The contact whom `network` knows by `handle`, with their key, if anything is taken from
    /// them.
    pub(super) fn sender(&self, network: NetworkName, handle: &str) -> Result<(Id, Key), NotTaken> {
        let Some(record) = self.store.peek(|tx| contacts::find_on(tx, network, handle))? else {
            let next = "Add its sender as a contact, then try again.";
            return Err(NotTaken::Unwelcome(Error::new(
                ErrorCode::NotFound,
                "it is not from one of your contacts",
                next,
            )));
        };
        let key = self.store.peek(|tx| trust::sending_key(tx, &record))?;
        Ok((record.id, key.map_err(|barred| NotTaken::Unwelcome(barred.into()))?))
    }

    pub(super) fn count_message(&self, contact: &Id) -> Result<(), NotTaken> {
        if self.rate_limit.allows(contact.clone(), self.store.now()) {
            Ok(())
        } else {
            Err(NotTaken::TooMany)
        }
    }

    /// What `item` is to send. A change of status has no form on these networks, and is settled
    /// here.
    pub(crate) fn outbound<'a>(
        &self,
        item: &'a OutboxItem,
    ) -> DeliveryResult<Option<OutboundText<'a>>> {
        if let Payload::Status(status, _) = item.payload {
            self.store.write(|tx| confirmation::confirm_status(tx, item, status))?;
            return Ok(None);
        }
        let outbound = self.store.read(|tx| {
            if !outbox::is_waiting(tx, item)? {
                return Ok(None);
            }
            let task = tasks::get(tx, &item.task)?;
            let (record, key) =
                (contacts::get(tx, &task.contact)?, trust::require_sending_key(tx, &task.contact)?);
            let (id, kind, text) = if let Payload::Message(seq) = item.payload {
                let message = messages::get_own(tx, seq)?;
                let body = plain_form::of(tx, &message)?;
                (message.id, Some(message.kind), body)
            } else {
                let text = format!("{}\n\n{}", task.title, task.description);
                (task.task_id, None, text.trim_end().to_owned())
            };
            Ok(Some(OutboundText {
                item,
                id,
                record,
                key,
                thread: threads::name_of(tx, &item.task)?,
                kind,
                text,
            }))
        })?;
        if let Some(OutboundText { key, .. }) = &outbound {
            rules::check_bound(item.fingerprint.as_deref(), key.fingerprint())
                .map_err(DeliveryError::Refused)?;
        }
        Ok(outbound)
    }

    pub(crate) fn record_delivery(
        &self,
        sent: &OutboundText,
        answer: Option<Verified<ExternalMessage>>,
    ) -> Result<()> {
        match answer {
            Some(answer) => {
                self.ingest.receive_answer(&sent.record.id, sent.item, &sent.id, &answer)
            }
            None => self.store.write(|tx| outbox::remove(tx, sent.item)),
        }
    }
}
