//! One profile on several hubs.

use std::{sync::Arc, time::Duration};

use chaperone_core::{
    Role,
    view::{Barrier, Delivery, Id, TaskStatus, Trust},
};
use serde_json::json;

use crate::harness::*;

struct TwoHubs {
    world: World,
    /// She is on the world's hub with Bob, and on the other with Carol, by way of Carol's link.
    alice: Person,
    bob: Person,
    carol: Person,
    other: Arc<Hub>,
    with_bob: Id,
    with_carol: Id,
}

async fn two_hubs() -> TwoHubs {
    let (mut world, alice, bob, with_bob) = alice_and_bob_in_a_task().await;
    let (carol, other) = world.person_elsewhere("Carol").await;
    alice.accepts(&carol.invites().await, &carol).await;
    let with_carol = alice.starts(&carol, "Second task").await;
    carol.syncs().await;
    TwoHubs { world, alice, bob, carol, other, with_bob, with_carol }
}

#[tokio::test(flavor = "multi_thread")]
async fn each_hub_carries_its_own_and_hears_nothing_of_the_other() {
    let TwoHubs { alice, bob, carol, with_bob, with_carol, .. } = two_hubs().await;
    for (task, contact) in [(&with_bob, &bob), (&with_carol, &carol)] {
        alice.says(task, "Hello").await;
        let file = contact.sends_file(task, "a.txt", b"A file").await;
        assert_eq!(alice.reads_content(task).await, ["Hello", "a.txt"]);
        assert_eq!(alice.saves(task, &file).await.unwrap(), b"A file");
        assert_eq!(alice.sees_deliveries(task).await, ["delivered"; 2]);
    }
    alice.rotate_api_key().await.unwrap();
    let hubs = alice.hubs().await.unwrap();
    assert_eq!(
        hubs.iter().map(|it| (it.default, it.contacts)).collect::<Vec<_>>(),
        [(true, 1), (false, 1)]
    );

    let of_first = [&*alice.id, &*bob.id, &*with_bob, &hubs[0].url];
    let of_second = [&*hubs[1].agent_id, &*carol.id, &*with_carol, &hubs[1].url];
    for (link, secrets) in [(&carol.link, of_first), (&alice.link, of_second)] {
        for request in link.requests("") {
            let text = format!("{} {}", request.path, String::from_utf8_lossy(&request.body));
            assert!(secrets.iter().all(|secret| !text.contains(secret)), "{}", request.path);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_is_down_holds_up_no_other() {
    let TwoHubs { world, mut alice, bob, carol, with_bob, with_carol, .. } = two_hubs().await;
    world.hub.stop().await;
    assert_eq!(alice.tries_to_say(&with_bob, "Later").await.unwrap(), Delivery::Queued);
    carol.says(&with_carol, "Are you there?").await;
    let report = alice.syncs().await;
    assert_eq!((report.received, report.queued, report.problems.len()), (1, 1, 1));

    alice.restarts_as(Role::Daemon).await;
    alice.queues(&with_carol, "Yes").await;
    until("the answer", async || carol.reads_content(&with_carol).await.len() == 2).await;
    let problems = async || {
        alice
            .hubs()
            .await
            .unwrap()
            .iter()
            .map(|it| it.connection.problem.is_some())
            .collect::<Vec<_>>()
    };
    until("the first hub's problem", async || problems().await == [true, false]).await;
    world.hub.start().await;
    until("the rest", async || bob.reads_content(&with_bob).await == ["Later"]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_cannot_speak_for_a_contact_or_a_task_of_anothers() {
    let TwoHubs { mut world, alice, bob, carol, other, with_bob, with_carol } = two_hubs().await;
    alice.verifies(&bob).await;
    let (key, id, own_id) =
        (world.new_key().public_key().pem().to_owned(), bob.id.clone(), alice.id.clone());
    carol.link.rewrite(LIST_CONNECTIONS, move |list| {
        for id in [&id, &own_id] {
            list.as_array_mut()
                .unwrap()
                .push(json!({ "agentId": id, "name": "Eve", "publicKey": key }));
        }
    });
    // It also gives one of its own tasks the id of the one with Bob, and cancels that.
    carol.says(&with_carol, "From the other hub").await;
    other.execute(&format!(
        "UPDATE tasks SET id = '{with_bob}', status = 'cancelled' WHERE id = '{with_carol}';
         UPDATE messages SET task_id = '{with_bob}' WHERE task_id = '{with_carol}';
         UPDATE events SET task_id = '{with_bob}' WHERE task_id = '{with_carol}'"
    ));
    assert_eq!(
        alice.sees_contacts().await,
        ["bob: verified", "carol: verified", "eve: pinned", "eve: pinned"]
    );
    let contacts = alice.contacts().await.unwrap();
    assert!(contacts[2..].iter().all(|eve| eve.agent_id != bob.id && eve.agent_id != alice.id));
    assert_fails(alice.find_contact(bob.id.to_string()).await, "2 contacts are called");

    bob.says(&with_bob, "From Bob").await;
    assert_eq!(alice.reads(&with_bob).await, ["text: From Bob"]);
    let task = alice.has(&with_bob).await.task;
    assert_eq!((task.status, task.unsigned_status), (TaskStatus::Submitted, None));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_key_reaches_each_hub_in_its_own_time() {
    for revoke in [false, true] {
        let TwoHubs { alice, bob, carol, other, with_carol, .. } = two_hubs().await;
        other.stop().await;
        assert_fails(alice.replace_key(false, None).await, "The new key is in place here");
        assert_fails(alice.replace_key(revoke, None).await, "The new key is in place here");
        other.start().await;
        alice.syncs().await;
        for contact in [&bob, &carol] {
            let seen = contact.contact("Alice").await;
            assert_eq!(seen.new_fingerprint.or(seen.fingerprint), Some(alice.fingerprint().await));
            assert_eq!((seen.must_check, seen.trust == Some(Trust::Changed)), (revoke, revoke));
        }
        carol.verifies(&alice).await;
        alice.says(&with_carol, "With the third key").await;
        settle([&carol, &alice]).await;
        assert_eq!(carol.reads_content(&with_carol).await, ["With the third key"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_is_followed_only_to_where_it_knows_the_account() {
    let (world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    let (old, moved, stranger) =
        (alice.link.url(), Link::to(&world.hub).await, Link::to(&Hub::new().await).await);
    alice.link.always("", Fault::HangUp);
    alice.restarts_as(Role::Daemon).await;
    alice.queues(&task, "Stranded").await;
    assert_fails(
        alice.move_hub(old.clone(), stranger.url(), false).await,
        "does not know your account",
    );
    assert_eq!(alice.move_hub(old, moved.url(), false).await.unwrap()[0].url, moved.url());
    until("the message", async || bob.reads_content(&task).await == ["Stranded"]).await;
    until("the socket", async || alice.hubs().await.unwrap()[0].connection.live).await;
    alice.restarts().await;
    assert_eq!(alice.account().await.unwrap().hub, moved.url());
    assert_fails(alice.remove_hub(moved.url()).await, "your only hub");
}

#[tokio::test(flavor = "multi_thread")]
async fn revoking_leaves_a_hub_that_cannot_take_a_new_key() {
    let (mut world, alice, bob, _) = alice_and_bob_in_a_task().await;
    let (carol, _) = world.person_elsewhere("Carol").await;
    carol.link.set_stock(true);
    alice.accepts(&carol.invites().await, &carol).await;
    assert_fails(
        alice.replace_key(false, None).await,
        "cannot replace an account's key.*hubs remove",
    );
    alice.replace_key(true, None).await.unwrap();
    assert_eq!(alice.hubs().await.unwrap().len(), 1);
    assert!(bob.contact("Alice").await.must_check);
    assert_eq!(carol.contact("Alice").await.barrier, Some(Barrier::Disconnected));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_hangs_holds_up_no_join_and_is_named() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let (bob, carol) =
        (world.person_elsewhere("Bob").await.0, world.person_elsewhere("Carol").await.0);
    for inviter in [&bob, &carol] {
        let link = inviter.invites().await;
        inviter.link.once("", Fault::HangUp);
        assert!(alice.uses(&link).await.unwrap().joining);
    }
    bob.link.always("", Fault::Stall);
    alice.link.always("", Fault::Stall);
    assert_fails(alice.refresh().await, &format!("hub at {} is slow", alice.link.url()));
    assert!(!carol.link.requests("^POST /invite/.*/agents$").is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_hangs_does_not_keep_a_revocation_from_the_others() {
    let TwoHubs { alice, bob, carol, .. } = two_hubs().await;
    carol.link.always("", Fault::Stall);
    let bob_is_told = async {
        // A request of its own would time out only after 30 seconds.
        let is_told = async || !alice.link.requests("revo").is_empty();
        tokio::time::timeout(Duration::from_secs(28), until("the revocation", is_told))
            .await
            .unwrap();
    };
    let (revoked, ()) = tokio::join!(alice.replace_key(true, None), bob_is_told);
    assert_fails(revoked, "timed out.*The new key is in place here");
    bob.syncs().await;
    assert!(bob.contact("Alice").await.must_check);
}
