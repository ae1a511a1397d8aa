//! How every story ends: the hub behaves, and the conversation must heal.

use chaperone_protocol::RETRANSMIT_WINDOW_MS;
use chaperone_wire::Id;

use super::{
    promises::{self, Verdict},
    steps::{Side, Step},
    world::World,
};
use crate::people::*;

const ROUNDS_TO_SETTLE: usize = 10;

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
        let mut tasks = self.shared_tasks()?;
        if tasks.is_empty() {
            self.start_task(Side::Alice).unwrap()?;
            tasks = self.shared_tasks()?;
        }
        // Both write once more in each task, because a loss shows at the next message.
        let turns = tasks.iter().flat_map(|task| Side::BOTH.map(|side| (side, task)));
        self.converse(&Vec::from_iter(turns))?;
        self.check_that_nothing_is_lost(&tasks)?;

        let Some(victim) = self.thief.as_ref().map(|thief| thief.victim) else { return Ok(()) };
        for side in [victim, victim.other(), victim] {
            self.converse(&[(side, &tasks[0])])?;
        }
        self.write(victim.other(), &tasks[0], message).unwrap()?;
        let [.., victims, answer] = &self.recording[..] else { panic!("both have written") };
        promises::an_exchange_shuts_the_thief_out(victims, answer)
    }

    /// A task that was signed with a key that no longer counts stays with its writer.
    fn shared_tasks(&mut self) -> Result<Vec<Id>, String> {
        for task in self.tasks.clone() {
            Side::BOTH.into_iter().try_for_each(|side| self.deliver_task(side, &task))?;
        }
        let [alice, bob] = &self.parties;
        Ok(alice.seen.tasks.intersection(&bob.seen.tasks).cloned().collect())
    }

    fn converse(&mut self, turns: &[(Side, &Id)]) -> Verdict {
        let mut items = Vec::new();
        for (side, task) in turns {
            self.write(*side, task, message).unwrap()?;
            items.extend(self.recording.last().cloned());
        }
        self.settle()?;
        items.iter().try_for_each(|item| {
            promises::what_is_written_over_an_honest_hub_is_shown(self.party(item.to), &item.id)
        })
    }

    fn settle(&mut self) -> Verdict {
        let is_silent = |world: &Self| world.waiting.iter().all(Vec::is_empty);
        for _ in 0..ROUNDS_TO_SETTLE {
            for side in Side::BOTH {
                while !self.waiting[side as usize].is_empty() {
                    self.take(side, Step::Deliver(0))?;
                }
                self.take(side, Step::Heal)?;
            }
            if is_silent(self) {
                break;
            }
        }
        promises::healing_comes_to_an_end(is_silent(self))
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
