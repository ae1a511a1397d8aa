//! A conversation through a hub that drops, repeats and reorders at will, and then behaves.

use std::mem;

use chaperone_protocol::Rejection;
use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::{Config, RngSeed},
};

use crate::people::*;

/// Each person began one of them at the same moment, so there are two sessions at first.
const TASKS: [&str; 2] = ["hers", "his"];

const ROUNDS_TO_SETTLE: usize = 10;

#[derive(Clone, Debug)]
enum Step {
    Write(&'static str),
    /// Sends the requests that are due, and what the other has asked for.
    Heal,
    Deliver(Index),
    /// Delivers an envelope, and keeps it to deliver it again.
    DeliverAndKeep(Index),
    Drop(Index),
    WaitHours(i64),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => select(&TASKS[..]).prop_map(Step::Write),
        2 => Just(Step::Heal),
        3 => any::<Index>().prop_map(Step::Deliver),
        2 => any::<Index>().prop_map(Step::DeliverAndKeep),
        1 => any::<Index>().prop_map(Step::Drop),
        1 => (1..30_i64).prop_map(Step::WaitHours),
    ]
}

struct Side {
    person: Person,
    /// What the hub holds for this person.
    mailbox: Vec<Envelope>,
    written: Vec<String>,
    read: Vec<String>,
}

impl Side {
    fn new(person: Person) -> Self {
        Self { person, mailbox: Vec::new(), written: Vec::new(), read: Vec::new() }
    }

    fn take(&mut self, step: Step, other: &mut Self, clock: &Clock) {
        let waiting = self.mailbox.len();
        match step {
            Step::Write(task) => self.write(task, other),
            Step::Heal => self.heal(other),
            Step::WaitHours(hours) => clock.advance(hours * HOUR),
            _ if waiting == 0 => {}
            Step::Deliver(which) => {
                let envelope = self.mailbox.remove(which.index(waiting));
                self.read(&envelope);
            }
            Step::DeliverAndKeep(which) => self.read(&which.get(&self.mailbox).clone()),
            Step::Drop(which) => drop(self.mailbox.remove(which.index(waiting))),
        }
    }

    fn write(&mut self, task: &str, other: &mut Self) {
        let text = format!("{task} {}", self.written.len());
        other.mailbox.push(self.person.in_task(task).send(&text));
        self.written.push(text);
    }

    fn heal(&mut self, other: &mut Self) {
        for task in TASKS {
            if self.person.in_task(task).due_request().is_some() {
                other.mailbox.push(self.person.ask());
            }
            other.mailbox.extend(self.person.retransmit());
        }
    }

    fn read(&mut self, envelope: &Envelope) {
        match self.person.receive(envelope) {
            Outcome::Shown(text) => self.read.push(text),
            Outcome::Duplicate | Outcome::Control | Outcome::Rejected(Rejection::Replay) => {}
            other => panic!("an honest contact's message was {other:?}"),
        }
    }

    fn read_mailbox(&mut self) {
        mem::take(&mut self.mailbox).iter().for_each(|envelope| self.read(envelope));
    }

    fn misses_nothing(&mut self) -> bool {
        TASKS.iter().all(|task| {
            let person = self.person.in_task(task);
            person.state.task.gaps.0.is_empty() && person.history.notices.is_empty()
        })
    }
}

/// The hub behaves from here on. Both write once more, because a loss shows at the next message.
fn settle(alice: &mut Side, bob: &mut Side) {
    for task in TASKS {
        alice.write(task, bob);
        bob.write(task, alice);
    }
    for _ in 0..ROUNDS_TO_SETTLE {
        alice.read_mailbox();
        alice.heal(bob);
        bob.read_mailbox();
        bob.heal(alice);
    }
    assert!(alice.mailbox.is_empty() && bob.mailbox.is_empty(), "they never fall silent");
}

fn sorted(mut texts: Vec<String>) -> Vec<String> {
    texts.sort();
    texts
}

proptest! {
    #![proptest_config(Config {
        cases: 16,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_time: 5_000,
        ..Config::default()
    })]

    #[test]
    fn every_message_is_shown_exactly_once(
        steps in prop::collection::vec((any::<bool>(), step()), 20..60),
    ) {
        let (mut alice, mut bob, clock) = with_cards();
        let (hers, his) = (alice.start_task("hers"), bob.start_task("his"));
        alice.receive_task(&his);
        bob.receive_task(&hers);
        let (mut alice, mut bob) = (Side::new(alice), Side::new(bob));

        for (is_alice, step) in steps {
            let (one, other) = if is_alice { (&mut alice, &mut bob) } else { (&mut bob, &mut alice) };
            one.take(step, other, &clock);
        }
        settle(&mut alice, &mut bob);

        prop_assert!(alice.misses_nothing() && bob.misses_nothing());
        prop_assert_eq!(sorted(alice.read), sorted(bob.written));
        prop_assert_eq!(sorted(bob.read), sorted(alice.written));
    }
}
