//! What is sent to a card that may be out of date, and how that is labelled.

use chaperone_protocol::Effect;

use crate::people::*;

/// Alice has a card of Bob's that is just over a week old.
fn after_a_week() -> (Person, Person, Clock) {
    let (alice, bob, clock) = with_cards();
    clock.advance(7 * DAY + 1);
    (alice, bob, clock)
}

/// Whether the task is unconfirmed, and whether a part of it is not forward secret.
fn label(person: &mut Person, task: &str) -> (bool, bool) {
    let secrecy = person.in_task(task).state.task.secrecy;
    (secrecy.unconfirmed.is_some(), secrecy.had_plain)
}

const FORWARD: (bool, bool) = (false, false);
const UNCONFIRMED: (bool, bool) = (true, false);
const PARTIAL: (bool, bool) = (false, true);

#[test]
fn a_card_is_old_after_seven_days() {
    let (mut alice, _, clock) = with_cards();

    clock.advance(7 * DAY);
    alice.start_task("plan");
    assert_eq!(label(&mut alice, "plan"), FORWARD);

    clock.advance(1);
    alice.send("one");
    alice.send("two");
    assert_eq!(label(&mut alice, "plan"), UNCONFIRMED);
}

#[test]
fn an_answered_session_does_not_depend_on_the_card() {
    let (mut alice, _, clock) = talking();
    clock.advance(20 * DAY);

    alice.send("one");

    assert_eq!(label(&mut alice, "plan"), FORWARD);
}

#[test]
fn an_answer_confirms_the_session_in_every_task() {
    let (mut alice, mut bob, _) = after_a_week();
    alice.start_task("trip");
    let plan = alice.start_task("plan");
    bob.receive_task(&plan);

    alice.receive(&bob.send("hello"));

    let session = plan.ratchet.unwrap().session;
    assert!(alice.effects.contains(&Effect::SessionSettled { session, is_answered: true }));
    assert_eq!([label(&mut alice, "plan"), label(&mut alice, "trip")], [FORWARD; 2]);
}

#[test]
fn an_answer_that_does_not_open_confirms_nothing() {
    let (mut alice, mut bob, _) = after_a_week();
    bob.receive_task(&alice.start_task("plan"));
    let (outer, _) = bob.in_task("other").state.send(message("moved"), None, 0).unwrap();

    assert_eq!(alice.receive(&bob.in_task("plan").seal(&outer)), Outcome::Undecryptable);
    assert_eq!(label(&mut alice, "plan"), UNCONFIRMED);
}

#[test]
fn a_session_that_the_contact_cannot_read_was_not_forward_secret() {
    let (mut alice, bob, _) = after_a_week();
    let mut bob = bob.backup();
    assert_eq!(bob.receive_task(&alice.start_task("plan")), Outcome::Untitled);

    assert_eq!(bob.recover_from(&mut alice), [shown("plan")]);
    assert_eq!(label(&mut alice, "plan"), PARTIAL);
}

#[test]
fn newer_prekeys_end_an_unanswered_session_and_their_answer_does_not_confirm_it() {
    let (mut alice, mut bob, _) = after_a_week();
    let plan = alice.start_task("plan");

    alice.receive_card(&bob.card());
    let one = alice.send("one");
    assert_ne!(bob.session_of(&one), plan.ratchet.map(|it| it.session));

    bob.receive(&one);
    alice.receive(&bob.send("hello"));
    assert_eq!(label(&mut alice, "plan"), UNCONFIRMED);
}

#[test]
fn a_second_unconfirmed_session_leaves_the_first_unanswered_for_good() {
    let (mut alice, mut bob, clock) = after_a_week();
    alice.start_task("plan");
    alice.receive_card(&bob.card());
    clock.advance(8 * DAY);

    bob.receive(&alice.send("one"));
    alice.receive(&bob.send("hello"));

    assert_eq!(label(&mut alice, "plan"), PARTIAL);
}

#[test]
fn an_answer_does_not_make_up_for_what_went_plain() {
    let (mut alice, mut bob, clock) = without_cards();
    bob.receive_task(&alice.start_task("plan"));
    alice.receive_card(&bob.card());
    clock.advance(8 * DAY);

    bob.receive(&alice.send("one"));
    alice.receive(&bob.send("hello"));

    assert_eq!(label(&mut alice, "plan"), PARTIAL);
}

#[test]
fn two_sessions_that_began_at_once_from_old_cards_become_one() {
    let (mut alice, mut bob, _) = after_a_week();
    let (hers, his) = (alice.start_task("hers"), bob.start_task("his"));
    alice.receive_task(&his);
    bob.receive_task(&hers);
    alice.receive_card(&bob.card());
    bob.receive_card(&alice.card());
    let (hers, his) = (alice.send("one"), bob.send("two"));
    alice.receive(&his);
    bob.receive(&hers);

    let question = alice.send("question");
    bob.receive(&question);
    let answer = bob.send("answer");

    assert_eq!(alice.session_of(&answer), bob.session_of(&question));
}
