//! Which of a contact's cards counts, and when ours is sent and renewed.

use chaperone_crypto::{
    card::{Card, PARTS, RECEIPTS, SignedCard},
    manifest::AnyMessage,
    ratchet::Content,
};
use chaperone_protocol::{Effect, RatchetUse, is_card_publication_due};

use crate::people::*;

fn pinned_card(person: &Person) -> &Card {
    person.state.contact.card.as_ref().unwrap()
}

fn issue(person: &mut Person, takes_parts: bool, clock: &Clock) -> Card {
    let card = person.state.local.issue_card(takes_parts, Vec::new(), clock.now());
    card.unwrap().unwrap()
}

#[test]
fn a_first_card_offers_the_ratchet_and_is_no_news() {
    let (mut alice, mut bob, _) = without_cards();

    assert_eq!(alice.receive_card(&bob.card()), None);
    assert_eq!(alice.state.contact.ratchet, RatchetUse::Offered);
}

#[test]
fn a_card_without_prekeys_offers_no_ratchet() {
    let (mut alice, mut bob, clock) = without_cards();
    let card = Card { ratchet: None, ..issue(&mut bob, true, &clock) };

    alice.receive_card(&card.sign(&key("bob")).unwrap());

    assert!(pinned_card(&alice).supports(PARTS));
    assert_eq!(alice.state.contact.ratchet, RatchetUse::None);
}

#[test]
fn a_card_offers_file_parts_only_if_they_are_taken() {
    let (_, mut bob, clock) = without_cards();

    assert!(issue(&mut bob, true, &clock).supports(PARTS));
    assert!(!issue(&mut bob, false, &clock).supports(PARTS));
}

#[test]
fn a_later_card_of_the_same_device_replaces_the_last_and_keeps_the_session() {
    let (mut alice, mut bob, clock) = talking();
    let before = alice.send("one");
    clock.advance(8 * DAY);

    assert_eq!(alice.receive_card(&bob.card()), None);
    assert_eq!(pinned_card(&alice).issued_at, clock.now());
    assert_eq!(bob.session_of(&alice.send("two")), bob.session_of(&before));
}

#[test]
fn the_hub_cannot_bring_back_an_earlier_card() {
    let (mut alice, mut bob, clock) = without_cards();
    let earlier = bob.card();
    clock.advance(HOUR);
    alice.receive_card(&bob.card());

    alice.receive_card(&earlier);

    assert_eq!(pinned_card(&alice).issued_at, clock.now());
}

#[test]
fn a_card_that_is_dated_far_ahead_shuts_out_earlier_ones_and_not_later_ones() {
    let (mut alice, mut bob, clock) = without_cards();
    let earlier = bob.card();
    bob.skew = 400 * DAY;
    alice.receive_card(&bob.card());
    bob.skew = 0;

    alice.receive_card(&earlier);
    assert_eq!(pinned_card(&alice).issued_at, clock.now() + 400 * DAY);

    alice.receive_card(&bob.card());
    assert_eq!(pinned_card(&alice).issued_at, clock.now() + 400 * DAY + 1);
}

#[test]
fn another_card_with_the_same_date_does_not_count() {
    let (mut alice, mut bob, clock) = without_cards();
    let card = issue(&mut bob, true, &clock);
    alice.receive_card(&card.sign(&key("bob")).unwrap());

    alice.receive_card(&Card { ratchet: None, ..card }.sign(&key("bob")).unwrap());

    assert!(pinned_card(&alice).ratchet.is_some());
}

#[test]
fn a_restored_profile_dates_its_cards_after_one_that_it_finds_in_its_own_envelope() {
    let (mut alice, mut bob, clock) = talking();
    let mut restored = bob.backup();
    clock.advance(2 * DAY);
    let with_card = bob.send("one");
    alice.receive(&with_card);
    restored.skew = -10 * MINUTE;
    assert_eq!(alice.receive_card(&restored.card()), None);

    restored.receive(&with_card);

    assert_eq!(alice.receive_card(&restored.card()), Some(Effect::NewDevice));
}

#[test]
fn an_earlier_card_in_our_own_envelope_does_not_take_the_date_back() {
    let (_, mut bob, clock) = with_cards();
    let with_card = bob.start_task("plan");
    clock.advance(HOUR);
    bob.card();

    bob.receive_task(&with_card);

    assert_eq!(bob.state.local.card_issued_at, clock.now());
}

