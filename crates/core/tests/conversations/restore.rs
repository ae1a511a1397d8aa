//! A profile that goes back in time heals by itself, and uses no message key twice.

use std::{collections::HashSet, fs};

use chaperone_core::view::{Id, TrustEvent};

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn an_old_backup_heals() {
    let (_world, alice, bob) = alice_and_bob().await;
    bob_restores_a_backup(alice, bob).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_old_backup_heals_on_a_stock_hub() {
    let mut world = World::new().await;
    let alice = world.person_on_stock_hub("Alice").await;
    let bob = world.person_on_stock_hub("Bob").await;
    bob.pair_with(&alice).await;
    bob_restores_a_backup(alice, bob).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_old_copy_of_the_folder_heals() {
    let (_world, alice, mut bob) = alice_and_bob().await;
    let task = begin(&alice, &bob).await;
    let copy = bob.copies_folder().await;
    let later = go_on(&alice, &bob, &task).await;

    bob.puts_back(&copy).await;
    assert_heals(&alice, &bob, &task, &later).await;
    assert_eq!(alice.trust_events("Bob").await, [TrustEvent::FirstSeen]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_old_history_that_is_written_over_the_current_one_heals() {
    let (_world, alice, mut bob) = alice_and_bob().await;
    let task = begin(&alice, &bob).await;
    let copy = bob.copies_folder().await;
    let later = go_on(&alice, &bob, &task).await;

    bob.quits().await;
    let history = fs::read(copy.join("history.db")).unwrap();
    fs::write(bob.folder().join("history.db"), history).unwrap();
    bob.restarts().await;
    assert_heals(&alice, &bob, &task, &later).await;
}

async fn bob_restores_a_backup(alice: Person, mut bob: Person) {
    let task = begin(&alice, &bob).await;
    let backup = bob.backs_up().await;
    let later = go_on(&alice, &bob, &task).await;

    bob.restores(backup).await;
    assert_heals(&alice, &bob, &task, &later).await;
    assert_eq!(alice.trust_events("Bob").await, [TrustEvent::FirstSeen, TrustEvent::NewDevice]);
}

/// What happens before Bob's profile is saved.
async fn begin(alice: &Person, bob: &Person) -> Id {
    let task = alice.starts(bob, "Before").await;
    bob.says(&task, "Kept").await;
    alice.syncs().await;
    task
}

/// What the saved profile knows nothing of. Returns a second task.
async fn go_on(alice: &Person, bob: &Person, task: &Id) -> Id {
    for round in [1, 2] {
        bob.says(task, &format!("Only the lost copy wrote {round}")).await;
        alice.says(task, &format!("Only the lost copy read {round}")).await;
    }
    bob.says(task, "Only the lost copy wrote 3").await;
    alice.says(task, "Nobody has read this").await;
    let later = alice.create_task("Bob".into(), "Later".into(), "Its words".into(), true).await;
    let later = later.unwrap().task_id;
    alice.sends_file(&later, "later.txt", b"Later").await;
    later
}

async fn assert_heals(alice: &Person, bob: &Person, task: &Id, later: &Id) {
    bob.queues(task, "Written before any news").await;
    settle([bob, alice]).await;
    alice.says(task, "Healed").await;

    // A copy of the folder still has the key of the first message after it, and a backup has not.
    let mut shown = bob.reads_content(task).await;
    shown.retain(|text| text != "Only the lost copy read 1");
    assert_eq!(shown, ["Kept", "Written before any news", "Nobody has read this", "Healed"]);
    let notices =
        "(?s)notice: You wrote here from another copy.*notice: [^\n]*only if your contact chooses";
    assert_matches(&bob.reads(task).await.join("\n"), notices);

    assert_eq!(bob.reads(later).await, ["file: later.txt"]);
    let seen = bob.has(later).await;
    assert_eq!([seen.task.title, seen.task.description], ["Later", "Its words"]);
    let file = &seen.messages[0].file.as_ref().unwrap().file_id;
    assert_eq!(bob.saves(later, file).await.unwrap(), b"Later");
    let hers = alice.reads_content(task).await;
    assert_eq!(hers[hers.len() - 2..], ["Written before any news", "Healed"]);
    assert_no_key_is_used_twice(alice, bob);
}

fn assert_no_key_is_used_twice(alice: &Person, bob: &Person) {
    let payloads = [alice.payloads_for(bob), bob.payloads_for(alice)].concat();
    let messages = payloads.iter().filter_map(|payload| payload["chaperone"].get("ratchet"));
    let positions: Vec<_> = messages.map(|it| format!("{} {}", it["key"], it["number"])).collect();
    assert!(positions.len() > 5);
    assert_eq!(positions.iter().collect::<HashSet<_>>().len(), positions.len());
}
