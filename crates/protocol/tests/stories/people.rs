//! The people in the stories. Each does what the crate leaves to its caller: seals and opens
//! envelopes, keeps a history, and acts on effects. A message's text is also its id.

mod delivery;

use std::{
    cell::Cell,
    collections::{BTreeMap, BTreeSet},
    fs, mem,
    rc::Rc,
    sync::{Arc, Mutex},
};

use chaperone_crypto::{
    Extension, Fingerprint, Identity, MessageContent, OpenError, PublicKey, Report, ReportKind,
    RetransmitRequest, Sealed, TaskContent, Verified,
    card::{SignedCard, Succession},
    manifest::AnyMessage,
    ratchet::{self, Content, Public, SessionRecord},
};
use chaperone_protocol::{
    Contact, Conversation, Effect, Incoming, IncomingTask, Known, Local, NoticeId, Receipt,
    Received, Rejection, SendError, SentMessage, Task, open_envelope,
};
use chaperone_wire::{Id, TaskStatus};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) use self::delivery::{Mark, OwnItem, report};

pub(crate) const MINUTE: i64 = 60 * 1000;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

pub(crate) const NO_NEWS: [&Effect; 0] = [];

/// Alice and Bob have pinned each other's keys, and the hub has shown neither a card.
pub(crate) fn without_cards() -> (Person, Person, Clock) {
    let clock = Clock(Rc::new(Cell::new(1_800_000_000_000)));
    (Person::new("alice", "bob", &clock), Person::new("bob", "alice", &clock), clock)
}

/// Each has the other's card from the hub, and nobody has written yet.
pub(crate) fn with_cards() -> (Person, Person, Clock) {
    let (mut alice, mut bob, clock) = without_cards();
    alice.receive_card(&bob.card());
    bob.receive_card(&alice.card());
    (alice, bob, clock)
}

/// Alice has begun the task "plan" under the ratchet, Bob has answered "hello", and all is read.
pub(crate) fn talking() -> (Person, Person, Clock) {
    let (mut alice, mut bob, clock) = with_cards();
    assert_eq!(bob.receive_task(&alice.start_task("plan")), shown("plan"));
    assert_eq!(alice.receive(&bob.send("hello")), shown("hello"));
    alice.catch_up();
    bob.catch_up();
    (alice, bob, clock)
}

/// A key from `keys/`. Those are public, and have only 2048 bits so that the stories run quickly.
pub(crate) fn key(name: &str) -> Arc<Identity> {
    static LOADED: Mutex<BTreeMap<String, Arc<Identity>>> = Mutex::new(BTreeMap::new());
    let load = || {
        let path = format!("{}/tests/stories/keys/{name}.pem", env!("CARGO_MANIFEST_DIR"));
        Arc::new(Identity::from_key_file(&fs::read(path).unwrap(), None).unwrap())
    };
    LOADED.lock().unwrap().entry(name.to_owned()).or_insert_with(load).clone()
}

pub(crate) fn public(name: &str) -> PublicKey {
    key(name).public_key().clone()
}

/// The ratchet's keys cannot be cloned, but they can be stored and read twice.
pub(crate) fn stored_copy<T: Serialize + DeserializeOwned>(secrets: &T) -> T {
    serde_json::from_slice(&serde_json::to_vec(secrets).unwrap()).unwrap()
}

fn copy_of(identity: &Identity) -> Identity {
    Identity::from_pkcs8(identity.expose_secret()).unwrap()
}

pub(crate) fn id(text: &str) -> Id {
    text.parse().unwrap()
}

/// A message as a Chaperone writes it, before the protocol has given it a place.
pub(crate) fn message(text: &str) -> AnyMessage {
    let mut content = MessageContent::text(text);
    content.chaperone = Some(Extension::new(text));
    AnyMessage::Text(content)
}

/// The title is also the task's id.
pub(crate) fn task_content(title: &str) -> TaskContent {
    let mut content = TaskContent::new(title, "");
    content.chaperone = Some(Extension::new(title));
    content
}

pub(crate) fn extension(content: &mut impl Content) -> &mut Extension {
    content.extension_mut().as_mut().unwrap()
}

