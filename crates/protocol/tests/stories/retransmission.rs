//! Asking for what is missing and sending it again, and the limits on both.

use chaperone_crypto::{RetransmitRequest, manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{
    Effect, Gap, Gaps, NotResent, RatchetUse, Receipt, Resend, SentMessage, requested,
};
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
    assert_eq!(alice.effects_but_reports().last(), Some(&&acknowledged("plan")));

    bob.receive(&alice.send("one"));
    assert_eq!(bob.effects_but_reports(), [&acknowledged("hello")]);
}

#[test]
fn nothing_is_acknowledged_while_something_is_missing() {
    let (mut alice, mut bob, _) = with_a_gap();

    alice.receive(&bob.send("waiting"));
    assert_eq!(alice.effects_but_reports(), NO_NEWS);

    bob.recover_from(&mut alice);
    alice.receive(&bob.send("thanks"));
    assert_eq!(alice.effects_but_reports(), [&acknowledged("two")]);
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
fn a_stolen_rsa_key_cannot_ask_for_what_has_a_receipt_and_is_fourteen_days_old() {
    let (mut alice, mut bob, clock) = talking();
    bob.receive(&alice.send("old"));
    clock.advance(1);
    bob.receive(&alice.send("recent"));
    alice.receive_task(&bob.send_reports(|_| true).unwrap());
    clock.advance(14 * DAY - 1);
    let mut thief = bob.backup();

    alice.receive(&thief.send_request(request_for("recent", 2)));

    let queued = alice.history.sent.iter().filter(|it| it.resend.is_some());
    assert_eq!(queued.map(|it| &it.id).collect::<Vec<_>>(), ["recent"]);
    assert_eq!(alice.history.mark("old"), Some(Mark::NotDelivered));
}

#[test]
fn what_awaits_a_receipt_is_sent_again_however_old_it_is() {
    let (mut alice, mut bob, clock) = talking();
    alice.send("one");
    clock.advance(100 * DAY);
    alice.catch_up();

    bob.receive(&alice.send("two"));

    assert_eq!(bob.recover_from(&mut alice), [shown("one")]);
}

#[test]
fn without_receipts_only_the_last_fourteen_days_are_sent_again() {
    let (mut alice, _, clock) = without_cards();
    alice.start_task("plan");
    let queue_after = |time| {
        let mut sent = alice.history.sent[0].clone();
        sent.queue_resend(Resend::Requested, &alice.state.contact, clock.now() + time)
    };

    assert_eq!(queue_after(14 * DAY - 1), Ok(true));
    assert_eq!(queue_after(14 * DAY), Err(NotResent::Withheld));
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
fn a_message_is_queued_once_and_a_request_outranks_a_loss_as_the_reason() {
    let (alice, _, clock) = with_a_gap();
    let mut sent = alice.history.sent[0].clone();
    let mut queue = |why| (sent.queue_resend(why, &alice.state.contact, clock.now()), sent.resend);

    assert_eq!(queue(Resend::Lost), (Ok(true), Some(Resend::Lost)));
    assert_eq!(queue(Resend::Lost), (Ok(false), Some(Resend::Lost)));
    assert_eq!(queue(Resend::Requested), (Ok(false), Some(Resend::Requested)));
    assert_eq!(queue(Resend::Lost), (Ok(false), Some(Resend::Requested)));
}

#[test]
fn what_is_answered_given_up_or_exhausted_goes_again_only_if_the_person_renews_it() {
    let (alice, _, clock) = with_a_gap();
    let (fresh, contact) = (alice.history.sent[0].clone(), &alice.state.contact);
    let mut abandoned = SentMessage { resend: Some(Resend::Lost), ..fresh.clone() };
    abandoned.abandon();
    assert_eq!(abandoned, SentMessage { receipt: Receipt::Abandoned, ..fresh.clone() });

    for (mut sent, why) in [
        (SentMessage { is_withheld: true, ..fresh.clone() }, NotResent::Withheld),
        (abandoned, NotResent::Withheld),
        (
            SentMessage { retransmissions: 10, is_confirmed: false, ..fresh.clone() },
            NotResent::Exhausted,
        ),
    ] {
        assert_eq!(sent.queue_resend(Resend::Lost, contact, clock.now()), Err(why));
        assert_eq!(sent.resend, None);

        sent.renew();
        assert_eq!(sent, SentMessage { resend: Some(Resend::Requested), ..fresh.clone() });
    }
}

#[test]
fn a_request_for_one_message_does_not_name_a_refused_one_that_had_its_number() {
    let (mut alice, ..) = talking();
    alice.attempt(message("refused")).unwrap();
    alice.send("one");

    let named = requested(alice.history.sent, &request_for("one", 1));

    assert_eq!(named.iter().map(|it| &it.id).collect::<Vec<_>>(), ["one"]);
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

    assert_eq!(requested(sent, &request).len(), 500);
}

#[test]
fn a_count_of_zero_or_beyond_the_start_gets_no_more_than_there_is() {
    let (alice, ..) = with_a_gap();
    let named = |count| requested(alice.history.sent.clone(), &request_for("two", count)).len();

    assert_eq!([0, 1, 2, u32::MAX].map(named), [1, 1, 2, 2]);
}

#[test]
fn a_gap_that_is_given_up_is_no_longer_asked_for_and_keeps_its_notice() {
    let (mut alice, mut bob, _) = with_a_gap();
    alice.send("three");
    bob.receive(&alice.send("four"));

    assert_eq!(bob.state.task.gaps.give_up(&["one".to_owned(), "other".to_owned()]), [1]);

    assert_eq!(bob.due_request(), Some(request_for("three", 1)));
    assert_eq!(bob.state.task.gaps.0[0].notice, Some(1));
}

#[test]
fn a_message_whose_file_is_gone_is_asked_for_once_and_its_second_copy_ends_that() {
    let (mut alice, mut bob, clock) = talking();
    bob.receive(&alice.send("file"));

    bob.state.task.gaps.ask_again("file", clock.now());
    bob.state.task.gaps.ask_again("file", clock.now());

    assert_eq!(bob.due_request(), Some(request_for("file", 1)));
    assert_eq!(bob.recover_from(&mut alice), [Outcome::Duplicate]);
    assert_eq!(bob.state.task.gaps.0, []);
}

#[test]
fn a_second_copy_that_does_not_open_leaves_the_file_asked_for() {
    let (mut alice, mut bob, clock) = talking();
    bob.receive(&alice.send("file"));
    bob.state.task.gaps.ask_again("file", clock.now());
    let mut bob = bob.backup();

    assert_eq!(bob.receive(&alice.send("file")), Outcome::Control);
    assert_eq!(bob.due_request(), Some(request_for("file", 1)));
}
