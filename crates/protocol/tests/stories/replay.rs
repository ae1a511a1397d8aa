//! What comes twice, or in a place that it was not meant for.

use chaperone_crypto::OpenError;
use chaperone_protocol::Rejection;
use chaperone_wire::TaskStatus;

use crate::people::*;

const BAD_SIGNATURE: Outcome = Outcome::Rejected(Rejection::Envelope(OpenError::Signature));

#[test]
fn the_same_envelope_again_is_a_replay() {
    let (mut alice, mut bob, _) = talking();
    let envelope = alice.send("one");

    assert_eq!(bob.receive(&envelope), shown("one"));
    assert_eq!(bob.receive(&envelope), Outcome::Rejected(Rejection::Replay));
    assert_eq!(bob.effects, []);
    assert_eq!(bob.receive(&alice.send("two")), shown("two"));
}

#[test]
fn a_message_that_its_sender_had_to_send_twice_is_shown_once() {
    let (mut alice, mut bob, _) = talking();
    let unconfirmed = alice.attempt(message("one")).unwrap();
    let confirmed = alice.send("one");

    assert_eq!(bob.receive_all(&[unconfirmed, confirmed]), [shown("one"), Outcome::Duplicate]);
    assert_eq!(bob.state.task.received, alice.state.task.sent);
}

#[test]
fn a_later_attempt_deletes_the_keys_of_the_earlier_ones() {
    let (mut alice, mut bob, _) = talking();
    let earlier = [(); 2].map(|()| alice.attempt(message("one")).unwrap());
    assert_eq!(bob.receive(&alice.send("one")), shown("one"));

    // With their keys, they would have opened as duplicates.
    assert_eq!(bob.receive_all(&earlier), [Outcome::Control, Outcome::Control]);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn the_last_ten_attempts_are_remembered() {
    let (mut alice, ..) = talking();
    let mut attempts = Vec::new();
    for _ in 0..12 {
        alice.attempt(message("one")).unwrap();
        attempts.extend(alice.history.sent[0].attempts.last().copied());
    }

    assert_eq!(alice.history.sent[0].attempts, attempts[2..]);
}

#[test]
fn a_state_that_was_sent_twice_is_signed_once() {
    let (mut alice, mut bob, _) = talking();
    let first = alice.sign_status(TaskStatus::Cancelled);
    alice.receive(&bob.send_request(request_for("cancelled 1", 1)));

    assert_eq!(bob.receive(&first), Outcome::Control);
    assert_eq!(bob.receive_all(&alice.retransmit()), [Outcome::Control]);
    assert_eq!(bob.state.task.status.signed, [TaskStatus::Cancelled]);
}

#[test]
fn a_message_cannot_be_moved_to_another_task() {
    let (mut alice, mut bob, _) = talking();
    bob.receive_task(&alice.start_task("trip"));

    let moved = Envelope { task: id("plan"), ..alice.send("one") };

    assert_eq!(bob.receive(&moved), BAD_SIGNATURE);
}

#[test]
fn our_own_message_cannot_pass_for_the_contacts() {
    let (mut alice, ..) = talking();

    let reflected = Envelope { sender: id("bob"), ..alice.send("one") };

    assert_eq!(alice.receive(&reflected), BAD_SIGNATURE);
}

#[test]
fn our_own_task_cannot_be_shown_as_one_with_somebody_else() {
    let (mut alice, ..) = without_cards();
    let mut restored = alice.backup();
    let for_bob = alice.start_task("plan");

    restored.state.contact.agent_id = id("mallory");

    assert_eq!(restored.receive_task(&for_bob), Outcome::Rejected(Rejection::WrongRecipient));
}