pub(crate) fn request_for(id: &str, count: u32) -> RetransmitRequest {
    RetransmitRequest { missing: vec![(id.to_owned(), count)], broken: Vec::new() }
}

pub(crate) fn shown(text: &str) -> Outcome {
    Outcome::Shown(text.to_owned())
}

/// The true time. A person's own clock can be off by their [skew](Person::skew).
#[derive(Clone)]
pub(crate) struct Clock(Rc<Cell<i64>>);

impl Clock {
    pub(crate) fn now(&self) -> i64 {
        self.0.get()
    }

    pub(crate) fn advance(&self, milliseconds: i64) {
        self.0.set(self.now() + milliseconds);
    }
}

/// What the hub carries.
#[derive(Clone)]
pub(crate) struct Envelope {
    pub(crate) task: Id,
    pub(crate) sender: Id,
    pub(crate) sealed: Sealed,
    /// The hub's id for it. That of a task is the task's own.
    pub(crate) hub_id: Id,
    /// The id, the ratchet message and the reports inside, so that a test can look without an RSA
    /// key.
    pub(crate) id: Option<String>,
    pub(crate) ratchet: Option<ratchet::Message>,
    pub(crate) reports: Vec<Report>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Outcome {
    /// A message's text, or a task's title.
    Shown(String),
    /// A genuine task whose title cannot be shown.
    Untitled,
    Duplicate,
    Control,
    /// A control task, or a message in one.
    Nothing,
    Undecryptable,
    Rejected(Rejection),
}

/// What is stored about one task, besides the protocol's state.
#[derive(Clone, Default)]
pub(crate) struct History {
    pub(crate) sent: Vec<SentMessage>,
    /// What the hub has taken from us, in order.
    pub(crate) items: Vec<OwnItem>,
    /// The notices that say that something is missing.
    pub(crate) notices: BTreeSet<NoticeId>,
    /// The hub has announced a file, which need not exist.
    pub(crate) has_unfetched_file: bool,
    /// The task is our own, or has come and was not rejected.
    pub(crate) is_admitted: bool,
    has_title: bool,
    last_notice: NoticeId,
    ciphertexts: BTreeSet<[u8; 32]>,
    /// Each message's sender and id.
    messages: BTreeSet<(Id, String)>,
}

pub(crate) struct Person {
    /// Its task, like `history`, is the one last written or read in.
    pub(crate) state: Conversation,
    pub(crate) history: History,
    /// What the last envelope caused.
    pub(crate) effects: Vec<Effect>,
    /// Whom the contact passes our envelopes on to. Wrapped keys are not signed, so wrapping one
    /// more while sealing gives just what the contact could make afterwards.
    pub(crate) rewrapped_for: Option<(Id, PublicKey)>,
    /// How far this person's clock is ahead.
    pub(crate) skew: i64,
    /// What is still to be reported, each with its task and its item.
    pub(crate) reports: Vec<(Id, String, ReportKind)>,
    /// Our own, in which reports go when there is no other traffic, with the keys that signed it
    /// and that it was sealed for.
    control_task: Option<(Id, [Fingerprint; 2])>,
    name: Id,
    identity: Arc<Identity>,
    former_identities: Vec<Identity>,
    successions: Vec<Succession>,
    other_tasks: BTreeMap<Id, (Task, History)>,
    clock: Clock,
}

/// Keys, cards and storage.
impl Person {
    pub(crate) fn new(name: &str, contact: &str, clock: &Clock) -> Self {
        let identity = key(name);
        let fingerprint = identity.public_key().fingerprint();
        let state = Conversation {
            local: Local {
                agent_id: id(name),
                fingerprint,
                former_fingerprints: Vec::new(),
                device: None,
                uses_ratchet: true,
                card_issued_at: 0,
            },
            contact: Contact {
                keys: vec![public(contact)],
                is_key_trusted: true,
                is_connected: true,
                ..Contact::new(id(contact))
            },
            sessions: SessionRecord::default(),
            task: Task::new(id("none"), false),
        };
        Self {
            state,
            history: History::default(),
            effects: Vec::new(),
            rewrapped_for: None,
            skew: 0,
            reports: Vec::new(),
            control_task: None,
            name: id(name),
            identity,
            former_identities: Vec::new(),
            successions: Vec::new(),
            other_tasks: BTreeMap::new(),
            clock: clock.clone(),
        }
    }

