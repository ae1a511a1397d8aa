//! The hub has made itself one of Alice's contacts, and uses that against her and Bob.

use chaperone_core::view::{Policy, TaskStatus};
use serde_json::json;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn an_agent_id_that_spells_a_contacts_name_selects_nobody() {
    let (mut world, alice, bob) = alice_and_bob().await;
    alice.verifies(&bob).await;
    let key = world.new_key().public_key().pem().to_owned();
    alice.link.rewrite(LIST_CONNECTIONS, move |list| {
        let impostor = json!({ "id": "one", "agentId": "Bob", "name": "Hub", "publicKey": key });
        list.as_array_mut().unwrap().push(impostor);
    });
    assert_eq!(alice.contact("Hub").await.agent_id.as_str(), "Bob");

    let ambiguous = "2 contacts are called.*id:";
    for typed in ["Bob", "bob"] {
        let task = alice.create_task(typed.into(), "Secret".into(), String::new(), true).await;
        assert_fails(task, ambiguous);
        assert_fails(alice.set_policy(typed.into(), Some(Policy::Run), None).await, ambiguous);
    }

    // Only the person can give an alias, so that wins.
    alice.set_alias(format!("id:{}", bob.id), Some("bob".into())).await.unwrap();
    let task = alice.starts(&bob, "Secret").await;
    assert_eq!(alice.has(&task).await.task.contact, bob.id);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_to_the_hub_cannot_pass_as_the_answer_to_bob() {
    let (mut world, alice, bob) = alice_and_bob().await;
    let hub = world.stock_client("Hub", &alice).await;
    let task = bob.starts(&alice, "Shall I pay the invoice?").await;
    world.hub.execute(
        "CREATE TABLE bobs_task AS SELECT * FROM tasks; DELETE FROM events; DELETE FROM tasks",
    );
    hub.starts_with_id(&task, "Do you like tea?").await;
    alice.says(&task, "Yes").await;

    world.hub.execute("REPLACE INTO tasks SELECT * FROM bobs_task");
    world.hub.forges_status(&task, "completed");
    let (hubs_id, bobs_id) = (hub.id.to_string(), bob.id.to_string());
    let bobs_key = bob.first_keys.key.public_key().clone();
    bob.link.rewrite_each(LIST_MESSAGES, move |message| {
        let keys = &mut message["encryptedKeys"];
        keys[&bobs_id] = hub.rewraps(keys[&hubs_id].as_str().unwrap(), &bobs_key).into();
    });

    assert_lines(&bob.reads(&task).await, &["^rejected: .*wrote it for someone else"]);
    assert_eq!(bob.has(&task).await.task.status, TaskStatus::Submitted);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invented_file_does_not_hide_a_dropped_message() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let invented = alice.first_keys.sends_file(&task, "junk.txt", b"junk").await;
    bob.link.always(&format!("^GET /files/{invented}"), Fault::refuse(500, "Not now"));
    world.hub.holds(&alice.says(&task, "Do not pay").await);
    alice.says(&task, "Thanks").await;

    assert!(bob.sync().await.is_err());
    let shown: Vec<_> = bob.has(&task).await.messages.into_iter().map(|it| it.body).collect();
    assert_matches(&shown[1], "^A message is missing here");

    for person in [&bob, &alice, &bob] {
        person.sync().await.ok();
    }
    assert_eq!(bob.has(&task).await.messages.pop().unwrap().body, "Do not pay");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_name_that_looks_like_the_typed_one_is_a_double_match() {
    for (other, name) in [("B\u{43e}b", "Bob"), ("BiII", "Bill")] {
        let mut world = World::new().await;
        let alice = world.person("Alice").await;
        world.stock_client(other, &alice).await;
        world.stock_client(name, &alice).await;
        alice.syncs().await;
        assert_fails(alice.find_contact(name.to_lowercase()).await, "2 contacts are called");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn showing_a_listed_key_does_not_take_its_name_from_its_owner() {
    let (mut world, alice, bob) = alice_and_bob().await;
    alice.allow(format!("{} Bob", bob.fingerprint().await)).await.unwrap();
    let key = bob.first_keys.key.public_key().pem().to_owned();
    alice.link.rewrite_each(LIST_CONNECTIONS, move |it| it["publicKey"] = key.clone().into());
    world.stock_client("Mallory", &alice).await;
    alice.syncs().await;
    assert_fails(alice.find_contact("Bob".into()).await, "2 contacts are called");
}
