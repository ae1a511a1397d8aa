//! Under the ratchet, the hub's word on a task's state counts only if one party has signed it.

use chaperone_protocol::Status;
use chaperone_wire::TaskStatus::{self, Cancelled, Completed, InputRequired, Submitted, Working};

use crate::people::*;

/// Returns whether that is a new claim that nobody has signed.
fn hub_says(status: TaskStatus, to: &mut Person) -> bool {
    to.state.task.receive_hub_status(&to.state.contact, status)
}

fn agreed(status: TaskStatus) -> Status {
    Status { agreed: status, signed: Vec::new(), unsigned: None }
}

#[test]
fn a_signed_state_counts_once_the_hub_gives_it() {
    let (mut alice, mut bob, _) = talking();

    assert_eq!(alice.receive(&bob.sign_status(Working)), Outcome::Control);
    assert_eq!(alice.state.task.status.agreed, Submitted);

    assert!(!hub_says(Working, &mut alice));
    assert_eq!(alice.state.task.status, agreed(Working));
}

#[test]
fn an_unsigned_state_does_not_count_and_is_reported_once() {
    let (mut alice, ..) = talking();

    assert!(hub_says(Completed, &mut alice));
    assert!(!hub_says(Completed, &mut alice));
    assert!(hub_says(Cancelled, &mut alice));
    assert_eq!(alice.state.task.status, Status { unsigned: Some(Cancelled), ..agreed(Submitted) });
}

#[test]
fn a_claim_is_forgotten_when_the_hub_takes_it_back() {
    let (mut alice, ..) = talking();
    hub_says(Completed, &mut alice);

    assert!(!hub_says(Submitted, &mut alice));
    assert_eq!(alice.state.task.status, agreed(Submitted));
}

#[test]
fn a_claim_counts_when_its_signature_comes_late() {
    let (mut alice, mut bob, _) = talking();
    hub_says(Working, &mut alice);

    alice.receive(&bob.sign_status(Working));

    assert!(!hub_says(Working, &mut alice));
    assert_eq!(alice.state.task.status, agreed(Working));
}

#[test]
fn the_hub_cannot_go_back_to_a_state_that_was_signed_earlier() {
    let (mut alice, mut bob, _) = talking();
    alice.receive_all(&[Working, InputRequired, Working, Completed].map(|it| bob.sign_status(it)));

    hub_says(Working, &mut alice);
    assert_eq!(alice.state.task.status.signed, [Completed]);
    hub_says(Completed, &mut alice);

    assert!(hub_says(Working, &mut alice));
    assert_eq!(alice.state.task.status.agreed, Completed);
}

#[test]
fn only_the_last_sixteen_signed_states_wait_for_the_hub() {
    let (mut alice, mut bob, _) = talking();
    alice.receive(&bob.sign_status(InputRequired));

    alice.receive_all(&[Working; 16].map(|it| bob.sign_status(it)));

    assert_eq!(alice.state.task.status.signed, [Working; 16]);
}

#[test]
fn a_state_that_only_a_later_version_knows_is_passed_over() {
    let (mut alice, mut bob, _) = talking();
    let mut content = message("paused");
    extension(&mut content).header.status = Some("paused".to_owned());

    assert_eq!(alice.receive(&bob.post(content)), Outcome::Control);
    assert_eq!(alice.state.task.status, agreed(Submitted));
}

#[test]
fn the_end_of_a_connection_cancels_a_task_and_does_nothing_else() {
    let (mut alice, ..) = talking();
    alice.state.contact.is_connected = false;

    assert!(hub_says(Completed, &mut alice));
    assert!(!hub_says(Cancelled, &mut alice));
    assert_eq!(alice.state.task.status, agreed(Cancelled));
}

