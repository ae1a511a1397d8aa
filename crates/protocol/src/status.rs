//! A task's state. The hub keeps it, and so decides a race. Under the ratchet its word counts only
//! for a state that one of the two parties has signed.

use chaperone_wire::TaskStatus::{self, Working};

use crate::{Contact, RatchetUse, Task};

/// How many signed states wait for the hub's word.
const MAX_SIGNED: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    /// The last state that we and the hub agreed on.
    pub agreed: TaskStatus,
    /// What either party has signed since, oldest first.
    pub signed: Vec<TaskStatus>,
    /// What the hub says, if nobody has signed that.
    pub unsigned: Option<TaskStatus>,
}

impl Status {
    /// We and the hub agree on `status`, so what was signed up to it is used up.
    pub fn agree(&mut self, status: TaskStatus) {
        if let Some(last) = self.signed.iter().rposition(|it| *it == status) {
            self.signed.drain(..=last);
        }
        self.agreed = status;
        self.unsigned = None;
    }

    /// The changes that take the hub from `stale` to the agreed state, if any can.
    pub fn steps_from(&self, stale: TaskStatus, is_initiator: bool) -> Vec<TaskStatus> {
        let next = stale.next(is_initiator);
        if stale == self.agreed {
            Vec::new()
        } else if next.contains(&self.agreed) {
            vec![self.agreed]
        } else if next.contains(&Working) && Working.next(is_initiator).contains(&self.agreed) {
            vec![Working, self.agreed]
        } else {
            Vec::new()
        }
    }

    /// A state that only a later version knows is passed over.
    pub(crate) fn record_signed(&mut self, name: &str) {
        self.signed.extend(TaskStatus::named(name));
        self.signed.drain(..self.signed.len().saturating_sub(MAX_SIGNED));
    }
}

impl Task {
    /// As [`Self::receive_hub_status`], from a hub that has gone back to a backup. Returns whether
    /// the hub's state is the older one, and is to be put right.
    pub fn receive_stale_status(&mut self, contact: &Contact, status: TaskStatus) -> bool {
        let agreed = self.status.agreed;
        let is_earlier =
            status == TaskStatus::Submitted || agreed.has_ended() && !status.has_ended();
        if is_earlier && status != agreed && !self.status.signed.contains(&status) {
            self.status.unsigned = Some(status);
        } else {
            self.receive_hub_status(contact, status);
        }
        self.status.unsigned.is_some()
    }

    /// Takes in the state that the hub gives, once the messages that it had by then are read.
    /// Returns whether that is a new claim that nobody has signed.
    pub fn receive_hub_status(&mut self, contact: &Contact, status: TaskStatus) -> bool {
        let needs_signature = self.secrecy.had_ratchet || contact.ratchet == RatchetUse::Required;
        // A hub can end any connection, and with it the tasks. That shows as what it is.
        let is_disconnection = status == TaskStatus::Cancelled && !contact.is_connected;
        let is_signed = status == self.status.agreed || self.status.signed.contains(&status);
        if is_signed || is_disconnection || !needs_signature {
            self.status.agree(status);
            return false;
        }
        self.status.unsigned.replace(status) != Some(status)
    }
}
