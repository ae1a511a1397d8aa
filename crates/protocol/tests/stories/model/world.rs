//! Everyone in a story, all that the hub has carried, and what each step does to them.

use std::collections::{BTreeMap, BTreeSet};

use chaperone_crypto::{
    Fingerprint, PublicKey, ReportKind, card::SignedCard, manifest::AnyMessage,
};
use chaperone_wire::{Id, TaskStatus};

use super::{
    party::{Party, can_write},
    promises::{self, Snapshot, Verdict},
    steps::{Bait, Side, Step},
    thief::Thief,
};
use crate::people::*;

const MAX_TASKS: usize = 3;
/// The hub's name as a contact.
const HUB: &str = "mallory";
const SPARE_KEYS: [&[&str]; 2] = [&["alice-second"], &["bob-second", "bob-third"]];

/// An envelope between Alice and Bob, with the truth about it.
#[derive(Clone)]
pub(super) struct Item {
    pub(super) envelope: Envelope,
    pub(super) id: String,
    pub(super) to: Side,
    pub(super) signer: Fingerprint,
    pub(super) is_task: bool,
    /// A request, a placeholder or an envelope in a control task.
    pub(super) is_wordless: bool,
    pub(super) is_thiefs: bool,
    /// Its reader has opened it under the ratchet.
    pub(super) is_read: bool,
    /// The thief could open it when it was sent.
    pub(super) is_overheard: bool,
}

/// A title, a message or a state, however often it is sent.
pub(super) struct Written {
    pub(super) task: Id,
    pub(super) to: Side,
    pub(super) previous: Option<String>,
    /// By its writer's clock.
    pub(super) at: i64,
}

/// A key and a card that their owner has given to the hub.
#[derive(Clone)]
struct Listing {
    key: PublicKey,
    card: SignedCard,
    revokes_theft: bool,
}

/// What is in twos is indexed by [`Side`].
pub(super) struct World {
    pub(super) clock: Clock,
    pub(super) parties: [Party; 2],
    pub(super) thief: Option<Thief>,
    pub(super) tasks: Vec<Id>,
    pub(super) written: BTreeMap<String, Written>,
    pub(super) recording: Vec<Item>,
    /// The places in the recording of what is neither delivered nor dropped.
    pub(super) waiting: [Vec<usize>; 2],
    /// The ids of all that its reader has ever taken, even if a restore has undone that.
    pub(super) stored: BTreeSet<String>,
    /// The ids of all that the hub has dropped, or lost before delivering it.
    pub(super) kept_back: BTreeSet<String>,
    /// Something has happened after which not every message is promised to come.
    pub(super) may_have_lost: bool,
    /// The hub's ids for what it has not lost.
    on_hub: BTreeSet<Id>,
    /// A card's age cannot be judged after that.
    was_any_clock_wrong: bool,
    has_cards: bool,
    backups: [Option<Party>; 2],
    listings: [Vec<Listing>; 2],
    completed: BTreeSet<Id>,
}

fn pick<T: Clone>(among: &[T], number: usize) -> Option<T> {
    among.get(number.checked_rem(among.len())?).cloned()
}

fn completion(id: &str) -> AnyMessage {
    let mut content = message(id);
    extension(&mut content).header.status = Some(TaskStatus::Completed.to_string());
    content
}

impl World {
    pub(super) fn new(has_cards: bool) -> Result<Self, String> {
        let (alice, bob, clock) = without_cards();
        let mut world = Self {
            clock,
            parties: [alice, bob].map(Party::new),
            thief: None,
            tasks: Vec::new(),
            written: BTreeMap::new(),
            recording: Vec::new(),
            waiting: Default::default(),
            stored: BTreeSet::new(),
            kept_back: BTreeSet::new(),
            may_have_lost: false,
            on_hub: BTreeSet::new(),
            was_any_clock_wrong: false,
            has_cards,
            backups: Default::default(),
            listings: Default::default(),
            completed: BTreeSet::new(),
        };
        for side in Side::BOTH {
            if has_cards {
                world.take(side, Step::ShowCard)?;
            } else {
                world.publish(side);
            }
        }
        Ok(world)
    }

    pub(super) fn party(&mut self, side: Side) -> &mut Party {
        &mut self.parties[side as usize]
    }

    pub(super) fn take(&mut self, side: Side, step: Step) -> Verdict {
        self.take_if_possible(side, step).map(drop)
    }