#[test]
fn without_the_ratchet_the_hubs_word_is_enough() {
    let (mut alice, mut bob, _) = without_cards();

    bob.receive_task_in_state(&alice.start_task("plan"), Working);
    assert_eq!(bob.state.task.status, agreed(Working));

    assert!(!hub_says(Completed, &mut bob));
    assert_eq!(bob.state.task.status, agreed(Completed));
}

#[test]
fn a_ratcheted_task_begins_as_submitted_whatever_the_hub_says() {
    let (mut alice, mut bob, _) = with_cards();

    bob.receive_task_in_state(&alice.start_task("plan"), Completed);

    assert_eq!(bob.state.task.status, agreed(Submitted));
    assert!(hub_says(Completed, &mut bob));
}

#[test]
fn a_signed_state_alone_brings_a_plain_task_under_the_rule() {
    let (mut alice, mut bob, _) = without_cards();
    bob.receive_task(&alice.start_task("plan"));

    alice.receive(&bob.sign_status(Working));

    assert!(hub_says(Completed, &mut alice));
}

#[test]
fn an_older_plain_task_needs_signatures_once_the_contact_must_use_the_ratchet() {
    let (mut alice, mut bob, _) = without_cards();
    bob.receive_task(&alice.start_task("old"));
    alice.receive_task(&bob.start_task("new"));

    alice.catch_up();

    assert!(hub_says(Completed, alice.in_task("old")));
}

/// Returns whether the hub's state is to be put right.
fn restored_hub_says(status: TaskStatus, known: Status) -> (bool, Status) {
    let (mut alice, ..) = talking();
    alice.state.task.status = known;
    let is_stale = alice.state.task.receive_stale_status(&alice.state.contact, status);
    (is_stale, alice.state.task.status)
}

#[test]
fn a_restored_hub_does_not_take_a_task_back_even_without_the_ratchet() {
    let (mut alice, ..) = without_cards();
    let mut after = |known, stale| {
        alice.state.task.status = agreed(known);
        let is_stale = alice.state.task.receive_stale_status(&alice.state.contact, stale);
        assert_eq!(alice.state.task.status.unsigned, is_stale.then_some(stale));
        alice.state.task.status.agreed
    };

    assert_eq!(after(Working, Submitted), Working);
    assert_eq!(after(Completed, Working), Completed);

    assert_eq!(after(Working, InputRequired), InputRequired);
    assert_eq!(after(Working, Completed), Completed);
    assert_eq!(after(Completed, Cancelled), Cancelled);
}

#[test]
fn a_restored_hub_that_has_the_agreed_state_is_left_alone() {
    assert_eq!(restored_hub_says(Submitted, agreed(Submitted)), (false, agreed(Submitted)));
}

#[test]
fn a_restored_hubs_earlier_state_counts_if_the_task_was_reopened_with_a_signature() {
    let reopened = Status { signed: vec![Working], ..agreed(Completed) };

    assert_eq!(restored_hub_says(Working, reopened), (false, agreed(Working)));
}

#[test]
fn under_the_ratchet_a_restored_hubs_unsigned_state_is_put_right() {
    let disputed = Status { unsigned: Some(InputRequired), ..agreed(Working) };

    assert_eq!(restored_hub_says(InputRequired, agreed(Working)), (true, disputed));
}

#[test]
fn a_restored_hub_is_led_to_the_agreed_state_by_changes_that_it_allows() {
    let steps = |stale, known, is_initiator| agreed(known).steps_from(stale, is_initiator);

    assert_eq!(steps(Submitted, Working, false), [Working]);
    assert_eq!(steps(Submitted, Cancelled, false), [Cancelled]);
    assert_eq!(steps(Submitted, Completed, false), [Working, Completed]);
    assert_eq!(steps(Completed, InputRequired, true), [Working, InputRequired]);

    assert_eq!(steps(InputRequired, InputRequired, true), []);
    assert_eq!(steps(Completed, InputRequired, false), []);
    assert_eq!(steps(Cancelled, Completed, true), []);
    assert_eq!(steps(InputRequired, Submitted, true), []);
}
