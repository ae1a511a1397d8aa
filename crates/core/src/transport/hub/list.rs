//! The profile's hubs: finding the right one, registering with another, and leaving one.

use std::{sync::Arc, time::Duration};

use chaperone_hub_client::{Address, HubClient, HubError};
use chaperone_wire::Id;
use futures_util::future::join_all;
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{
    hub_client,
    joined::{JoinedHub, SharedParts},
};
use crate::{
    base::{Error, ErrorCode, HubId, Result, address},
    delivery::{DeliveryError, DeliveryResult, introductions, pins},
    policy::{AuditEvent, ContactRecord, Pin},
    store::{NewHub, Store, Switch, Tx, account, contacts, hubs, joins, outbox, receipts, routes},
    view::{Connection, TrustEvent},
};

const MAX_HUBS: usize = 100;

/// How long a hub may take over something that can do without its answer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Hubs {
    store: Arc<Store>,
    shared: SharedParts,
    /// Oldest first, and never empty.
    joined: watch::Sender<Vec<Arc<JoinedHub>>>,
}

impl Hubs {
    pub(crate) fn new(shared: SharedParts) -> Result<Self> {
        let store = shared.ingest.store.clone();
        let records = store.peek(hubs::all)?.into_iter();
        let joined =
            records.map(|record| JoinedHub::new(&shared, record)).collect::<Result<_>>()?;
        Ok(Self { store, shared, joined: watch::Sender::new(joined) })
    }