    /// The same person with the same RSA keys, as they are to a new contact.
    pub(crate) fn towards(&self, contact: &str) -> Self {
        let mut copy = Self::new(&self.name, contact, &self.clock);
        copy.state.local.fingerprint = self.state.local.fingerprint;
        copy.state.local.former_fingerprints.clone_from(&self.state.local.former_fingerprints);
        copy.state.local.card_issued_at = self.state.local.card_issued_at;
        copy.skew = self.skew;
        copy.identity = self.identity.clone();
        copy.former_identities = self.former_identities.iter().map(copy_of).collect();
        copy.successions.clone_from(&self.successions);
        copy
    }

    pub(crate) fn now(&self) -> i64 {
        self.clock.now() + self.skew
    }

    pub(crate) fn public_key(&self) -> &PublicKey {
        self.identity.public_key()
    }

    /// What a restore would give: the history as it is now, and none of the ratchet's keys.
    pub(crate) fn backup(&self) -> Self {
        let Conversation { contact, task, .. } = &self.state;
        let mut copy = self.towards(&contact.agent_id);
        copy.state.contact.keys.clone_from(&contact.keys);
        copy.state.contact.is_key_trusted = contact.is_key_trusted;
        copy.state.contact.card.clone_from(&contact.card);
        copy.state.contact.ratchet = contact.ratchet;
        copy.state.contact.reader_naming = contact.reader_naming;
        copy.state.task = task.clone();
        copy.history = self.history.clone();
        copy.other_tasks = self.other_tasks.clone();
        copy.reports.clone_from(&self.reports);
        copy.control_task.clone_from(&self.control_task);
        copy
    }

    pub(crate) fn replace_key(&mut self, next: &str) {
        self.change_key(next, false);
    }

    pub(crate) fn revoke_key(&mut self, next: &str) {
        self.change_key(next, true);
        self.state.local.device = None;
    }

    fn change_key(&mut self, next: &str, is_revoked: bool) {
        let former = mem::replace(&mut self.identity, key(next));
        let next = self.identity.public_key();
        self.successions.push(Succession::new(&former, &self.name, next, is_revoked).unwrap());
        self.state.local.former_fingerprints.push(former.public_key().fingerprint());
        self.former_identities.push(copy_of(&former));
        self.state.contact.card_sent_at = 0;
        self.state.local.fingerprint = next.fingerprint();
        self.state.sessions.retire(|_, _| true);
    }

    pub(crate) fn card(&mut self) -> SignedCard {
        self.issue_card().unwrap()
    }

    fn issue_card(&mut self) -> Option<SignedCard> {
        let (successions, now) = (self.successions.clone(), self.now());
        let card = self.state.local.issue_card(true, successions, now).unwrap()?;
        Some(card.sign(&self.identity).unwrap())
    }

    pub(crate) fn receive_card(&mut self, card: &SignedCard) -> Option<Effect> {
        let had_receipts = self.state.contact.exchanges_receipts();
        let effect = self.state.contact.receive_card(card, self.state.local.uses_ratchet);
        self.follow_receipt_support(had_receipts);
        effect
    }

    /// The hub has nothing more to hand over. Only then does anything expire.
    pub(crate) fn catch_up(&mut self) {
        let now = self.now();
        self.state.contact.ratchet = self.state.contact.ratchet.after_catching_up();
        self.state.contact.reader_naming = self.state.contact.reader_naming.after_catching_up();
        if let Some(device) = &mut self.state.local.device {
            device.forget_spent();
            device.expire(now);
        }
        self.state.sessions.expire(now);
        self.delete_expired_records();
    }

    pub(crate) fn all_tasks(&mut self) -> impl Iterator<Item = (&mut Task, &mut History)> {
        let others = self.other_tasks.values_mut().map(|(task, history)| (task, history));
        others.chain([(&mut self.state.task, &mut self.history)])
    }

