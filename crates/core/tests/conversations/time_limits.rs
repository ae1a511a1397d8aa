//! What is repeated, renewed or forgotten after a time. Each story looks shortly before its limit,
//! and shortly after.

use chaperone_core::{
    Role,
    model::Tool,
    view::{Id, Policy},
};
use serde_json::Value;

use crate::harness::*;

/// How many requests for retransmission `asker` has sent.
fn requests_sent(asker: &Person, to: &Person) -> usize {
    let payloads = asker.payloads_for(to);
    payloads.iter().filter(|payload| payload["chaperone"].get("again").is_some()).count()
}

/// The prekey in the last card that `person` gave the hub.
fn published_prekey(person: &Person) -> String {
    let signed = person.link.requests("^PUT /agents/me/card$").pop().unwrap().json();
    let card: Value = serde_json::from_str(signed["content"].as_str().unwrap()).unwrap();
    card["ratchet"]["prekey"].as_str().unwrap().to_owned()
}

#[tokio::test(flavor = "multi_thread")]
async fn our_card_goes_along_again_after_a_day() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.says(&task, "An answer under the ratchet").await;
    let next_has_card = async || {
        alice.tries_to_say(&task, "Hello").await.unwrap();
        alice.payloads_for(&bob).pop().unwrap()["chaperone"].get("card").is_some()
    };

    alice.syncs().await;

    world.clock.advance(DAY - HOUR);
    assert!(!next_has_card().await);
    world.clock.advance(2 * HOUR);
    assert!(next_has_card().await);
    assert!(!next_has_card().await);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_for_a_missing_message_is_repeated_after_a_day() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.holds(&alice.says(&task, "Dropped").await);
    alice.says(&task, "Next").await;
    bob.syncs().await;
    assert_eq!(requests_sent(&bob, &alice), 1);

    world.clock.advance(DAY - HOUR);
    bob.syncs().await;
    assert_eq!(requests_sent(&bob, &alice), 1);
    world.clock.advance(2 * HOUR);
    bob.syncs().await;
    assert_eq!(requests_sent(&bob, &alice), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replaced_key_signs_for_seven_more_days() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let (in_time, too_late) = (alice.says(&task, "In time").await, alice.says(&task, "Late").await);
    world.hub.holds(&in_time);
    world.hub.holds(&too_late);
    alice.replace_key(false, None).await.unwrap();
    bob.syncs().await;

    world.clock.advance(7 * DAY - HOUR);
    world.hub.releases(&in_time);
    assert_eq!(bob.reads(&task).await.pop().unwrap(), "text: In time");
    world.clock.advance(2 * HOUR);
    bob.syncs().await;
    world.hub.releases(&too_late);
    assert_matches(&bob.reads(&task).await.pop().unwrap(), "^rejected: .*signature does not match");
}

