//! The caller's part in following up what was sent: reports, checks, and giving up.

use chaperone_crypto::{Extension, Report, ReportKind, RetransmitRequest, TaskContent};
use chaperone_protocol::{
    Check, Conversation, LONGEST_CHECK_WAIT_MS, NotResent, RETRANSMIT_WINDOW_MS, Receipt, Resend,
    SentMessage, requested,
};
use chaperone_wire::Id;

use super::{Envelope, History, Person, extension, id, message, task_content};

/// What its sender is shown beside an item.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Sent,
    Delivered,
    NotDelivered,
    /// Its record was deleted while the contact was not known to send receipts.
    Unknown,
}

/// A title, a message or a state of our own. It outlasts its [`SentMessage`].
#[derive(Clone)]
pub(crate) struct OwnItem {
    pub(crate) id: String,
    pub(crate) mark: Mark,
    is_state: bool,
    sent_at: i64,
}

impl OwnItem {
    pub(super) fn new(sent: &SentMessage) -> Self {
        let (id, is_state) = (sent.id.clone(), sent.status.is_some());
        Self { id, mark: Mark::Sent, is_state, sent_at: sent.sent_at }
    }
}

pub(crate) fn report(task: &str, kind: ReportKind, ids: &[&str]) -> Report {
    Report { task: task.to_owned(), kind, ids: ids.iter().map(|id| (*id).to_owned()).collect() }
}

/// As the sender.
impl Person {
    /// How long it is until this task's check, if it has one. One that is too far ahead is due,
    /// because the clock has been set back.
    pub(crate) fn time_to_check(&self) -> Option<i64> {
        let wait = self.state.task.check?.due_at - self.now();
        Some(if wait > LONGEST_CHECK_WAIT_MS { 0 } else { wait.max(0) })
    }

    /// Makes this task's check if it is due. What the hub lacks is to be sent again, and the
    /// contact is to be asked about the rest.
    pub(crate) fn check(&mut self, is_on_hub: impl Fn(&Id) -> bool) {
        let (is_due, now) = (self.time_to_check() == Some(0), self.now());
        let Conversation { task, contact, .. } = &mut self.state;
        let mut awaiting =
            self.history.sent.iter_mut().filter(|it| it.awaits_receipt(contact)).peekable();
        if awaiting.peek().is_none() {
            task.check = None;
        }
        let Some(check) = task.check.as_mut().filter(|_| is_due) else { return };
        *check = check.next(now);
        let mut queries = Vec::new();
        for sent in awaiting {
            let is_lost = !sent.hub_id.as_ref().is_some_and(&is_on_hub);
            let is_queued = is_lost && sent.queue_resend(Resend::Lost, contact, now).is_ok();
            if !is_queued && sent.resend.is_none() {
                queries.push(sent.id.clone());
            }
        }
        queries.iter().for_each(|id| self.queue_report(id, ReportKind::Query));
    }

    /// Sends again what the contact has asked for, or the hub has lost.
    pub(crate) fn retransmit(&mut self) -> Vec<Envelope> {
        let mut envelopes = Vec::new();
        let is_owed = |it: &SentMessage| it.resend.is_some() && it.is_confirmed;
        for sent in self.history.sent.clone().into_iter().filter(is_owed) {
            let mut content = message(&sent.id);
            extension(&mut content).header.status = sent.status.map(|it| it.to_string());
            envelopes.push(self.post(content));
            self.confirm_resend(&sent.id);
        }
        envelopes
    }

    /// Creates this task again on a hub that has lost it, with its title only if that may be sent
    /// again.
    pub(crate) fn put_back_task(&mut self) -> Envelope {
        let (task, now) = (self.state.task.id.clone(), self.now());
        let title = self.history.sent_mut(&task).filter(|it| it.receipt == Receipt::None);
        if title.is_some_and(|it| it.queue_resend(Resend::Lost, &self.state.contact, now).is_ok()) {
            let envelope = self.post_task(task_content(&task));
            self.confirm_resend(&task);
            return envelope;
        }
        let mut placeholder = TaskContent::new("placeholder", "");
        placeholder.chaperone = Some(Extension::new(&task));
        let header = &mut extension(&mut placeholder).header;
        (header.is_placeholder, header.at) = (true, Some(now));
        self.post_task(placeholder)
    }

    /// The person chooses to send again all that is not delivered in this task. Returns the ids.
    pub(crate) fn send_again(&mut self) -> Vec<String> {
        let is_offered = |it: &OwnItem| it.mark == Mark::NotDelivered && !it.is_state;
        let mut ids = Vec::new();
        for OwnItem { id, sent_at, .. } in self.history.items.clone().into_iter().filter(is_offered)
        {
            let anew = SentMessage { id: id.clone(), sent_at, ..SentMessage::default() };
            let mut sent = self.history.sent_mut(&id).map_or(anew, |it| it.clone());
            sent.renew();
            self.history.store(sent);
            self.history.set_mark(&id, Mark::Sent);
            ids.push(id);
        }
        ids
    }