    pub(crate) fn in_task(&mut self, task: &str) -> &mut Self {
        if self.state.task.id.as_str() != task {
            let new = || (Task::new(id(task), false), History::default());
            let (task, history) = self.other_tasks.remove(&id(task)).unwrap_or_else(new);
            let left = mem::replace(&mut self.state.task, task);
            let left_history = mem::replace(&mut self.history, history);
            self.other_tasks.insert(left.id.clone(), (left, left_history));
        }
        self
    }

    /// Does something in another task, and comes back.
    fn aside<T>(&mut self, task: &Id, work: impl FnOnce(&mut Self) -> T) -> T {
        let current = self.state.task.id.clone();
        let value = work(self.in_task(task));
        self.in_task(&current);
        value
    }
}

/// Sending.
impl Person {
    /// The title is also the task's id.
    pub(crate) fn start_task(&mut self, title: &str) -> Envelope {
        self.in_task(title).state.task.is_own = true;
        self.post_task(task_content(title))
    }

    pub(crate) fn send(&mut self, text: &str) -> Envelope {
        self.post(message(text))
    }

    pub(crate) fn sign_status(&mut self, status: TaskStatus) -> Envelope {
        let mut content = message(&format!("{status} {}", self.state.task.sent.count + 1));
        extension(&mut content).header.status = Some(status.to_string());
        self.post(content)
    }

    /// Sends, and hears that the hub has taken it.
    pub(crate) fn post(&mut self, content: impl Content) -> Envelope {
        self.post_as(Id::random(), content)
    }

    pub(crate) fn post_task(&mut self, content: TaskContent) -> Envelope {
        self.history.is_admitted = true;
        self.post_as(self.state.task.id.clone(), content)
    }

    fn post_as(&mut self, hub_id: Id, content: impl Content) -> Envelope {
        let (id, now) = (content.extension().unwrap().id.clone(), self.now());
        let envelope = Envelope { hub_id, ..self.attempt(content).unwrap() };
        let Conversation { task, contact, .. } = &mut self.state;
        if let Some(sent) = self.history.sent.iter_mut().find(|it| it.id == id) {
            if !sent.is_confirmed {
                self.history.items.push(OwnItem::new(sent));
            }
            sent.confirm(task, contact, now);
            sent.hub_id = Some(envelope.hub_id.clone());
        }
        self.history.messages.insert((self.name.clone(), id));
        self.record_reports(&envelope.reports);
        envelope
    }

    pub(crate) fn is_card_due(&self) -> bool {
        let is_proof = |sent: &SentMessage| sent.has_card && sent.receipt == Receipt::Received;
        self.state.contact.needs_our_card(self.history.sent.iter().any(is_proof), self.now())
    }

    /// Sends, and hears nothing from the hub.
    pub(crate) fn attempt(&mut self, mut content: impl Content) -> Result<Envelope, SendError> {
        let (Extension { id, header, .. }, now) = (extension(&mut content), self.now());
        if header.retransmit.is_some() || self.is_card_due() {
            header.card = self.issue_card();
        }
        let earlier = self.history.sent.iter().find(|it| it.id == *id).cloned();
        let is_second_copy =
            header.is_placeholder || earlier.as_ref().is_some_and(|it| it.is_confirmed);
        if !is_second_copy && header.retransmit.is_none() {
            header.reports.extend(self.ready_reports());
        }
        let (payload, sent) = self.state.send(content, earlier, now)?;
        if let Some(sent) = sent {
            self.history.store(sent);
        }
        Ok(self.seal(&payload))
    }

    /// PairAI's envelope alone, with none of the protocol.
    pub(crate) fn seal(&self, content: &impl Content) -> Envelope {
        let Conversation { contact, task, .. } = &self.state;
        let readers = [
            (self.name.as_str(), self.identity.public_key()),
            (contact.agent_id.as_str(), &contact.keys[0]),
        ];
        let third = self.rewrapped_for.as_ref().map(|(id, key)| (id.as_str(), key));
        let readers = readers.into_iter().chain(third);
        Envelope {
            task: task.id.clone(),
            sender: self.name.clone(),
            sealed: Sealed::new(&self.identity, &task.id, content, readers).unwrap(),
            hub_id: Id::random(),
            id: content.extension().map(|it| it.id.clone()),
            ratchet: content.ratchet().cloned(),
            reports: content.extension().map(|it| it.header.reports.clone()).unwrap_or_default(),
        }
    }

