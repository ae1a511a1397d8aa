//! How a conversation comes under the ratchet, and when it does not.

use chaperone_crypto::{
    Extension, FileContent, MessageContent, OpenError, TaskContent, manifest::AnyMessage,
};
use chaperone_protocol::{
    Effect, Incoming, Known, RatchetUse, Received, Rejection, Secrecy, SendError,
};

use crate::people::*;

const ALL_RATCHETED: Secrecy =
    Secrecy { had_plain: false, had_ratchet: true, requires_ratchet: true, unconfirmed: None };
const ALL_PLAIN: Secrecy =
    Secrecy { had_plain: true, had_ratchet: false, requires_ratchet: false, unconfirmed: None };
const MALFORMED: Outcome = Outcome::Rejected(Rejection::Envelope(OpenError::Malformed));

#[test]
fn with_a_card_the_very_first_task_is_under_the_ratchet() {
    let (mut alice, mut bob, _) = with_cards();

    let task = alice.start_task("plan");

    assert_eq!(bob.open::<TaskContent>(&task).unwrap().title, "Encrypted task");
    assert_eq!(bob.receive_task(&task), shown("plan"));
    assert_eq!(bob.state.contact.ratchet, RatchetUse::Used);
    assert_eq!(bob.state.task.secrecy, ALL_RATCHETED);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn the_rsa_key_alone_does_not_open_a_message() {
    let (mut alice, mut bob, _) = talking();

    let envelope = alice.send("one");

    assert_ne!(bob.open::<MessageContent>(&envelope).unwrap().body, "one");
    assert_eq!(bob.receive(&envelope), shown("one"));
    assert_eq!(alice.state.task.secrecy, ALL_RATCHETED);
    assert_eq!(bob.state.task.secrecy, ALL_RATCHETED);
}

#[test]
fn only_the_first_envelope_of_a_session_uses_up_a_prekey() {
    let (mut alice, mut bob, _) = with_cards();

    bob.receive_task(&alice.start_task("plan"));
    assert_eq!(bob.effects_but_reports(), [&Effect::PrekeyUsed]);

    bob.catch_up();
    assert_eq!(bob.receive(&alice.send("one")), shown("one"));
    assert_eq!(bob.effects_but_reports(), NO_NEWS);
}

#[test]
fn without_cards_on_the_hub_the_ratchet_begins_with_the_first_reply() {
    let (mut alice, mut bob, _) = without_cards();

    assert_eq!(bob.receive_task(&alice.start_task("plan")), shown("plan"));
    assert_eq!(alice.state.task.secrecy, ALL_PLAIN);
    assert_eq!(bob.state.task.secrecy, ALL_PLAIN);

    assert_eq!(alice.receive(&bob.send("hello")), shown("hello"));
    assert_eq!(alice.state.task.secrecy, Secrecy { had_plain: true, ..ALL_RATCHETED });
}

#[test]
fn two_sessions_that_began_at_once_become_one() {
    let (mut alice, mut bob, _) = with_cards();
    let (hers, his) = (alice.start_task("hers"), bob.start_task("his"));
    assert_eq!(bob.receive_task(&hers), shown("hers"));
    assert_eq!(alice.receive_task(&his), shown("his"));

    let question = alice.send("question");
    assert_eq!(bob.receive(&question), shown("question"));
    let answer = bob.send("answer");
    assert_eq!(alice.receive(&answer), shown("answer"));

    assert_eq!(alice.session_of(&answer).unwrap(), bob.session_of(&question).unwrap());
}

#[test]
fn all_tasks_share_one_session_and_are_read_in_any_order() {
    let (mut alice, mut bob, _) = talking();
    let in_plan = alice.send("one");
    let trip = alice.start_task("trip");
    let in_trip = alice.send("two");

    assert_eq!(bob.receive_task(&trip), shown("trip"));
    assert_eq!(bob.receive(&in_trip), shown("two"));
    assert_eq!(bob.news(), NO_NEWS);
    assert_eq!(bob.receive(&in_plan), shown("one"));
    assert_eq!(bob.session_of(&in_plan).unwrap(), bob.session_of(&in_trip).unwrap());
}

#[test]
fn a_file_goes_under_the_ratchet_too() {
    let (mut alice, mut bob, clock) = talking();
    let mut file = FileContent::new("map.txt".into(), "text/plain".into(), b"North".to_vec());
    file.chaperone = Some(Extension::new("map"));

    let signed = bob.open::<FileContent>(&alice.post(file)).unwrap();
    assert_eq!(signed.filename, "encrypted_file");

    let file = Incoming {
        signed,
        is_own: false,
        requirements: bob.state.requirements(),
        known: Known::default(),
    };
    let received = bob.state.receive(file, &mut Vec::new(), clock.now()).unwrap();
    assert!(matches!(received, Received::Content(it) if it.data == b"North"));
}

#[test]
fn with_no_session_and_no_prekeys_nothing_is_sent() {
    let (alice, ..) = talking();
    let mut alice = alice.backup();
    alice.state.contact.card = None;

    assert_eq!(alice.attempt(message("one")).err(), Some(SendError::NoPrekeys));
}

#[test]
fn a_device_of_another_rsa_key_starts_no_session() {
    let (mut alice, mut bob, _) = with_cards();
    alice.state.local.fingerprint = key("mallory").public_key().fingerprint();

    assert_eq!(bob.receive_task(&alice.start_task("plan")), Outcome::Untitled);
    assert_eq!(bob.effects, []);
    assert_eq!(bob.state.contact.ratchet, RatchetUse::Offered);
}

#[test]
fn a_message_whose_outer_id_is_not_its_own_is_rejected() {
    let (mut alice, mut bob, clock) = talking();
    let (mut outer, _) = alice.state.send(message("one"), None, clock.now()).unwrap();
    extension(&mut outer).id = "two".to_owned();

    assert_eq!(bob.receive(&alice.seal(&outer)), MALFORMED);
}

#[test]
fn a_task_whose_outer_id_is_not_its_own_is_rejected() {
    let (mut alice, mut bob, clock) = talking();
    let mut task = TaskContent::new("trip", "");
    task.chaperone = Some(Extension::new("trip"));
    let (mut outer, _) = alice.in_task("trip").state.send(task, None, clock.now()).unwrap();
    extension(&mut outer).id = "other".to_owned();

    assert_eq!(bob.receive_task(&alice.seal(&outer)), MALFORMED);
}

#[test]
fn what_pairais_client_writes_is_shown_and_starts_no_ratchet() {
    let (mut pairai, mut bob, _) = without_cards();
    let task = pairai.in_task("plan").seal(&TaskContent::new("plan", ""));
    let text = pairai.seal(&AnyMessage::Text(MessageContent::text("one")));

    assert_eq!(bob.receive_task(&task), shown("plan"));
    assert_eq!(bob.receive(&text), shown("one"));
    assert_eq!(bob.state.task.secrecy, ALL_PLAIN);
    assert_eq!(pairai.open::<MessageContent>(&bob.send("hello")).unwrap().body, "hello");
}

#[test]
fn a_drop_in_profile_neither_offers_nor_uses_the_ratchet() {
    let (mut alice, mut bob, _) = without_cards();
    bob.state.local.uses_ratchet = false;

    assert_eq!(bob.receive_task(&alice.start_task("plan")), shown("plan"));
    assert_eq!(alice.receive(&bob.send("hello")), shown("hello"));
    assert_eq!(bob.receive(&alice.send("one")), shown("one"));

    assert_eq!(alice.state.task.secrecy, ALL_PLAIN);
    assert_eq!(bob.state.task.secrecy, ALL_PLAIN);
    assert!(alice.state.contact.card.is_none());
    assert!(bob.state.local.device.is_none());
}

#[test]
fn a_drop_in_profile_accepts_no_session() {
    let (mut alice, mut bob, _) = with_cards();
    bob.state.local.uses_ratchet = false;

    assert_eq!(bob.receive_task(&alice.start_task("plan")), Outcome::Untitled);
    assert!(!bob.state.sessions.is_open());
}
