//! Noticing that the hub has dropped or reordered messages, and what the person is told.

use chaperone_crypto::{manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{Effect, NoticeId};
use chaperone_wire::TaskStatus;

use crate::people::*;

fn missing(id: &str, count: u32, notice: Option<NoticeId>) -> Effect {
    Effect::Missing { id: id.to_owned(), count, notice, may_be_file: false }
}

fn came_late(notice: NoticeId) -> Effect {
    Effect::GapClosed { notice, is_late: true }
}

#[test]
fn each_message_has_a_number_a_time_and_the_id_of_the_one_before() {
    let (mut alice, bob, clock) = talking();
    let sent = ["one", "two"].map(|text| alice.send(text));

    let [one, two] = sent.map(|it| {
        let header = bob.open::<AnyMessage>(&it).unwrap().extension().unwrap().header.clone();
        (header.number, header.at, header.previous)
    });

    assert_eq!(one, (Some(1), Some(clock.now()), None));
    assert_eq!(two, (Some(2), Some(clock.now()), Some("one".to_owned())));
}

#[test]
fn messages_in_order_leave_no_gap() {
    let (mut alice, mut bob, _) = talking();

    for text in ["one", "two", "three"] {
        assert_eq!(bob.receive(&alice.send(text)), shown(text));
        assert_eq!(bob.news(), NO_NEWS);
    }
    assert_eq!(bob.state.task.received, alice.state.task.sent);
}

#[test]
fn a_message_that_the_hub_refused_leaves_no_gap() {
    let (mut alice, mut bob, _) = talking();
    alice.attempt(message("refused")).unwrap();

    assert_eq!(bob.receive(&alice.send("one")), shown("one"));
    assert_eq!(bob.news(), NO_NEWS);
}

#[test]
fn a_message_that_the_hub_takes_at_the_second_attempt_goes_at_the_end() {
    let (mut alice, mut bob, _) = talking();
    alice.attempt(message("retried")).unwrap();
    bob.receive(&alice.send("one"));

    assert_eq!(bob.receive(&alice.send("retried")), shown("retried"));
    assert_eq!(bob.state.task.received.count, 2);
}

#[test]
fn a_first_attempt_cannot_hide_what_was_sent_before_the_second() {
    let (mut alice, mut bob, _) = talking();
    let first_attempt = alice.attempt(message("retried")).unwrap();
    let [_, _, next] = ["dropped", "retried", "next"].map(|text| alice.send(text));

    assert_eq!(bob.receive_all(&[first_attempt, next]), [shown("retried"), shown("next")]);
    assert_eq!(bob.news(), [&missing("retried", 1, None)]);
    assert_eq!(bob.recover_from(&mut alice), [Outcome::Duplicate]);
    assert_eq!(bob.news(), [&missing("dropped", 1, Some(1))]);
    assert_eq!(bob.recover_from(&mut alice), [shown("dropped")]);
    assert!(bob.history.notices.is_empty());
}

#[test]
fn both_attempts_and_all_between_them_leave_no_gap() {
    let (mut alice, mut bob, _) = talking();
    let first_attempt = alice.attempt(message("retried")).unwrap();
    let others = ["between", "retried", "next"].map(|text| alice.send(text));

    for envelope in [&first_attempt].into_iter().chain(&others) {
        bob.receive(envelope);
        assert_eq!(bob.news(), NO_NEWS);
    }
}

#[test]
fn what_the_hub_confirms_late_takes_its_place_at_the_end() {
    let (mut alice, mut bob, _) = talking();
    alice.attempt(message("late")).unwrap();
    alice.send("one");
    let (now, state) = (alice.now(), &mut alice.state);
    let late = alice.history.sent_mut("late").unwrap();
    late.confirm(&mut state.task, &mut state.contact, now);

    assert_eq!((late.number, late.previous.as_deref()), (Some(2), Some("one")));
    bob.receive(&alice.send("next"));
    assert_eq!(bob.news(), [&missing("late", 2, None)]);
}

#[test]
fn each_message_in_a_batch_follows_the_one_before() {
    let (mut alice, _, clock) = talking();
    alice.send("one");
    let mut send_after = |before, text| {
        alice.state.send_after(before, message(text), None, clock.now()).unwrap().1.unwrap()
    };
    let two = send_after(None, "two");
    let three = send_after(Some(&two), "three");

    assert_eq!((two.number, two.previous.as_deref()), (Some(2), Some("one")));
    assert_eq!((three.number, three.previous.as_deref()), (Some(3), Some("two")));
}

#[test]
fn dropped_messages_are_noticed_and_counted_at_the_next_one() {
    let (mut alice, mut bob, _) = talking();
    let [one, _, _, _, five] = ["one", "two", "three", "four", "five"].map(|it| alice.send(it));

    assert_eq!(bob.receive_all(&[one, five]), [shown("one"), shown("five")]);
    assert_eq!(bob.news(), [&missing("four", 3, None)]);
}

#[test]
fn a_message_that_was_overtaken_is_shown_and_marked_as_late() {
    let (mut alice, mut bob, _) = talking();
    let [one, two] = ["one", "two"].map(|it| alice.send(it));

    bob.receive(&two);
    assert_eq!(bob.news(), [&missing("one", 1, None)]);

    assert_eq!(bob.receive(&one), shown("one"));
    assert_eq!(bob.news(), [&came_late(1)]);
    assert_eq!(bob.state.task.received, alice.state.task.sent);
    assert_eq!(bob.due_request(), None);
}

#[test]
fn a_late_message_does_not_become_the_last_one() {
    let (mut alice, mut bob, _) = talking();
    let believed_refused = alice.attempt(message("also first")).unwrap();
    let [one, two, three] = ["one", "two", "three"].map(|it| alice.send(it));

    bob.receive_all(&[one, believed_refused]);
    assert_eq!(bob.state.task.received.last_id.as_deref(), Some("one"));

    bob.receive_all(&[three, two]);
    assert_eq!(bob.state.task.received.last_id.as_deref(), Some("three"));
}

#[test]
fn a_gap_that_fills_from_its_end_keeps_its_notice() {
    let (mut alice, mut bob, _) = talking();
    let [one, two, three, four] = ["one", "two", "three", "four"].map(|it| alice.send(it));
    bob.receive(&four);

    bob.receive(&three);
    assert_eq!(bob.news(), [&missing("two", 2, Some(1))]);
    bob.receive(&two);
    assert_eq!(bob.news(), [&missing("one", 1, Some(1))]);
    bob.receive(&one);
    assert_eq!(bob.news(), [&came_late(1)]);
}

#[test]
fn each_gap_has_a_notice_of_its_own() {
    let (mut alice, mut bob, _) = talking();
    let [one, two, three, four] = ["one", "two", "three", "four"].map(|it| alice.send(it));
    bob.receive_all(&[two, four]);

    bob.receive(&three);
    assert_eq!(bob.news(), [&came_late(2)]);
    bob.receive(&one);
    assert_eq!(bob.news(), [&came_late(1)]);
}

#[test]
fn a_late_state_is_not_marked_because_nothing_visible_was_missing() {
    let (mut alice, mut bob, _) = talking();
    let state = alice.sign_status(TaskStatus::Working);
    bob.receive(&alice.send("two"));

    assert_eq!(bob.receive(&state), Outcome::Control);
    assert_eq!(bob.news(), [&Effect::GapClosed { notice: 1, is_late: false }]);
}

#[test]
fn a_late_state_is_marked_if_a_message_was_missing_with_it() {
    let (mut alice, mut bob, _) = talking();
    let late = [alice.send("one"), alice.sign_status(TaskStatus::Working)];
    bob.receive(&alice.send("three"));

    assert_eq!(bob.receive_all(&late), [shown("one"), Outcome::Control]);
    assert_eq!(bob.news(), [&came_late(1)]);
}

#[test]
fn a_message_that_is_held_back_for_under_thirty_days_still_opens() {
    let (mut alice, mut bob, clock) = talking();
    let held_back = alice.send("one");
    bob.receive(&alice.send("two"));

    clock.advance(30 * DAY - 1);

    assert_eq!(bob.receive(&held_back), shown("one"));
}

#[test]
fn a_skipped_key_is_deleted_after_thirty_days_in_which_all_else_was_read() {
    let (mut alice, mut bob, clock) = talking();
    let held_back = alice.send("one");
    bob.receive(&alice.send("two"));

    clock.advance(30 * DAY);
    bob.receive(&alice.send("three"));
    bob.catch_up();

    assert_eq!(bob.receive(&held_back), Outcome::Undecryptable);
    assert_eq!(bob.news(), NO_NEWS, "the gap has its notice already");
}

#[test]
fn a_file_that_the_hub_announces_hides_no_gap_and_only_changes_its_words() {
    let (mut alice, mut bob, _) = talking();
    let [_, two] = ["one", "two"].map(|it| alice.send(it));
    bob.history.has_unfetched_file = true;

    bob.receive(&two);

    let gap = Effect::Missing { id: "one".to_owned(), count: 1, notice: None, may_be_file: true };
    assert_eq!(bob.news(), [&gap]);
    assert_eq!(bob.due_request(), Some(request_for("one", 1)));
}

#[test]
fn a_second_copy_of_the_last_message_does_not_have_a_gap_asked_for_again() {
    let (mut alice, mut bob, _) = talking();
    alice.send("one");
    let copies = [alice.attempt(message("two")).unwrap(), alice.send("two")];
    bob.receive(&copies[0]);
    bob.ask();

    assert_eq!(bob.receive(&copies[1]), Outcome::Duplicate);
    assert_eq!(bob.due_request(), None);
}