    /// Returns whether it was possible.
    pub(super) fn take_if_possible(&mut self, side: Side, step: Step) -> Result<bool, String> {
        self.clock.advance(1_000);
        let Some(verdict) = self.act(side, step) else { return Ok(false) };
        verdict?;
        self.check_standing_promises().map(|()| true)
    }

    pub(super) fn check_standing_promises(&mut self) -> Verdict {
        for party in &mut self.parties {
            promises::a_dropped_message_is_noticed_at_the_next(party, &self.written)?;
            promises::a_task_with_anything_plain_is_not_labelled_forward_secret(party)?;
            promises::nothing_is_marked_delivered_that_its_reader_did_not_store(
                party,
                &self.stored,
            )?;
        }
        let Some(thief) = &self.thief else { return Ok(()) };
        let reader = &self.parties[thief.victim.other() as usize];
        promises::after_a_revocation_no_key_of_the_thiefs_is_trusted(reader, thief)
    }

    /// Gives nothing if the step is not possible now.
    fn act(&mut self, side: Side, step: Step) -> Option<Verdict> {
        let index = side as usize;
        match step {
            Step::StartTask if self.tasks.len() >= MAX_TASKS => return None,
            Step::StartTask => return self.start_task(side),
            Step::Write(task) => return self.write(side, &self.known_task(side, task)?, message),
            Step::SignCompleted(task) => {
                let task = self.known_task(side, task)?;
                let verdict = self.write(side, &task, completion)?;
                self.completed.insert(task);
                return Some(verdict);
            }
            Step::Heal => {
                let carried = self.recording.len();
                let verdict = self.heal(side);
                return (verdict.is_err() || self.recording.len() > carried).then_some(verdict);
            }
            Step::SendAgain => {
                let tasks = self.party(side).seen.tasks.clone();
                let count = tasks.iter().flat_map(|task| self.send_again(side, task)).count();
                (count > 0).then_some(())?;
            }
            Step::CatchUp => self.party(side).catch_up(),
            Step::BackUp => self.backups[index] = Some(self.party(side).backup()),
            Step::Restore => {
                self.may_have_lost |= self.backups[index].is_some();
                let source = self.backups[index].as_ref().unwrap_or(&self.parties[index]);
                let mut restored = source.backup();
                restored.person.skew = self.parties[index].person.skew;
                self.parties[index] = restored;
            }
            Step::ReplaceKey => self.change_key(side, false)?,
            Step::RevokeKey => self.change_key(side, true)?,
            Step::CheckKey => {
                let real = self.party(side.other()).person.public_key().clone();
                self.party(side).check_key(&real).then_some(())?;
                self.may_have_lost = true;
            }
            Step::Deliver(which) => {
                let place = self.unqueue(side, which)?;
                return Some(self.deliver(side, place));
            }
            Step::Behave => {
                let turns = [side, side.other(), side, side.other()];
                return Some(turns.into_iter().try_for_each(|side| self.read_and_heal(side)));
            }
            Step::Drop(which) => {
                let place = self.unqueue(side, which)?;
                self.kept_back.insert(self.recording[place].id.clone());
            }
            Step::RollBack(count) => self.roll_back(self.recording.len().checked_sub(count)?),
            Step::Repeat(which) => {
                return Some(self.deliver(side, which.checked_rem(self.recording.len())?));
            }
            Step::Move(which, task) => {
                let Item { envelope, is_task, .. } = pick(&self.recording, which)?;
                let task = pick(&self.tasks, task).filter(|task| *task != envelope.task)?;
                return self.mislead(side, &Envelope { task, ..envelope }, is_task);
            }
            Step::Reflect(which) => {
                let own: Vec<_> = self.recording.iter().filter(|it| it.to != side).collect();
                let Item { envelope, is_task, .. } = pick(&own, which)?.clone();
                let sender = id(side.other().name());
                return self.mislead(side, &Envelope { sender, ..envelope }, is_task);
            }
            Step::Rewrap { task, bait, is_ratcheted } => {
                let envelope = self.elicit(side, &pick(&self.tasks, task)?, bait, is_ratcheted);
                // The writer gets it too, as something of their own in a task with the other.
                let is_task = matches!(bait, Bait::Task);
                let to_each = Side::BOTH.map(|reader| self.mislead(reader, &envelope, is_task));
                return to_each.into_iter().flatten().reduce(Result::and);
            }
            Step::InventFile(task) => {
                let task = pick(&self.tasks, task)?;
                self.party(side).person.in_task(&task).history.has_unfetched_file = true;
            }
            Step::ClaimCompleted(task) => {
                let (task, party) = (self.known_task(side, task)?, &mut self.parties[index]);
                let state = &mut party.person.in_task(&task).state;
                let (before, is_signed) =
                    (state.task.status.agreed, self.completed.contains(&task));
                state.task.receive_hub_status(&state.contact, TaskStatus::Completed);
                return Some(promises::a_state_counts_only_if_it_was_signed(
                    party, before, is_signed,
                ));
            }
            Step::ShowCard => {
                let listing = self.publish(side.other());
                self.show(side, &listing);
            }
            Step::ShowOldCard(which) => {
                self.show(side, &pick(&self.listings[side.other() as usize], which)?);
            }
            Step::Steal if self.thief.is_some() => return None,
            Step::Steal => return Some(self.steal(side)),
            Step::ThiefWrites(task) => self.pose(&pick(&self.tasks, task)?)?,
            Step::ThiefAsks(which) => self.ask_as_victim(which)?,
            Step::ThiefChangesKey { is_revocation } => {
                let thief = self.thief.as_mut()?;
                let (key, card) = thief.change_key(is_revocation)?;
                let reader = &mut self.parties[thief.victim.other() as usize];
                let before = reader.pinned().clone();
                reader.see(&key, &card);
                self.may_have_lost = true;
                return Some(promises::only_the_pinned_key_endorses(reader, &before, thief));
            }
            Step::WaitHours(hours) => self.clock.advance(hours * HOUR),
            Step::WaitDays(days) => self.clock.advance(days * DAY),
            Step::Away(days) => return Some(self.stay_away(side, days)),
            Step::SetClock(minutes) => {
                self.party(side).person.skew = minutes * MINUTE;
                self.was_any_clock_wrong |= minutes != 0;
                self.may_have_lost |= (minutes * MINUTE).abs() > DAY;
            }
        }
        Some(Ok(()))
    }

