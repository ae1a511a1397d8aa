//! A power cut can undo the record of a signature after the hub has taken the envelope. What was
//! sent is then known by the id inside, and is neither lost nor doubled.

use chaperone_core::view::Delivery;

use crate::harness::*;

/// The power goes while the first request on `route` waits for its reply.
async fn sends_across_a_power_cut(sender: &mut Person, route: &str) {
    sender.link.once(route, Fault::LoseReply);
    sender.sync().await.ok();
    assert!(!sender.link.has_faults());
    sender.loses_outbox_signatures().await;
    let report = sender.syncs().await;
    assert_eq!((report.queued, report.rejected), (0, 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_a_batch_and_a_file_go_once() {
    let (world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.queues(&task, "One").await;
    sends_across_a_power_cut(&mut alice, POST_MESSAGE).await;
    alice.queues(&task, "Two").await;
    alice.queues(&task, "Three").await;
    sends_across_a_power_cut(&mut alice, POST_MESSAGE).await;
    alice.send_file(task.to_string(), alice.file("once.txt", b"Once"), false).await.unwrap();
    sends_across_a_power_cut(&mut alice, POST_MESSAGE).await;
    alice.says(&task, "Last").await;

    assert_eq!(alice.link.requests(&format!("^POST /tasks/{task}/messages")).len(), 5);
    let lines = ["text: One", "text: Two", "text: Three", "file: once.txt", "text: Last"];
    assert_eq!(bob.reads(&task).await, lines);
    assert_eq!(alice.reads(&task).await, lines);
    assert_eq!(bob.saves(&task, &world.hub.message_ids(&task)[3]).await.unwrap(), b"Once");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_and_a_message_go_once_to_a_stock_client_on_a_stock_hub() {
    let mut world = World::new().await;
    let mut alice = world.person_on_stock_hub("Alice").await;
    let carol = world.stock_client("Carol", &alice).await;
    alice.syncs().await;
    let task = alice.create_task("Carol".into(), "Once".into(), String::new(), false).await;
    let task = task.unwrap().task_id;
    sends_across_a_power_cut(&mut alice, "^POST /tasks$").await;
    alice.queues(&task, "One").await;
    sends_across_a_power_cut(&mut alice, POST_MESSAGE).await;
    assert_eq!(carol.reads(&task).await, ["One"]);

    assert_eq!(world.hub.message_ids(&task).len(), 1);
    assert_eq!(alice.reads(&task).await, ["text: One"]);
    let seen = alice.has(&task).await;
    assert!(seen.messages.iter().all(|message| message.delivery == Delivery::Sent));
}
