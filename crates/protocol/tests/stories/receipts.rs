//! The sender stays responsible for an item until its reader has said that it is stored.

use chaperone_crypto::ReportKind::{Missing, Query, Received, Refused};
use chaperone_protocol::{Check, Effect, Gap, LONGEST_CHECK_WAIT_MS};
use chaperone_wire::TaskStatus;

use crate::people::*;

const SECOND: i64 = 1000;

fn receipts_due(reader: &Person) -> Vec<&str> {
    let ids = reader.effects.iter().filter_map(|effect| match effect {
        Effect::ReceiptDue { id } => Some(id.as_str()),
        _ => None,
    });
    ids.collect()
}

/// Hands over what `from` has to report, and leaves `to` in the task that they were in.
fn pass_reports(from: &mut Person, to: &mut Person) -> Envelope {
    let (envelope, task) = (from.send_reports(|_| true).unwrap(), to.state.task.id.clone());
    let is_task = envelope.hub_id == envelope.task;
    let outcome = if is_task { to.receive_task(&envelope) } else { to.receive(&envelope) };
    assert_eq!(outcome, Outcome::Nothing);
    to.in_task(&task);
    envelope
}

/// As [`talking`], with no receipt outstanding.
fn settled() -> (Person, Person, Clock) {
    let (mut alice, mut bob, clock) = talking();
    pass_reports(&mut alice, &mut bob);
    (alice, bob, clock)
}

/// At her next check Alice asks Bob about what the hub says it has, and he answers.
fn query(alice: &mut Person, bob: &mut Person, clock: &Clock) -> Envelope {
    clock.advance(alice.time_to_check().unwrap());
    alice.check(|_| true);
    assert_eq!(pass_reports(alice, bob).reports[0].kind, Query);
    pass_reports(bob, alice)
}

#[test]
fn a_contact_who_only_reads_gets_our_card_until_their_receipt_and_then_once_a_day() {
    let (mut alice, mut bob, clock) = with_cards();
    bob.receive_task(&alice.start_task("plan"));
    assert!(alice.is_card_due());

    pass_reports(&mut bob, &mut alice);
    assert!(!alice.is_card_due());
    clock.advance(DAY + 1);
    assert!(alice.is_card_due());
    alice.send("one");
    assert!(!alice.is_card_due());

    alice.state.contact.card.as_mut().unwrap().supports.clear();
    assert!(alice.is_card_due());
}

#[test]
fn a_receipt_is_due_for_a_task_a_message_a_state_and_a_second_copy() {
    let (mut alice, mut bob, _) = with_cards();

    bob.receive_task(&alice.start_task("plan"));
    assert_eq!(receipts_due(&bob), ["plan"]);
    bob.receive(&alice.send("one"));
    assert_eq!(receipts_due(&bob), ["one"]);
    bob.receive(&alice.sign_status(TaskStatus::Cancelled));
    assert_eq!(receipts_due(&bob), ["cancelled 2"]);
    assert_eq!(bob.receive(&alice.send("one")), Outcome::Duplicate);
    assert_eq!(receipts_due(&bob), ["one"]);
}

#[test]
fn what_does_not_open_gets_no_receipt_unless_it_is_a_state() {
    let (mut alice, bob, _) = talking();
    let mut bob = bob.backup();

    assert_eq!(bob.receive(&alice.send("one")), Outcome::Undecryptable);
    assert_eq!(receipts_due(&bob), [""; 0]);
    bob.receive(&alice.sign_status(TaskStatus::Cancelled));
    assert_eq!(receipts_due(&bob), ["cancelled 2"]);
    assert_eq!(bob.receive_task(&alice.start_task("trip")), Outcome::Untitled);
    assert_eq!(receipts_due(&bob), [""; 0]);
}