    /// Starts over with the contact, whose key is another now.
    pub(crate) fn reset_ratchet(&mut self) {
        let had_receipts = self.state.contact.exchanges_receipts();
        for (task, history) in self.all_tasks() {
            (task.secrecy.had_ratchet, task.secrecy.requires_ratchet) = (false, false);
            history.sent.clear();
            for item in history.items.iter_mut().filter(|it| it.mark == Mark::Sent) {
                item.mark = if had_receipts { Mark::NotDelivered } else { Mark::Unknown };
            }
        }
        self.state.contact.reset_ratchet();
        self.state.sessions = Default::default();
        self.follow_receipt_support(had_receipts);
    }

    /// What went to the contact before they offered receipts is asked about too.
    pub(super) fn follow_receipt_support(&mut self, had_receipts: bool) {
        let has_receipts = self.state.contact.exchanges_receipts();
        let check = has_receipts.then(|| Check::first(self.now()));
        if has_receipts != had_receipts {
            self.all_tasks().for_each(|(task, history)| {
                task.check = check.filter(|_| !history.sent.is_empty())
            });
        }
    }

    pub(super) fn delete_expired_records(&mut self) {
        let (has_receipts, now) = (self.state.contact.exchanges_receipts(), self.now());
        let is_expired =
            |it: &SentMessage| it.sent_at < now - RETRANSMIT_WINDOW_MS && it.resend.is_none();
        self.all_tasks().for_each(|(_, history)| history.delete_settled(has_receipts, is_expired));
    }

    pub(super) fn withhold_through(&mut self, through: &str) {
        let Some(last) = self.history.sent_mut(through).map(|it| it.number) else { return };
        for sent in &mut self.history.sent {
            if sent.is_confirmed && sent.number <= last && !sent.is_withheld {
                sent.is_withheld = true;
                // An answer also covers what the contact has stopped asking for, so it is no
                // receipt.
                sent.resend.take_if(|_| sent.receipt != Receipt::None);
            }
        }
        self.history.delete_settled(self.state.contact.exchanges_receipts(), |it| it.is_withheld);
    }

    pub(super) fn answer_request(&mut self, request: &RetransmitRequest) {
        for (last, count) in &request.missing {
            if self.history.sent_mut(last).is_none() {
                for id in self.history.run_ending_at(last, *count, &self.state.task.id) {
                    self.give_up(&id, ReportKind::Withheld);
                }
            }
        }
        for sent in requested(self.history.sent.clone(), request) {
            self.resend_on_request(&sent.id);
        }
    }

    fn resend_on_request(&mut self, id: &str) {
        let now = self.now();
        let sent = self.history.sent_mut(id).unwrap();
        match sent.queue_resend(Resend::Requested, &self.state.contact, now) {
            Ok(_) => {}
            Err(NotResent::Withheld) => self.give_up(id, ReportKind::Withheld),
            Err(NotResent::Exhausted) => self.give_up(id, ReportKind::Refused),
        }
    }

    /// Only a contact who sends receipts could take the mark off again, so others get none.
    fn give_up(&mut self, id: &str, kind: ReportKind) {
        if !self.state.contact.exchanges_receipts() {
            return;
        }
        if let Some(sent) = self.history.sent_mut(id) {
            sent.abandon();
        }
        self.history.set_mark(id, Mark::NotDelivered);
        self.queue_report(
            id,
            if self.history.mark(id).is_some() { kind } else { ReportKind::Deleted },
        );
    }

    fn confirm_resend(&mut self, id: &str) {
        self.history.sent_mut(id).unwrap().record_retransmission();
        self.state.task.check = Some(Check::first(self.now()));
    }
}

/// Reports, both ways.
impl Person {
    /// Sends the reports that no other traffic has carried, in a control task that the hub has.
    pub(crate) fn send_reports(&mut self, is_on_hub: impl Fn(&Id) -> bool) -> Option<Envelope> {
        if !self.state.contact.exchanges_receipts() {
            self.reports.clear();
        }
        self.reports.first()?;
        let now = self.now();
        // The contact rejects a task under a key that no longer counts, and then reads nothing in
        // it.
        let keys = [self.state.local.fingerprint, self.state.contact.keys[0].fingerprint()];
        let usable =
            self.control_task.clone().filter(|(task, its)| is_on_hub(task) && *its == keys);
        let envelope = match usable {
            Some((task, _)) => {
                let mut content = message(&Id::random());
                extension(&mut content).header.at = Some(now);
                self.aside(&task, |person| person.post(content))
            }
            None => {
                let task = Id::random();
                self.control_task = Some((task.clone(), keys));
                let mut content = task_content(&task);
                let header = &mut extension(&mut content).header;
                (header.is_control_task, header.at) = (true, Some(now));
                self.aside(&task, |person| {
                    (person.state.task.is_own, person.state.task.is_control) = (true, true);
                    person.post_task(content)
                })
            }
        };
        if self.is_card_due() {
            self.state.contact.card_sent_at = now;
        }
        Some(envelope)
    }