    pub(crate) fn all(&self) -> Vec<Arc<JoinedHub>> {
        self.joined.borrow().clone()
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Vec<Arc<JoinedHub>>> {
        self.joined.subscribe()
    }

    pub(crate) fn find(&self, id: HubId) -> Option<Arc<JoinedHub>> {
        self.joined.borrow().iter().find(|hub| hub.id == id).cloned()
    }

    pub(crate) fn get(&self, id: HubId) -> Result<Arc<JoinedHub>> {
        self.find(id).ok_or_else(has_left)
    }

    pub(crate) fn default(&self) -> Result<Arc<JoinedHub>> {
        self.get(self.store.peek(hubs::default)?)
    }

    /// The hosted hub is also known by the addresses that it is shared at.
    pub(crate) fn at(&self, address: &Address) -> Option<Arc<JoinedHub>> {
        let url = address.to_string();
        let is_own = self.shared.host.as_ref().is_some_and(|host| host.is_at(address));
        self.all().into_iter().find(|hub| hub.url() == url || is_own && hub.is_hosted)
    }

    /// The one whose address was typed, or with none the default.
    pub(crate) fn named(&self, typed: Option<&str>) -> Result<Arc<JoinedHub>> {
        let Some(typed) = typed else { return self.default() };
        let address = address::of_hub(typed, true)?;
        self.at(&address).ok_or_else(|| {
            let next = "`chaperone hubs` lists yours, and `chaperone hubs add` adds one.";
            Error::not_found(format!("you are not on a hub at {address}"), next)
        })
    }

    /// Gives nothing for a contact on another network, or on a hub that this profile has left.
    pub(crate) fn of_contact(&self, record: &ContactRecord) -> Option<(Arc<JoinedHub>, Id)> {
        let route = record.hub_route()?;
        Some((self.find(route.hub)?, route.agent_id.clone()))
    }

    pub(crate) fn of_task(&self, task: &Id) -> Result<Arc<JoinedHub>> {
        self.get(self.store.peek(|tx| routes::hub_of_task(tx, task))?.ok_or_else(has_left)?)
    }

    /// All of them as one: live if each is, and with the first problem that any has. That a contact's
    /// computer is off says nothing of our own connection, so their hubs count only if we have no other.
    pub(crate) fn connection(&self) -> Connection {
        let (theirs, others): (Vec<_>, Vec<_>) =
            self.all().into_iter().partition(|hub| hub.client.address().is_in_app());
        let counted = if others.is_empty() { theirs } else { others };
        let each: Vec<_> = counted.iter().map(|hub| hub.state.connection()).collect();
        Connection {
            live: each.iter().all(|it| it.live),
            tried: each.iter().any(|it| it.tried),
            problem: each.into_iter().find_map(|it| it.problem),
        }
    }

    /// Has every worker look now.
    pub(crate) fn wake_all(&self) {
        self.all().iter().for_each(|hub| hub.inbox.wake());
        self.shared.ingest.wakers.joins.wake();
    }

    /// The tasks that their own hubs hold for approval. A hub that does not answer counts as holding none.
    pub(crate) async fn held_tasks(&self) -> Vec<Id> {
        let of_hub = async |hub: Arc<JoinedHub>| {
            let mut held = timeout(PATIENCE, hub.client.tasks().held()).await.ok()?.ok()?;
            held.retain(|task| self.of_task(task).is_ok_and(|own| own.id == hub.id));
            Some(held)
        };
        join_all(self.all().into_iter().map(of_hub)).await.into_iter().flatten().flatten().collect()
    }

    /// Makes an account with our name and key. The hub is told nothing else.
    pub(crate) async fn register(&self, address: Address) -> DeliveryResult<Arc<JoinedHub>> {
        self.register_anew(address, None).await
    }

    /// Whether the hub does not know our account, and will not take it back either.
    pub(crate) async fn has_lost_us(&self, hub: &JoinedHub) -> bool {
        let is_refused =
            matches!(hub.client.account().profile().await, Err(HubError::Unauthorized));
        is_refused
            && !hub.is_hosted
            && matches!(hub.inbox.read_all().await, Err(DeliveryError::Hub(HubError::Unauthorized)))
    }

    /// As [`Self::register`]. The new account takes the place of the one that `lost` no longer has.
    pub(crate) async fn register_anew(
        &self,
        address: Address,
        lost: Option<&JoinedHub>,
    ) -> DeliveryResult<Arc<JoinedHub>> {
        self.check_room()?;
        let (client, name) = (hub_client(address, None)?, self.store.peek(account::name)?);
        let registered = client
            .account()
            .register(&name, self.shared.ingest.identity.public_key().pem())
            .await?;
        let new = NewHub {
            url: client.address().to_stored(),
            agent_id: registered.id,
            api_key: registered.api_key.into(),
            host_port: None,
            host_shared: false,
        };
        if let Some(meanwhile) = self.at(&client.address()).filter(|_| lost.is_none()) {
            return Ok(meanwhile);
        }
        let record = self.store.write(|tx| {
            account::forget_backup(tx)?;
            tx.audit(AuditEvent::by_person(format!("Registered with the hub at {}.", new.url)))?;
            let was_default = lost.map(|lost| lost.id) == Some(hubs::default(tx)?);
            lost.map_or(Ok(()), |lost| delete(tx, lost))?;
            let record = hubs::insert(tx, &new)?;
            if was_default {
                hubs::set_default(tx, record.id)?;
            }
            Ok(record)
        })?;
        let hub = JoinedHub::new(&self.shared, record)?;
        self.joined.send_modify(|joined| joined.push(hub.clone()));
        lost.inspect(|lost| self.stop_using(lost));
        // If this fails, it is done before any contact is looked at.
        hub.account.publish_card().await.ok();
        Ok(hub)
    }

    fn check_room(&self) -> Result<()> {
        if self.store.peek(|tx| account::is_on(tx, Switch::DropIn))? {
            let cause = "this profile stands in for PairAI's client, which has one hub";
            return Err(Error::invalid(cause, "Import it into a profile of its own first."));
        }
        if self.all().len() >= MAX_HUBS {
            let cause = format!("you are on {MAX_HUBS} hubs, which is the limit");
            return Err(Error::invalid(cause, "Remove one first."));
        }
        Ok(())
    }

    /// Works whether or not the hub answers. Its contacts and their tasks stay, so that a new
    /// invitation can reattach them.
    pub(crate) async fn leave(&self, hub: &JoinedHub) -> Result<()> {
        self.forget(hub)?;
        timeout(PATIENCE, hub.client.account().delete()).await.ok();
        Ok(())
    }

    fn forget(&self, hub: &JoinedHub) -> Result<()> {
        if hub.is_hosted {
            let next = "Others may depend on it. To keep it to this computer, stop sharing it.";
            return Err(Error::invalid("that hub is hosted by this profile", next));
        }
        self.store.write(|tx| {
            if hubs::all(tx)?.len() == 1 {
                return Err(Error::invalid("that is your only hub", "Add another one first."));
            }
            delete(tx, hub)
        })?;
        self.stop_using(hub);
        Ok(())
    }

    fn stop_using(&self, hub: &JoinedHub) {
        hub.left.cancel();
        self.joined.send_modify(|joined| joined.retain(|other| other.id != hub.id));
    }

    /// Leaves a hub on a contact's computer once no verified contact is left there, so that its owner
    /// stops seeing where we are and when we are online. The account stays, so that they can still read
    /// how the tasks have ended.
    pub(crate) fn forget_if_unused(&self, hub: &JoinedHub) -> Result<()> {
        let is_used = |record: &ContactRecord| {
            record.connected && !record.blocked && matches!(record.pin, Pin::Verified(_))
        };
        let records = self.store.peek(|tx| contacts::on_hub(tx, hub.id))?;
        if hub.client.address().is_in_app() && self.all().len() > 1 && !records.iter().any(is_used)
        {
            self.forget(hub)?;
        }
        Ok(())
    }

    /// Sends the API key to `address`, and stays there only if that knows it as ours.
    pub(crate) async fn move_to(&self, hub: &JoinedHub, address: Address) -> Result<()> {
        let there = HubClient::new(address.clone(), None)?;
        there.use_api_key(&self.store.peek(|tx| hubs::get(tx, hub.id))?.api_key);
        match there.account().profile().await {
            Ok(profile) if profile.id == hub.me => {}
            Ok(_) | Err(HubError::Unauthorized) => {
                let next = "Check the address. If it is another hub, add it, and replace your API \
                            key, which it has now seen. Nothing was changed.";
                let cause = format!("the hub at {address} does not know your account");
                return Err(Error::new(ErrorCode::Refused, cause, next));
            }
            Err(error) => return Err(error.into()),
        }
        self.store.write(|tx| {
            tx.audit(AuditEvent::by_person(format!(
                "Followed the hub at {} to {address}.",
                hub.url()
            )))?;
            hubs::set_url(tx, hub.id, &address.to_stored())
        })?;
        hub.client.move_to(address)?;
        hub.state.reconnect();
        hub.inbox.wake();
        Ok(())
    }
}

/// Runs one job for each hub. Once one has worked, the others have `patience` more, and then give
/// nothing. So a hub that hangs cannot keep the caller, and a slow network still gets its time.
pub(crate) async fn side_by_side<T, E>(
    jobs: Vec<impl Future<Output = Result<T, E>>>,
    patience: Duration,
) -> Vec<Option<Result<T, E>>> {
    let one_has_worked = CancellationToken::new();
    let mut limited = Vec::new();
    for job in jobs {
        let one_has_worked = one_has_worked.clone();
        limited.push(async move {
            let deadline = async {
                one_has_worked.cancelled().await;
                sleep(patience).await;
            };
            let result = tokio::select! {
                result = job => result,
                () = deadline => return None,
            };
            if result.is_ok() {
                one_has_worked.cancel();
            }
            Some(result)
        });
    }
    join_all(limited).await
}

fn delete(tx: &Tx, hub: &JoinedHub) -> Result<()> {
    for record in contacts::on_hub(tx, hub.id)? {
        pins::set_connected(tx, &record, TrustEvent::Disconnected)?;
        receipts::abandon_all_with(tx, &record.id, LEFT)?;
        for join in
            joins::unfinished(tx)?.iter().filter(|it| it.contact.as_ref() == Some(&record.id))
        {
            introductions::give_up(tx, join)?;
        }
    }
    outbox::delay_all(tx, &outbox::OutboxQueue::Hub(hub.id), &has_left().cause)?;
    tx.audit(AuditEvent::by_person(format!("Left the hub at {}.", hub.url())))?;
    hubs::delete(tx, hub.id)
}

const LEFT: &str = "You left the hub before your contact confirmed it.";

fn has_left() -> Error {
    let next = "Send the contact a new invitation, or use one of theirs. Your tasks then go on.";
    Error::new(ErrorCode::Barred, "you have left the hub that this was on", next)
}
