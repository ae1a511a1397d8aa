//! The people in the stories. Each does what the crate leaves to its caller: seals and opens
//! envelopes, keeps a history, and acts on effects. A message's text is also its id.

use std::{
    cell::Cell,
    collections::{BTreeMap, BTreeSet},
    fs, mem,
    rc::Rc,
    sync::{Arc, Mutex},
};

use chaperone_crypto::{
    Extension, Identity, MessageContent, OpenError, PublicKey, RetransmitRequest, Sealed,
    TaskContent, Verified,
    card::{SignedCard, Succession},
    manifest::AnyMessage,
    ratchet::{self, Content, Public, SessionRecord},
};
use chaperone_protocol::{
    Contact, Conversation, Effect, Incoming, IncomingTask, Known, Local, NoticeId, Received,
    Rejection, SendError, SentMessage, Task, mark_requested, open_envelope,
};
use chaperone_wire::{Id, TaskStatus};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) const HOUR: i64 = 60 * 60 * 1000;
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

pub(crate) fn extension(content: &mut impl Content) -> &mut Extension {
    content.extension_mut().as_mut().unwrap()
}

pub(crate) fn request_for(id: &str, count: u32) -> RetransmitRequest {
    RetransmitRequest { missing: vec![(id.to_owned(), count)], broken: Vec::new() }
}

pub(crate) fn shown(text: &str) -> Outcome {
    Outcome::Shown(text.to_owned())
}

/// The time that everyone in a story shares.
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
    /// The id and the ratchet message inside, so that a test can look without an RSA key.
    pub(crate) id: Option<String>,
    pub(crate) ratchet: Option<ratchet::Message>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Outcome {
    /// A message's text, or a task's title.
    Shown(String),
    /// A genuine task whose title cannot be shown.
    Untitled,
    Duplicate,
    Control,
    Undecryptable,
    Rejected(Rejection),
}

/// What is stored about one task, besides the protocol's state.
#[derive(Clone, Default)]
pub(crate) struct History {
    pub(crate) sent: Vec<SentMessage>,
    /// The notices that say that something is missing.
    pub(crate) notices: BTreeSet<NoticeId>,
    /// The hub has announced a file, which need not exist.
    pub(crate) has_unfetched_file: bool,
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
        copy.identity = self.identity.clone();
        copy.former_identities = self.former_identities.iter().map(copy_of).collect();
        copy.successions.clone_from(&self.successions);
        copy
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
        let (successions, now) = (self.successions.clone(), self.clock.now());
        let card = self.state.local.issue_card(true, successions, now).unwrap()?;
        Some(card.sign(&self.identity).unwrap())
    }

    pub(crate) fn receive_card(&mut self, card: &SignedCard) -> Option<Effect> {
        self.state.contact.receive_card(card, self.state.local.uses_ratchet, self.clock.now())
    }

    /// The hub has nothing more to hand over.
    pub(crate) fn catch_up(&mut self) {
        self.state.contact.ratchet = self.state.contact.ratchet.after_catching_up();
        self.state.contact.reader_naming = self.state.contact.reader_naming.after_catching_up();
        if let Some(device) = &mut self.state.local.device {
            device.forget_spent();
        }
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
}

/// Sending.
impl Person {
    /// The title is also the task's id.
    pub(crate) fn start_task(&mut self, title: &str) -> Envelope {
        self.in_task(title).state.task.is_own = true;
        let mut content = TaskContent::new(title, "");
        content.chaperone = Some(Extension::new(title));

        self.post(content)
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
        let id = content.extension().unwrap().id.clone();
        let envelope = self.attempt(content).unwrap();
        let Conversation { task, contact, .. } = &mut self.state;
        if let Some(sent) = self.history.sent.iter_mut().find(|it| it.id == id) {
            sent.confirm(task, contact, self.clock.now());
        }
        self.history.messages.insert((self.name.clone(), id));
        envelope
    }