    fn known_task(&self, side: Side, number: usize) -> Option<Id> {
        pick(&Vec::from_iter(&self.parties[side as usize].seen.tasks), number).cloned()
    }
}

/// What Alice and Bob do.
impl World {
    pub(super) fn start_task(&mut self, side: Side) -> Option<Verdict> {
        let task = id(&format!("task-{}", self.tasks.len()));
        let party = self.party(side);
        let envelope = can_write(&party.person).then(|| party.person.start_task(&task))?;
        party.seen.tasks.insert(task.clone());
        self.tasks.push(task);
        Some(self.sent(side, envelope, None))
    }

    pub(super) fn write(
        &mut self,
        side: Side,
        task: &Id,
        content: fn(&str) -> AnyMessage,
    ) -> Option<Verdict> {
        let text = format!("{} {}", side.name(), self.written.len());
        if let Err(broken) = self.put_back_if_lost(side, task)? {
            return Some(Err(broken));
        }
        let person = self.party(side).person.in_task(task);
        let previous = person.state.task.sent.last_id.clone();
        let envelope = can_write(person).then(|| person.post(content(&text)))?;
        Some(self.sent(side, envelope, previous))
    }

    fn heal(&mut self, side: Side) -> Verdict {
        if self.party(side).trusted_keys().is_empty() {
            return Ok(());
        }
        for task in self.party(side).seen.tasks.clone() {
            let Some(verdict) = self.put_back_if_lost(side, &task) else { continue };
            verdict?;
            let person = self.parties[side as usize].person.in_task(&task);
            person.check(|id| self.on_hub.contains(id));
            if person.due_request().is_some() {
                let request = person.ask();
                self.carry_wordless(side, request);
            }
            let person = &mut self.party(side).person;
            for envelope in if can_write(person) { person.retransmit() } else { Vec::new() } {
                self.sent(side, envelope, None)?;
            }
        }
        let person = &mut self.parties[side as usize].person;
        if let Some(reports) = person.send_reports(|id| self.on_hub.contains(id)) {
            self.carry_wordless(side, reports);
        }
        Ok(())
    }

    /// Gives nothing if the task stays lost for now.
    fn put_back_if_lost(&mut self, side: Side, task: &Id) -> Option<Verdict> {
        if self.on_hub.contains(task) {
            return Some(Ok(()));
        }
        let person = self.party(side).person.in_task(task);
        let is_able = can_write(person) && person.state.contact.exchanges_receipts();
        let envelope = is_able.then(|| person.put_back_task())?;
        if envelope.ratchet.is_some() {
            return Some(self.sent(side, envelope, None));
        }
        self.carry_wordless(side, envelope);
        Some(Ok(()))
    }