/// Alice has a card of Bob's that is later than his backup, and than the clock where he restores
/// it.
fn restored_with_a_slow_clock() -> (Person, Person, Clock, SignedCard) {
    let (mut alice, mut bob, clock) = talking();
    let mut restored = bob.backup();
    clock.advance(HOUR);
    let last_card = bob.card();
    alice.receive_card(&last_card);
    restored.skew = -10 * MINUTE;
    (alice, restored, clock, last_card)
}

#[test]
fn a_request_that_names_a_session_in_use_brings_its_card_whatever_the_date() {
    let (mut alice, mut bob, _, last_card) = restored_with_a_slow_clock();
    bob.receive_all(&["one", "two"].map(|it| alice.send(it)));

    assert_eq!(bob.recover_from(&mut alice), [shown("one"), shown("two")]);
    assert_eq!(alice.news(), [&Effect::NewDevice]);

    assert_eq!(alice.receive_card(&last_card), None);
    assert_eq!(bob.receive(&alice.send("three")), shown("three"));
}

#[test]
fn a_requests_earlier_card_counts_only_from_a_trusted_key() {
    let (mut alice, mut bob, ..) = restored_with_a_slow_clock();
    bob.receive(&alice.send("one"));
    alice.state.contact.is_key_trusted = false;

    assert_eq!(alice.receive(&bob.ask()), Outcome::Control);
    assert_eq!(alice.news(), NO_NEWS);
}

#[test]
fn a_request_that_names_no_session_brings_no_earlier_card() {
    let (mut alice, mut bob, ..) = restored_with_a_slow_clock();

    alice.receive(&bob.send_request(request_for("plan", 1)));

    assert_eq!(alice.news(), NO_NEWS);
}

#[test]
fn a_request_replaces_prekeys_that_have_expired_in_a_card_that_is_dated_ahead() {
    let (mut alice, mut bob, clock) = without_cards();
    let ahead = Card { issued_at: clock.now() + 400 * DAY, ..issue(&mut bob, true, &clock) };
    alice.receive_card(&ahead.sign(&key("bob")).unwrap());
    clock.advance(8 * DAY);
    bob.card();
    clock.advance(30 * DAY);
    bob.catch_up();

    assert_eq!(bob.receive_task(&alice.start_task("plan")), Outcome::Untitled);
    assert_eq!(bob.recover_from(&mut alice), [shown("plan")]);
}

/// The hub holds back Bob's request for twenty days, and hands it over after his latest card.
/// Returns whether Alice then still has the prekeys of that card.
fn keeps_the_latest_prekeys(mut alice: Person, mut bob: Person, clock: &Clock) -> bool {
    assert_eq!(bob.receive(&alice.send("one")), Outcome::Undecryptable);
    let held_back = bob.ask();
    clock.advance(20 * DAY);
    alice.receive_card(&bob.card());
    let latest = serde_json::json!(pinned_card(&alice));

    assert_eq!(alice.receive(&held_back), Outcome::Control);
    serde_json::json!(pinned_card(&alice)) == latest
}

#[test]
fn a_request_that_was_held_back_does_not_bring_back_a_new_devices_first_prekeys() {
    let (alice, bob, clock) = talking();

    assert!(keeps_the_latest_prekeys(alice, bob.backup(), &clock));
}

#[test]
fn a_request_that_was_held_back_does_not_bring_back_the_same_devices_earlier_prekeys() {
    let (alice, mut bob, clock) = talking();
    bob.state.sessions = Default::default();

    assert!(keeps_the_latest_prekeys(alice, bob, &clock));
}

#[test]
fn receipts_are_exchanged_only_under_the_ratchet_and_if_the_card_offers_them() {
    let exchanges = |uses_ratchet, offers_receipts: bool| {
        let (mut alice, mut bob, clock) = without_cards();
        let mut card = issue(&mut bob, true, &clock);
        card.supports.retain(|it| offers_receipts || it != RECEIPTS);
        alice.state.local.uses_ratchet = uses_ratchet;
        alice.receive_card(&card.sign(&key("bob")).unwrap());
        alice.state.contact.exchanges_receipts()
    };

    assert!(exchanges(true, true));
    assert!(!exchanges(true, false));
    assert!(!exchanges(false, true));
}

