//! All sessions with one contact. Both sides may start one at once, so there can be several, and
//! the one that was last heard on is written on.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{
    Bundle, Device, KEPT_MS, Position, Public,
    double::{Header, Ratchet},
    handshake::Hello,
};
use crate::{Failure, Fingerprint, base64_text};

const SESSIONS: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
pub struct Message {
    /// The ephemeral key that the session began with.
    pub session: Public,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    hello: Option<Hello>,
    #[serde(flatten)]
    header: Header,
    #[serde(with = "base64_text")]
    body: Vec<u8>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct SessionRecord {
    /// The most recently used is last.
    sessions: Vec<Session>,
}

#[derive(Serialize, Deserialize)]
struct Session {
    id: Public,
    /// The contact's.
    device: Public,
    /// The keys of the device that began it, then those of the other.
    devices: Vec<Public>,
    hello: Option<Hello>,
    ratchet: Ratchet,
    /// It is still read, and never written on again.
    retired: bool,
    used_at: i64,
}

impl Message {
    pub fn position(&self) -> Position {
        self.header.position
    }

    /// The sender's device, if this may start a session.
    pub fn new_device(&self) -> Option<Public> {
        self.hello.as_ref().map(|hello| hello.device.signing)
    }
}

impl SessionRecord {
    /// Whether there is a session to write on.
    pub fn is_open(&self) -> bool {
        self.sessions.iter().any(|it| !it.retired)
    }

    /// Whether the session that was last begun or heard on is no longer written on.
    #[doc(hidden)]
    pub fn is_latest_retired(&self) -> bool {
        self.sessions.last().is_some_and(|it| it.retired)
    }

    /// Starts a session as `owner`, with a contact who need not be online.
    pub fn start(
        &mut self,
        (device, owner): (&Device, Fingerprint),
        theirs: &Bundle,
        now: i64,
    ) -> Result<(), Failure> {
        let (id, hello, shared) = theirs.initiate(&device.exchange, device.keys(owner)?)?;
        self.add(Session {
            id,
            device: theirs.device(),
            devices: [hello.device.both(), theirs.device.both()].concat(),
            hello: Some(hello),
            ratchet: Ratchet::start(shared, &theirs.prekey)?,
            retired: false,
            used_at: now,
        });
        Ok(())
    }

    pub fn encrypt(&mut self, text: &[u8], task_id: &str, now: i64) -> Result<Message, Failure> {
        let session = self.sessions.iter_mut().rfind(|it| !it.retired).ok_or(Failure)?;
        let (header, body) = session.ratchet.encrypt(text, &session.associated_data(task_id))?;
        session.used_at = now;
        Ok(Message { session: session.id, hello: session.hello.clone(), header, body })
    }

    /// Whether `message` needs no handshake.
    pub fn knows(&self, message: &Message) -> bool {
        self.sessions.iter().any(|it| it.id == message.session)
    }

    /// Opens a message of a known session. Nothing changes unless it is genuine.
    pub fn decrypt(
        &mut self,
        message: &Message,
        task_id: &str,
        now: i64,
    ) -> Option<Zeroizing<Vec<u8>>> {
        let index = self.sessions.iter().position(|it| it.id == message.session)?;
        let text = self.sessions.get_mut(index)?.decrypt(message, task_id, now)?;
        self.sessions.get_mut(index..)?.rotate_left(1);
        Some(text)
    }

    /// As [`Self::decrypt`], for the first message of a session that `sender` has started.
    pub fn accept(
        &mut self,
        device: &mut Device,
        (message, sender): (&Message, Fingerprint),
        task_id: &str,
        now: i64,
    ) -> Option<Zeroizing<Vec<u8>>> {
        let hello = message.hello.as_ref().filter(|hello| hello.device.is_of(sender))?;
        (!self.knows(message)).then_some(())?;
        let (shared, prekey) = device.agree(&message.session, hello)?;
        let mut session = Session {
            id: message.session,
            device: hello.device.signing,
            devices: [hello.device.both(), device.public().ok()?].concat(),
            hello: None,
            ratchet: Ratchet::answer(shared, prekey, &message.header).ok()?,
            retired: false,
            used_at: now,
        };
        let text = session.decrypt(message, task_id, now)?;
        device.spend(hello.one_time).ok()?;
        self.add(session);
        Some(text)
    }

    /// Stops writing on the sessions that `which` picks, by their id and the contact's device.
    pub fn retire(&mut self, which: impl Fn(Public, Public) -> bool) {
        self.sessions.iter_mut().for_each(|it| it.retired |= which(it.id, it.device));
    }

    /// Stops writing on the sessions that were begun from other prekeys than the contact's
    /// `current` ones, and that they have not answered.
    pub fn retire_outdated(&mut self, current: &Bundle) {
        for session in &mut self.sessions {
            session.retired |= session.device != current.device()
                || session.hello.as_ref().is_some_and(|hello| hello.prekey != current.prekey);
        }
    }

    /// Whether this is a session that is still written on.
    #[doc(hidden)]
    pub fn is_in_use(&self, session: Public) -> bool {
        self.sessions.iter().any(|it| it.id == session && !it.retired)
    }

    /// Whether we began this session, and the contact has not written on it.
    pub fn is_unanswered(&self, session: Public) -> bool {
        self.sessions.iter().any(|it| it.id == session && it.hello.is_some())
    }

    /// Deletes the key of a message that will never be needed.
    pub fn forget(&mut self, position: Position) {
        self.sessions.iter_mut().for_each(|it| it.ratchet.forget(position));
    }

    /// Deletes old skipped keys, and old sessions but for the one in use.
    pub fn expire(&mut self, now: i64) {
        let current = self.sessions.iter().rfind(|it| !it.retired).map(|it| it.id);
        self.sessions.retain(|it| Some(it.id) == current || now - it.used_at < KEPT_MS);
        self.sessions.iter_mut().for_each(|it| it.ratchet.expire(now));
    }

    fn add(&mut self, session: Session) {
        self.sessions.push(session);
        self.sessions.drain(..self.sessions.len().saturating_sub(SESSIONS));
    }
}

impl Session {
    fn decrypt(
        &mut self,
        message: &Message,
        task_id: &str,
        now: i64,
    ) -> Option<Zeroizing<Vec<u8>>> {
        let data = self.associated_data(task_id);
        let text = self.ratchet.decrypt((&message.header, &message.body), &data, now)?;
        (self.hello, self.used_at) = (None, now);
        Some(text)
    }

    fn associated_data(&self, task_id: &str) -> Vec<u8> {
        self.devices.iter().flat_map(|key| key.0).chain(task_id.bytes()).collect()
    }
}