    /// Returns the ids of what is to go again.
    pub(super) fn send_again(&mut self, side: Side, task: &Id) -> Vec<String> {
        let person = self.parties[side as usize].person.in_task(task);
        let ids = person.send_again();
        for id in &ids {
            // One whose record was gone has lost its place in the task.
            let previous = &person.history.sent_mut(id).unwrap().previous;
            self.written.get_mut(id).unwrap().previous.clone_from(previous);
        }
        ids
    }

    /// Whoever comes back publishes a card before they have read anything.
    fn stay_away(&mut self, side: Side, days: i64) -> Verdict {
        let opened_before = self.openable(side);
        for _ in 0..2 {
            self.clock.advance(days * DAY / 2);
            self.publish(side.other());
            self.read_and_heal(side.other())?;
        }
        self.publish(side);
        let opened_after = self.openable(side);
        for place in opened_before {
            let (item, opens) = (&self.recording[place], opened_after.contains(&place));
            promises::what_was_waiting_still_opens_after_an_absence(item, opens)?;
        }
        Ok(())
    }

    /// The places of what waits for `side` under the ratchet, and opens with a copy of their keys.
    fn openable(&self, side: Side) -> Vec<usize> {
        let mut copy = Thief::rob(side, &self.parties[side as usize].person, self.clock.now());
        let mut places = self.waiting[side as usize].clone();
        places.retain(|it| {
            self.recording[*it].envelope.ratchet.is_some() && copy.opens(&self.recording[*it])
        });
        places
    }

    pub(super) fn read_and_heal(&mut self, side: Side) -> Verdict {
        while let Some(place) = self.unqueue(side, 0) {
            self.deliver(side, place)?;
        }
        self.party(side).catch_up();
        self.heal(side)
    }

    fn carry_wordless(&mut self, side: Side, envelope: Envelope) {
        let signer = self.party(side).person.state.local.fingerprint;
        self.carry(Item { is_wordless: true, ..Item::new(envelope, side.other(), signer) });
    }

    /// Judges what an honest party has just written or sent again, and gives it to the hub.
    fn sent(&mut self, side: Side, envelope: Envelope, previous: Option<String>) -> Verdict {
        let (writer, now) = (&mut self.parties[side as usize], self.clock.now());
        let (task, to) = (envelope.task.clone(), side.other());
        let signer = writer.person.state.local.fingerprint;
        let mut item = Item::new(envelope, to, signer);
        promises::whoever_has_heard_anything_writes_under_the_ratchet(writer, &item)?;
        promises::no_message_key_is_used_twice(&self.recording, &item)?;
        if item.envelope.ratchet.is_none() {
            writer.seen.plain_tasks.insert(task.clone());
        }
        if let Some(thief) = self.thief.as_mut().filter(|thief| thief.victim == to) {
            if !self.was_any_clock_wrong {
                promises::old_stolen_prekeys_open_nothing_labelled_forward_secret(
                    thief,
                    &writer.person,
                    &item,
                    now,
                )?;
            }
            item.is_overheard = thief.opens(&item);
        }
        let at = writer.person.now();
        self.written.entry(item.id.clone()).or_insert(Written { task, to, previous, at });
        self.carry(item);
        Ok(())
    }

    fn change_key(&mut self, side: Side, is_revocation: bool) -> Option<()> {
        let person = &mut self.party(side).person;
        let next = SPARE_KEYS[side as usize].get(person.state.local.former_fingerprints.len())?;
        if is_revocation {
            person.revoke_key(next);
        } else {
            person.replace_key(next);
        }
        if let Some(thief) = self.thief.as_mut().filter(|thief| thief.victim == side) {
            thief.is_revoked |= is_revocation;
        }
        // A backup with the old key would be of no use.
        self.backups[side as usize] = None;
        self.publish(side);
        Some(())
    }

    fn publish(&mut self, side: Side) -> Listing {
        let revokes_theft =
            self.thief.as_ref().is_some_and(|it| it.victim == side && it.is_revoked);
        let person = &mut self.parties[side as usize].person;
        // The hub answers with the card that it had, and ours has to be dated after that.
        let had = self.listings[side as usize].last().filter(|_| self.has_cards);
        let had = had.and_then(|it| it.card.claimed_issue_time());
        let issued_at = &mut person.state.local.card_issued_at;
        *issued_at = had.unwrap_or_default().max(*issued_at);
        let listing =
            Listing { key: person.public_key().clone(), card: person.card(), revokes_theft };
        self.listings[side as usize].push(listing.clone());
        listing
    }
}

