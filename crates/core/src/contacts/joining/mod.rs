//! Using someone's invitation: registering with their hub, connecting to them, and checking their
//! key against the link. The outbox then sends our request, and their answer ends the join.
//!
//! A join is in the history from its first step, so it goes on after a restart.

mod checks;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use chaperone_hub_client::HubError;
use chaperone_protocol::Link;
use futures_util::future::join_all;
use tokio::time;

pub(crate) use self::checks::{check_ahead, contact_to_move, link_in_picture, recognise};
use super::Contacts;
use crate::{
    base::{Backoff, Error, ErrorCode, KeyedLock, Result, TaskLog, address, link},
    delivery::{
        DeliveryError, DeliveryResult, Notice, Notifier, Outbox, OwnIdentity, Wakers,
        introductions, trust,
    },
    policy::{AuditEvent, ContactRecord, Key, KeyStatus},
    store::{
        OutboxQueue, Store, Switch, Tx, account, contacts, deletion, invitations,
        joins::{self, JoinRecord},
        known_keys,
    },
    transport::hub::{Hubs, JoinedHub},
    view::{Barrier, Contact, Id, Join, JoinState, NetworkName, Policy},
};

/// How long `join` waits for an inviter who may be online.
const ANSWER_TIME: Duration = Duration::from_secs(5);
const LOOK_FOR_UNUSED_HUBS: Duration = Duration::from_secs(60);
const LOOK_EVERY: Duration = Duration::from_millis(250);

pub(crate) struct Joining {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) wakers: Arc<Wakers>,
    /// By the invitation's id.
    pub(crate) busy: KeyedLock<Id>,
}

impl Joining {
    pub(crate) async fn join(&self, link: String, allow_http: bool, wait: bool) -> Result<Contact> {
        let link = link::read(&link)?;
        let _busy = self.busy.lock(link.id()).await;
        match self.store.peek(|tx| joins::find(tx, &link.id()))?.map(|join| join.state) {
            Some(JoinState::Joined) => {
                let next = format!("{} is among your contacts.", link::inviter_name(&link));
                return Err(Error::new(
                    ErrorCode::Refused,
                    "you have used this invitation already",
                    next,
                ));
            }
            Some(JoinState::Waiting) => {
                self.store.write(|tx| joins::set_requested_at(tx, &link.id(), 0))?
            }
            _ => self.begin(&link, allow_http).await?,
        }
        let contact = self.inviter(&link)?;
        let hub = self.store.peek(|tx| {
            let contact = joins::find(tx, &link.id())?.and_then(|join| join.contact);
            contact.map(|id| contacts::get(tx, &id)).transpose()
        })?;
        let Some((hub, _)) = hub.and_then(|record| self.hubs.of_contact(&record)) else {
            return Ok(contact);
        };
        self.send_request(&hub).await;
        if wait {
            time::timeout(ANSWER_TIME, self.await_answer(&hub, &link)).await.ok();
        }
        self.inviter(&link)
    }

    async fn begin(&self, link: &Link, allow_http: bool) -> Result<()> {
        checks::address_of(link, allow_http, self.store.now())?;
        self.check_welcome(link)?;
        self.store.write(|tx| {
            joins::insert(tx, link)?;
            tx.audit(AuditEvent::by_person("Used an invitation."))
        })?;
        let Err(error) = self.connect(link).await else { return Ok(()) };
        if !checks::may_pass(&error) {
            self.store.write(|tx| joins::delete(tx, &link.id()))?;
            return Err(error.into());
        }
        self.record_delay(link, &error)?;
        self.wakers.joins.wake();
        Ok(())
    }

    /// Refuses a link that the person's own decisions rule out.
    fn check_welcome(&self, link: &Link) -> Result<()> {
        let name = link::inviter_name(link);
        self.store.read(|tx| {
            if link.fingerprint == self.identity.fingerprint()
                || invitations::find(tx, &link.id())?.is_some()
            {
                return Err(Error::invalid(
                    "that is your own invitation",
                    "Send it to the other person.",
                ));
            }
            if account::is_on(tx, Switch::DropIn)? {
                let cause = "this profile stands in for PairAI's client, which has no invitations";
                return Err(Error::invalid(
                    cause,
                    "Pair by code, or import it into a profile of its own.",
                ));
            }
            let is_blocked = contacts::all(tx)?.iter().any(|record| {
                record.blocked
                    && record.pin.pinned().map(Key::fingerprint) == Some(link.fingerprint)
            });
            match known_keys::status(tx, link.fingerprint)? {
                _ if is_blocked => Err(Barrier::Blocked.explain(&name)),
                KeyStatus::Revoked => Err(Barrier::Revoked.explain(&name)),
                KeyStatus::Unknown if account::is_on(tx, account::Switch::AllowlistOnly)? => {
                    Err(Barrier::NotListed.explain(&name))
                }
                _ => Ok(()),
            }
        })
    }

