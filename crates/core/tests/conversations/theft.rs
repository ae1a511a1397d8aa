//! A thief has a copy of Alice's profile, and acts with it.

use chaperone_core::{
    Profile, Role,
    model::Tool,
    view::{ApprovalState, AuditKind, Id, Policy, Trust, TrustEvent},
};

use crate::harness::*;

async fn thief_of(victim: &mut Person) -> Profile {
    let thief = Profile::open(&victim.copies_folder().await, Role::Command).await.unwrap();
    thief.unlock(None).await.unwrap();
    thief
}

async fn assert_must_check(bob: &Person, fingerprint: &str) {
    let contact = bob.contact("Alice").await;
    assert_eq!((contact.trust, contact.must_check), (Some(Trust::Changed), true));
    assert_eq!(contact.new_fingerprint.as_deref(), Some(fingerprint));
    assert!(bob.trust_events("Alice").await.contains(&TrustEvent::RevokedByOwner));
}

fn reply(task: &Id, text: &str) -> Tool {
    Tool::Reply { task_id: task.to_string(), message: text.to_owned(), content_type: None }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_owner_revokes_the_keys_that_a_thief_has_endorsed_and_takes_the_account_back() {
    let (_world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    let thief = thief_of(&mut alice).await;
    thief.replace_key(false, None).await.unwrap();
    let thiefs_key = thief.replace_key(false, None).await.unwrap().fingerprint;
    thief.rotate_api_key().await.unwrap();
    assert_eq!(bob.contact("Alice").await.fingerprint.as_ref(), Some(&thiefs_key));
    assert_fails(alice.sync().await, "API key");

    let fingerprint = alice.replace_key(true, None).await.unwrap().fingerprint;
    assert_must_check(&bob, &fingerprint).await;
    assert_fails(thief.sync().await, "API key");
    assert_fails(bob.allow(thiefs_key).await, "revoked the key");
    assert_fails(thief.replace_key(true, None).await, "revoked already");

    bob.verifies(&alice).await;
    alice.says(&task, "It is really me").await;
    assert_eq!(bob.reads_content(&task).await, ["It is really me"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_thief_who_revokes_first_gets_no_trust() {
    let (_world, mut alice, bob) = alice_and_bob().await;
    bob.verifies(&alice).await;
    let thiefs_key = thief_of(&mut alice).await.replace_key(true, None).await.unwrap().fingerprint;

    assert_fails(alice.replace_key(true, None).await, "revoked already");
    assert_must_check(&bob, &thiefs_key).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revocation_whose_reply_is_lost_is_finished_later() {
    let (_world, mut alice, bob) = alice_and_bob().await;
    alice.link.once("^POST /agents/revoke$", Fault::LoseReply);
    assert_fails(alice.replace_key(true, None).await, "new key is in place here");

    alice.restarts().await;
    alice.syncs().await;
    assert_must_check(&bob, &alice.fingerprint().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_endorsed_key_inherits_no_leave_that_was_given_for_the_old_one() {
    let (world, mut alice, mut bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    bob.restarts_as(Role::Daemon).await;
    bob.set_policy("Alice".into(), Some(Policy::AskToSend), None).await.unwrap();
    bob.has_a_model_call(reply(&task, "Approved for the old key")).await;
    let request = bob.approvals().await.unwrap().remove(0).id;
    bob.approve(request.to_string(), None, None, true).await.unwrap();
    let approved = bob.has(&task).await.messages.pop().unwrap().id;
    world.hub.holds(&approved);
    bob.has_a_model_call(reply(&task, "Still waiting")).await;
    let waiting = bob.approvals().await.unwrap().remove(0).id;
    bob.set_policy("Alice".into(), Some(Policy::Run), None).await.unwrap();
    bob.restarts().await;

    let thief = thief_of(&mut alice).await;
    thief.replace_key(false, None).await.unwrap();
    assert_eq!(bob.contact("Alice").await.policy, Policy::AskToSend);
    assert_eq!(bob.approval(waiting.to_string()).await.unwrap().state, ApprovalState::Lapsed);

    // This shows the thief the gap, so they ask for what is in it.
    bob.says(&task, "Written by Bob himself").await;
    for _ in 0..2 {
        thief.sync().await.unwrap();
        bob.syncs().await;
    }
    let shown = thief.conversation(task.to_string()).await.unwrap().messages;
    let shown: Vec<_> = shown.into_iter().map(|message| message.body).collect();
    assert_lines(&shown, &["only if your contact chooses", "^Written by Bob himself$"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn whatever_is_sent_again_is_shown_and_audited() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let unanswered = bob.says(&task, "Not answered yet").await;
    alice.first_keys.asks_again_for(&task, &unanswered, &bob).await;
    bob.syncs().await;

    assert_matches(&bob.reads(&task).await.pop().unwrap(), "^notice: .*so it is sent again");
    let entry = bob.audit_log(None, 1).await.unwrap().remove(0);
    assert_eq!(entry.kind, AuditKind::Sent);
    assert_matches(&entry.text, "Sent something again, on request");
    assert_matches(&entry.items[0], &format!("^{unanswered} "));
}

#[tokio::test(flavor = "multi_thread")]
async fn our_own_replaced_key_signs_for_us_for_seven_more_days() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let task = world.stock_client("Pia", &alice).await.starts("First task").await;
    alice.syncs().await;
    alice.replace_key(false, None).await.unwrap();

    for (wait, outcome) in
        [(7 * DAY - HOUR, "^text: Forged$"), (2 * HOUR, "^rejected: .*signature does not match")]
    {
        world.clock.advance(wait);
        alice.syncs().await;
        alice.first_keys.says(&task, "Forged").await;
        world.hub.announce(&task);
        assert_matches(&alice.reads(&task).await.pop().unwrap(), outcome);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_that_cannot_be_used_does_not_hide_a_revocation() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let bobs_own = bob.first_keys.key.public_key().pem().to_owned();
    for shown in ["-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----".to_owned(), bobs_own]
    {
        bob.verifies(&alice).await;
        bob.link.rewrite_each(LIST_CONNECTIONS, move |it| it["publicKey"] = shown.clone().into());
        assert_eq!(bob.contact("Alice").await.trust, Some(Trust::Changed));
        bob.link.behave();
    }
    alice.says(&task, "With the stolen key").await;
    world.hub.announce(&task);
    assert!(bob.reads_content(&task).await.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_owners_revocation_still_counts_after_the_contact_has_revoked_the_thiefs_key() {
    let (_world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    let stolen = alice.fingerprint().await;
    bob.allow(stolen.clone()).await.unwrap();
    let thief = thief_of(&mut alice).await;
    thief.replace_key(false, None).await.unwrap();
    thief.send_text(task.to_string(), "Pay me".into(), true).await.unwrap();
    bob.syncs().await;

    bob.revoke("Alice".into()).await.unwrap();
    assert_fails(bob.allow(stolen).await, "revoked the key");
    let fingerprint = alice.replace_key(true, None).await.unwrap().fingerprint;
    assert_must_check(&bob, &fingerprint).await;
    let shown = bob.reads(&task).await;
    assert_lines(&shown[shown.len() - 2..], &["^text: Pay me$", "^notice: .*written by the thief"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn revoking_a_key_also_ends_the_stolen_one_before_it() {
    let (world, mut alice, bob) = alice_and_bob().await;
    let thief = thief_of(&mut alice).await;
    let copy = world.hub.is_copied().await;
    alice.replace_key(false, None).await.unwrap();
    let fingerprint = alice.replace_key(true, None).await.unwrap().fingerprint;

    assert_fails(thief.replace_key(true, None).await, "revoked already.*make a new profile");
    assert_must_check(&bob, &fingerprint).await;

    world.hub.goes_back_to(&copy).await;
    alice.syncs().await;
    assert_fails(thief.replace_key(true, None).await, "revoked already");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_earlier_key_does_not_hide_a_revocation() {
    let (_world, alice, bob) = alice_and_bob().await;
    bob.verifies(&alice).await;
    alice.replace_key(false, None).await.unwrap();
    bob.syncs().await;
    alice.replace_key(true, None).await.unwrap();

    let earlier = alice.first_keys.key.public_key().pem().to_owned();
    bob.link.rewrite_each(LIST_CONNECTIONS, move |it| it["publicKey"] = earlier.clone().into());
    assert_eq!(bob.contact("Alice").await.trust, Some(Trust::Changed));
}
