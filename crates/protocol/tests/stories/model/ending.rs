//! How every story ends: the hub behaves, and the conversation must heal.

use chaperone_protocol::RETRANSMIT_WINDOW_MS;
use chaperone_wire::Id;

use super::{
    party::Party,
    promises::{self, Verdict},
    steps::{Side, Step},
    world::World,
};
use crate::people::*;

/// Something that never arrives is sent ten times, and each time takes a query and its answer.
/// Each task has its own times for that.
const ROUNDS_TO_SETTLE: usize = 200;

impl World {
    pub(super) fn end(&mut self) -> Verdict {
        for side in Side::BOTH {
            self.take(side, Step::ShowCard)?;
            if self.party(side).pinned().clone() != *self.party(side.other()).person.public_key()
                || self.party(side).trusted_keys().is_empty()
            {
                self.take(side, Step::CheckKey)?;
                self.take(side, Step::ShowCard)?;
            }
        }
        // Nobody writes anything more for this, so a loss at the end of a task is found too.
        let is_quiet = self.try_to_settle()?;
        self.check_every_item()?;
        promises::healing_comes_to_an_end(is_quiet)?;

        let mut tasks = self.shared_tasks()?;
        if tasks.is_empty() {
            self.start_task(Side::Alice).unwrap()?;
            tasks = self.shared_tasks()?;
        }
        self.send_all_again(&tasks)?;

        // Both write once more in each task, because a loss shows at the next message.
        let turns = tasks.iter().flat_map(|task| Side::BOTH.map(|side| (side, task)));
        self.converse(&Vec::from_iter(turns))?;
        self.check_that_nothing_is_lost(&tasks)?;

        let Some(victim) = self.thief.as_ref().map(|thief| thief.victim) else { return Ok(()) };
        for side in [victim, victim.other(), victim] {
            self.converse(&[(side, &tasks[0])])?;
        }
        self.write(victim.other(), &tasks[0], message).unwrap()?;
        promises::an_exchange_shuts_the_thief_out(self.recording.last().unwrap())
    }

    /// A task that was signed with a key that no longer counts stays with its writer.
    fn shared_tasks(&mut self) -> Result<Vec<Id>, String> {
        for task in self.tasks.clone() {
            Side::BOTH.into_iter().try_for_each(|side| self.deliver_task(side, &task))?;
        }
        let [alice, bob] = &self.parties;
        Ok(alice.seen.tasks.intersection(&bob.seen.tasks).cloned().collect())
    }

    /// It can take two tries: what the contact has answered is not sent again by itself if the
    /// first one goes to keys that they have lost.
    fn send_all_again(&mut self, tasks: &[Id]) -> Verdict {
        let mut ids = Vec::new();
        for _ in 0..2 {
            for task in tasks {
                ids.extend(Side::BOTH.into_iter().flat_map(|side| self.send_again(side, task)));
            }
            promises::healing_comes_to_an_end(self.try_to_settle()?)?;
        }
        ids.iter().try_for_each(|id| {
            promises::what_the_person_sends_again_is_shown(self.party(self.written[id].to), id)
        })
    }

    fn converse(&mut self, turns: &[(Side, &Id)]) -> Verdict {
        let mut items = Vec::new();
        for (side, task) in turns {
            self.write(*side, task, message).unwrap()?;
            items.extend(self.recording.last().cloned());
        }
        promises::healing_comes_to_an_end(self.try_to_settle()?)?;
        items.iter().try_for_each(|item| {
            promises::what_is_written_over_an_honest_hub_is_shown(self.party(item.to), &item.id)
        })
    }

    /// Returns whether both have come to have nothing to say, and no receipt to wait for.
    fn try_to_settle(&mut self) -> Result<bool, String> {
        for _ in 0..ROUNDS_TO_SETTLE {
            for side in Side::BOTH {
                self.clock.advance(1_000);
                self.read_and_heal(side)?;
                self.check_standing_promises()?;
            }
            if self.waiting.iter().all(Vec::is_empty) {
                let Some(time) = self.time_to_next_check() else { return Ok(true) };
                self.clock.advance(time);
            }
        }
        Ok(false)
    }

    fn time_to_next_check(&mut self) -> Option<i64> {
        let mut times = Vec::new();
        for Party { person, seen, .. } in &mut self.parties {
            times.extend(seen.tasks.iter().filter_map(|it| person.in_task(it).time_to_check()));
        }
        times.into_iter().min()
    }

    /// What a restore has taken out of its sender's history has no mark to judge.
    fn check_every_item(&mut self) -> Verdict {
        let tasks = self.parties.iter_mut().flat_map(|party| party.person.all_tasks());
        tasks.flat_map(|(_, history)| &history.items).try_for_each(|item| {
            let (is_stored, was_kept_back) =
                (self.stored.contains(&item.id), self.kept_back.contains(&item.id));
            promises::every_item_is_shown_or_is_marked_as_not_delivered(
                item,
                is_stored,
                was_kept_back,
            )
        })
    }

    fn check_that_nothing_is_lost(&mut self, tasks: &[Id]) -> Verdict {
        let now = self.clock.now();
        if self.may_have_lost || self.written.values().any(|it| now - it.at >= RETRANSMIT_WINDOW_MS)
        {
            return Ok(());
        }
        for (side, task) in tasks.iter().flat_map(|task| Side::BOTH.map(|side| (side, task))) {
            let theirs = self.written.iter().filter(|(_, it)| it.to == side && it.task == *task);
            let ids: Vec<_> = theirs.map(|(id, _)| id).collect();
            promises::whatever_was_lost_comes_again(&mut self.parties[side as usize], task, &ids)?;
        }
        Ok(())
    }
}