    /// Sends, and hears nothing from the hub.
    pub(crate) fn attempt(&mut self, mut content: impl Content) -> Result<Envelope, SendError> {
        let (Extension { id, header, .. }, now) = (extension(&mut content), self.clock.now());
        if header.retransmit.is_some() || self.state.contact.needs_our_card(now) {
            header.card = self.issue_card();
        }
        let earlier = self.history.sent.iter().find(|it| it.id == *id).cloned();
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
            id: content.extension().map(|it| it.id.clone()),
            ratchet: content.ratchet().cloned(),
        }
    }

    pub(crate) fn due_request(&self) -> Option<RetransmitRequest> {
        self.state.task.gaps.due_request(self.state.contact.ratchet, self.clock.now())
    }

    /// Asks for what is missing, which must be due.
    pub(crate) fn ask(&mut self) -> Envelope {
        let request = self.due_request().unwrap();
        self.state.task.gaps.record_request(&request, self.clock.now());
        self.send_request(request)
    }

    pub(crate) fn send_request(&mut self, request: RetransmitRequest) -> Envelope {
        let mut content = message(&Id::random());
        extension(&mut content).header.retransmit = Some(request);
        self.post(content)
    }

    /// Sends again what the contact has asked for.
    pub(crate) fn retransmit(&mut self) -> Vec<Envelope> {
        let mut envelopes = Vec::new();
        let is_owed = |it: &SentMessage| it.is_requested && it.is_confirmed;
        for mut sent in self.history.sent.clone().into_iter().filter(is_owed) {
            let mut content = message(&sent.id);
            extension(&mut content).header.status = sent.status.map(|it| it.to_string());
            sent.record_retransmission();
            self.history.store(sent);
            envelopes.push(self.post(content));
        }
        envelopes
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
        let received = self.state.receive_task(task, &mut self.effects, self.clock.now()).unwrap();
        self.apply_effects();
        match received {
            Ok(Some(content)) => shown(&content.title),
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
        let received = self.state.receive(incoming, &mut self.effects, self.clock.now()).unwrap();
        self.apply_effects();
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

    /// What the last envelope caused that the person is told of.
    pub(crate) fn news(&self) -> Vec<&Effect> {
        let is_bookkeeping = |it: &&Effect| {
            use Effect::{Acknowledged, PrekeyUsed, RetransmitRequested, SessionSettled};
            matches!(
                it,
                SessionSettled { .. } | Acknowledged { .. } | PrekeyUsed | RetransmitRequested(_)
            )
        };
        self.effects.iter().filter(|it| !is_bookkeeping(it)).collect()
    }

    fn apply_effects(&mut self) {
        let history = &mut self.history;
        for effect in &self.effects {
            match effect {
                Effect::Acknowledged { through } => history.forget_sent(through),
                Effect::RetransmitRequested(request) => {
                    for sent in mark_requested(history.sent.clone(), request, self.clock.now()) {
                        history.store(sent);
                    }
                }
                Effect::Missing { id, notice: None, .. } | Effect::Undecryptable { id } => {
                    self.state.task.gaps.attach_notice(id, history.add_notice());
                }
                Effect::GapClosed { notice, .. } => assert!(history.notices.remove(notice)),
                Effect::SessionSettled { session, is_answered } => {
                    for (task, _) in self.other_tasks.values_mut() {
                        task.secrecy.settle(*session, *is_answered);
                    }
                }
                _ => {}
            }
        }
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
            Received::Rejected(rejection) => return Outcome::Rejected(rejection),
        };
        self.ciphertexts.insert(*content.digest());
        if outcome != Outcome::Undecryptable {
            self.messages.extend(content.extension().map(|it| (sender.clone(), it.id.clone())));
        }
        outcome
    }

    fn store(&mut self, sent: SentMessage) {
        match self.sent.iter_mut().find(|it| it.id == sent.id) {
            Some(earlier) => *earlier = sent,
            None => self.sent.push(sent),
        }
    }

    fn forget_sent(&mut self, through: &str) {
        if let Some(last) = self.sent.iter().find(|it| it.id == through).map(|it| it.number) {
            self.sent.retain(|it| !it.is_confirmed || it.number > last);
        }
    }

    /// Notices are numbered from 1.
    fn add_notice(&mut self) -> NoticeId {
        self.last_notice += 1;
        self.notices.insert(self.last_notice);
        self.last_notice
    }
}
