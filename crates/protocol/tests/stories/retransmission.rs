//! Asking for what is missing and sending it again, and the limits on both.

use chaperone_crypto::{RetransmitRequest, manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{Effect, Gap, Gaps, RatchetUse, SentMessage, mark_requested};
use chaperone_wire::TaskStatus;

use crate::people::*;

/// The hub has dropped Alice's "one", and Bob has noticed that at her "two".
fn with_a_gap() -> (Person, Person, Clock) {
    let (mut alice, mut bob, clock) = talking();
    alice.send("one");
    bob.receive(&alice.send("two"));
    (alice, bob, clock)
}

fn acknowledged(through: &str) -> Effect {
    Effect::Acknowledged { through: through.to_owned() }
}

#[test]
fn exactly_the_dropped_messages_are_sent_again() {
    let (mut alice, mut bob, _) = talking();
    let [one, _, _, four] = ["one", "two", "three", "four"].map(|it| alice.send(it));
    bob.receive_all(&[one, four]);

    assert_eq!(bob.due_request(), Some(request_for("three", 2)));
    assert_eq!(bob.recover_from(&mut alice), [shown("two"), shown("three")]);
    assert_eq!(bob.state.task.gaps.0, []);
    assert!(alice.retransmit().is_empty());
}

#[test]
fn a_message_that_is_sent_again_keeps_its_place_and_its_time() {
    let (mut alice, mut bob, clock) = with_a_gap();
    let written_at = clock.now();
    clock.advance(HOUR);
    alice.receive(&bob.ask());

    let again = bob.open::<AnyMessage>(&alice.retransmit()[0]).unwrap();

    let header = &again.extension().unwrap().header;
    assert_eq!((header.number, header.at), (Some(1), Some(written_at)));
    assert_eq!(alice.state.task.sent, bob.state.task.received);
}

#[test]
fn a_dropped_state_is_sent_again_as_a_state() {
    let (mut alice, mut bob, _) = talking();
    alice.sign_status(TaskStatus::Working);
    bob.receive(&alice.send("two"));

    assert_eq!(bob.recover_from(&mut alice), [Outcome::Control]);
    assert_eq!(bob.state.task.status.signed, [TaskStatus::Working]);
}

#[test]
fn a_reply_acknowledges_the_last_message_or_else_the_task() {
    let (mut alice, mut bob, _) = with_cards();
    bob.receive_task(&alice.start_task("plan"));

    alice.receive(&bob.send("hello"));
    assert_eq!(alice.effects.last(), Some(&acknowledged("plan")));

    bob.receive(&alice.send("one"));
    assert_eq!(bob.effects, [acknowledged("hello")]);
}

#[test]
fn nothing_is_acknowledged_while_something_is_missing() {
    let (mut alice, mut bob, _) = with_a_gap();

    alice.receive(&bob.send("waiting"));
    assert_eq!(alice.effects, []);

    bob.recover_from(&mut alice);
    alice.receive(&bob.send("thanks"));
    assert_eq!(alice.effects, [acknowledged("two")]);
}

#[test]
fn a_stolen_rsa_key_cannot_ask_for_what_was_acknowledged() {
    let (mut alice, mut bob, _) = talking();
    bob.receive(&alice.send("one"));
    alice.receive(&bob.send("thanks"));
    let mut thief = bob.backup();

    alice.receive(&thief.send_request(request_for("one", u32::MAX)));

    assert!(alice.retransmit().is_empty());
}

#[test]
fn a_stolen_rsa_key_cannot_ask_for_what_is_fourteen_days_old() {
    let (mut alice, mut bob, clock) = talking();
    bob.receive(&alice.send("old"));
    clock.advance(1);
    bob.receive(&alice.send("recent"));
    clock.advance(14 * DAY - 1);
    let mut thief = bob.backup();

    alice.receive(&thief.send_request(request_for("recent", 2)));

    let requested = alice.history.sent.iter().filter(|it| it.is_requested);
    assert_eq!(requested.map(|it| &it.id).collect::<Vec<_>>(), ["recent"]);
}

#[test]
fn a_message_is_sent_again_at_most_ten_times() {
    let (mut alice, mut bob, _) = with_a_gap();

    let copies = (0..12).map(|_| {
        alice.receive(&bob.send_request(request_for("one", 1)));
        alice.retransmit().len()
    });

    assert_eq!(copies.sum::<usize>(), 10);
}

#[test]
fn a_message_that_is_about_to_be_sent_again_is_not_marked_twice() {
    let (mut alice, mut bob, clock) = with_a_gap();
    alice.receive(&bob.ask());

    assert_eq!(mark_requested(alice.history.sent, &request_for("one", 1), clock.now()), []);
}

#[test]
fn a_request_for_one_message_does_not_mark_a_refused_one_that_had_its_number() {
    let (mut alice, _, clock) = talking();
    alice.attempt(message("refused")).unwrap();
    alice.send("one");

    let marked = mark_requested(alice.history.sent, &request_for("one", 1), clock.now());

    assert_eq!(marked.iter().map(|it| &it.id).collect::<Vec<_>>(), ["one"]);
}

#[test]
fn a_request_is_repeated_after_a_day() {
    let (_, mut bob, clock) = with_a_gap();
    bob.ask();

    clock.advance(DAY);
    assert_eq!(bob.due_request(), None);
    clock.advance(1);
    assert_eq!(bob.due_request(), Some(request_for("one", 1)));
}

#[test]
fn a_request_is_repeated_as_soon_as_the_contact_writes() {
    let (mut alice, mut bob, _) = with_a_gap();
    bob.ask();

    bob.receive(&alice.send("three"));

    assert_eq!(bob.due_request(), Some(request_for("one", 1)));
}

#[test]
fn a_gap_is_asked_for_twenty_times() {
    let (mut alice, mut bob, _) = with_a_gap();

    for round in 0..20 {
        bob.ask();
        bob.receive(&alice.send(&format!("more {round}")));
    }

    assert_eq!(bob.due_request(), None);
}

#[test]
fn a_gap_is_asked_for_during_fourteen_days_and_keeps_its_notice() {
    let (_, bob, clock) = with_a_gap();

    clock.advance(14 * DAY - 1);
    assert_eq!(bob.due_request(), Some(request_for("one", 1)));
    clock.advance(1);
    assert_eq!(bob.due_request(), None);
    assert_eq!(bob.state.task.gaps.0[0].notice, Some(1));
}

#[test]
fn a_contact_without_the_ratchet_is_not_asked() {
    let (mut alice, mut bob, _) = without_cards();
    alice.state.local.uses_ratchet = false;
    bob.receive_task(&alice.start_task("plan"));
    alice.send("one");

    bob.receive(&alice.send("two"));

    assert_eq!(bob.history.notices.len(), 1);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn a_request_names_500_gaps_with_the_least_asked_and_newest_first() {
    let (_, bob, clock) = with_a_gap();
    let gap = |number: u32| Gap { id: number.to_string(), ..bob.state.task.gaps.0[0].clone() };
    let named = |number: u32| (number.to_string(), 1);
    let mut gaps = Gaps((1..=501).map(gap).collect());

    let first = gaps.due_request(RatchetUse::Required, clock.now()).unwrap();
    assert_eq!(first.missing, (2..=501).rev().map(named).collect::<Vec<_>>());

    gaps.record_request(&first, clock.now());
    clock.advance(2 * DAY);
    let second = gaps.due_request(RatchetUse::Required, clock.now()).unwrap();
    assert_eq!(second.missing[..2], [named(1), named(501)]);
}

#[test]
fn only_the_first_500_gaps_of_a_request_count() {
    let ids = || (1..=501).map(|number: u32| number.to_string());
    let sent = ids().map(|id| SentMessage { id, ..SentMessage::default() }).collect();
    let request = RetransmitRequest { missing: ids().map(|id| (id, 1)).collect(), broken: vec![] };

    assert_eq!(mark_requested(sent, &request, 0).len(), 500);
}

#[test]
fn a_count_of_zero_or_beyond_the_start_gets_no_more_than_there_is() {
    let (alice, _, clock) = with_a_gap();
    let marked = |count| {
        mark_requested(alice.history.sent.clone(), &request_for("two", count), clock.now()).len()
    };

    assert_eq!([0, 1, 2, u32::MAX].map(marked), [1, 1, 2, 2]);
}
