//! Many things in few requests, with every promise kept.

use chaperone_core::{Role, view::Delivery};
use serde_json::{Value, json};

use crate::harness::*;

const SEND: &str = "^POST /batch/messages";
const READ: &str = "^POST /batch/read";

async fn queue(person: &Person, task: &chaperone_core::view::Id, count: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for number in 0..count {
        person.queues(task, &format!("Line {number}")).await;
        lines.push(format!("text: Line {number}"));
    }
    lines
}

#[tokio::test(flavor = "multi_thread")]
async fn what_waits_goes_together_and_in_order() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let mut lines = queue(&alice, &task, 60).await;
    alice.send_file(task.to_string(), alice.file("last.txt", b"Last"), false).await.unwrap();
    lines.push("file: last.txt".to_owned());
    let before = alice.link.requests(SEND).len();
    assert_eq!(alice.syncs().await.sent, 61);
    assert_eq!(alice.link.requests(SEND).len() - before, 2);
    assert_eq!(bob.reads(&task).await, lines);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_batch_that_is_lost_refused_or_late_is_shown_once() {
    for fault in [Fault::LoseReply, Fault::HangUp, Fault::Delay, Fault::refuse(400, "No")] {
        let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
        let lines = queue(&alice, &task, 4).await;
        alice.link.once(SEND, fault);
        alice.sync().await.ok();
        assert!(!alice.link.has_faults());
        assert_eq!(alice.syncs().await.queued, 0);
        alice.link.deliver_delayed().await;
        assert_eq!(bob.reads(&task).await, lines);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_is_dropped_from_a_batch_is_noticed() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    queue(&alice, &task, 3).await;
    alice.syncs().await;
    world.hub.drops(&world.hub.message_ids(&task)[1].parse().unwrap());
    assert_lines(&bob.reads(&task).await, &["Line 0", "^notice", "Line 2"]);
    settle([&alice, &bob]).await;
    let mut read = bob.reads_content(&task).await;
    read.sort();
    assert_eq!(read, ["Line 0", "Line 1", "Line 2"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_lists_a_batch_backwards_or_in_part_cannot_hide_a_gap() {
    let lies: [fn(&mut Vec<Value>); 2] = [|list| list.reverse(), |list| drop(list.drain(..2))];
    for lie in lies {
        let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
        queue(&alice, &task, 3).await;
        alice.link.once(SEND, Fault::LoseReply);
        assert!(alice.sync().await.map_or(true, |synced| synced.queued == 3));
        alice.link.rewrite("^GET /tasks/.*/messages", move |list| {
            list.as_array_mut().filter(|list| list.len() == 3).into_iter().for_each(lie);
        });
        alice.syncs().await;
        alice.link.behave();
        alice.says(&task, "Next").await;
        for id in &world.hub.message_ids(&task)[1..3] {
            world.hub.drops(&id.parse().unwrap());
        }
        assert_lines(&bob.reads(&task).await, &["Line 0", "^notice", "Next"]);
        settle([&alice, &bob]).await;
        let mut read = bob.reads_content(&task).await;
        read.sort();
        assert_eq!(read, ["Line 0", "Line 1", "Line 2", "Next"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forgery_in_a_batch_is_rejected_and_a_broken_batch_holds_nothing_up() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Genuine").await;
    bob.link.rewrite(READ, |batch| {
        if let Some(content) = batch.pointer_mut("/tasks/0/messages/0/content") {
            alter(content);
        }
    });
    assert_lines(&bob.reads(&task).await, &["^rejected"]);

    for broken in [json!([]), json!({ "tasks": [] })] {
        bob.link.behave();
        bob.link.always(READ, Fault::Answer(200, broken.to_string().into()));
        alice.says(&task, &broken.to_string()).await;
        assert_eq!(bob.reads(&task).await.last(), Some(&format!("text: {broken}")));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_contacts_are_listed_again_only_when_one_has_changed() {
    let (world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    settle([&alice, &bob]).await;
    let before = alice.link.requests(LIST_CONNECTIONS).len();
    alice.restarts().await;
    bob.says(&task, "Hello").await;
    alice.syncs().await;
    alice.says(&task, "Hello").await;
    assert_eq!(alice.link.requests(LIST_CONNECTIONS).len(), before);

    world.hub.execute(
        "UPDATE agents SET public_key = (SELECT public_key FROM agents WHERE name = 'Alice')",
    );
    assert!(!matches!(alice.tries_to_say(&task, "Secret").await, Ok(Delivery::Sent)));
    assert!(alice.contact("Bob").await.barrier.is_some());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_upload_holds_up_no_other_contact() {
    let (mut world, mut alice, _bob, task) = alice_and_bob_in_a_task().await;
    let carol = world.person("Carol").await;
    alice.pair_with(&carol).await;
    let other = alice.starts(&carol, "Other").await;
    alice.restarts_as(Role::Daemon).await;
    alice.link.always("^POST /tasks/.*/files", Fault::Stall);
    alice.send_file(task.to_string(), alice.file("large.bin", &[0; 100_000]), false).await.unwrap();
    until("the upload", async || !alice.link.requests("^POST /tasks/.*/files").is_empty()).await;
    assert_eq!(alice.tries_to_say(&other, "Meanwhile").await.unwrap(), Delivery::Sent);
    assert_eq!(alice.link.requests("^POST /tasks/.*/files").len(), 1, "it is still the first try");
    assert_eq!(alice.transfers().await.unwrap()[0].problem, None);
}
