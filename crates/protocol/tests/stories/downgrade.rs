//! What a contact has once used is the least that is taken from them.

use chaperone_crypto::{FileContent, MessageContent, TaskContent, manifest::AnyMessage};
use chaperone_protocol::{Effect, Incoming, Known, RatchetUse, Received, Rejection};
use chaperone_wire::TaskStatus;

use crate::people::*;

const DOWNGRADE: Outcome = Outcome::Rejected(Rejection::Downgrade);

/// All that a thief of the RSA key, or PairAI's client, can write.
fn plain(sender: &Person, text: &str) -> Envelope {
    sender.seal(&AnyMessage::Text(MessageContent::text(text)))
}

/// Alice as restored from a backup that was made before she had Bob's card.
fn forget_card(alice: &Person) -> Person {
    let mut alice = alice.backup();
    alice.state.contact.card = None;
    alice.state.contact.ratchet = RatchetUse::None;
    alice
}

#[test]
fn a_card_alone_does_not_rule_out_plain_messages() {
    let (mut alice, mut bob, _) = without_cards();
    bob.receive_task(&alice.start_task("plan"));
    bob.catch_up();

    assert_eq!(bob.state.contact.ratchet, RatchetUse::Offered);
    assert_eq!(bob.receive(&alice.send("one")), shown("one"));
}

#[test]
fn a_task_takes_nothing_plain_after_its_first_ratcheted_message() {
    let (mut alice, mut bob, _) = without_cards();
    bob.receive_task(&alice.start_task("plan"));
    alice.receive(&bob.send("hello"));

    assert_eq!(alice.receive(&plain(&bob, "forged")), DOWNGRADE);
    assert_eq!(alice.due_request(), None);
}

#[test]
fn other_tasks_take_plain_messages_only_until_all_is_read() {
    let (mut alice, mut bob, _) = without_cards();
    bob.receive_task(&alice.start_task("old"));
    let on_its_way = alice.send("one");
    alice.receive_card(&bob.card());
    bob.receive_task(&alice.start_task("new"));

    assert_eq!(bob.receive(&on_its_way), shown("one"));
    bob.catch_up();
    assert_eq!(bob.receive(&plain(alice.in_task("old"), "forged")), DOWNGRADE);
}

#[test]
fn a_plain_task_is_rejected_once_the_ratchet_is_required() {
    let (mut alice, mut bob, _) = talking();

    let task = alice.in_task("trip").seal(&TaskContent::new("trip", ""));

    assert_eq!(bob.receive_task(&task), DOWNGRADE);
}

#[test]
fn neither_a_message_nor_a_card_takes_the_requirement_back() {
    let (mut alice, mut bob, clock) = talking();
    clock.advance(HOUR);

    bob.receive(&alice.send("one"));
    bob.receive_card(&alice.card());

    assert_eq!(bob.state.contact.ratchet, RatchetUse::Required);
}

#[test]
fn a_plain_file_that_was_announced_before_the_ratchet_still_opens() {
    let (alice, mut bob, clock) = talking();
    let file = FileContent::new("map.txt".into(), "text/plain".into(), b"North".to_vec());
    let signed = bob.open::<FileContent>(&alice.seal(&file)).unwrap();

    let file = Incoming {
        signed,
        is_own: false,
        requirements: Default::default(),
        known: Known::default(),
    };
    let received = bob.state.receive(file, &mut Vec::new(), clock.now()).unwrap();

    assert!(matches!(received, Received::Content(it) if it.data == b"North"));
    assert!(bob.state.task.secrecy.had_plain);
}

#[test]
fn a_chaperone_that_forgot_our_card_is_asked_to_send_its_message_again() {
    let (alice, mut bob, _) = talking();
    let mut alice = forget_card(&alice);

    assert_eq!(bob.receive(&alice.send("one")), DOWNGRADE);
    assert_eq!(bob.news(), [&Effect::NewDevice]);

    assert_eq!(bob.recover_from(&mut alice), [shown("one")]);
    assert!(!bob.state.task.secrecy.had_plain);
}

#[test]
fn a_chaperone_that_forgot_our_card_is_asked_to_send_its_task_again() {
    let (alice, mut bob, _) = talking();
    let mut alice = forget_card(&alice);

    assert_eq!(bob.receive_task(&alice.start_task("trip")), Outcome::Untitled);

    assert_eq!(bob.recover_from(&mut alice), [shown("trip")]);
    assert_eq!(bob.state.task.gaps.0, []);
}

#[test]
fn a_plain_copy_of_a_message_that_we_have_is_not_asked_for() {
    let (mut alice, mut bob, _) = talking();
    bob.receive(&alice.send("one"));

    assert_eq!(bob.receive(&forget_card(&alice).send("one")), DOWNGRADE);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn a_request_needs_no_ratchet_and_leaves_the_task_forward_secret() {
    let (mut alice, mut bob, _) = talking();

    let request = alice.send_request(request_for("hello", 1));

    assert_eq!(bob.session_of(&request), None);
    assert_eq!(bob.receive(&request), Outcome::Control);
    assert!(!alice.state.task.secrecy.had_plain);
    assert!(!bob.state.task.secrecy.had_plain);
}

#[test]
fn a_state_cannot_get_round_the_ratchet_inside_a_request() {
    let (alice, mut bob, _) = talking();
    let mut forged = message("forged");
    extension(&mut forged).header.retransmit = Some(request_for("hello", 1));
    extension(&mut forged).header.status = Some(TaskStatus::Cancelled.to_string());

    assert_eq!(bob.receive(&alice.seal(&forged)), DOWNGRADE);
    assert_eq!(bob.state.task.status.signed, []);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn after_a_reset_only_a_later_card_brings_the_ratchet_back() {
    let (mut alice, mut bob, clock) = talking();
    let old_card = alice.card();
    bob.receive_card(&old_card);

    bob.state.contact.reset_ratchet();
    bob.receive_card(&old_card);
    let task = alice.in_task("trip").seal(&TaskContent::new("trip", ""));

    assert_eq!(bob.receive_task(&task), shown("trip"));
    assert_eq!(bob.state.contact.ratchet, RatchetUse::None);
    assert!(bob.is_card_due());
    let card = bob.state.contact.card.as_ref().unwrap();
    assert!(card.ratchet.is_none() && card.supports.is_empty());

    clock.advance(HOUR);
    bob.receive_card(&alice.card());
    assert_eq!(bob.state.contact.ratchet, RatchetUse::Offered);
}