#[test]
fn a_request_gets_no_receipt() {
    let (mut alice, mut bob, _) = talking();

    assert_eq!(bob.receive(&alice.send_request(request_for("hello", 1))), Outcome::Control);
    assert_eq!(receipts_due(&bob), [""; 0]);
}

#[test]
fn what_we_wrote_ourselves_gets_no_receipt() {
    let (mut alice, ..) = without_cards();
    let mut restored = alice.backup();

    assert_eq!(restored.receive_task(&alice.start_task("plan")), shown("plan"));
    assert_eq!(restored.effects, []);
    assert_eq!(restored.receive(&alice.send("one")), shown("one"));
    assert_eq!(restored.effects, []);
}

#[test]
fn a_receipt_rides_on_the_next_message_and_ends_the_checks() {
    let (mut alice, mut bob, _) = settled();
    bob.receive(&alice.send("one"));
    assert_eq!(alice.history.mark("one"), Some(Mark::Sent));

    alice.receive(&bob.send("thanks"));
    alice.check(|_| true);

    assert_eq!(alice.history.mark("one"), Some(Mark::Delivered));
    assert_eq!(alice.state.task.check, None);
    assert!(bob.send_reports(|_| true).is_none());
}

#[test]
fn a_receipt_causes_no_receipt() {
    let (mut alice, mut bob, _) = settled();

    for text in ["in a new control task", "in a message"] {
        bob.receive(&alice.send(text));
        pass_reports(&mut bob, &mut alice);

        assert_eq!(alice.history.mark(text), Some(Mark::Delivered));
        assert!(alice.send_reports(|_| true).is_none());
    }
}

#[test]
fn a_receipt_is_awaited_only_for_what_the_hub_has_taken_and_from_a_contact_who_sends_them() {
    let (mut alice, mut bob, clock) = without_cards();
    let awaited = |alice: &Person| {
        Vec::from_iter(alice.history.sent.iter().map(|it| it.awaits_receipt(&alice.state.contact)))
    };
    alice.start_task("plan");
    assert_eq!((awaited(&alice), alice.state.task.check), (vec![false], None));

    alice.receive_card(&bob.card());
    clock.advance(HOUR);
    alice.attempt(message("refused")).unwrap();
    alice.send("one");

    assert_eq!(awaited(&alice), [true, false, true]);
    assert_eq!(alice.state.task.check, Some(Check { due_at: clock.now() + 20 * SECOND, count: 0 }));
}

#[test]
fn each_wait_for_a_check_is_four_times_the_last_up_to_four_days() {
    let now = 1_000 * DAY;
    let checks = std::iter::successors(Some(Check::first(now)), |check| Some(check.next(now)));
    let waits: Vec<_> = checks.take(100).map(|check| (check.due_at - now) / SECOND).collect();

    assert_eq!(waits[..8], [20, 80, 320, 1_280, 5_120, 20_480, 81_920, 327_680]);
    assert_eq!(waits[8..], [4 * DAY / SECOND; 92]);
    assert_eq!(LONGEST_CHECK_WAIT_MS, 4 * DAY);
}

#[test]
fn what_the_hub_has_lost_is_sent_again_unasked() {
    let (mut alice, mut bob, clock) = settled();
    let lost = alice.send("one");

    clock.advance(20 * SECOND);
    alice.check(|id| *id != lost.hub_id);

    assert_eq!(bob.receive_all(&alice.retransmit()), [shown("one")]);
}

#[test]
fn a_lost_receipt_is_given_again_and_the_item_is_not_sent_again() {
    let (mut alice, mut bob, clock) = settled();
    bob.receive(&alice.send("one"));
    bob.send("dropped with the receipt");

    assert_eq!(query(&mut alice, &mut bob, &clock).reports, [report("plan", Received, &["one"])]);

    assert_eq!(alice.history.mark("one"), Some(Mark::Delivered));
    assert!(alice.retransmit().is_empty());
}