    /// Each step may be repeated. If the link turns out to be no good, a hub that was added for it is
    /// left again.
    async fn connect(&self, link: &Link) -> DeliveryResult<Arc<JoinedHub>> {
        // The person has agreed to plain http, or the join would not be on record.
        let address = checks::address_of(link, true, self.store.now())?;
        if let Some(hub) = self.hubs.at(&address) {
            // Only its owner can make a link that a hub in an app knows, so such a link may move it.
            let may_move =
                link.code.is_none() && address.is_in_app() && hub.client.address().is_in_app();
            if may_move && address.to_stored() != hub.client.address().to_stored() {
                checks::check_on_hub(link, &address).await?;
                self.hubs.move_to(&hub, address::stored(&address.to_stored())?).await?;
            }
            if !self.hubs.has_lost_us(&hub).await {
                return self.meet(&hub, link).await.map(|()| hub);
            }
            checks::check_on_hub(link, &address).await?;
            let hub = self.hubs.register_anew(address, Some(&hub)).await?;
            return self.meet(&hub, link).await.map(|()| hub);
        }
        checks::check_on_hub(link, &address).await?;
        let hub = self.hubs.register(address).await?;
        let met = self.meet(&hub, link).await;
        if met.as_ref().is_err_and(|error| !checks::may_pass(error)) {
            self.hubs.leave(&hub).await?;
        }
        met.map(|()| hub)
    }

    async fn meet(&self, hub: &JoinedHub, link: &Link) -> DeliveryResult<()> {
        let route = hub.contacts.route_to(&link.agent_id);
        hub.contacts.refresh().await?;
        let before = self.store.peek(|tx| contacts::at(tx, &route))?;
        match &link.code {
            None => {
                checks::check_status(link, hub.client.invitations().redeem(link.token()).await)?
            }
            Some(_) if before.as_ref().is_some_and(|record| record.connected) => {}
            Some(code) => {
                drop(hub.client.connections().redeem_code(code.clone()).await.map_err(spent_code)?)
            }
        }
        hub.contacts.refresh().await?;
        let record = self.store.peek(|tx| contacts::at(tx, &route))?;
        let record =
            record.ok_or_else(|| HubError::BadReply("leaves out the inviter".to_owned()))?;
        if let Err(mismatch) =
            checks::check_key(link, record.pin.in_question().map(Key::fingerprint))
        {
            if before.is_none() {
                hub.client.connections().disconnect(&link.agent_id).await.ok();
                self.store.write(|tx| deletion::delete_contact(tx, &record.id))?;
            }
            return Err(mismatch);
        }
        Ok(self.store.write(|tx| {
            trust::sending_key(tx, &record)??;
            let known = introductions::known_as(tx, &record)?.map(|known| known.id);
            joins::set_connected(tx, &link.id(), &record.id, known.as_ref())
        })?)
    }

    /// What does not go now is sent by the outbox's worker, or by the next command.
    async fn send_request(&self, hub: &JoinedHub) {
        if self.outbox.prepare(&OutboxQueue::Hub(hub.id)).await.is_err() {
            self.wakers.outbox.wake();
        }
    }

    async fn await_answer(&self, hub: &JoinedHub, link: &Link) {
        while self.inviter(link).is_ok_and(|contact| contact.joining) {
            time::sleep(LOOK_EVERY).await;
            hub.inbox.read_all().await.ok();
        }
    }

    /// The inviter as they now are, or why the join has failed.
    fn inviter(&self, link: &Link) -> Result<Contact> {
        self.store.read(|tx| {
            let gone = introductions::given_up;
            let Some(join) = joins::find(tx, &link.id())? else {
                // They may have used a link of ours meanwhile.
                let has_key = |record: &ContactRecord| {
                    record.pin.pinned().map(Key::fingerprint) == Some(link.fingerprint)
                };
                let record = contacts::all(tx)?.into_iter().find(has_key).ok_or_else(gone)?;
                return self.contacts.describe(tx, record);
            };
            let known = join.replaces.map_or(Ok(None), |id| contacts::find(tx, &id))?;
            match (join.state, known, join.contact) {
                (JoinState::Failed, ..) => Err(join.problem.unwrap_or_else(gone)),
                (_, Some(known), _) => self.contacts.describe(tx, known),
                (_, None, Some(id)) => self.contacts.describe(tx, contacts::get(tx, &id)?),
                (_, None, None) => Ok(not_yet_connected(link)),
            }
        })
    }

    fn record_delay(&self, link: &Link, error: &DeliveryError) -> Result<()> {
        let problem = error.worded();
        self.store
            .write(|tx| joins::set_state(tx, &link.id(), JoinState::Connecting, Some(&problem)))
    }

