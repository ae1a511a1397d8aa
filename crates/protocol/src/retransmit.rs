//! What is sent again, and what is not.
//!
//! Whoever has stolen a contact's RSA key can ask in their name. So something is sent again unasked
//! by the person only until the contact has answered it. Once it has a receipt, that also ends
//! after [a while](RETRANSMIT_WINDOW_MS).

use chaperone_crypto::{RetransmitRequest, ratchet::Position};
use chaperone_wire::{Id, TaskStatus};

use crate::{Check, Contact, DAY_MS, Task};

/// How long after it was sent something can be asked for again, unless it still awaits a receipt.
pub const RETRANSMIT_WINDOW_MS: i64 = 14 * DAY_MS;
/// The most gaps that one request names.
pub(crate) const MAX_GAPS: usize = 500;
pub(crate) const MAX_RETRANSMISSIONS: usize = 10;

/// Something that we have sent, and may have to send again. A task counts as a message that has the
/// task's id.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SentMessage {
    pub id: String,
    /// Its place in the task, which it keeps when it is sent again. A task has no number.
    pub number: Option<u32>,
    pub previous: Option<String>,
    /// The state that it signs.
    pub status: Option<TaskStatus>,
    pub sent_at: i64,
    pub has_card: bool,
    /// Where in the ratchet the last attempts were, so that the contact can delete those keys.
    pub attempts: Vec<Position>,
    /// Whether the hub has taken it.
    pub is_confirmed: bool,
    /// The hub's id for the last copy that it took.
    pub hub_id: Option<Id>,
    pub receipt: Receipt,
    /// Whether only the person can have it sent again, as when the contact has answered it.
    pub is_withheld: bool,
    /// Why it is to be sent again, once it is confirmed.
    pub resend: Option<Resend>,
    pub retransmissions: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Receipt {
    #[default]
    None,
    Received,
    /// We have given up, and the person has been told.
    Abandoned,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resend {
    /// The contact has asked for it, or the person has.
    Requested,
    /// The hub no longer has it.
    Lost,
}

/// Why something is not sent again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NotResent {
    /// That is for the person to decide.
    Withheld,
    /// It has been sent again as often as it ever is.
    Exhausted,
}

impl SentMessage {
    /// The hub has taken it, so the task's next message follows this one. If others were confirmed
    /// since it was sealed, it takes its place after them, so that none drops out of the order.
    pub fn confirm(&mut self, task: &mut Task, contact: &mut Contact, now: i64) {
        if std::mem::replace(&mut self.is_confirmed, true) {
            return;
        }
        if let Some(number) = &mut self.number {
            task.sent.count += 1;
            *number = task.sent.count;
            self.previous = task.sent.last_id.replace(self.id.clone());
        }
        if self.has_card {
            contact.card_sent_at = now;
        }
        if contact.exchanges_receipts() {
            task.check = Some(Check::first(now));
        }
    }

    pub fn awaits_receipt(&self, contact: &Contact) -> bool {
        self.is_confirmed && self.receipt == Receipt::None && contact.exchanges_receipts()
    }

    /// Marks it to be sent again, if that is allowed. Returns whether it was not marked already.
    pub fn queue_resend(
        &mut self,
        why: Resend,
        contact: &Contact,
        now: i64,
    ) -> Result<bool, NotResent> {
        if let Some(queued) = &mut self.resend {
            if why == Resend::Requested {
                *queued = why;
            }
            return Ok(false);
        }
        let is_recent = now - self.sent_at < RETRANSMIT_WINDOW_MS;
        if self.retransmissions as usize >= MAX_RETRANSMISSIONS {
            return Err(NotResent::Exhausted);
        }
        if self.is_withheld
            || self.receipt == Receipt::Abandoned
            || !(is_recent || self.awaits_receipt(contact))
        {
            return Err(NotResent::Withheld);
        }
        self.resend = Some(why);
        Ok(true)
    }

    /// The person has chosen to send it again, so it counts as new.
    pub fn renew(&mut self) {
        self.is_confirmed = true;
        self.receipt = Receipt::None;
        self.is_withheld = false;
        self.resend = Some(Resend::Requested);
        self.retransmissions = 0;
    }

    pub fn abandon(&mut self) {
        self.receipt = Receipt::Abandoned;
        self.resend = None;
    }

    pub fn record_retransmission(&mut self) {
        self.resend = None;
        self.retransmissions += 1;
    }
}

/// Those of a task's messages that `request` names.
pub fn requested(sent: Vec<SentMessage>, request: &RetransmitRequest) -> Vec<SentMessage> {
    let gaps = || request.missing.iter().take(MAX_GAPS);
    let runs: Vec<_> = gaps()
        .filter(|(_, count)| *count > 1)
        .filter_map(|(id, count)| {
            let last = sent.iter().find(|message| message.id == *id)?.number?;
            Some(last.saturating_sub(count - 1)..=last)
        })
        .collect();
    let is_named = |message: &SentMessage| {
        let is_in_a_run = |number| runs.iter().any(|run| run.contains(&number));
        gaps().any(|(id, _)| *id == message.id) || message.number.is_some_and(is_in_a_run)
    };
    sent.into_iter().filter(is_named).collect()
}
