//! Between Chaperones, a hub cannot drop, reorder or redate messages, or change a status, unseen.

use chaperone_core::view::{
    Delivery, Id,
    TaskStatus::{self, Cancelled, Completed, InputRequired, Submitted, Working},
};

use crate::harness::*;

const CAME_LATE: &str =
    "notice: What belongs here was held back by the hub. It came late, and is further down.";

/// The status that counts, and the one that the hub gives with no signature.
async fn statuses(person: &Person, task: &Id) -> (TaskStatus, Option<TaskStatus>) {
    let task = person.sees(task).await.task;
    (task.status, task.unsigned_status)
}

#[tokio::test(flavor = "multi_thread")]
async fn dropped_messages_are_noticed_asked_for_and_sent_again() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "One").await;
    world.hub.holds(&alice.says(&task, "Two").await);
    world.hub.holds(&alice.says(&task, "Three").await);
    alice.says(&task, "Four").await;
    let missing =
        "notice: 2 messages are missing here: they were sent, and the hub has not delivered them.";
    assert_eq!(bob.reads(&task).await, ["text: One", missing, "text: Four"]);

    settle([&alice, &bob]).await;
    assert_eq!(
        bob.reads(&task).await,
        ["text: One", CAME_LATE, "text: Four", "text: Two", "text: Three"]
    );
    assert_matches(&alice.reads(&task).await[4], "notice: .*has not come, so it is sent again");
}

#[tokio::test(flavor = "multi_thread")]
async fn what_its_sender_has_deleted_stays_missing() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let regretted = alice.says(&task, "Regretted").await;
    alice.says(&task, "Next").await;
    world.hub.holds(&regretted);
    alice.delete_message(task.to_string(), regretted.to_string(), false).await.unwrap();

    settle([&bob, &alice]).await;
    assert_lines(
        &bob.reads(&task).await,
        &["^notice: .*your contact has deleted it", "^text: Next$"],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_is_both_released_and_sent_again_is_shown_once() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let held = alice.says(&task, "Held").await;
    world.hub.holds(&held);
    alice.says(&task, "Next").await;
    settle([&bob, &alice]).await;

    world.hub.releases(&held);
    assert_eq!(bob.reads(&task).await, [CAME_LATE, "text: Next", "text: Held"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn another_order_is_noticed_and_other_dates_are_ignored() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Do not pay").await;
    alice.says(&task, "Pay").await;
    bob.link.rewrite(LIST_MESSAGES, |list| {
        let list = list.as_array_mut().unwrap();
        list.reverse();
        list.iter_mut().for_each(|it| it["createdAt"] = "2001-01-01T00:00:00.000Z".into());
    });

    assert_eq!(bob.reads(&task).await, [CAME_LATE, "text: Pay", "text: Do not pay"]);
    let (written, read) = (alice.has(&task).await.messages, bob.has(&task).await.messages);
    assert_eq!(read[2].created_at, written[0].created_at);
    assert_eq!(read[1].created_at, written[1].created_at);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_the_hub_refuses_leaves_no_gap() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.link.once(POST_MESSAGE, Fault::refuse(402, "No credits"));
    assert_eq!(alice.tries_to_say(&task, "Refused").await, Ok(Delivery::Failed));
    alice.says(&task, "Next").await;

    alice.retry(task.to_string()).await.unwrap();
    alice.syncs().await;
    assert_eq!(bob.reads(&task).await, ["text: Next", "text: Refused"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_status_counts_only_if_one_of_the_two_has_signed_it() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.forges_status(&task, "completed");
    assert_eq!(statuses(&alice, &task).await, (Submitted, Some(Completed)));
    assert_eq!(statuses(&bob, &task).await, (Submitted, Some(Completed)));

    world.hub.forges_status(&task, "submitted");
    bob.marks(&task, Working).await;
    bob.marks(&task, InputRequired).await;
    assert_eq!(statuses(&alice, &task).await, (InputRequired, None));

    world.hub.forges_status(&task, "working");
    let seen = statuses(&alice, &task).await;
    assert_eq!(seen, (InputRequired, Some(Working)), "a signature counts once");

    world.hub.forges_status(&task, "input-required");
    alice.marks(&task, Working).await;
    world.hub.holds(&alice.says(&task, "Not finished: the tests fail").await);
    alice.marks(&task, Cancelled).await;
    assert_eq!(statuses(&bob, &task).await, (Cancelled, None));
    assert_matches(&bob.reads(&task).await[0], "^notice: A message is missing");
}

#[tokio::test(flavor = "multi_thread")]
async fn reopening_is_signed_too_though_an_ended_task_takes_no_message() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.marks(&task, Working).await;
    bob.marks(&task, Completed).await;
    alice.marks(&task, Working).await;

    assert_eq!(statuses(&bob, &task).await, (Working, None));
    assert_lines(&bob.reads(&task).await, &[]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_is_left_out_of_a_full_page_does_not_hide_the_next_page() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let first = alice.says(&task, "On the first page").await;
    for _ in 0..120 {
        world.hub.repeats(&first, &task, &alice.id);
    }
    alice.tries_to_say(&task, "On the second page").await.unwrap();
    let hidden = world.hub.message_ids(&task).remove(50);
    bob.link.rewrite(LIST_MESSAGES, move |list| {
        list.as_array_mut().unwrap().retain(|message| message["id"] != hidden);
    });
    assert_eq!(bob.reads_content(&task).await, ["On the first page", "On the second page"]);
}
