//! Keys expire only once the mailbox has been read, so an absence of any length loses nothing.

use crate::people::*;

#[test]
fn a_new_card_deletes_no_prekeys_that_a_waiting_task_needs() {
    let (mut alice, mut bob, clock) = with_cards();
    let waiting = alice.start_task("plan");
    clock.advance(8 * DAY);
    bob.card();

    clock.advance(100 * DAY);
    bob.card();

    assert_eq!(bob.receive_task(&waiting), shown("plan"));
}

#[test]
fn writing_deletes_no_session_that_a_waiting_message_needs() {
    let (mut alice, mut bob, clock) = with_cards();
    let (hers, his) = (alice.start_task("hers"), bob.start_task("his"));
    alice.receive_task(&his);
    bob.receive_task(&hers);
    let waiting = alice.send("one");

    clock.advance(100 * DAY);
    let back = bob.send("back");

    assert_ne!(alice.session_of(&back), bob.session_of(&waiting));
    assert_eq!(bob.receive(&waiting), shown("one"));
}