    pub(crate) fn due_request(&self) -> Option<RetransmitRequest> {
        self.state.task.gaps.due_request(self.state.contact.ratchet, self.now())
    }

    /// Asks for what is missing, which must be due.
    pub(crate) fn ask(&mut self) -> Envelope {
        let request = self.due_request().unwrap();
        self.state.task.gaps.record_request(&request, self.now());
        self.send_request(request)
    }

    pub(crate) fn send_request(&mut self, request: RetransmitRequest) -> Envelope {
        let mut content = message(&Id::random());
        extension(&mut content).header.retransmit = Some(request);
        self.post(content)
    }
}

/// Receiving.
impl Person {
    /// Opens PairAI's envelope alone, which is all that a thief of the RSA key can do.
    pub(crate) fn open<T: DeserializeOwned>(
        &self,
        Envelope { task, sender, sealed, .. }: &Envelope,
    ) -> Result<Verified<T>, OpenError> {
        let own = [self.identity.public_key().clone()];
        let signers = if *sender == self.name { &own[..] } else { &self.state.contact.keys };
        open_envelope(sealed, task, signers, &self.name, &self.identity, &self.former_identities)
    }

    /// The ratchet session that a message is in, if any.
    pub(crate) fn session_of(&self, envelope: &Envelope) -> Option<Public> {
        Some(self.open::<AnyMessage>(envelope).unwrap().ratchet()?.session)
    }

    pub(crate) fn receive_task(&mut self, envelope: &Envelope) -> Outcome {
        self.receive_task_in_state(envelope, TaskStatus::Submitted)
    }

    pub(crate) fn receive_task_in_state(
        &mut self,
        envelope: &Envelope,
        hub_status: TaskStatus,
    ) -> Outcome {
        self.in_task(&envelope.task).effects.clear();
        let signed = match self.open(envelope) {
            Ok(signed) => signed,
            Err(error) => return Outcome::Rejected(Rejection::Envelope(error)),
        };
        let task = IncomingTask { signed, is_own: envelope.sender == self.name, hub_status };
        let (had_receipts, now) = (self.state.contact.exchanges_receipts(), self.now());
        let received = self.state.receive_task(task, &mut self.effects, now).unwrap();
        self.apply_effects(had_receipts);
        self.history.is_admitted |= received.is_ok();
        self.history.has_title |= matches!(received, Ok(Some(_))) && envelope.sender != self.name;
        match received {
            Ok(Some(content)) => shown(&content.title),
            Ok(None) if self.state.task.is_control => Outcome::Nothing,
            Ok(None) => Outcome::Untitled,
            Err(rejection) => Outcome::Rejected(rejection),
        }
    }

    pub(crate) fn receive(&mut self, envelope: &Envelope) -> Outcome {
        self.in_task(&envelope.task).effects.clear();
        let signed = match self.open::<AnyMessage>(envelope) {
            Ok(signed) => signed,
            Err(error) => return Outcome::Rejected(Rejection::Envelope(error)),
        };
        let incoming = Incoming {
            known: self.history.known(&envelope.sender, &signed),
            is_own: envelope.sender == self.name,
            requirements: self.state.requirements(),
            signed,
        };
        let (had_receipts, now) = (self.state.contact.exchanges_receipts(), self.now());
        let received = self.state.receive(incoming, &mut self.effects, now).unwrap();
        self.apply_effects(had_receipts);
        self.history.record(&envelope.sender, received)
    }

    pub(crate) fn receive_all(&mut self, envelopes: &[Envelope]) -> Vec<Outcome> {
        envelopes.iter().map(|envelope| self.receive(envelope)).collect()
    }

