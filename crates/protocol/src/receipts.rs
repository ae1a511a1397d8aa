//! The sender stays responsible for an item until its reader has said that it is stored.
//!
//! A receipt is a [`Report`]. It travels in the header of whatever goes to the contact next, or
//! else in a control task that nobody sees. Reports are signed and name their reader. They are
//! outside the ratchet, because they must work when that does not, and they hold only ids that the
//! hub knows.

use chaperone_crypto::{Extension, Report, card::RECEIPTS};

use crate::{Contact, DAY_MS, Effect, Gap, Task};

/// The most ids that the reports in one envelope name.
pub const MAX_REPORTED_IDS: usize = 500;

const FIRST_CHECK_MS: i64 = 20 * 1000;
/// Each wait is four times the one before, up to this.
pub const LONGEST_CHECK_WAIT_MS: i64 = 4 * DAY_MS;

/// When a task's items that have no receipt are next compared with what the hub has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Check {
    pub due_at: i64,
    /// How many there have been since something was last sent.
    pub count: u32,
}

impl Check {
    pub fn first(now: i64) -> Self {
        Self { due_at: now + FIRST_CHECK_MS, count: 0 }
    }

    pub fn next(self, now: i64) -> Self {
        let count = self.count.saturating_add(1);
        let wait = FIRST_CHECK_MS.saturating_mul(4_i64.saturating_pow(count));
        Self { due_at: now + wait.min(LONGEST_CHECK_WAIT_MS), count }
    }
}

impl Contact {
    /// Whether they send receipts and take ours. A drop-in profile does neither, and it never
    /// counts a contact's ratchet as available.
    pub fn exchanges_receipts(&self) -> bool {
        self.ratchet.is_available()
            && self.card.as_ref().is_some_and(|card| card.supports(RECEIPTS))
    }
}

impl Task {
    /// The contact says that they have sent `ids`, and all that the hub offers here has been read
    /// without finding them. Returns those for which the person is to get a notice.
    pub fn record_unarrived(&mut self, ids: &[String], now: i64) -> Vec<String> {
        if self.gaps.0.is_empty() {
            // The answer to the query is a request already.
            let asked =
                |id: &String| Gap { requests: 1, requested_at: now, ..Gap::new(id, 1, None, now) };
            self.gaps.0.extend(ids.iter().map(asked));
            return ids.to_vec();
        }
        // Only a request can name the session that does not open, so those start over.
        for gap in
            self.gaps.0.iter_mut().filter(|gap| gap.session.is_some() && ids.contains(&gap.id))
        {
            *gap = Gap { session: gap.session, ..Gap::new(&gap.id, gap.count, gap.notice, now) };
        }
        Vec::new()
    }
}

/// What the reports in a header that names us call for.
pub(crate) fn reported(Extension { header, .. }: &Extension, now: i64) -> Vec<Effect> {
    let (at, mut room) = (header.at.map_or(now, |at| at.min(now)), MAX_REPORTED_IDS);
    let mut effects = Vec::new();
    for report in &header.reports {
        let ids: Vec<_> = report.ids.iter().take(room).cloned().collect();
        room -= ids.len();
        if !ids.is_empty() {
            effects.push(Effect::Reported {
                report: Report { task: report.task.clone(), kind: report.kind, ids },
                at,
            });
        }
    }
    effects
}
