//! The person's decisions about a contact's key hold, whatever the hub does.

use chaperone_core::{
    Role,
    model::Tool,
    view::{Barrier, Delivery, Id, TaskStatus, Trust, TrustEvent::*},
};
use chaperone_crypto::Identity;
use reqwest::StatusCode;
use serde_json::json;

use crate::harness::*;

/// Eve uses PairAI's client, and has started a task.
async fn ada_and_eve() -> (World, Person, StockClient, Id) {
    let mut world = World::new().await;
    let ada = world.person("Ada").await;
    let eve = world.stock_client("Eve", &ada).await;
    let task = eve.starts("First task").await;
    ada.syncs().await;
    (world, ada, eve, task)
}

#[tokio::test(flavor = "multi_thread")]
async fn what_comes_under_a_changed_key_is_kept_unopened_and_accepting_is_not_verifying() {
    let (mut world, ada, mut eve, task) = ada_and_eve().await;
    let earlier = eve.fingerprint();
    ada.verify("Eve".into(), earlier.clone()).await.unwrap();
    eve.change_key(world.new_key());
    eve.says(&task, "Under the new key").await;
    eve.sends_file(&task, "held.txt", b"content").await;
    let second = eve.starts("Second task").await;

    let contact = ada.contact("Eve").await;
    assert_eq!((contact.trust, contact.held), (Some(Trust::Changed), 3));
    assert_eq!(contact.new_fingerprint, Some(eve.fingerprint()));
    assert_lines(&ada.reads(&task).await, &[]);
    assert!(ada.search("second".into(), None, 10).await.unwrap().is_empty());
    assert_fails(ada.tries_to_say(&task, "Hello").await, "has changed");
    assert_fails(ada.accept_key("Eve".into(), earlier).await, "not the key that the hub shows");
    assert_fails(ada.accept_key("Eve".into(), eve.fingerprint().split_off(2)).await, "64 digits");

    world.hub.execute("DELETE FROM files; DELETE FROM messages");
    let accepted = ada.accept_key("Eve".into(), eve.fingerprint()).await.unwrap();
    assert_eq!(accepted.trust, Some(Trust::Pinned));
    assert_eq!(ada.reads(&task).await, ["text: Under the new key", "file: held.txt"]);
    assert_eq!(ada.sees(&second).await.task.title, "Second task");
    assert_eq!(ada.tries_to_say(&task, "Hello").await, Ok(Delivery::Sent));
    assert_eq!(ada.trust_events("Eve").await, [FirstSeen, Verified, KeyChanged, Accepted]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revoked_key_is_refused_both_ways_whoever_turns_up_with_it() {
    let (world, ada, eve, task) = ada_and_eve().await;
    ada.revoke("Eve".into()).await.unwrap();
    eve.says(&task, "secret from a thief").await;
    assert_lines(
        &ada.reads(&task).await,
        &["^notice: .*has been revoked", "^rejected: .*you have revoked"],
    );
    assert_fails(ada.tries_to_say(&task, "Hello").await, "revoked the key of Eve");
    assert_fails(ada.allow(eve.fingerprint()).await, "revoked the key");

    let thief = StockClient::register(&world.hub, "Thief", eve.key).await;
    thief.pair_with(&ada).await.unwrap();
    assert_eq!(ada.contact("Thief").await.trust, Some(Trust::Revoked));
}

#[tokio::test(flavor = "multi_thread")]
async fn disconnecting_and_blocking_keep_the_history_and_removing_does_not() {
    let (world, ada, eve, task) = ada_and_eve().await;
    eve.says(&task, "Kept").await;
    ada.syncs().await;
    ada.verify("Eve".into(), eve.fingerprint()).await.unwrap();
    assert_eq!(ada.disconnect("Eve".into()).await.unwrap().barrier, Some(Barrier::Disconnected));
    assert_eq!(eve.ask("GET /connections", None).await, Ok(json!([])));
    ada.syncs().await;
    let new_task = ada.create_task("Eve".into(), "Title".into(), String::new(), true).await;
    assert_fails(new_task, "no longer connected");
    eve.pair_with(&ada).await.unwrap();
    assert_eq!(ada.contact("Eve").await.trust, Some(Trust::Verified));

    ada.block("Eve".into()).await.unwrap();
    let (status, words) = eve.pair_with(&ada).await.unwrap_err();
    assert_eq!(status, StatusCode::NOT_FOUND);
    assert_matches(&words, "code is wrong");

    // A hub that forgets the block gains nothing by it.
    world.hub.execute("DELETE FROM blocks");
    eve.pair_with(&ada).await.unwrap();
    eve.starts("Pushed through").await;
    assert_eq!(ada.reads(&task).await, ["text: Kept"]);
    let tasks = ada.tasks().await.unwrap();
    let tasks: Vec<_> = tasks.iter().map(|task| (task.title.as_str(), task.status)).collect();
    assert_eq!(tasks, [("First task", TaskStatus::Cancelled)]);

    assert_fails(ada.remove_contact("Eve".into()).await, "Unblock them first");
    ada.unblock("Eve".into()).await.unwrap();
    assert_eq!(ada.trust_events("Eve").await[2..], [Disconnected, Reconnected, Blocked, Unblocked]);
    ada.remove_contact("Eve".into()).await.unwrap();
    ada.syncs().await;
    assert!(ada.contacts().await.unwrap().is_empty() && ada.tasks().await.unwrap().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_blocked_key_stays_blocked_under_another_id_even_if_it_is_on_the_allowlist() {
    let (world, ada, eve, _) = ada_and_eve().await;
    ada.allow(eve.fingerprint()).await.unwrap();
    ada.block("Eve".into()).await.unwrap();

    let again = StockClient::register(&world.hub, "Someone new", eve.key).await;
    again.pair_with(&ada).await.unwrap();
    again.starts("Back again").await;
    assert_eq!(ada.contact("Someone new").await.barrier, Some(Barrier::Blocked));
    assert_eq!(ada.tasks().await.unwrap().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_that_has_used_the_ratchet_must_use_it_under_another_id_too() {
    let (world, alice, bob, _) = alice_and_bob_in_a_task().await;
    let stolen = Identity::from_pkcs8(alice.first_keys.key.expose_secret()).unwrap();
    let again = StockClient::register(&world.hub, "Alice again", stolen).await;
    again.pair_with(&bob).await.unwrap();

    let task = again.starts("Without the ratchet").await;
    assert_matches(&bob.sees(&task).await.task.problem.unwrap(), "lacks the forward secrecy");
}

#[tokio::test(flavor = "multi_thread")]
async fn deleting_a_task_that_a_model_began_deletes_its_request_too() {
    let (_world, mut alice, bob) = alice_and_bob().await;
    alice.verifies(&bob).await;
    alice.restarts_as(Role::Daemon).await;
    let (target_agent_id, title) = (bob.id.to_string(), "Confidential".to_owned());
    let description = String::new();
    alice
        .has_a_model_call(Tool::CreateTask { target_agent_id, title, description, draft: false })
        .await;
    let request = alice.approvals().await.unwrap().remove(0).id;
    alice.approve(request.to_string(), None, None, true).await.unwrap();

    let task = alice.tasks().await.unwrap().remove(0).task_id;
    alice.delete_task(task.to_string(), false).await.unwrap();
    assert_fails(alice.approval(request.to_string()).await, "no request");
    alice.quits().await;
}
