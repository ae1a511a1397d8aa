//! One RSA key of Bob's following another.

use chaperone_crypto::{OpenError, card::SignedCard, manifest::AnyMessage};
use chaperone_protocol::{KeyChange, key_change};

use crate::people::*;

/// What Alice, who has pinned Bob's first key, makes of it when the hub shows `shown` and `card`.
fn change_to(shown: &str, card: &SignedCard, clock: &Clock) -> Option<KeyChange> {
    key_change(&id("bob"), &[public("bob")], &public(shown), card, clock.now())
}

#[test]
fn a_replaced_key_endorses_the_next_and_signs_for_seven_more_days() {
    let (_, mut bob, clock) = without_cards();

    bob.replace_key("bob-second");

    let valid_until = clock.now() + 7 * DAY;
    let endorsed = KeyChange::Endorsed { former: vec![public("bob")], valid_until };
    assert_eq!(change_to("bob-second", &bob.card(), &clock), Some(endorsed));
}

#[test]
fn a_contact_who_missed_a_key_follows_the_whole_chain() {
    let (_, mut bob, clock) = without_cards();

    bob.replace_key("bob-second");
    bob.replace_key("bob-third");

    let former = vec![public("bob"), public("bob-second")];
    let endorsed = KeyChange::Endorsed { former, valid_until: clock.now() + 7 * DAY };
    assert_eq!(change_to("bob-third", &bob.card(), &clock), Some(endorsed));
}

#[test]
fn a_revocation_covers_the_keys_before_it() {
    let (_, mut bob, clock) = without_cards();

    bob.replace_key("bob-second");
    bob.revoke_key("bob-third");

    let revoked = KeyChange::Revoked(vec![public("bob"), public("bob-second")]);
    assert_eq!(change_to("bob-third", &bob.card(), &clock), Some(revoked));
}

#[test]
fn a_later_endorsement_does_not_hide_a_revocation() {
    let (_, mut bob, clock) = without_cards();

    bob.revoke_key("bob-second");
    bob.replace_key("bob-third");

    let revoked = KeyChange::Revoked(vec![public("bob")]);
    assert_eq!(change_to("bob-third", &bob.card(), &clock), Some(revoked));
}

#[test]
fn the_pinned_key_is_no_change_even_if_a_chain_leads_back_to_it() {
    let (_, mut bob, clock) = without_cards();

    bob.replace_key("bob-second");
    bob.replace_key("bob");

    assert_eq!(change_to("bob", &bob.card(), &clock), None);
}

#[test]
fn the_hub_cannot_use_an_endorsement_for_a_key_of_its_own() {
    let (_, mut bob, clock) = without_cards();
    bob.replace_key("bob-second");
    let genuine = bob.card();
    let mut copy = genuine.verify(&public("bob-second"), "bob").unwrap();
    copy.ratchet = None;

    assert_eq!(change_to("mallory", &genuine, &clock), None);
    assert_eq!(change_to("mallory", &copy.sign(&key("mallory")).unwrap(), &clock), None);
}

#[test]
fn what_was_on_its_way_to_the_former_key_still_opens() {
    let (mut alice, mut bob, _) = talking();
    let on_its_way = alice.send("one");

    bob.replace_key("bob-second");

    assert_eq!(bob.receive(&on_its_way), shown("one"));
}

#[test]
fn what_is_for_none_of_our_keys_does_not_open() {
    let (mut alice, bob, _) = talking();
    alice.state.contact.keys = vec![public("mallory")];

    assert_eq!(bob.open::<AnyMessage>(&alice.send("one")).err(), Some(OpenError::Undecryptable));
}

#[test]
fn a_handshake_under_the_former_key_opens_while_that_key_counts() {
    let (mut alice, mut bob, _) = with_cards();
    let on_its_way = bob.start_task("plan");
    bob.replace_key("bob-second");

    alice.state.contact.keys = vec![public("bob-second"), public("bob")];
    assert_eq!(alice.receive_task(&on_its_way), shown("plan"));

    alice.state.contact.keys.pop();
    assert_eq!(alice.open::<AnyMessage>(&on_its_way).err(), Some(OpenError::Signature));
}

#[test]
fn the_former_key_signs_no_new_card() {
    let (mut alice, mut bob, _) = without_cards();
    alice.state.contact.keys = vec![public("bob-second"), public("bob")];

    alice.receive_card(&bob.card());

    assert!(alice.state.contact.card.is_none());
}

#[test]
fn the_conversation_goes_on_under_the_new_key() {
    let (mut alice, mut bob, _) = talking();
    bob.replace_key("bob-second");
    alice.state.contact.keys = vec![public("bob-second")];

    assert_eq!(alice.receive(&bob.send("new key")), shown("new key"));
    assert_eq!(alice.news(), NO_NEWS);
    assert_eq!(bob.receive(&alice.send("noted")), shown("noted"));
}

/// What Alice makes of Bob's key and card as they are now, if she has had the keys in `line`.
fn change_from(line: &[&str], bob: &mut Person) -> Option<KeyChange> {
    let (line, card) = (Vec::from_iter(line.iter().copied().map(public)), bob.card());
    key_change(&id("bob"), &line, bob.public_key(), &card, 0)
}

#[test]
fn an_earlier_key_revokes_all_that_a_thief_has_endorsed_with_it() {
    let (_, mut bob, _) = without_cards();
    let line = ["bob", "thief", "thief-second"];

    bob.revoke_key("bob-second");

    assert_eq!(change_from(&line, &mut bob), Some(KeyChange::Revoked(line.map(public).into())));
}

#[test]
fn an_earlier_key_endorses_nothing() {
    let (_, mut thief, _) = without_cards();

    thief.replace_key("thief");

    assert_eq!(change_from(&["bob", "bob-second"], &mut thief), None);
}

#[test]
fn a_revocation_from_before_the_pinned_key_is_not_acted_on_again() {
    let (_, mut bob, _) = without_cards();

    bob.revoke_key("bob-second");
    bob.replace_key("bob-third");

    let endorsed = KeyChange::Endorsed { former: vec![public("bob-second")], valid_until: 7 * DAY };
    assert_eq!(change_from(&["bob", "bob-second"], &mut bob), Some(endorsed));
}

#[test]
fn the_hub_cannot_revoke_the_pinned_key_with_the_card_of_an_earlier_one() {
    let (_, mut as_he_was, _) = without_cards();

    as_he_was.revoke_key("bob-second");

    assert_eq!(change_from(&["bob", "bob-second", "bob-third"], &mut as_he_was), None);
}
