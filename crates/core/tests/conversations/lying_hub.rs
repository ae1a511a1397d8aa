//! What a hub can change on the way, and what the person then sees.

use std::sync::Arc;

use chaperone_core::view::{SyncReport, Trust};
use serde_json::{Value, json};

use crate::harness::*;

const FORGED: &str = "rejected: A message was rejected: its signature does not match, so it was \
    altered on the way or is not from this contact.";

/// The cause that the reader is given, and what the hub changes.
type Lie = (&'static str, fn(&mut Value));

const LIES_ABOUT_A_MESSAGE: [Lie; 8] = [
    ("signature does not match", |it| alter(&mut it["content"])),
    ("signature does not match", |it| alter(&mut it["senderSignature"])),
    ("does not decrypt", |it| {
        it["encryptedKeys"].as_object_mut().unwrap().values_mut().for_each(alter);
    }),
    ("no key for you", |it| it["encryptedKeys"] = json!({})),
    ("not encrypted and signed", |it| it["senderSignature"] = Value::Null),
    ("not encrypted and signed", |it| {
        it["contentType"] = "text".into();
        it["content"] = "secret forgery".into();
    }),
    ("not in this task", |it| it["senderAgentId"] = "someone-else".into()),
    ("broken form", |it| it["content"] = 7.into()),
];

const LIES_ABOUT_A_TASK: [Lie; 3] = [
    ("signature does not match", |it| alter(&mut it["description"])),
    ("not encrypted", |it| {
        it["encrypted"] = false.into();
        it["title"] = "secret forgery".into();
    }),
    ("not from one of your contacts", |it| it["initiatorAgentId"] = "stranger".into()),
];

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_is_changed_in_any_field_is_rejected_and_a_sound_copy_still_gets_in() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let secrets: Vec<_> =
        (0..LIES_ABOUT_A_MESSAGE.len()).map(|it| format!("secret {it}")).collect();
    for secret in &secrets {
        alice.says(&task, secret).await;
    }
    alice.says(&task, "left alone").await;
    bob.link.rewrite(LIST_MESSAGES, |list| {
        for (message, (_, lie)) in list.as_array_mut().unwrap().iter_mut().zip(LIES_ABOUT_A_MESSAGE)
        {
            lie(message);
        }
    });

    let SyncReport { received, rejected, .. } = bob.syncs().await;
    assert_eq!((received, rejected), (1, 8));
    assert_eq!(bob.syncs().await.rejected, 0, "each is reported once");
    let mut shown = bob.reads(&task).await;
    assert_eq!(shown.pop().unwrap(), "text: left alone");
    for (line, (cause, _)) in shown.iter().zip(LIES_ABOUT_A_MESSAGE) {
        assert_matches(line, &format!("^rejected: .*{cause}"));
    }
    assert!(shown.iter().all(|line| line.starts_with("rejected: ") && !line.contains("secret")));

    bob.link.behave();
    assert_eq!(bob.syncs().await.received, 8);
    assert_eq!(bob.reads_content(&task).await[1..], secrets);
}

