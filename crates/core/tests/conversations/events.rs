//! A front end is told which part of a profile has changed.

use std::collections::BTreeSet;

use chaperone_core::view::{
    Event, Notifications,
    Topic::{self, Account, Contacts, Files, Supervision, Tasks},
};

use crate::harness::*;

/// The topics that `person`'s front end hears of while `work` is done.
async fn topics_of<T>(person: &Person, work: impl Future<Output = T>) -> Vec<Topic> {
    let mut events = person.events();
    work.await;
    let mut heard = BTreeSet::new();
    while !events.is_empty() {
        if let Event::Updated { topics, .. } = events.try_recv().unwrap() {
            assert!(matches!(events.try_recv(), Ok(Event::Changed)), "`Changed` follows each");
            heard.extend(topics);
        }
    }
    heard.into_iter().collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn what_the_person_changes_is_named() {
    let (_world, _alice, bob, task) = alice_and_bob_in_a_task().await;
    let alias = bob.set_alias("Alice".into(), Some("Al".into()));
    assert_eq!(topics_of(&bob, alias).await, [Contacts]);
    assert_eq!(topics_of(&bob, bob.set_notifications(Notifications::Off)).await, [Account]);
    assert_eq!(topics_of(&bob, bob.queues(&task, "Hello")).await, [Tasks]);
    assert_eq!(topics_of(&bob, bob.pause_models(true)).await, [Account, Supervision]);
    assert_eq!(topics_of(&bob, bob.tasks()).await, []);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_arrives_is_named() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    assert_eq!(topics_of(&bob, bob.syncs()).await, []);
    alice.says(&task, "Hello").await;
    assert_eq!(topics_of(&bob, bob.syncs()).await, [Tasks, Supervision]);
    alice.sends_file(&task, "hello.txt", b"Hello").await;
    assert_eq!(topics_of(&bob, bob.syncs()).await, [Tasks, Files, Supervision]);
}

#[tokio::test(flavor = "multi_thread")]
async fn locking_changes_everything() {
    let alice = World::new().await.person("Alice").await;
    let all = [Account, Topic::Connection, Contacts, Tasks, Files, Supervision];
    assert_eq!(topics_of(&alice, alice.lock()).await, all);
}
