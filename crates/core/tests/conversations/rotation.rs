//! Replacing one's own RSA key, and revoking it.

use std::fs;

use chaperone_core::{
    Profile, Protection, Role, Secret,
    view::{Delivery, Level, Trust, TrustEvent},
};
use reqwest::StatusCode;

use crate::harness::*;

fn passphrase() -> Secret {
    "café for Alice".to_owned().into()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_key_takes_over_with_history_and_trust_as_they_were() {
    let (mut world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    let pia = world.stock_client("Pia", &alice).await;
    let with_pia = pia.starts("With PairAI's client").await;
    bob.verifies(&alice).await;
    let backup = alice.backs_up().await;
    alice.says(&task, "Signed by the first key").await;
    pia.says(&with_pia, "Sealed for the first key").await;
    alice.replace_key(false, None).await.unwrap();
    let file = alice.sends_file(&task, "second.txt", b"Second").await;

    // The second change is made by a daemon, with the key under a passphrase.
    alice.restarts_as(Role::Daemon).await;
    alice.set_level(Protection::Passphrase { passphrase: passphrase() }, None).await.unwrap();
    let account = alice.replace_key(false, Some(passphrase())).await.unwrap();
    assert_eq!((&account.agent_id, account.level), (&alice.id, Level::Passphrase));
    assert_eq!(account.backed_up_at, None);
    alice.says(&task, "Signed by the third").await;

    let contact = bob.contact("Alice").await;
    assert_eq!(contact.trust, Some(Trust::Verified));
    assert_eq!(contact.fingerprint, Some(account.fingerprint));
    assert_eq!(
        bob.reads(&task).await,
        [
            "notice: They replaced their key, and the old one endorsed the new.",
            "text: Signed by the first key",
            "file: second.txt",
            "text: Signed by the third",
        ]
    );
    assert_eq!(bob.saves(&task, &file).await.unwrap(), b"Second");
    bob.says(&task, "Welcome back").await;
    let is_answered =
        async || alice.has(&task).await.messages.pop().unwrap().body == "Welcome back";
    until("the daemon to fetch the answer", is_answered).await;

    alice.reopens_as(Role::Command).await;
    alice.unlock(Some(passphrase())).await.unwrap();
    pia.says(&with_pia, "Sealed for the third").await;
    alice.says(&with_pia, "To a stock client").await;
    assert_eq!(pia.reads(&with_pia).await, ["To a stock client"]);
    assert_eq!(
        alice.reads(&with_pia).await[..2],
        ["text: Sealed for the first key", "text: Sealed for the third"]
    );

    alice.restores(backup).await;
    assert_fails(alice.sync().await, "another key for you.*backup made since");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stock_hub_cannot_replace_a_key_so_the_old_one_stays() {
    let mut world = World::new().await;
    let alice = world.person_on_stock_hub("Alice").await;
    let vault = || fs::read(alice.folder().join("vault.json")).unwrap();
    let before = vault();

    assert_fails(alice.replace_key(false, None).await, "cannot replace an account's key");
    assert!(vault() == before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_of_key_that_is_cut_short_is_finished_later() {
    let (_world, mut alice, bob) = alice_and_bob().await;
    let first = alice.fingerprint().await;
    alice.link.always("^PUT /agents/me/key$", Fault::HangUp);
    assert_fails(alice.replace_key(false, None).await, "new key is in place here");
    assert_eq!(bob.contact("Alice").await.fingerprint, Some(first.clone()));

    alice.link.behave();
    alice.restarts().await;
    alice.syncs().await;
    assert_ne!(alice.fingerprint().await, first);
    assert_eq!(bob.contact("Alice").await.fingerprint, Some(alice.fingerprint().await));
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_pinned_key_can_endorse_a_new_one() {
    let (mut world, alice, bob) = alice_and_bob().await;
    let mallory = world.person("Mallory").await;
    mallory.pair_with(&alice).await;
    mallory.replace_key(false, None).await.unwrap();

    // The hub shows Mallory's new key and its sound endorsement as Bob's.
    let (bobs_id, mallorys_id) = (bob.id.to_string(), mallory.id.to_string());
    alice.link.rewrite(LIST_CONNECTIONS, move |list| {
        let list = list.as_array_mut().unwrap();
        list.retain(|it| it["agentId"] == mallorys_id);
        list.insert(0, list[0].clone());
        list[0]["agentId"] = bobs_id.clone().into();
    });
    assert_eq!(alice.contact("Bob").await.trust, Some(Trust::Changed));
    assert_eq!(alice.contact("Mallory").await.trust, Some(Trust::Pinned));
}

#[tokio::test(flavor = "multi_thread")]
async fn after_a_revocation_nothing_goes_to_the_old_key_or_comes_from_it() {
    let (_world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    bob.says(&task, "Before").await;
    alice.syncs().await;
    let thief = Profile::open(&alice.copies_folder().await, Role::Command).await.unwrap();
    thief.unlock(None).await.unwrap();
    let forgery = thief.send_text(task.to_string(), "secret forgery".into(), true).await.unwrap();
    assert_eq!(forgery.delivery, Delivery::Sent);
    bob.queues(&task, "Queued meanwhile").await;

    let fingerprint = alice.replace_key(true, None).await.unwrap().fingerprint;
    let (refusal, _) = alice.first_keys.ask("GET /agents/me", None).await.unwrap_err();
    assert_eq!(refusal, StatusCode::UNAUTHORIZED, "the API key is replaced too");
    let open_to_the_thief = || [alice.payloads_for(&alice).len(), bob.payloads_for(&alice).len()];
    assert_eq!(open_to_the_thief(), [2, 1], "what was sent before");
    assert_eq!(bob.syncs().await.queued, 1);
    let contact = bob.contact("Alice").await;
    assert_eq!((contact.trust, contact.must_check), (Some(Trust::Changed), true));
    assert_eq!(contact.new_fingerprint.as_ref(), Some(&fingerprint));
    assert!(bob.trust_events("Alice").await.contains(&TrustEvent::RevokedByOwner));
    assert_fails(bob.accept_key("Alice".into(), fingerprint).await, "must be checked");
    alice.says(&task, "It is really me").await;

    bob.verifies(&alice).await;
    settle([&bob, &alice]).await;
    assert_eq!(bob.reads_content(&task).await, ["Before", "Queued meanwhile", "It is really me"]);
    assert_matches(&bob.reads(&task).await.join("\n"), "rejected: .*signature does not match");
    assert!(alice.reads(&task).await.contains(&"text: Queued meanwhile".to_owned()));
    assert_eq!(open_to_the_thief(), [2, 1]);

    // The hub cannot bring the old key back.
    let stolen = alice.first_keys.key.public_key().clone();
    bob.link.rewrite_each(LIST_CONNECTIONS, move |it| it["publicKey"] = stolen.pem().into());
    bob.syncs().await;
    assert_fails(bob.tries_to_say(&task, "Hello").await, "has changed");
    assert_fails(bob.accept_key("Alice".into(), alice.first_keys.fingerprint()).await, "revoked");
}
