//! What is signed names its reader, so that a hub which is also a contact cannot pass it on.

use chaperone_crypto::{Extension, TaskContent, manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{Effect, ReaderNaming, Rejection, Requirements};
use chaperone_wire::TaskStatus;

use crate::people::*;

const WRONG_READER: Outcome = Outcome::Rejected(Rejection::WrongReader);
const NO_READER: Outcome = Outcome::Rejected(Rejection::NoReader);

/// Alice as she writes to Mallory, who wraps each key anew for Bob.
fn overheard(alice: &Person) -> Person {
    let mut alice = alice.towards("mallory");
    alice.rewrapped_for = Some((id("bob"), public("bob")));
    alice.in_task("plan");
    alice
}

/// What an older release sends, which names no reader's key.
fn unnamed<T: Content>(sender: &mut Person, content: T, clock: &Clock) -> Envelope {
    let (mut payload, _) = sender.state.send(content, None, clock.now()).unwrap();
    extension(&mut payload).header.to_key = None;
    sender.seal(&payload)
}

fn unnamed_task(sender: &mut Person, title: &str, clock: &Clock) -> Envelope {
    let mut task = TaskContent::new(title, "");
    task.chaperone = Some(Extension::new(title));
    unnamed(sender.in_task(title), task, clock)
}

#[test]
fn a_message_and_a_request_name_the_readers_id_and_key() {
    let (mut alice, bob, _) = talking();

    for envelope in [alice.send("one"), alice.send_request(request_for("hello", 1))] {
        let header = bob.open::<AnyMessage>(&envelope).unwrap().extension().unwrap().header.clone();
        assert_eq!(header.to.as_deref(), Some("bob"));
        assert_eq!(header.to_key, Some(public("bob").fingerprint().to_string()));
    }
}

#[test]
fn what_was_written_for_another_contact_is_rejected() {
    let (alice, mut bob, _) = without_cards();
    let mut alice = overheard(&alice);

    assert_eq!(bob.receive_task(&alice.start_task("plan")), WRONG_READER);
    assert_eq!(bob.receive(&alice.send("yes")), WRONG_READER);
    assert!(bob.state.contact.card.is_none());
}

#[test]
fn a_state_under_another_contacts_ratchet_does_not_count() {
    let (alice, mut bob, clock) = talking();
    let mut alice = overheard(&alice);
    alice.receive_card(&Person::new("mallory", "alice", &clock).card());

    assert_eq!(bob.receive(&alice.sign_status(TaskStatus::Completed)), WRONG_READER);
    assert_eq!(bob.state.task.status.signed, []);
}

#[test]
fn the_id_and_the_key_must_both_be_ours() {
    let (alice, mut bob, _) = without_cards();
    let (mut to_his_id, mut to_his_key) = (overheard(&alice), overheard(&alice));
    to_his_id.state.contact.agent_id = id("bob");
    to_his_key.state.contact.keys = vec![public("bob")];

    assert_eq!(bob.receive(&to_his_id.send("one")), WRONG_READER);
    assert_eq!(bob.receive(&to_his_key.send("two")), WRONG_READER);
}

#[test]
fn our_own_message_to_another_contact_is_not_taken_as_written_to_this_one() {
    let (mut alice, ..) = talking();
    let to_mallory = overheard(&alice).send("yes");

    assert_eq!(alice.receive(&to_mallory), Outcome::Rejected(Rejection::WrongRecipient));
}

#[test]
fn a_reader_is_required_once_a_card_has_offered_it_and_all_is_read() {
    let (mut alice, mut bob, clock) = without_cards();
    bob.catch_up();
    assert_eq!(bob.state.requirements(), Requirements::default());

    bob.receive_card(&alice.card());
    assert_eq!(bob.receive_task(&unnamed_task(&mut alice, "plan", &clock)), shown("plan"));
    assert_eq!(bob.receive(&unnamed(&mut alice, message("one"), &clock)), shown("one"));

    bob.catch_up();
    assert_eq!(bob.state.requirements(), Requirements { ratchet: false, reader: true });
    assert_eq!(bob.receive(&unnamed(&mut alice, message("two"), &clock)), NO_READER);
    assert_eq!(bob.receive_task(&unnamed_task(&mut alice, "trip", &clock)), NO_READER);
    assert_eq!(bob.receive_task(&alice.start_task("named")), shown("named"));
    assert_eq!(bob.receive(&alice.send("three")), shown("three"));
}

#[test]
fn only_a_reset_takes_the_requirement_back() {
    let (mut alice, mut bob, clock) = talking();
    clock.advance(HOUR);

    bob.receive_card(&alice.card());
    assert_eq!(bob.state.contact.reader_naming, ReaderNaming::Required);

    bob.state.contact.reset_ratchet();
    assert_eq!(bob.state.contact.reader_naming, ReaderNaming::None);
}

#[test]
fn what_names_no_reader_is_taken_only_if_it_opens_under_the_ratchet() {
    let (mut alice, mut bob, clock) = talking();
    let one = unnamed(&mut alice, message("one"), &clock);

    assert_eq!(bob.backup().receive(&one), NO_READER);
    assert_eq!(bob.receive(&one), shown("one"));
}

#[test]
fn an_older_releases_state_that_does_not_open_is_only_asked_for_again() {
    let (mut alice, bob, clock) = talking();
    let mut bob = bob.backup();
    bob.state.contact.reader_naming = ReaderNaming::None;
    let mut state = message("done");
    extension(&mut state).header.status = Some(TaskStatus::Completed.to_string());

    assert_eq!(bob.receive(&unnamed(&mut alice, state, &clock)), Outcome::Undecryptable);
    assert_eq!(bob.news(), [&Effect::Undecryptable { id: "done".to_owned() }]);
    assert_eq!(bob.state.task.status.signed, []);
}
