//! Noticing what a contact has sent and we do not have, and asking for it again.

use std::cmp::Reverse;

use chaperone_crypto::{Extension, RetransmitRequest, ratchet::Public};

use crate::{DAY_MS, Effect, Known, RETRANSMIT_WINDOW_MS, RatchetUse, Task, retransmit::MAX_GAPS};

/// How often one gap is asked for.
const MAX_REQUESTS: u32 = 20;
/// A request is repeated when the contact next writes, and else after this long.
const REQUEST_EVERY_MS: i64 = DAY_MS;

/// The caller's own number for the notice that tells the person of a gap.
pub type NoticeId = i64;

/// One task's gaps, oldest first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gaps(pub Vec<Gap>);

#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    /// Of the last message that is missing here.
    pub id: String,
    /// That message, and those just before it.
    pub count: u32,
    pub notice: Option<NoticeId>,
    /// The ratchet session that it came in, if it came and could not be decrypted.
    pub session: Option<Public>,
    pub noticed_at: i64,
    pub requests: u32,
    pub requested_at: i64,
}

impl Gap {
    pub(crate) fn new(id: &str, count: u32, notice: Option<NoticeId>, now: i64) -> Self {
        let id = id.to_owned();
        Self { id, count, notice, session: None, noticed_at: now, requests: 0, requested_at: 0 }
    }

    fn is_wanted(&self, now: i64) -> bool {
        self.requests < MAX_REQUESTS && now - self.noticed_at < RETRANSMIT_WINDOW_MS
    }
}

impl Gaps {
    pub fn attach_notice(&mut self, id: &str, notice: NoticeId) {
        if let Some(gap) = self.0.iter_mut().find(|gap| gap.id == id) {
            gap.notice = Some(notice);
        }
    }

    /// The request to send now, if one is due. Only a Chaperone with a ratchet understands it.
    pub fn due_request(&self, ratchet: RatchetUse, now: i64) -> Option<RetransmitRequest> {
        let is_due = |gap: &Gap| {
            let is_understood = gap.session.is_some() || ratchet.is_available();
            is_understood && gap.is_wanted(now) && now - gap.requested_at > REQUEST_EVERY_MS
        };
        let mut due: Vec<_> = self.0.iter().enumerate().filter(|(_, gap)| is_due(gap)).collect();
        // If there are too many, those asked for least come first, and among them the newest.
        due.sort_by_key(|(index, gap)| (gap.requests, Reverse(*index)));
        let mut request = RetransmitRequest::default();
        for (_, gap) in due.into_iter().take(MAX_GAPS) {
            request.missing.push((gap.id.clone(), gap.count));
            request.broken.extend(gap.session.filter(|it| !request.broken.contains(it)));
        }
        (!request.missing.is_empty()).then_some(request)
    }

    pub fn record_request(&mut self, request: &RetransmitRequest, now: i64) {
        for gap in &mut self.0 {
            if request.missing.iter().any(|(id, _)| *id == gap.id) {
                gap.requests += 1;
                gap.requested_at = now;
            }
        }
    }

    /// The contact has said that these will not come, so they are not asked for any longer. Returns
    /// their notices.
    pub fn give_up(&mut self, ids: &[String]) -> Vec<NoticeId> {
        let mut notices = Vec::new();
        for gap in self.0.iter_mut().filter(|gap| ids.contains(&gap.id)) {
            gap.requests = MAX_REQUESTS;
            notices.extend(gap.notice);
        }
        notices
    }

    /// Asks again for a message that has come, and whose file the hub no longer has.
    pub fn ask_again(&mut self, id: &str, now: i64) {
        if self.0.iter().all(|gap| gap.id != id) {
            self.0.push(Gap::new(id, 1, None, now));
        }
    }

    pub(crate) fn is_any_wanted(&self, now: i64) -> bool {
        self.0.iter().any(|gap| gap.is_wanted(now))
    }

    fn has_notice_for(&self, id: &str) -> bool {
        self.0.iter().any(|gap| gap.id == id && gap.notice.is_some())
    }

    pub(crate) fn take(&mut self, id: &str) -> Option<Gap> {
        let index = self.0.iter().position(|gap| gap.id == id)?;
        Some(self.0.remove(index))
    }
}

impl Task {
    /// Puts a new message of the contact's in its place. If it `is_readable`, it fills the gap that
    /// was waiting for it. If it names a message that we do not have, that is a new gap.
    pub(crate) fn record_order(
        &mut self,
        Extension { id, header, .. }: &Extension,
        known: Known,
        is_readable: bool,
        now: i64,
    ) -> Vec<Effect> {
        let mut effects = Vec::new();
        let mut filled = if is_readable { self.gaps.take(id) } else { None };
        if let Some(number) = header.number {
            // What we have of the previous one may be a first attempt, from before it moved to the
            // end. The messages that it moved past then show only in the numbers.
            let skips_numbers =
                self.received.last_id.is_some() && number.saturating_sub(self.received.count) > 1;
            let is_accounted_for = |previous: &String| {
                known.previous && !skips_numbers
                    || self.gaps.0.iter().any(|gap| gap.id == *previous)
            };
            if let Some(previous) = header.previous.as_ref().filter(|it| !is_accounted_for(it)) {
                // If this was the last of several missing messages, the rest keep its notice.
                let (with_this_one, notice) = match filled.take_if(|gap| gap.session.is_none()) {
                    Some(wider) => (wider.count, wider.notice),
                    None => (number.saturating_sub(self.received.count), None),
                };
                let count = with_this_one.saturating_sub(1).max(1);
                self.gaps.0.push(Gap::new(previous, count, notice, now));
                effects.push(Effect::Missing {
                    id: previous.clone(),
                    count,
                    notice,
                    may_be_file: known.unfetched_file,
                });
            }
            // After a restore, a sender counts on from an earlier number.
            let follows_last =
                header.previous.is_some() && header.previous == self.received.last_id;
            if number > self.received.count || follows_last {
                self.received.last_id = Some(id.clone());
                self.received.count = number;
            }
            // The contact is there, so what is missing is asked for again at once.
            self.gaps.0.iter_mut().for_each(|gap| gap.requested_at = 0);
        }
        if let Some(Gap { notice: Some(notice), session, count, .. }) = filled
            && self.gaps.0.iter().all(|other| other.notice != Some(notice))
        {
            let was_never_visible = header.is_control() && count == 1;
            let is_late = session.is_none() && !was_never_visible;
            effects.push(Effect::GapClosed { notice, is_late });
        }
        effects
    }

    /// A second copy of a message of the contact's. It may have a later place than the first had.
    pub(crate) fn record_duplicate(
        &mut self,
        extension: &Extension,
        known: Known,
        now: i64,
    ) -> Vec<Effect> {
        let has_moved = extension.header.number > Some(self.received.count);
        if has_moved || self.gaps.has_notice_for(&extension.id) {
            return self.record_order(extension, known, true, now);
        }
        self.gaps.take(&extension.id);
        Vec::new()
    }

    /// Something genuine came, and cannot be taken as it is. With `session`, that is because this
    /// device has no key for it, and the person is told.
    pub(crate) fn record_unreadable(
        &mut self,
        id: &str,
        session: Option<Public>,
        now: i64,
    ) -> Option<Effect> {
        let notice = self.gaps.take(id).and_then(|earlier| earlier.notice);
        self.gaps.0.push(Gap { session, ..Gap::new(id, 1, notice, now) });
        // A task without its title already says so itself.
        let needs_notice = notice.is_none() && session.is_some() && id != self.id.as_str();
        needs_notice.then(|| Effect::Undecryptable { id: id.to_owned() })
    }
}