#[test]
fn a_card_counts_only_from_the_pinned_key_and_for_that_agent() {
    let (mut alice, mut bob, clock) = without_cards();
    let card = Card { ratchet: None, ..issue(&mut bob, true, &clock) };
    let for_another = Card { agent_id: "mallory".to_owned(), ..card.clone() };

    alice.receive_card(&card.sign(&key("mallory")).unwrap());
    alice.receive_card(&for_another.sign(&key("bob")).unwrap());

    assert!(alice.state.contact.card.is_none());
}

#[test]
fn a_disputed_key_signs_no_card() {
    let (mut alice, mut bob, _) = without_cards();
    alice.state.contact.is_key_trusted = false;

    alice.receive_card(&bob.card());

    assert!(alice.state.contact.card.is_none());
}

#[test]
fn our_card_goes_with_each_attempt_until_the_hub_has_taken_one() {
    let (mut alice, _, _) = without_cards();

    alice.attempt(message("refused")).unwrap();

    assert!(alice.is_card_due());
}

#[test]
fn under_the_ratchet_our_card_goes_along_once_a_day() {
    let (mut alice, bob, clock) = talking();
    let mut has_card = |text| {
        let outer = bob.open::<AnyMessage>(&alice.send(text)).unwrap();
        outer.extension().unwrap().header.card.is_some()
    };

    clock.advance(DAY);
    assert!(!has_card("one"));
    clock.advance(1);
    assert!(has_card("two"));
    assert!(!has_card("three"));
    clock.advance(-2 * DAY);
    assert!(has_card("after the clock was set back"));
}

#[test]
fn the_card_is_published_every_six_hours_and_after_the_clock_was_set_back() {
    let published_at = 100 * DAY;
    let is_due_after = |time| is_card_publication_due(published_at, published_at + time);

    assert!(!is_due_after(6 * HOUR));
    assert!(is_due_after(6 * HOUR + 1));
    assert!(is_due_after(-7 * HOUR));
}

#[test]
fn prekeys_are_replaced_after_seven_days() {
    let (_, mut bob, clock) = without_cards();
    let mut prekeys = || serde_json::json!(issue(&mut bob, true, &clock).ratchet);
    let first = prekeys();

    clock.advance(7 * DAY);
    assert_eq!(prekeys(), first);
    clock.advance(1);
    let second = prekeys();
    assert_ne!(second["prekey"], first["prekey"]);
    assert_eq!(second["device"], first["device"]);
}

#[test]
fn replaced_prekeys_still_open_a_handshake_for_thirty_days() {
    let (mut alice, mut bob, clock) = with_cards();
    let held_back = alice.start_task("plan");
    clock.advance(8 * DAY);
    bob.card();

    clock.advance(30 * DAY - 1);
    bob.card();

    assert_eq!(bob.receive_task(&held_back), shown("plan"));
}

#[test]
fn replaced_prekeys_are_deleted_after_thirty_days_in_which_all_else_was_read() {
    let (mut alice, mut bob, clock) = with_cards();
    let held_back = alice.start_task("plan");
    clock.advance(8 * DAY);
    bob.card();

    clock.advance(30 * DAY);
    bob.catch_up();
    bob.card();

    assert_eq!(bob.receive_task(&held_back), Outcome::Untitled);
}

#[test]
fn dropping_each_sides_first_envelope_does_not_keep_the_ratchet_off() {
    let (mut alice, mut bob, _) = without_cards();
    alice.start_task("dropped");
    bob.start_task("lost");

    bob.receive_task(&alice.start_task("plan"));

    assert!(alice.session_of(&bob.send("hello")).is_some());
}

#[test]
fn our_card_goes_along_until_something_comes_back_under_the_ratchet() {
    let (mut alice, mut bob, _) = with_cards();

    bob.receive_task(&alice.start_task("plan"));
    assert!(alice.is_card_due());

    alice.receive(&bob.send("hello"));
    assert!(!alice.is_card_due());
}

#[test]
fn replies_and_edits_need_both_the_ratchet_and_a_card_that_offers_them() {
    let (mut alice, mut bob, _) = with_cards();
    assert!(alice.state.contact.takes_message_actions());

    alice.state.contact.card.as_mut().unwrap().supports.clear();
    assert!(!alice.state.contact.takes_message_actions());
    bob.state.contact.ratchet = RatchetUse::None;
    assert!(!bob.state.contact.takes_message_actions());
}
