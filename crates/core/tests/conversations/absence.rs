//! Nothing is lost because its reader was away, or came back from a backup with another clock.

use chaperone_core::Clock;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_is_away_for_a_month_after_both_began_at_once() {
    let (world, alice, mut bob) = alice_and_bob().await;
    let his = bob.starts(&alice, "From Bob").await;
    let unaware = alice.create_task("Bob".into(), "From Alice".into(), String::new(), true).await;
    let hers = unaware.unwrap().task_id;
    bob.syncs().await;
    alice.says(&his, "On the other session").await;

    world.clock.advance(31 * DAY);
    bob.restarts().await;
    assert_eq!(bob.reads(&his).await, ["text: On the other session"]);
    assert_eq!(bob.has(&hers).await.task.title, "From Alice");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_is_away_for_a_month_after_replacing_their_key() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "For the old key").await;
    bob.replace_key(false, None).await.unwrap();

    world.clock.advance(31 * DAY);
    bob.restarts().await;
    assert_eq!(bob.reads(&task).await, ["text: For the old key"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_is_away_for_a_month_after_moving_their_profile() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "For the old session").await;
    let copy = bob.copies_folder().await;
    bob.puts_back(&copy).await;

    world.clock.advance(31 * DAY);
    bob.restarts().await;
    assert_eq!(bob.reads(&task).await, ["text: For the old session"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_is_restored_long_after_a_message_was_sent() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    let backup = bob.backs_up().await;
    alice.says(&task, "To a broken computer").await;
    world.clock.advance(15 * DAY);
    alice.syncs().await;

    bob.restores(backup).await;
    settle([&bob, &alice]).await;
    assert_eq!(bob.reads(&task).await, ["text: To a broken computer"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_lost_copy_had_received_long_ago_comes_again_only_if_its_sender_chooses() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    let backup = bob.backs_up().await;
    alice.says(&task, "One").await;
    alice.says(&task, "Two").await;
    bob.syncs().await;
    world.clock.advance(15 * DAY);
    alice.syncs().await;

    bob.restores(backup).await;
    settle([&bob, &alice]).await;
    assert_lines(&bob.reads(&task).await, &["^notice: .*only if your contact chooses"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered", "not delivered"]);
    assert!(!alice.reads(&task).await.join("\n").contains("is sent again"));

    alice.retry(task.to_string()).await.unwrap();
    settle([&alice, &bob]).await;
    assert_eq!(bob.reads(&task).await, ["text: One", "text: Two"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_is_restored_on_a_computer_whose_clock_is_behind() {
    for is_stock in [false, true] {
        let (world, alice, mut bob, task) = if is_stock {
            alice_and_bob_on_a_stock_hub().await
        } else {
            alice_and_bob_in_a_task().await
        };
        let backup = bob.backs_up().await;
        world.clock.advance(2 * DAY);
        bob.says(&task, "With a later card").await;
        alice.says(&task, "One").await;
        alice.says(&task, "Two").await;

        bob.clock = Clock::default();
        bob.clock.advance(2 * DAY - 10 * MINUTE);
        bob.restores(backup).await;
        settle([&bob, &alice]).await;
        assert_eq!(bob.reads_content(&task).await, ["One", "Two"]);
    }
}
