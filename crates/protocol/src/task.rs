use chaperone_crypto::ratchet::Public;
use chaperone_wire::{Id, TaskStatus};

use crate::{Check, Gaps, Status};

/// The protocol's state in one task. Each task has its own order, so it can be read by itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    pub id: Id,
    /// Whether this identity began it.
    pub is_own: bool,
    /// Whether it carries only reports.
    pub is_control: bool,
    pub secrecy: Secrecy,
    pub status: Status,
    /// It moves on only when the hub has taken a message, so one that is refused leaves no gap.
    pub sent: Sequence,
    pub received: Sequence,
    pub gaps: Gaps,
    /// Nothing if no receipt is awaited.
    pub check: Option<Check>,
}

/// How the things in a task have been protected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Secrecy {
    /// Something went without the ratchet.
    pub had_plain: bool,
    /// Something went with it.
    pub had_ratchet: bool,
    /// The contact has used it here, so nothing less is taken from them in this task.
    pub requires_ratchet: bool,
    /// Something went in this session, which was begun from an old card and is not answered yet.
    pub unconfirmed: Option<Public>,
}

/// The end of one party's messages. Each message has a number, and names the one before it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sequence {
    pub last_id: Option<String>,
    pub count: u32,
}

impl Task {
    pub fn new(id: Id, is_own: bool) -> Self {
        let (secrecy, sent, received, gaps) = Default::default();
        let status = Status { agreed: TaskStatus::Submitted, signed: Vec::new(), unsigned: None };
        Self { id, is_own, is_control: false, secrecy, status, sent, received, gaps, check: None }
    }

    /// What to acknowledge: the contact's last message, or with none their task itself. An
    /// acknowledgement covers all before it, so there is none while anything is still asked for.
    pub(crate) fn acknowledgement(&self, now: i64) -> Option<String> {
        if self.gaps.is_any_wanted(now) {
            return None;
        }
        let task_itself = (!self.is_own).then(|| self.id.to_string());
        self.received.last_id.clone().or(task_itself)
    }
}

impl Secrecy {
    /// An answer shows that the old card's prekeys were still the contact's current ones. Without
    /// one, what was sent to those prekeys does not count as forward secret.
    pub fn settle(&mut self, session: Public, is_answered: bool) {
        if self.unconfirmed.take_if(|unconfirmed| *unconfirmed == session).is_some() {
            self.had_plain |= !is_answered;
        }
    }

    pub(crate) fn record_unconfirmed(&mut self, session: Public) {
        self.had_plain |=
            self.unconfirmed.replace(session).is_some_and(|earlier| earlier != session);
    }

    pub(crate) fn record(&mut self, is_ratcheted: bool) {
        if is_ratcheted {
            self.had_ratchet = true;
        } else {
            self.had_plain = true;
        }
    }
}
