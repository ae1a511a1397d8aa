//! Replies, edits, deletions for both, and forwarding.

use chaperone_core::{
    Role,
    model::Tool,
    view::{Delivery, Id, Kind, Message},
};
use chaperone_crypto::{Amendment, Extension, MessageContent};

use crate::harness::*;

const DELETED: &str = "notice: This message was deleted.";

async fn edits(person: &Person, task: &Id, message: &Id, text: &str) -> Message {
    let edited = person.edit_message(task.to_string(), message.to_string(), text.into(), true);
    edited.await.unwrap()
}

async fn deletes(person: &Person, task: &Id, message: &Id) {
    person.delete_for_both(task.to_string(), message.to_string(), true).await.unwrap();
}

async fn history(person: &Person, task: &Id, message: &Id) -> Vec<String> {
    let revisions = person.revisions(task.to_string(), message.to_string()).await.unwrap();
    revisions.into_iter().map(|it| it.text).collect()
}

async fn finds(person: &Person, word: &str) -> bool {
    !person.search(word.into(), None, 10).await.unwrap().is_empty()
}

/// The newest row on the hub, whatever it carries.
fn last_posted(world: &World, task: &Id) -> Id {
    world.hub.message_ids(task).pop().unwrap().parse().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_quotes_what_its_reader_has_and_not_what_its_sender_says() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let question = alice.says(&task, "Tuesday or\nThursday?").await;
    bob.syncs().await;
    bob.send_reply(task.to_string(), "Thursday".into(), question.to_string(), true).await.unwrap();

    for (person, is_own) in [(&alice, true), (&bob, false)] {
        let reply = person.sees(&task).await.messages.pop().unwrap();
        let quote = reply.quote.unwrap();
        assert_eq!((reply.body.as_str(), reply.reply_to), ("Thursday", Some(question.clone())));
        assert_eq!((quote.text.as_str(), quote.outgoing), ("Tuesday or Thursday?", is_own));
    }

    edits(&alice, &task, &question, "Friday?").await;
    for person in [&alice, &bob] {
        let quote = person.sees(&task).await.messages.pop().unwrap().quote.unwrap();
        assert_eq!((quote.text.as_str(), quote.edited), ("Tuesday or Thursday?", true));
    }
    bob.send_reply(task.to_string(), "Fine".into(), question.to_string(), true).await.unwrap();
    let quote = alice.sees(&task).await.messages.pop().unwrap().quote.unwrap();
    assert_eq!((quote.text.as_str(), quote.edited), ("Friday?", false));

    deletes(&alice, &task, &question).await;
    assert!(bob.sees(&task).await.messages[1].quote.is_none());
    let again = bob.send_reply(task.to_string(), "Well?".into(), question.to_string(), true);
    assert_fails(again.await, "no content any more");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_edit_replaces_the_text_keeps_its_history_and_is_news() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let offer = alice.says(&task, "Eighteen hundred").await;
    let seen = bob.sees(&task).await.messages[0].seq;
    bob.mark_read(task.to_string(), seen).await.unwrap();
    edits(&alice, &task, &offer, "Nineteen hundred").await;
    edits(&alice, &task, &offer, "Two thousand").await;

    for person in [&bob, &alice] {
        assert_eq!(person.reads(&task).await, ["text: Two thousand"]);
        assert!(person.has(&task).await.messages[0].edited_at.is_some());
        let texts = ["Eighteen hundred", "Nineteen hundred", "Two thousand"];
        assert_eq!(history(person, &task, &offer).await, texts);
        assert!(finds(person, "thousand").await && !finds(person, "eighteen").await);
    }
    assert_eq!(bob.has(&task).await.task.unread, 1);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "delivered"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_edit_that_has_not_arrived_is_not_shown_as_delivered() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let offer = alice.says(&task, "1800").await;
    settle([&bob, &alice]).await;
    world.hub.stop().await;
    let edit = alice.edit_message(task.to_string(), offer.to_string(), "1900".into(), false);
    assert_eq!(edit.await.unwrap().delivery, Delivery::Queued);
    let delete = alice.delete_message(task.to_string(), offer.to_string(), false);
    assert_fails(delete.await, "has not gone yet");

    world.hub.start().await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "sent"]);
    bob.syncs().await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "delivered"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_reorders_edits_cannot_choose_the_text() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let offer = alice.says(&task, "First").await;
    edits(&alice, &task, &offer, "Second").await;
    let second = last_posted(&world, &task);
    edits(&alice, &task, &offer, "Third").await;
    world.hub.holds(&offer);
    world.hub.holds(&second);
    assert!(bob.reads_content(&task).await.is_empty());

    for held in [&offer, &second] {
        world.hub.releases(held);
        assert_eq!(bob.reads_content(&task).await, ["Third"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dropped_edit_is_sent_again() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let offer = alice.says(&task, "First").await;
    edits(&alice, &task, &offer, "Second").await;
    world.hub.holds(&last_posted(&world, &task));
    alice.says(&task, "Next").await;
    settle([&bob, &alice]).await;
    assert_eq!(bob.reads_content(&task).await, ["Second", "Next"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deletion_leaves_a_mark_and_none_of_the_words_or_the_file() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let regretted = alice.says(&task, "Regrettable").await;
    edits(&alice, &task, &regretted, "Unfortunate").await;
    let file = alice.sends_file(&task, "salaries.csv", b"1,2,3").await;
    bob.syncs().await;
    assert_eq!(bob.saves(&task, &file).await.unwrap(), b"1,2,3");
    deletes(&alice, &task, &regretted).await;
    deletes(&alice, &task, &alice.has(&task).await.messages[1].id).await;

    for person in [&bob, &alice] {
        assert_eq!(person.reads(&task).await, [DELETED, DELETED]);
        for word in ["regrettable", "unfortunate", "salaries"] {
            assert!(!finds(person, word).await, "{word}");
        }
        let earlier = person.revisions(task.to_string(), regretted.to_string()).await;
        assert!(earlier.unwrap_or_default().iter().all(|it| it.text.contains("deleted")));
        assert!(person.saves(&task, &file).await.is_err());
    }
    let edit = alice.edit_message(task.to_string(), regretted.to_string(), "Back".into(), true);
    assert_fails(edit.await, "has been deleted");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_comes_after_its_deletion_is_never_shown() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let regretted = alice.says(&task, "Regrettable").await;
    world.hub.holds(&regretted);
    deletes(&alice, &task, &regretted).await;
    bob.syncs().await;
    world.hub.releases(&regretted);
    assert!(bob.reads_content(&task).await.is_empty());
    assert!(!finds(&bob, "regrettable").await);
}

#[tokio::test(flavor = "multi_thread")]
async fn only_its_sender_can_change_a_message_and_only_for_a_week() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let offer = alice.says(&task, "1800").await;
    bob.syncs().await;
    let (task, offer) = (task.to_string(), offer.to_string());
    let edit =
        async |by: &Person| by.edit_message(task.clone(), offer.clone(), "1".into(), true).await;
    assert_fails(edit(&bob).await, "Only its sender");
    assert_fails(bob.delete_for_both(task.clone(), offer.clone(), true).await, "Only its sender");

    world.clock.advance(8 * DAY);
    assert_fails(edit(&alice).await, "only seven days");
    assert_fails(alice.delete_for_both(task.clone(), offer.clone(), true).await, "only seven days");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_contact_who_forges_an_amendment_of_our_message_changes_nothing() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let eve = world.stock_client("Eve", &alice).await;
    let task = eve.starts("A task").await;
    let offer = alice.says(&task, "1800").await;

    for version in [Some(1), None] {
        let mut extension = Extension::new(&Id::random());
        extension.amends = Some(Amendment { id: offer.to_string(), version });
        extension.header.to = Some(alice.id.to_string());
        extension.header.to_key = Some(alice.fingerprint().await);
        let mut content = MessageContent::text("18");
        content.chaperone = Some(extension);
        eve.posts(&task, content).await;
    }
    assert_eq!(alice.reads_content(&task).await, ["1800"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_that_has_only_messages_gets_each_in_words() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let eve = world.stock_client("Eve", &alice).await;
    let task = eve.starts("A task").await;
    let question = eve.says(&task, "How much?").await;
    alice.syncs().await;
    let reply = alice.send_reply(task.to_string(), "1800".into(), question.to_string(), true).await;
    let reply = reply.unwrap().id;
    edits(&alice, &task, &reply, "1900").await;
    deletes(&alice, &task, &reply).await;
    let (from, question) = (task.to_string(), question.to_string());
    alice.forward_message(from.clone(), question, from, true).await.unwrap();

    assert_lines(
        &eve.reads(&task).await,
        &[
            r"^> How much\?\n\n1800$",
            r"^> 1800\n\nI have corrected my message of .*\n\n1900$",
            "^I have deleted my message of .* Please disregard it",
            r"^Forwarded message:\n\nHow much\?$",
        ],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_forwarded_says_so_and_not_from_whom() {
    let (mut world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let carol = world.person("Carol").await;
    carol.pair_with(&bob).await;
    alice.says(&task, "The figures").await;
    alice.sends_file(&task, "q3.csv", b"1,2,3").await;
    let chat = bob.chat_with("Carol".into()).await.unwrap().task_id;
    for message in bob.sees(&task).await.messages {
        let (from, id) = (task.to_string(), message.id.to_string());
        bob.forward_message(from, id, chat.to_string(), true).await.unwrap();
    }

    let got = carol.sees(&chat).await;
    let kinds: Vec<_> = got.messages.iter().map(|it| (it.kind, it.forwarded)).collect();
    assert_eq!(kinds, [(Kind::Text, true), (Kind::File, true)]);
    assert!(!serde_json::to_string(&got).unwrap().contains("Alice"));
    let file = &got.messages[1].file.as_ref().unwrap().file_id;
    assert_eq!(carol.saves(&chat, file).await.unwrap(), b"1,2,3");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_model_is_told_of_a_deletion_and_that_a_message_is_forwarded() {
    let (_world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    let order = alice.says(&task, "Order 500").await;
    let (id, message) = (task.to_string(), order.to_string());
    alice.forward_message(id.clone(), message, id, true).await.unwrap();
    bob.syncs().await;
    bob.restarts_as(Role::Daemon).await;
    let news = bob.has_a_model_call(Tool::CheckUpdates {}).await;
    assert_matches(&news, "from='Alice'.*Order 500.*from='a forwarded message' trust='none'");

    deletes(&alice, &task, &order).await;
    bob.syncs().await;
    let news = bob.has_a_model_call(Tool::CheckUpdates {}).await;
    assert!(news.contains(&format!("has deleted message {order}")), "{news}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_file_that_has_taken_the_name_of_a_saved_one_is_not_taken_for_it() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let file = alice.sends_file(&task, "invoice.txt", b"Pay Alice").await;
    bob.syncs().await;
    bob.saves(&task, &file).await.unwrap();
    let path = async || bob.path_of(task.to_string(), file.to_string()).await.unwrap();
    assert_eq!(std::fs::read(path().await.unwrap()).unwrap(), b"Pay Alice");
    bob.file("invoice.txt", b"Pay Mallory");
    assert_eq!(path().await, None);
}