#[test]
fn the_last_messages_of_a_task_are_missed_at_a_query_and_come_again() {
    let (mut alice, mut bob, clock) = settled();
    alice.send("one");
    alice.send("two");

    let answer = query(&mut alice, &mut bob, &clock);
    assert_eq!(answer.reports, [report("plan", Missing, &["one", "two"])]);
    assert_eq!(bob.history.notices.len(), 1);
    assert_eq!(bob.due_request(), None, "the answer was the request");

    assert_eq!(bob.receive_all(&alice.retransmit()), [shown("one"), shown("two")]);
    assert!(bob.history.notices.is_empty());
}

#[test]
fn what_is_missed_at_a_query_counts_as_asked_for_once() {
    let (_, mut bob, clock) = settled();
    let (ids, now) = (["one".to_owned()], clock.now());

    assert_eq!(bob.state.task.record_unarrived(&ids, now), ids);
    assert_eq!(bob.state.task.record_unarrived(&ids, now + HOUR), [""; 0]);

    let [id] = ids;
    let gap = Gap {
        id,
        count: 1,
        notice: None,
        session: None,
        noticed_at: now,
        requests: 1,
        requested_at: now,
    };
    assert_eq!(bob.state.task.gaps.0, [gap]);
}

#[test]
fn a_query_has_what_did_not_open_asked_for_anew() {
    let (mut alice, bob, clock) = settled();
    let mut bob = bob.backup();
    bob.receive_all(&["one", "two"].map(|it| alice.send(it)));
    bob.ask();
    let [one, two] = bob.state.task.gaps.0.clone().try_into().unwrap();
    clock.advance(20 * DAY);
    assert_eq!(bob.due_request(), None);

    assert_eq!(bob.state.task.record_unarrived(&["one".to_owned()], clock.now()), [""; 0]);

    let anew = Gap { noticed_at: clock.now(), requests: 0, requested_at: 0, ..one };
    assert_eq!(bob.state.task.gaps.0, [anew, two]);
    assert_eq!(bob.recover_from(&mut alice), [shown("one")]);
}

#[test]
fn what_never_comes_is_given_up_on_both_sides_until_the_person_sends_it_again() {
    let (mut alice, mut bob, clock) = settled();
    alice.send("one");
    for _ in 0..10 {
        query(&mut alice, &mut bob, &clock);
        assert_eq!(alice.retransmit().len(), 1);
    }

    query(&mut alice, &mut bob, &clock);
    assert_eq!(alice.history.mark("one"), Some(Mark::NotDelivered));
    assert_eq!(pass_reports(&mut alice, &mut bob).reports, [report("plan", Refused, &["one"])]);
    clock.advance(2 * DAY);
    assert_eq!(bob.due_request(), None);

    alice.send_again();
    assert_eq!(bob.receive_all(&alice.retransmit()), [shown("one")]);
    pass_reports(&mut bob, &mut alice);
    assert_eq!(alice.history.mark("one"), Some(Mark::Delivered));
}

#[test]
fn a_task_that_the_hub_has_lost_is_put_back_with_its_title_if_that_has_no_receipt() {
    let (mut alice, mut bob, _) = with_cards();
    alice.start_task("plan");

    assert_eq!(bob.receive_task(&alice.put_back_task()), shown("plan"));
}

#[test]
fn a_placeholder_shows_nothing_uses_no_key_and_has_the_title_asked_for() {
    let (mut alice, mut bob, clock) = with_cards();
    let mut restored = bob.backup();
    bob.receive_task(&alice.start_task("plan"));
    pass_reports(&mut bob, &mut alice);

    clock.advance(HOUR);
    let placeholder = alice.put_back_task();
    assert!(placeholder.ratchet.is_none());
    assert_eq!(restored.receive_task(&placeholder), Outcome::Untitled);

    assert_eq!(restored.recover_from(&mut alice), [shown("plan")]);
    assert!(!alice.state.task.secrecy.had_plain && !restored.state.task.secrecy.had_plain);
}
