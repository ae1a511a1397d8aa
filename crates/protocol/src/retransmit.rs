//! What a contact may still ask for again. That is only what they have not acknowledged, or a
//! stolen RSA key could ask for the whole history.

use chaperone_crypto::{RetransmitRequest, ratchet::Position};
use chaperone_wire::TaskStatus;

use crate::{Contact, DAY_MS, Task};

/// How long after it was sent something can be asked for again.
pub const RETRANSMIT_WINDOW_MS: i64 = 14 * DAY_MS;
/// The most gaps that one request names.
pub(crate) const MAX_GAPS: usize = 500;
pub(crate) const MAX_RETRANSMISSIONS: usize = 10;

/// Something that we have sent lately. A task counts as a message that has the task's id.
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
    /// Whether it is to be sent again, once it is confirmed.
    pub is_requested: bool,
    pub retransmissions: u32,
}

impl SentMessage {
    /// The hub has taken it, so the task's next message follows this one.
    pub fn confirm(&mut self, task: &mut Task, contact: &mut Contact, now: i64) {
        if std::mem::replace(&mut self.is_confirmed, true) {
            return;
        }
        if let Some(number) = self.number {
            task.sent.last_id = Some(self.id.clone());
            task.sent.count = number;
        }
        if self.has_card {
            contact.card_sent_at = now;
        }
    }

    pub fn record_retransmission(&mut self) {
        self.is_requested = false;
        self.retransmissions += 1;
    }

    fn can_be_requested(&self, now: i64) -> bool {
        !self.is_requested
            && (self.retransmissions as usize) < MAX_RETRANSMISSIONS
            && now - self.sent_at < RETRANSMIT_WINDOW_MS
    }
}

/// Marks those of a task's messages that `request` names and that may be sent again, and returns
/// the ones that it marked.
pub fn mark_requested(
    sent: Vec<SentMessage>,
    request: &RetransmitRequest,
    now: i64,
) -> Vec<SentMessage> {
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
    let wanted = sent.into_iter().filter(|it| it.can_be_requested(now) && is_named(it));
    wanted.map(|message| SentMessage { is_requested: true, ..message }).collect()
}
