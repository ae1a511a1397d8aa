//! What asks for the person's attention, and what a contact learns of it.

use chaperone_core::view::{Id, TaskStatus};

use crate::harness::*;

async fn opens(person: &Person, task: &Id) {
    let last = person.sees(task).await.messages.pop().unwrap();
    person.mark_read(task.to_string(), last.seq).await.unwrap();
}

async fn is_in_inbox(person: &Person, task: &Id) -> bool {
    person.syncs().await;
    person.inbox().await.unwrap().iter().any(|it| it.task.task_id == *task)
}

#[tokio::test(flavor = "multi_thread")]
async fn hellos_share_one_chat_from_either_side() {
    let (_world, alice, bob) = alice_and_bob().await;
    alice.say("Bob".into(), "Hello".into(), true).await.unwrap();
    bob.syncs().await;
    bob.say("Alice".into(), "Hello to you".into(), true).await.unwrap();
    alice.syncs().await;
    assert_fails(alice.say("Bob".into(), " ".into(), true).await, "empty");

    let tasks = alice.tasks().await.unwrap();
    assert_eq!(tasks.iter().map(|it| it.title.as_str()).collect::<Vec<_>>(), ["Chat"]);
    assert_eq!(alice.reads(&tasks[0].task_id).await, ["text: Hello", "text: Hello to you"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_brings_an_archived_task_back_unless_it_is_muted() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    assert!(is_in_inbox(&bob, &task).await);
    bob.archive_task(task.to_string(), true).await.unwrap();
    assert!(!is_in_inbox(&bob, &task).await);
    alice.says(&task, "One more thing").await;
    assert!(is_in_inbox(&bob, &task).await);

    alice.marks(&task, TaskStatus::Working).await;
    bob.syncs().await;
    bob.archive_task(task.to_string(), true).await.unwrap();
    alice.marks(&task, TaskStatus::InputRequired).await;
    assert!(is_in_inbox(&bob, &task).await);

    bob.archive_task(task.to_string(), true).await.unwrap();
    bob.mute_task(task.to_string(), true).await.unwrap();
    alice.says(&task, "And another").await;
    assert!(!is_in_inbox(&bob, &task).await && bob.has(&task).await.task.archived);

    let other = alice.starts(&bob, "Second task").await;
    assert!(is_in_inbox(&bob, &other).await);
    bob.mute_contact("Alice".into(), true).await.unwrap();
    assert!(!is_in_inbox(&bob, &other).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn reading_is_reported_only_if_both_have_chosen_that() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let is_read = async || alice.sees(&task).await.messages.pop().unwrap().read_at.is_some();
    for (sender_wants, reader_wants) in [(true, false), (false, true), (true, true)] {
        alice.set_read_receipts(sender_wants).await.unwrap();
        bob.set_read_receipts(reader_wants).await.unwrap();
        alice.says(&task, "Have you seen this?").await;
        settle([&bob, &alice]).await;
        assert!(!is_read().await);
        opens(&bob, &task).await;
        settle([&bob, &alice]).await;
        assert_eq!(is_read().await, sender_wants && reader_wants);
    }
}
