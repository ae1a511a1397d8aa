//! Healing after a restore. A backup has the history, and none of the ratchet's keys.

use chaperone_protocol::{Effect, RatchetUse, Sequence};

use crate::people::*;

/// As [`talking`], but Bob has been restored from a backup an hour later.
fn with_bob_restored() -> (Person, Person, Clock) {
    let (alice, bob, clock) = talking();
    clock.advance(HOUR);
    (alice, bob.backup(), clock)
}

#[test]
fn what_was_sent_to_the_lost_keys_is_asked_for_and_comes_in_a_new_session() {
    let (mut alice, mut bob, _) = with_bob_restored();
    let lost = alice.send("one");

    assert_eq!(bob.receive(&lost), Outcome::Undecryptable);
    assert_eq!(bob.news(), [&Effect::Undecryptable { id: "one".to_owned() }]);

    assert_eq!(bob.recover_from(&mut alice), [shown("one")]);
    assert_eq!(bob.news(), [&Effect::GapClosed { notice: 1, is_late: false }]);
    assert_ne!(bob.session_of(&alice.send("two")), bob.session_of(&lost));
}

#[test]
fn one_request_names_all_that_did_not_open_and_their_session_once() {
    let (mut alice, mut bob, _) = with_bob_restored();
    let lost = ["one", "two"].map(|it| alice.send(it));

    bob.receive_all(&lost);

    assert_eq!(bob.news(), [&Effect::Undecryptable { id: "two".to_owned() }]);
    assert_eq!(bob.due_request().unwrap().broken, [bob.session_of(&lost[0]).unwrap()]);
    assert_eq!(bob.recover_from(&mut alice), [shown("one"), shown("two")]);
    assert!(bob.history.notices.is_empty());
}

#[test]
fn a_task_that_did_not_open_gets_its_title_later() {
    let (mut alice, mut bob, _) = with_bob_restored();

    assert_eq!(bob.receive_task(&alice.start_task("trip")), Outcome::Untitled);
    assert_eq!(bob.news(), NO_NEWS);

    assert_eq!(bob.recover_from(&mut alice), [shown("trip")]);
    assert_eq!(bob.state.task.received, Sequence::default());
}

#[test]
fn a_ratcheted_message_is_asked_for_even_if_its_senders_card_is_unknown() {
    let (mut alice, bob, clock) = with_cards();
    let mut bob = bob.backup();
    bob.state.contact.ratchet = RatchetUse::None;
    alice.state.contact.ratchet = RatchetUse::Used;
    alice.state.contact.card_sent_at = clock.now();
    bob.receive_task(&alice.start_task("plan"));
    clock.advance(HOUR);

    assert_eq!(bob.state.contact.ratchet, RatchetUse::None);
    assert_eq!(bob.recover_from(&mut alice), [shown("plan")]);
}

#[test]
fn a_session_that_only_one_side_has_is_given_up() {
    let (mut alice, mut bob, _) = talking();
    bob.state.sessions = Default::default();

    assert_eq!(bob.receive(&alice.send("one")), Outcome::Undecryptable);
    assert_eq!(alice.receive(&bob.ask()), Outcome::Control);

    assert!(!alice.state.sessions.is_open());
}

#[test]
fn a_request_for_a_dropped_message_leaves_the_session_in_use() {
    let (mut alice, mut bob, _) = talking();
    let dropped = alice.send("one");
    bob.receive(&alice.send("two"));

    alice.receive(&bob.ask());

    assert_eq!(bob.session_of(&alice.retransmit()[0]), bob.session_of(&dropped));
}

#[test]
fn a_contact_who_sees_the_new_card_in_time_loses_nothing() {
    let (mut alice, mut bob, _) = with_bob_restored();

    assert_eq!(alice.receive_card(&bob.card()), Some(Effect::NewDevice));
    assert_eq!(bob.receive(&alice.send("one")), shown("one"));
}

#[test]
fn the_contact_is_told_once_of_a_new_device_that_writes() {
    let (mut alice, mut bob, _) = with_bob_restored();

    assert_eq!(alice.receive(&bob.send("back")), shown("back"));
    assert_eq!(alice.news(), [&Effect::NewDevice]);
    assert_eq!(bob.receive(&alice.send("welcome")), shown("welcome"));
}

#[test]
fn a_new_device_is_noticed_by_its_handshake_if_it_sends_no_card() {
    let (mut alice, mut bob, clock) = with_bob_restored();
    bob.state.contact.card_sent_at = clock.now();

    assert_eq!(alice.receive(&bob.send("back")), shown("back"));
    assert_eq!(alice.news(), [&Effect::NewDevice]);
}

#[test]
fn a_restored_sender_who_counts_from_an_earlier_number_leaves_no_gap() {
    let (mut alice, mut bob, clock) = talking();
    let mut restored = bob.backup();
    alice.receive_all(&["two", "three", "four"].map(|it| bob.send(it)));
    clock.advance(HOUR);

    assert_eq!(alice.receive(&restored.send("two again")), shown("two again"));
    assert_eq!(alice.receive(&restored.send("three again")), shown("three again"));
    assert_eq!(alice.state.task.gaps.0, []);
}

#[test]
fn a_message_that_follows_the_last_one_is_the_new_last_whatever_its_number() {
    let (mut alice, mut bob, _) = talking();
    bob.receive_all(&["one", "two", "three"].map(|it| alice.send(it)));
    alice.state.task.sent.count = 1;

    bob.receive(&alice.send("four"));

    assert_eq!(bob.state.task.received, Sequence { last_id: Some("four".to_owned()), count: 2 });
}

#[test]
fn what_we_wrote_under_the_ratchet_after_the_backup_is_reported_and_not_asked_for() {
    let (mut alice, _, _) = talking();
    let mut restored = alice.backup();

    assert_eq!(restored.receive(&alice.send("one")), Outcome::Undecryptable);
    assert_eq!(restored.effects, [Effect::OwnUndecryptable]);
    assert_eq!(restored.due_request(), None);

    assert_eq!(restored.receive_task(&alice.start_task("trip")), Outcome::Untitled);
    assert!(restored.state.task.is_own);
    assert_eq!(restored.due_request(), None);
}

#[test]
fn our_own_second_copy_of_a_task_is_passed_over_in_silence() {
    let (mut alice, mut bob, _) = with_bob_restored();
    let mut restored = alice.backup();
    let task = alice.start_task("trip");
    bob.receive_task(&task);
    alice.receive(&bob.ask());

    restored.receive_task(&task);

    assert_eq!(restored.receive_all(&alice.retransmit()), [Outcome::Undecryptable]);
    assert_eq!(restored.effects, []);
}

#[test]
fn what_we_wrote_without_the_ratchet_is_read_back_and_is_no_downgrade() {
    let (mut alice, ..) = without_cards();
    let mut restored = alice.backup();
    restored.state.contact.ratchet = RatchetUse::Required;

    assert_eq!(restored.receive_task(&alice.start_task("plan")), shown("plan"));
    assert_eq!(restored.receive(&alice.send("one")), shown("one"));
    assert_eq!(restored.state.task.received, Sequence::default());
}