/// What the hub does.
impl World {
    fn carry(&mut self, item: Item) {
        self.waiting[item.to as usize].push(self.recording.len());
        self.on_hub.insert(item.envelope.hub_id.clone());
        self.recording.push(item);
    }

    /// Loses all from the place `first` on. A lying hub can still repeat it.
    fn roll_back(&mut self, first: usize) {
        for item in &self.recording[first..] {
            self.on_hub.remove(&item.envelope.hub_id);
        }
        for waiting in &mut self.waiting {
            let lost = waiting.extract_if(.., |place| *place >= first);
            self.kept_back.extend(lost.map(|place| self.recording[place].id.clone()));
        }
    }

    fn unqueue(&mut self, side: Side, which: usize) -> Option<usize> {
        let waiting = &mut self.waiting[side as usize];
        Some(waiting.remove(which.checked_rem(waiting.len())?))
    }

    fn show(&mut self, side: Side, Listing { key, card, revokes_theft }: &Listing) {
        let reader = self.party(side);
        reader.see(key, card);
        reader.seen.has_revocation |= revokes_theft;
    }

    /// A message can only come in a task, so that comes first if it has not yet.
    fn deliver(&mut self, side: Side, place: usize) -> Verdict {
        let Item { envelope, is_task, .. } = &self.recording[place];
        let (task, is_task) = (envelope.task.clone(), *is_task);
        if !is_task {
            self.deliver_task(side, &task)?;
        }
        if is_task == self.party(side).person.in_task(&task).history.is_admitted {
            return Ok(());
        }
        self.read(side, place)
    }

    pub(super) fn deliver_task(&mut self, side: Side, task: &Id) -> Verdict {
        let place = self.recording.iter().rposition(|it| it.is_task && it.envelope.task == *task);
        self.deliver(side, place.unwrap())
    }

    fn read(&mut self, side: Side, place: usize) -> Verdict {
        let (reader, item) = (&mut self.parties[side as usize], &mut self.recording[place]);
        let task = item.envelope.task.clone();
        let (owed_before, queued) = (owed(&mut reader.person), reader.person.reports.len());
        let Some(outcome) = hand_over(reader, &item.envelope, item.is_task) else { return Ok(()) };
        for id in owed(&mut reader.person).difference(&owed_before) {
            let written = &self.written[id];
            let writer = reader.person.in_task(&written.task);
            promises::what_has_a_receipt_can_be_asked_for_only_for_fourteen_days(
                writer, id, written,
            )?;
        }
        reader.person.in_task(&task);
        if !self.tasks.contains(&task) {
            promises::a_receipt_is_due_only_for_what_is_stored(reader)?;
            return promises::a_receipt_causes_no_receipt(&reader.person, item, queued);
        }
        if item.is_task && !matches!(outcome, Outcome::Rejected(_)) {
            reader.seen.tasks.insert(task.clone());
        }
        if item.to != side {
            return Ok(());
        }
        promises::after_a_revocation_nothing_is_taken_from_the_thief(reader, item, &outcome)?;
        // The caller shows a title that is sent again only if it has none.
        let has_title = item.id == *task && reader.seen.taken.contains(&item.id);
        if !has_title {
            promises::nothing_is_shown_twice(reader, item, &outcome)?;
            promises::nothing_plain_is_shown_after_the_ratchet(reader, item, &outcome)?;
        }
        match outcome {
            Outcome::Shown(_) if has_title => {}
            Outcome::Shown(text) => {
                promises::what_is_shown_is_what_was_written(item, &text)?;
                let seen = &mut reader.seen;
                item.is_read = item.envelope.ratchet.is_some();
                if item.is_read { &mut seen.ratcheted_tasks } else { &mut seen.plain_tasks }
                    .insert(task);
                seen.taken.insert(text);
                seen.has_heard = true;
            }
            Outcome::Control => drop(reader.seen.taken.insert(item.id.clone())),
            Outcome::Rejected(_) => drop(reader.seen.rejected.insert(item.id.clone())),
            Outcome::Untitled | Outcome::Duplicate | Outcome::Undecryptable | Outcome::Nothing => {}
        }
        self.stored.extend(reader.seen.taken.get(&item.id).cloned());
        promises::a_receipt_is_due_only_for_what_is_stored(reader)
    }