    /// Asks `contact` for what is missing, over a hub that behaves, and reads what comes back.
    pub(crate) fn recover_from(&mut self, contact: &mut Self) -> Vec<Outcome> {
        assert_eq!(contact.receive(&self.ask()), Outcome::Control);
        self.receive_all(&contact.retransmit())
    }

    /// What the last envelope caused, apart from receipts and other reports.
    pub(crate) fn effects_but_reports(&self) -> Vec<&Effect> {
        let is_report =
            |it: &&Effect| matches!(it, Effect::ReceiptDue { .. } | Effect::Reported { .. });
        self.effects.iter().filter(|it| !is_report(it)).collect()
    }

    /// What the last envelope caused that the person is told of.
    pub(crate) fn news(&self) -> Vec<&Effect> {
        let is_bookkeeping = |it: &&Effect| {
            use Effect::{Acknowledged, PrekeyUsed, RetransmitRequested, SessionSettled};
            matches!(
                it,
                SessionSettled { .. } | Acknowledged { .. } | PrekeyUsed | RetransmitRequested(_)
            )
        };
        self.effects_but_reports().into_iter().filter(|it| !is_bookkeeping(it)).collect()
    }

    fn apply_effects(&mut self, had_receipts: bool) {
        let effects = mem::take(&mut self.effects);
        for effect in &effects {
            match effect {
                Effect::Acknowledged { through } => self.withhold_through(through),
                Effect::RetransmitRequested(request) => self.answer_request(request),
                Effect::ReceiptDue { id } if self.state.contact.exchanges_receipts() => {
                    self.queue_report(id, ReportKind::Received);
                }
                Effect::Reported { report, .. } => {
                    self.aside(&id(&report.task), |person| person.receive_report(report));
                }
                Effect::Missing { id, notice: None, .. } | Effect::Undecryptable { id } => {
                    self.state.task.gaps.attach_notice(id, self.history.add_notice());
                }
                Effect::GapClosed { notice, .. } => assert!(self.history.notices.remove(notice)),
                Effect::SessionSettled { session, is_answered } => {
                    for (task, _) in self.other_tasks.values_mut() {
                        task.secrecy.settle(*session, *is_answered);
                    }
                }
                _ => {}
            }
        }
        self.effects = effects;
        self.follow_receipt_support(had_receipts);
    }
}

impl History {
    fn known(&self, sender: &Id, signed: &Verified<AnyMessage>) -> Known {
        let has = |id: &String| self.messages.contains(&(sender.clone(), id.clone()));
        let extension = signed.extension();
        Known {
            ciphertext: self.ciphertexts.contains(signed.digest()),
            id: extension.is_some_and(|it| has(&it.id)),
            previous: extension.and_then(|it| it.header.previous.as_ref()).is_some_and(has),
            unfetched_file: self.has_unfetched_file,
        }
    }

    fn record(&mut self, sender: &Id, received: Received<AnyMessage>) -> Outcome {
        let (outcome, content) = match received {
            Received::Content(content) => {
                let AnyMessage::Text(text) = &*content else { panic!("nobody sends a manifest") };
                (shown(&text.body), content)
            }
            Received::Duplicate(content) => (Outcome::Duplicate, content),
            Received::Control(content) => (Outcome::Control, content),
            Received::Undecryptable(outer) => (Outcome::Undecryptable, outer),
            Received::Nothing => return Outcome::Nothing,
            Received::Rejected(rejection) => return Outcome::Rejected(rejection),
        };
        self.ciphertexts.insert(*content.digest());
        if outcome != Outcome::Undecryptable {
            self.messages.extend(content.extension().map(|it| (sender.clone(), it.id.clone())));
        }
        outcome
    }

    pub(crate) fn sent_mut(&mut self, id: &str) -> Option<&mut SentMessage> {
        self.sent.iter_mut().find(|it| it.id == id)
    }

    fn store(&mut self, sent: SentMessage) {
        match self.sent_mut(&sent.id) {
            Some(earlier) => *earlier = sent,
            None => self.sent.push(sent),
        }
    }

    /// Notices are numbered from 1.
    fn add_notice(&mut self) -> NoticeId {
        self.last_notice += 1;
        self.notices.insert(self.last_notice);
        self.last_notice
    }
}