    /// What is queued as received goes as missing if it is not stored by now.
    pub(super) fn ready_reports(&mut self) -> Vec<Report> {
        let mut ready: Vec<Report> = Vec::new();
        for (task, id, kind) in self.reports.clone() {
            let is_missing =
                kind == ReportKind::Received && !self.aside(&task, |it| it.is_stored(&id));
            let kind = if is_missing { ReportKind::Missing } else { kind };
            match ready.iter_mut().find(|it| it.task == *task && it.kind == kind) {
                Some(report) => report.ids.push(id),
                None => ready.push(report(&task, kind, &[&id])),
            }
        }
        ready
    }

    /// The hub has taken these. What they say is missing is shown as missing here too.
    pub(super) fn record_reports(&mut self, sent: &[Report]) {
        if !sent.is_empty() {
            self.reports.clear();
        }
        let now = self.now();
        for Report { task, ids, .. } in sent.iter().filter(|it| it.kind == ReportKind::Missing) {
            self.aside(&id(task), |Self { state, history, .. }| {
                let new = if history.is_admitted {
                    state.task.record_unarrived(ids, now)
                } else {
                    Vec::new()
                };
                if !new.is_empty() {
                    let notice = history.add_notice();
                    new.iter().for_each(|id| state.task.gaps.attach_notice(id, notice));
                }
            });
        }
    }

    /// The report is about the task that this person is in.
    pub(super) fn receive_report(&mut self, Report { kind, ids, .. }: &Report) {
        for id in ids {
            match kind {
                ReportKind::Received => self.history.set_delivered(id),
                ReportKind::Query => self.queue_report(id, ReportKind::Received),
                ReportKind::Missing => {
                    if self
                        .history
                        .sent_mut(id)
                        .is_some_and(|it| it.is_confirmed && it.receipt == Receipt::None)
                    {
                        self.resend_on_request(id);
                    }
                }
                ReportKind::Deleted | ReportKind::Refused | ReportKind::Withheld => {
                    if self.is_stored(id) {
                        self.queue_report(id, ReportKind::Received);
                    }
                    self.state.task.gaps.give_up(std::slice::from_ref(id));
                }
                ReportKind::Read | ReportKind::Unknown => {}
            }
        }
    }

    pub(super) fn queue_report(&mut self, id: &str, kind: ReportKind) {
        let entry = (self.state.task.id.clone(), id.to_owned(), kind);
        if !self.reports.contains(&entry) {
            self.reports.push(entry);
        }
    }

    fn is_stored(&self, id: &str) -> bool {
        let key = (self.state.contact.agent_id.clone(), id.to_owned());
        id == self.state.task.id.as_str() && self.history.has_title
            || self.history.messages.contains(&key)
    }
}

impl History {
    pub(crate) fn mark(&self, id: &str) -> Option<Mark> {
        self.items.iter().find(|it| it.id == id).map(|it| it.mark)
    }

    fn set_mark(&mut self, id: &str, mark: Mark) {
        self.items.iter_mut().filter(|it| it.id == id).for_each(|it| it.mark = mark);
    }

    fn set_delivered(&mut self, id: &str) {
        if let Some(sent) = self.sent_mut(id).filter(|it| it.receipt != Receipt::Received) {
            (sent.receipt, sent.resend) = (Receipt::Received, None);
        }
        self.set_mark(id, Mark::Delivered);
    }

    /// Deletes the records that `which` picks, if no receipt is awaited and none was given up.
    fn delete_settled(&mut self, has_receipts: bool, which: impl Fn(&SentMessage) -> bool) {
        let is_settled = |it: &SentMessage| match it.receipt {
            Receipt::Received => true,
            Receipt::None => !it.is_confirmed || !has_receipts,
            Receipt::Abandoned => !it.is_confirmed,
        };
        let deleted: Vec<_> = self.sent.extract_if(.., |it| which(it) && is_settled(it)).collect();
        for sent in deleted.iter().filter(|it| it.receipt == Receipt::None) {
            self.set_mark(&sent.id, Mark::Unknown);
        }
    }

    /// The ids of our message `last` and of those just before it, `count` in all.
    fn run_ending_at(&self, last: &str, count: u32, task: &Id) -> Vec<String> {
        if last == task.as_str() {
            return vec![last.to_owned()];
        }
        let ids = self.items.iter().rev().map(|it| it.id.clone()).filter(|id| id != task.as_str());
        ids.skip_while(|id| id != last).take(count as usize).collect()
    }
}