#[tokio::test(flavor = "multi_thread")]
async fn prekeys_are_renewed_after_seven_days() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let first = published_prekey(&alice);

    // A card is published at most every six hours, so the two looks are further apart than that.
    world.clock.advance(7 * DAY - 4 * HOUR);
    alice.syncs().await;
    assert_eq!(published_prekey(&alice), first);
    world.clock.advance(8 * HOUR);
    alice.syncs().await;
    assert_ne!(published_prekey(&alice), first);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rejected_message_is_looked_at_again_for_seven_days() {
    for (wait, outcome) in [(7 * DAY - HOUR, "^text: Sound$"), (7 * DAY + HOUR, "^rejected: ")] {
        let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
        alice.says(&task, "Sound").await;
        bob.link.rewrite_each(LIST_MESSAGES, |message| alter(&mut message["content"]));
        assert_eq!(bob.syncs().await.rejected, 1);

        bob.link.behave();
        world.clock.advance(wait);
        assert_matches(&bob.reads(&task).await.pop().unwrap(), outcome);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_has_a_receipt_and_no_answer_is_sent_again_for_fourteen_days() {
    for (wait, is_sent_again) in [(14 * DAY - HOUR, true), (14 * DAY + HOUR, false)] {
        let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
        let backup = bob.backs_up().await;
        alice.says(&task, "Received once").await;
        settle([&bob, &alice]).await;

        world.clock.advance(wait);
        bob.restores(backup).await;
        settle([&bob, &alice]).await;
        assert_eq!(bob.reads_content(&task).await.len(), usize::from(is_sent_again));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_missing_message_is_asked_for_during_fourteen_days() {
    for (wait, requests) in [(14 * DAY - HOUR, 2), (14 * DAY + HOUR, 1)] {
        let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
        world.hub.holds(&alice.says(&task, "Dropped").await);
        alice.says(&task, "Next").await;
        bob.syncs().await;

        world.clock.advance(wait);
        assert_matches(&bob.reads(&task).await[0], "^notice: A message is missing");
        assert_eq!(requests_sent(&bob, &alice), requests);
    }
}

// In the next three, the reader reads all that the hub offers before the late message comes. They
// say nothing of a reader who was away.

#[tokio::test(flavor = "multi_thread")]
async fn the_key_of_a_skipped_message_is_kept_for_thirty_days() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let (in_time, too_late) = (alice.says(&task, "In time").await, alice.says(&task, "Late").await);
    world.hub.holds(&in_time);
    world.hub.holds(&too_late);
    alice.says(&task, "Next").await;
    bob.syncs().await;

    world.clock.advance(30 * DAY - HOUR);
    bob.syncs().await;
    world.hub.releases(&in_time);
    assert_eq!(bob.reads_content(&task).await, ["Next", "In time"]);
    world.clock.advance(2 * HOUR);
    bob.syncs().await;
    world.hub.releases(&too_late);
    assert_eq!(bob.reads_content(&task).await, ["Next", "In time"]);
    assert_matches(&bob.reads(&task).await[0], "^notice: ");
}

#[tokio::test(flavor = "multi_thread")]
async fn replaced_prekeys_open_a_handshake_for_thirty_days_and_a_later_one_heals() {
    for (wait, opens_at_once) in [(30 * DAY - HOUR, true), (30 * DAY + HOUR, false)] {
        let (world, alice, bob) = alice_and_bob().await;
        alice.link.hide_cards();
        world.clock.advance(7 * DAY + HOUR);
        bob.syncs().await;

        world.clock.advance(wait);
        bob.syncs().await;
        let task = alice.starts(&bob, "To the old prekeys").await;
        assert_eq!(bob.sees(&task).await.task.title == "To the old prekeys", opens_at_once);
        settle([&alice, &bob]).await;
        assert_eq!(bob.has(&task).await.task.title, "To the old prekeys");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn our_replaced_key_opens_messages_for_thirty_days() {
    let mut world = World::new().await;
    let mut alice = world.person("Alice").await;
    let pia = world.stock_client("Pia", &alice).await;
    let task = pia.starts("For the first key").await;
    let (in_time, too_late) = (pia.says(&task, "In time").await, pia.says(&task, "Late").await);
    world.hub.holds(&in_time);
    world.hub.holds(&too_late);
    alice.replace_key(false, None).await.unwrap();

    for (wait, message, outcome) in [
        (30 * DAY - HOUR, in_time, "^text: In time$"),
        (2 * HOUR, too_late, "^rejected: .*does not decrypt"),
    ] {
        world.clock.advance(wait);
        alice.syncs().await;
        alice.restarts().await;
        world.hub.releases(&message);
        assert_matches(&alice.reads(&task).await.pop().unwrap(), outcome);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_is_news_to_a_model_for_thirty_days() {
    for (wait, is_news) in [(30 * DAY - HOUR, true), (30 * DAY + HOUR, false)] {
        let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
        bob.verifies(&alice).await;
        bob.set_policy("Alice".into(), Some(Policy::AskToSend), None).await.unwrap();
        alice.says(&task, "From last month").await;
        bob.syncs().await;

        world.clock.advance(wait);
        alice.says(&task, "From today").await;
        bob.syncs().await;
        bob.restarts_as(Role::Daemon).await;
        let updates = bob.has_a_model_call(Tool::CheckUpdates {}).await;
        assert_matches(&updates, "From today");
        assert_eq!(updates.contains("From last month"), is_news, "{updates}");
        bob.quits().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_decided_request_is_kept_for_thirty_days() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    bob.set_policy("Alice".into(), Some(Policy::AskToSend), None).await.unwrap();
    bob.restarts_as(Role::Daemon).await;
    let refuses_a_reply = async |text: &str| -> Id {
        let (task_id, message) = (task.to_string(), text.to_owned());
        bob.has_a_model_call(Tool::Reply { task_id, message, content_type: None }).await;
        let waiting = bob.approvals().await.unwrap().remove(0).id;
        bob.refuse(waiting.to_string(), "No".into()).await.unwrap().id
    };
    let first = refuses_a_reply("First").await;

    // Old requests are deleted when another is decided.
    world.clock.advance(30 * DAY - HOUR);
    let second = refuses_a_reply("Second").await;
    assert!(bob.approval(first.to_string()).await.is_ok());
    world.clock.advance(2 * HOUR);
    refuses_a_reply("Third").await;
    assert_fails(bob.approval(first.to_string()).await, "no request");
    assert!(bob.approval(second.to_string()).await.is_ok());
    bob.quits().await;
}