    /// Tries once more each join whose hub could not be reached. Returns whether any still waits.
    ///
    /// Hubs are tried side by side. Joins on one hub take turns, because they share our account there.
    pub(crate) async fn connect_pending(&self) -> Result<bool> {
        let mut by_hub: BTreeMap<String, Vec<Id>> = BTreeMap::new();
        for JoinRecord { id, link, .. } in self.store.peek(joins::unfinished)? {
            let hub = address::of_hub(&link.hub, true).map(|address| address.to_string());
            by_hub.entry(hub.unwrap_or_default()).or_default().push(id);
        }
        let mut is_any_left = false;
        for is_left in join_all(by_hub.into_values().map(|ids| self.connect_in_turn(ids))).await {
            is_any_left |= is_left?;
        }
        if !is_any_left {
            self.leave_unused_hubs()?;
        }
        Ok(is_any_left)
    }

    async fn connect_in_turn(&self, ids: Vec<Id>) -> Result<bool> {
        let mut is_any_left = false;
        for id in ids {
            let _busy = self.busy.lock(id.clone()).await;
            let join = self.store.peek(|tx| joins::find(tx, &id))?;
            let Some(join) = join.filter(|join| join.state == JoinState::Connecting) else {
                continue;
            };
            match self.connect(&join.link).await {
                Ok(hub) => self.send_request(&hub).await,
                Err(error) if error.is_final() => {
                    self.store.write(|tx| introductions::fail(tx, &join, &error.worded()))?;
                    let name = link::inviter_name(&join.link);
                    self.notifier.report_invitation(Notice { name, text: introductions::FAILED });
                }
                Err(error) => {
                    self.record_delay(&join.link, &error)?;
                    is_any_left = true;
                }
            }
        }
        Ok(is_any_left)
    }

    /// A hub on someone's computer has no use once our contact there has moved. While a join is
    /// connecting, its hub has no contact yet.
    fn leave_unused_hubs(&self) -> Result<()> {
        for hub in self.hubs.all() {
            let is_unused = |tx: &Tx| {
                let is_joining =
                    joins::unfinished(tx)?.iter().any(|join| join.state == JoinState::Connecting);
                Ok(!is_joining && contacts::on_hub(tx, hub.id)?.is_empty())
            };
            if hub.client.address().is_in_app() && self.store.peek(is_unused)? {
                self.hubs.forget_if_unused(&hub)?;
            }
        }
        Ok(())
    }

    pub(crate) async fn keep_connecting(&self, log: TaskLog) {
        let (mut backoff, mut wakeups) = (Backoff::new(), self.wakers.joins.subscribe());
        loop {
            let is_done = log.check(self.connect_pending().await) == Some(false);
            time::timeout(backoff.after(is_done, LOOK_FOR_UNUSED_HUBS), wakeups.next()).await.ok();
        }
    }

    pub(crate) async fn joins(&self) -> Result<Vec<Join>> {
        let describe = |JoinRecord { id, link, state, problem, contact, replaces }| Join {
            contact: replaces.or(contact),
            name: link::inviter_name(&link),
            id,
            state,
            problem,
        };
        Ok(self.store.read(joins::unfinished)?.into_iter().map(describe).collect())
    }

    /// Stops waiting, or takes a failure off the list.
    pub(crate) async fn forget_join(&self, id: String) -> Result<()> {
        self.store.write(|tx| {
            let join = joins::find(tx, id.trim())?.ok_or_else(|| {
                Error::not_found(
                    "you are waiting for no such invitation",
                    "`chaperone invitations` lists them.",
                )
            })?;
            introductions::give_up(tx, &join)
        })
    }
}

/// A hub that has no invitations does not say why it refuses a code.
fn spent_code(error: HubError) -> DeliveryError {
    if !error.is_not_found() {
        return error.into();
    }
    let cause = "this invitation has been used already, or has expired";
    let next = "On this hub one lasts ten minutes. Ask for a new one, and say so if it was not you who used it.";
    DeliveryError::Refused(Error::new(ErrorCode::Refused, cause, next))
}

/// The inviter as the link gives them, before their hub has been reached.
fn not_yet_connected(link: &Link) -> Contact {
    Contact {
        agent_id: link.agent_id.clone(),
        name: link::inviter_name(link),
        alias: None,
        fingerprint: Some(link.fingerprint.to_string()),
        trust: None,
        new_fingerprint: None,
        demo_fingerprint: None,
        barrier: Some(Barrier::Disconnected),
        held: 0,
        policy: Policy::Off,
        policy_is_default: true,
        replies_per_hour: None,
        file_limit: 0,
        forward_secrecy: false,
        must_check: false,
        network: NetworkName::Hub,
        address: None,
        hub: None,
        joining: true,
        link_tried_again: false,
        muted: false,
        takes_edits: false,
    }
}