#[tokio::test(flavor = "multi_thread")]
async fn replays_are_rejected_in_a_task_from_another_task_and_of_ones_own() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let other = alice.starts(&bob, "Other").await;
    let originals = [
        alice.says(&task, "Yes").await,
        alice.says(&other, "Yes, delete it all").await,
        bob.says(&task, "Mine").await,
    ];
    for message in &originals {
        world.hub.repeats(message, &task, &alice.id);
    }
    alice.says(&task, "Yes").await;

    let replay = "rejected: A message was rejected: it is a replay of an earlier one.";
    assert_eq!(
        bob.reads(&task).await,
        ["text: Yes", "text: Mine", replay, FORGED, FORGED, "text: Yes"]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_altered_plain_or_foreign_task_is_rejected_until_a_sound_copy_comes() {
    let (_world, alice, bob, _) = alice_and_bob_on_a_stock_hub().await;
    for (cause, lie) in LIES_ABOUT_A_TASK {
        let task = alice.starts(&bob, "secret title").await;
        bob.link.rewrite(&format!("^GET /tasks/{task}$"), lie);

        let shown = bob.sees(&task).await;
        assert!(!json!(shown).to_string().contains("secret"));
        assert_matches(&shown.task.problem.unwrap(), cause);
        assert_fails(bob.tries_to_say(&task, "Hello").await, "rejected, so it takes no messages");
    }
    bob.link.behave();
    assert_eq!(bob.syncs().await.received, 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_altered_missing_or_oversized_file_is_rejected_until_a_sound_copy_comes() {
    let (_world, alice, bob, task) = alice_and_bob_on_a_stock_hub().await;
    let mut files = Vec::new();
    for (cause, fault) in [
        ("signature does not match", Fault::Rewrite(Arc::new(|blob| blob[1..].to_vec()))),
        ("no longer has it", Fault::refuse(404, "Gone")),
        ("over the limit of 50 MiB", Fault::Answer(200, vec![0; 51 << 20].into())),
    ] {
        let file = alice.sends_file(&task, "secret.txt", b"content").await;
        bob.link.always(&format!("^GET /files/{file}$"), fault);
        bob.syncs().await;
        assert_fails(bob.saves(&task, &file).await, cause);
        files.push(file);
    }

    bob.link.behave();
    assert_eq!(bob.syncs().await.received, 3);
    for file in &files {
        assert_eq!(bob.saves(&task, file).await.unwrap(), b"content");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_hub_cannot_switch_off_encryption_or_change_a_title_or_a_name() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.execute(
        "UPDATE tasks SET encrypted = 0, title = 'Forged';
         UPDATE agents SET name = 'Boss', public_key = NULL",
    );
    alice.says(&task, "Still here").await;
    bob.says(&task, "Still sealed").await;

    let seen = bob.sees(&task).await.task;
    assert_eq!([seen.title, seen.contact_name], ["First task", "Alice"]);
    let types: Vec<String> = world.hub.select("SELECT DISTINCT content_type FROM messages");
    assert_eq!(types, ["encrypted"]);
    assert_eq!(alice.reads(&task).await, ["text: Still here", "text: Still sealed"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_changed_key_stops_traffic_both_ways_until_the_person_has_checked() {
    let (mut world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let impostor = world.new_key().public_key().clone();
    let impostors_fingerprint = impostor.fingerprint().to_string();
    bob.verifies(&alice).await;
    bob.queues(&task, "Queued before").await;
    alice.says(&task, "Sent during").await;
    bob.link.rewrite_each(LIST_CONNECTIONS, move |it| it["publicKey"] = impostor.pem().into());

    let acknowledgements = bob.link.requests("/events/ack").len();
    assert_eq!(bob.syncs().await.queued, 1);
    let contact = bob.contact("Alice").await;
    assert_eq!(contact.trust, Some(Trust::Changed));
    assert_eq!(contact.fingerprint, Some(alice.fingerprint().await));
    assert_eq!(contact.new_fingerprint, Some(impostors_fingerprint));
    assert_fails(bob.tries_to_say(&task, "Hello").await, "key of Alice has changed");
    let new_task = bob.create_task("Alice".into(), "Title".into(), String::new(), true).await;
    assert_fails(new_task, "key of Alice has changed");
    assert_fails(
        bob.verify("Alice".into(), alice.fingerprint().await).await,
        "earlier fingerprint",
    );

    // That the hub shows the first key again is not enough.
    bob.link.behave();
    assert_eq!(bob.reads(&task).await, ["text: Queued before"]);
    assert_eq!(world.hub.message_ids(&task).len(), 1);
    assert_eq!(bob.link.requests("/events/ack").len(), acknowledgements);

    bob.verifies(&alice).await;
    assert_eq!(bob.reads(&task).await, ["text: Queued before", "text: Sent during"]);
    assert_eq!(alice.reads(&task).await, ["text: Sent during", "text: Queued before"]);
}
