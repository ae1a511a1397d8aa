//! "Delivered" is the contact's word, and the sender stays responsible until it has that.

use chaperone_core::{
    Role,
    view::{Delivery, TaskStatus},
};

use crate::harness::*;

const ANY_POST: &str = "^POST /tasks";

#[tokio::test(flavor = "multi_thread")]
async fn each_item_is_waiting_then_sent_then_delivered() {
    let (_world, alice, bob) = alice_and_bob().await;
    let task = alice.starts(&bob, "First task").await;
    alice.sends_file(&task, "one.txt", b"One").await;
    alice.queues(&task, "Two").await;
    assert_eq!(alice.has(&task).await.messages[1].delivered_at, None);
    assert_eq!(alice.sees_deliveries(&task).await, ["sent"; 3]);

    bob.syncs().await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 3]);
    assert!(alice.has(&task).await.task.receipts);
}

#[tokio::test(flavor = "multi_thread")]
async fn receipts_go_together_are_not_shown_and_cause_no_receipt() {
    let (world, alice, bob) = alice_and_bob().await;
    let tasks = [alice.starts(&bob, "One").await, alice.starts(&bob, "Two").await];
    for task in tasks.iter().cycle().take(10) {
        alice.says(task, "Hello").await;
    }
    bob.syncs().await;
    assert_eq!(bob.link.requests(ANY_POST).len(), 1);

    assert_eq!(alice.syncs().await.received, 0);
    assert_eq!((alice.unread().await.unwrap(), alice.tasks().await.unwrap().len()), (0, 2));
    assert_eq!(bob.tasks().await.unwrap().len(), 2);
    let before = [alice.link.requests(ANY_POST).len(), bob.link.requests(ANY_POST).len()];
    world.clock.advance(HOUR);
    settle([&alice, &bob]).await;
    assert_eq!([alice.link.requests(ANY_POST).len(), bob.link.requests(ANY_POST).len()], before);
    let checks = alice.link.requests("idsOnly").len();
    alice.syncs().await;
    assert_eq!(alice.link.requests("idsOnly").len(), checks);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_receipt_goes_with_an_answer_that_is_ready() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "A question").await;
    bob.queues(&task, "An answer").await;
    let before = bob.link.requests(ANY_POST).len();
    bob.syncs().await;

    assert_eq!(bob.link.requests(ANY_POST).len(), before + 1);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_last_words_in_a_task_that_has_ended_get_a_receipt_too() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Never mind").await;
    alice.marks(&task, TaskStatus::Cancelled).await;
    bob.syncs().await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn another_client_gets_no_receipt_and_none_is_awaited_from_it() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let task = world.stock_client("Pia", &alice).await.starts("From PairAI's client").await;
    alice.says(&task, "Hello").await;
    world.clock.advance(DAY);

    assert_eq!(alice.sees_deliveries(&task).await, ["sent"]);
    assert!(!alice.has(&task).await.task.receipts);
    assert_eq!(alice.link.requests(ANY_POST).len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dropped_task_and_dropped_last_messages_are_sent_again() {
    let (world, alice, bob, first) = alice_and_bob_in_a_task().await;
    let second = alice.starts(&bob, "Dropped whole").await;
    let file = alice.sends_file(&second, "with it.txt", b"With it").await;
    let last = alice.says(&first, "The last").await;
    world.hub.drops(&last);
    world.hub.drops_task(&second);

    settle([&alice, &bob]).await;
    assert_eq!(bob.reads(&first).await, ["text: The last"]);
    assert_eq!(bob.has(&first).await.messages[0].id, last, "it keeps its id");
    assert_eq!(bob.has(&second).await.task.title, "Dropped whole");
    assert_eq!(bob.saves(&second, &file).await.unwrap(), b"With it");
    for task in [first, second] {
        assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dropped_last_message_is_sent_again_through_a_stock_hub() {
    let (world, alice, bob, task) = alice_and_bob_on_a_stock_hub().await;
    world.hub.drops(&bob.says(&task, "The last").await);
    settle([&bob, &alice]).await;
    assert_eq!(alice.reads(&task).await, ["text: The last"]);
    assert_eq!(bob.sees_deliveries(&task).await, ["delivered"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_the_hub_shows_only_to_its_sender_is_found_by_asking_the_reader() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let hidden = alice.says(&task, "The last").await.to_string();
    bob.link.rewrite(LIST_MESSAGES, move |list| {
        list.as_array_mut().unwrap().retain(|message| message["id"] != hidden);
    });
    settle([&bob, &alice]).await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "sent"]);

    world.clock.advance(MINUTE);
    alice.syncs().await;
    assert_lines(&bob.reads(&task).await, &["^notice: A message is missing here"]);
    settle([&alice, &bob]).await;
    assert_eq!(bob.reads_content(&task).await, ["The last"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_receipt_is_asked_for_and_the_message_is_not_sent_twice() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Hello").await;
    bob.syncs().await;
    world.hub.execute(&format!("DELETE FROM messages WHERE task_id != '{task}'"));
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "sent"]);

    world.clock.advance(MINUTE);
    settle([&alice, &bob]).await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
    assert_eq!(world.hub.message_ids(&task).len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_who_is_away_is_asked_less_and_less_often() {
    let (world, alice, bob) = alice_and_bob().await;
    let task = alice.starts(&bob, "While you were away").await;
    for _ in 0..48 {
        world.clock.advance(HOUR);
        alice.syncs().await;
    }
    // The task, and then queries after 1, 2, 3, 4, 6, 12 and 35 hours.
    assert_eq!(alice.link.requests(ANY_POST).len(), 8);
    assert_eq!(alice.sees_deliveries(&task).await, ["sent"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_cannot_be_sent_again_is_shown_to_both_with_its_cause() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.drops(&alice.says(&task, "Refused the second time").await);
    alice.link.always(&format!("^POST /tasks/{task}/messages"), Fault::refuse(402, "No credits"));

    assert_eq!(alice.syncs().await.failed, 1);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered"]);
    assert_matches(alice.has(&task).await.messages[0].problem.as_ref().unwrap(), "No credits");
    assert_lines(&bob.reads(&task).await, &["^notice: .*missing here: it cannot be sent again"]);

    assert_eq!(alice.has(&task).await.task.undelivered_messages, 1);
    alice.link.behave();
    alice.retry(task.to_string()).await.unwrap();
    assert_eq!(alice.has(&task).await.messages[0].delivery, Delivery::Queued);
    settle([&alice, &bob]).await;
    assert_eq!(bob.reads_content(&task).await, ["Refused the second time"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_drops_every_copy_ends_in_not_delivered() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Always dropped").await;
    for _ in 0..11 {
        world.hub.execute(&format!("DELETE FROM messages WHERE task_id = '{task}'"));
        alice.syncs().await;
    }
    world.clock.advance(MINUTE);
    settle([&alice, &bob]).await;

    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered"]);
    assert_matches(alice.has(&task).await.messages[0].problem.as_ref().unwrap(), "ten times");
    assert_lines(&bob.reads(&task).await, &["^notice: .*missing here: it cannot be sent again"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_has_no_receipt_when_the_connection_ends_is_not_delivered() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Unread").await;
    bob.disconnect("Alice".into()).await.unwrap();
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn parts_that_the_hub_loses_after_the_receipt_are_uploaded_again() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    for size in [1 << 10, 29 << 20] {
        let content = vec![7; size];
        let file = alice.sends_file(&task, "file.bin", &content).await;
        settle([&bob, &alice]).await;
        world.hub.execute("DELETE FROM files");
        assert_fails(bob.saves(&task, &file).await, "does not have part");

        settle([&bob, &alice]).await;
        assert!(bob.saves(&task, &file).await.unwrap() == content);
    }
    assert_eq!(bob.reads_content(&task).await, ["file.bin"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stolen_key_cannot_ask_for_what_was_answered_even_if_the_hub_drops_all_receipts() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let secret = alice.says(&task, "Old history").await;
    bob.says(&task, "Answered").await;
    world.hub.execute(&format!("DELETE FROM messages WHERE task_id != '{task}'"));
    alice.syncs().await;

    world.hub.drops(&secret);
    bob.first_keys.asks_again_for(&task, &secret, &alice).await;
    let before = alice.link.requests(&format!("^POST /tasks/{task}")).len();
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered"]);
    assert_matches(
        alice.has(&task).await.messages[0].problem.as_ref().unwrap(),
        "stolen their key",
    );
    assert_eq!(alice.link.requests(&format!("^POST /tasks/{task}")).len(), before);

    // The real Bob hears of it, and says that he has it.
    settle([&bob, &alice]).await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn daemons_exchange_receipts_by_themselves() {
    let (_world, mut alice, mut bob, task) = alice_and_bob_in_a_task().await;
    alice.restarts_as(Role::Daemon).await;
    bob.restarts_as(Role::Daemon).await;
    alice.queues(&task, "Hello").await;

    let is_delivered = async || alice.has(&task).await.messages[0].delivered_at.is_some();
    until("the receipt", is_delivered).await;
    alice.quits().await;
    bob.quits().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn receipts_go_on_after_a_revocation_that_their_reader_was_away_for() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.replace_key(true, None).await.unwrap();
    alice.syncs().await;
    alice.verifies(&bob).await;

    alice.says(&task, "To the new key").await;
    bob.syncs().await;
    assert_eq!(alice.sees_deliveries(&task).await[1], "delivered");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_that_comes_first_does_not_cancel_sending_again() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.drops(&alice.says(&task, "Refused the second time").await);
    alice.link.once(&format!("^POST /tasks/{task}/messages"), Fault::refuse(402, "No credits"));
    alice.says(&task, "The next").await;
    bob.says(&task, "An answer").await;

    alice.retry(task.to_string()).await.unwrap();
    settle([&alice, &bob]).await;
    assert_eq!(
        bob.reads_content(&task).await,
        ["The next", "An answer", "Refused the second time"]
    );
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_old_receipt_does_not_count_for_what_its_writer_has_lost_since() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    let backup = bob.backs_up().await;
    alice.says(&task, "Received, and then lost").await;
    settle([&bob, &alice]).await;
    let last = |column| {
        let sql =
            format!("SELECT {column} FROM messages WHERE task_id != '{task}' ORDER BY seq DESC");
        world.hub.select::<String>(&sql)[0].parse().unwrap()
    };
    let (receipt, control_task) = (last("id"), last("task_id"));
    world.clock.advance(15 * DAY);
    bob.restores(backup).await;
    settle([&bob, &alice]).await;

    world.hub.repeats(&receipt, &control_task, &bob.id);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn our_card_is_repeated_only_until_a_receipt_shows_that_it_has_come() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let has_card = || alice.payloads_for(&bob).pop().unwrap()["chaperone"].get("card").is_some();
    assert!(has_card());
    settle([&alice, &bob]).await;
    alice.says(&task, "Bob has not written yet").await;
    assert!(!has_card());
}