    /// What `side` writes to the hub as a contact, with its key wrapped for the other side too.
    ///
    /// A real hub has to use the task's id before the other side's task has reached `side`. Here it
    /// may do so at any time.
    fn elicit(&mut self, side: Side, task: &Id, bait: Bait, is_ratcheted: bool) -> Envelope {
        let third = self.party(side.other()).person.public_key().clone();
        let mut writer = self.party(side).person.towards(HUB);
        writer.rewrapped_for = Some((id(side.other().name()), third));
        if is_ratcheted {
            writer.receive_card(&Person::new(HUB, side.name(), &self.clock).card());
        }
        let writer = writer.in_task(task);
        match bait {
            Bait::Task => writer.start_task(task),
            Bait::Message => writer.send("for the hub"),
            Bait::State => writer.post(completion("for the hub")),
            Bait::Request => writer.send_request(request_for(task, 1)),
            Bait::Receipt => {
                let mut content = message("for the hub");
                extension(&mut content).header.reports.push(report(
                    task,
                    ReportKind::Received,
                    &[task],
                ));
                writer.post(content)
            }
        }
    }

    /// Hands over something that was not written for `side` in this task.
    fn mislead(&mut self, side: Side, envelope: &Envelope, is_task: bool) -> Option<Verdict> {
        let reader = self.party(side);
        let before = Snapshot::of(reader.person.in_task(&envelope.task));
        let outcome = hand_over(reader, envelope, is_task)?;
        let reader = &reader.person;
        Some(promises::what_was_not_written_for_this_reader_and_task_does_nothing(
            reader, &before, &outcome,
        ))
    }
}

/// What the thief does.
impl World {
    /// The theft comes when all that was delivered has been read, so used prekeys are gone.
    fn steal(&mut self, victim: Side) -> Verdict {
        self.party(victim).catch_up();
        let mut thief = Thief::rob(victim, &self.parties[victim as usize].person, self.clock.now());
        for item in self.recording.iter().filter(|it| it.to == victim && it.is_read) {
            promises::a_thief_cannot_open_what_was_read(&mut thief, item)?;
        }
        self.thief = Some(thief);
        Ok(())
    }

    fn pose(&mut self, task: &Id) -> Option<()> {
        let thief = self.thief.as_mut().filter(|thief| can_write(&thief.disguise))?;
        let (text, to) = (format!("thief {}", self.written.len()), thief.victim.other());
        let person = thief.disguise.in_task(task);
        let previous = person.state.task.sent.last_id.clone();
        let item = Item::new(person.send(&text), to, person.state.local.fingerprint);
        self.written
            .insert(text, Written { task: task.clone(), to, previous, at: self.clock.now() });
        self.carry(Item { is_thiefs: true, ..item });
        self.may_have_lost = true;
        Some(())
    }

    fn ask_as_victim(&mut self, which: usize) -> Option<()> {
        let thief = self.thief.as_mut()?;
        let theirs: Vec<_> = self.written.iter().filter(|(_, it)| it.to == thief.victim).collect();
        let (id, Written { task, .. }) = pick(&theirs, which)?;
        let person = thief.disguise.in_task(task);
        let request = person.send_request(request_for(id, u32::MAX));
        let item = Item::new(request, thief.victim.other(), person.state.local.fingerprint);
        self.carry(Item { is_thiefs: true, is_wordless: true, ..item });
        self.may_have_lost = true;
        Some(())
    }
}

impl Item {
    fn new(envelope: Envelope, to: Side, signer: Fingerprint) -> Self {
        let (is_wordless, is_thiefs, is_read, is_overheard) = Default::default();
        let (id, is_task) = (envelope.id.clone().unwrap(), envelope.hub_id == envelope.task);
        Self { envelope, id, to, signer, is_task, is_wordless, is_thiefs, is_read, is_overheard }
    }
}

/// The ids of what is queued to be sent again, in any task.
fn owed(person: &mut Person) -> BTreeSet<String> {
    let sent = person.all_tasks().flat_map(|(_, history)| &history.sent);
    sent.filter(|it| it.resend.is_some()).map(|it| it.id.clone()).collect()
}

/// Gives nothing while the contact's key is revoked, because nothing is read then.
fn hand_over(reader: &mut Party, envelope: &Envelope, is_task: bool) -> Option<Outcome> {
    reader.trusted_keys().first()?;
    let person = &mut reader.person;
    Some(if is_task { person.receive_task(envelope) } else { person.receive(envelope) })
}
