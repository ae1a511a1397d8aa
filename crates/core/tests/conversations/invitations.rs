//! Invitation links, with an honest hub and with one that lies. A link leads through its maker's
//! [`Link`], so a fault there meets the joiner too.

#![expect(clippy::string_slice, reason = "a link is all ASCII")]

use chaperone_core::{
    Confirmation, Role,
    model::{Call, Caller, ModelClient, Tool},
    view::{InvitationState, JoinState, Trust, TrustEvent},
};

use serde_json::json;

use crate::harness::*;

const CHECK_OR_REDEEM: &str = "^POST /invitations/(check|redeem)";

/// Alice is on the world's hub, and Bob on another.
async fn strangers() -> (World, Person, Person) {
    let mut world = World::new().await;
    let (alice, (bob, _)) = (world.person("Alice").await, world.person_elsewhere("Bob").await);
    (world, alice, bob)
}

async fn failure(person: &Person) -> String {
    let join = person.joins().await.unwrap().pop().unwrap();
    assert_eq!(join.state, JoinState::Failed);
    join.problem.unwrap().to_string()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_verifies_both_once_the_inviter_has_been_online() {
    let (world, alice, bob) = strangers().await;
    let link = alice.invite(Some("Bob at Acme".into()), None, None).await.unwrap().link.unwrap();
    let (start, end) = link.split_at(60);
    let contact =
        bob.uses(&format!("> Hello,\r\n> “{start}\r\n> {end}”.\r\n> Alice")).await.unwrap();
    assert_eq!((contact.trust, contact.joining), (Some(Trust::Pinned), true));
    let task = bob.starts(&alice, "Written while waiting").await;

    // Alice comes back only after the link's end.
    world.clock.advance(10 * DAY);
    assert_eq!(alice.sees_contacts().await, ["bob at acme: verified"]);
    assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
    assert_eq!(alice.trust_events("Bob").await, [TrustEvent::FirstSeen, TrustEvent::Invited]);
    assert_eq!(bob.trust_events("Alice").await, [TrustEvent::FirstSeen, TrustEvent::Joined]);
    assert_eq!(alice.sees(&task).await.task.title, "Written while waiting");
    assert_eq!(alice.tasks().await.unwrap().len(), 1);
    let used = alice.invitations().await.unwrap().remove(0);
    assert_eq!((used.state, used.link), (InvitationState::Used, None));
    assert!(bob.joins().await.unwrap().is_empty());
    assert_fails(bob.uses(&link).await, "You have used this invitation already");

    // The hub has seen nothing from which the link follows.
    let secret = &link["chaperone://invite/".len() + 5..][..24];
    for request in alice.link.requests("") {
        assert!(!String::from_utf8_lossy(&request.body).contains(secret));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_that_is_no_good_says_why_and_leaves_nothing_behind() {
    let (mut world, alice, bob) = strangers().await;
    let (used, expired, cancelled) =
        (alice.invites().await, alice.invites().await, alice.invites().await);
    let carol = world.person("Carol").await;
    carol.accepts(&used, &alice).await;
    alice.cancel_invitation(cancelled.clone()).await.unwrap();
    let mut changed = chaperone_protocol::Link::find_in(&expired).unwrap();
    changed.name = "Your bank".to_owned();

    assert_fails(bob.uses(&used).await, "used already.*someone else has had the link");
    assert_fails(bob.uses(&cancelled).await, "has been cancelled");
    assert_fails(bob.uses(&changed.to_string()).await, "not known: it has been changed");
    assert_fails(bob.uses(&expired[..expired.len() - 3]).await, "cut short");
    assert_fails(alice.uses(&expired).await, "your own invitation");
    world.hub.execute("UPDATE invitations SET expires_at = 0 WHERE state = 'open'");
    assert_fails(bob.uses(&expired).await, "has expired");
    world.clock.advance(7 * DAY + MINUTE);
    assert_fails(bob.uses(&expired).await, "has expired");

    assert_eq!((bob.sees_contacts().await.len(), bob.hubs().await.unwrap().len()), (0, 1));
    assert_eq!(alice.sees_contacts().await, ["carol: verified"]);
    assert!(alice.contact("Carol").await.link_tried_again);
    alice.verifies(&carol).await;
    assert!(!alice.contact("Carol").await.link_tried_again);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_cannot_revive_a_link() {
    for (end, cause) in
        [("used", "used already"), ("cancelled", "cancelled"), ("expired", "expired")]
    {
        let (mut world, alice, mut bob) = strangers().await;
        let link = alice.invites().await;
        match end {
            "used" => world.person("Carol").await.accepts(&link, &alice).await,
            "cancelled" => drop(alice.cancel_invitation(link.clone()).await.unwrap()),
            _ => {
                bob.clock = chaperone_core::Clock::default();
                bob.restarts().await;
                world.clock.advance(8 * DAY);
                alice.syncs().await;
            }
        }
        world.hub.execute("UPDATE invitations SET state = 'open'");
        bob.accepts(&link, &alice).await;
        assert_matches(&failure(&bob).await, cause);
        assert_eq!(bob.sees_contacts().await, ["alice: pinned"]);
        assert_eq!(alice.contact("Bob").await.trust, Some(Trust::Pinned));
        assert_eq!(alice.invitations().await.unwrap()[0].tried_again, end == "used");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_swaps_the_inviters_key_is_caught_before_anything_is_sent() {
    let (mut world, alice, bob) = strangers().await;
    let pem = world.new_key().public_key().pem().to_owned();
    let forged = pem.clone();
    alice.link.rewrite(CHECK_OR_REDEEM, move |status| status["publicKey"] = json!(forged));
    assert_fails(bob.uses(&alice.invites().await).await, "another key for Alice than the link has");

    alice.link.behave();
    alice.link.rewrite_each(LIST_CONNECTIONS, move |contact| contact["publicKey"] = json!(pem));
    assert_fails(bob.uses(&alice.invites().await).await, "another key for Alice than the link has");
    assert!(alice.link.requests("^POST /tasks").is_empty());
    assert_eq!((bob.sees_contacts().await.len(), bob.hubs().await.unwrap().len()), (0, 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_swaps_the_joiners_key_gets_nobody_verified() {
    let (mut world, alice, bob) = strangers().await;
    bob.uses(&alice.invites().await).await.unwrap();
    // It shows its own key for Bob, and signs Bob's request with that.
    let forger = world.new_key();
    let pem = forger.public_key().pem().to_owned();
    alice.link.rewrite_each(LIST_CONNECTIONS, move |contact| contact["publicKey"] = json!(pem));
    alice.link.rewrite("^GET /tasks/\\w+$", move |task| {
        let text = |field: &str| task[field].as_str().unwrap().to_owned();
        task["senderSignature"] = json!(signature_by(&forger, &text("id"), &text("description")));
    });
    assert_eq!(alice.sees_contacts().await, ["bob: pinned"]);
    assert_eq!(alice.trust_events("Bob").await.pop(), Some(TrustEvent::InvitationMismatch));
    assert_eq!(alice.invitations().await.unwrap()[0].state, InvitationState::Open);
    alice.link.behave();
    assert_eq!(bob.sees_contacts().await, ["alice: pinned"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn joining_outlasts_a_hub_that_is_away_loses_replies_and_goes_back() {
    let (world, alice, mut bob) = strangers().await;
    let before = world.hub.is_copied().await;
    let link = alice.invites().await;
    world.hub.goes_back_to(&before).await;
    alice.syncs().await;

    world.hub.stop().await;
    assert!(bob.uses(&link).await.unwrap().joining);
    bob.restarts().await;
    world.hub.start().await;
    for route in ["^POST /invite/.*/agents$", "^POST /invitations/redeem", "^POST /tasks$"] {
        alice.link.once(route, Fault::LoseReply);
    }
    for _ in 0..4 {
        bob.syncs().await;
    }
    assert!(!alice.link.has_faults());
    settle([&alice, &bob]).await;
    assert_eq!(alice.sees_contacts().await, ["bob: verified"]);
    assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
    assert!(!alice.contact("Bob").await.link_tried_again);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_that_the_hub_drops_is_sent_again() {
    let (world, alice, bob) = strangers().await;
    bob.uses(&alice.invites().await).await.unwrap();
    world.hub.drops_task(&world.hub.select::<String>("SELECT id FROM tasks")[0].parse().unwrap());
    assert_eq!(alice.sees_contacts().await, ["bob: pinned"]);
    world.clock.advance(DAY);
    settle([&bob, &alice]).await;
    assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn through_a_stock_hub_a_link_carries_a_code_and_lasts_as_long() {
    let mut world = World::new().await;
    let (alice, (bob, _)) =
        (world.person_on_stock_hub("Alice").await, world.person_elsewhere("Bob").await);
    let invitation = alice.invite(None, None, None).await.unwrap();
    assert!(
        invitation.expires_at < chaperone_wire::format_time(chaperone_wire::now() + 11 * 60_000)
    );
    let link = invitation.link.unwrap();
    bob.accepts(&link, &alice).await;
    assert_eq!(alice.sees_contacts().await, ["bob: verified"]);
    assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
    assert!(alice.link.requests("/invitations").is_empty());
    assert_fails(world.person("Carol").await.uses(&link).await, "used already, or has expired");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_key_and_a_restored_backup_each_end_the_open_links() {
    let (_world, mut alice, bob) = strangers().await;
    let link = alice.invites().await;
    let backup = alice.backs_up().await;
    alice.restores(backup).await;
    alice.syncs().await;
    assert_fails(bob.uses(&link).await, "has been cancelled");
    let link = alice.invites().await;
    alice.replace_key(false, None).await.unwrap();
    alice.syncs().await;
    assert_fails(bob.uses(&link).await, "has been cancelled");
}

#[tokio::test(flavor = "multi_thread")]
async fn daemons_finish_by_themselves_and_a_model_cannot_hand_a_link_to_a_hub() {
    let (_world, mut alice, mut bob) = strangers().await;
    alice.restarts_as(Role::Daemon).await;
    bob.restarts_as(Role::Daemon).await;
    let link = alice.invites().await;
    let (client, caller) = (ModelClient::to(&bob.folder()), Caller::new("A model", None));
    for tool in [
        Tool::Connect { code: link.clone() },
        Tool::ConnectDirectly { agent_id: link.clone() },
        Tool::DiscoverAgents {
            capability: String::new(),
            query: link.clone(),
            limit: None,
            offset: 0,
        },
    ] {
        assert_fails(client.call(&caller, Call::Tool(tool)).await, "invitation link");
    }
    assert_fails(bob.pair(link.clone()).await, "Only a person can use one");
    assert!(bob.link.requests("/pair|/connect/|/discover").is_empty());

    bob.uses(&link).await.unwrap();
    for person in [&alice, &bob] {
        let is_verified = async || {
            person.contacts().await.unwrap().pop().and_then(|it| it.trust) == Some(Trust::Verified)
        };
        until("both to be verified", is_verified).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invitation_takes_no_name_from_another_contact() {
    let (mut world, alice, bob) = strangers().await;
    let robert = world.person("Robert").await;
    for joiner in [&bob, &robert] {
        let invitation = alice.invite(Some("Bob".into()), None, None).await.unwrap();
        joiner.accepts(&invitation.link.unwrap(), &alice).await;
    }
    assert_eq!(alice.find_contact("Bob".into()).await.unwrap().name, "Bob");
    assert_eq!(alice.find_contact("Bob 2".into()).await.unwrap().name, "Robert");

    let link = alice.invites().await;
    assert_fails(alice.invite(Some(link.clone()), None, None).await, "link, not a name");
    assert_fails(alice.set_alias("Bob".into(), Some(link)).await, "link, not a name");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_open_link_says_what_stands_in_its_way() {
    let (world, alice, bob) = strangers().await;
    let problem = async || alice.invitations().await.unwrap().remove(0).problem.map(|it| it.cause);
    alice.set_allowlist_only(true).await.unwrap();
    assert_fails(alice.invite(None, None, None).await, "not on your allowlist");
    alice.allow(bob.fingerprint().await).await.unwrap();
    alice.invites().await;
    assert_matches(&problem().await.unwrap(), "not on your allowlist");
    alice.set_allowlist_only(false).await.unwrap();
    assert_eq!(problem().await, None);

    let moved = Link::to(&world.hub).await;
    alice.move_hub(alice.link.url(), moved.url(), false).await.unwrap();
    assert_matches(&problem().await.unwrap(), "before it moved");
}

#[tokio::test(flavor = "multi_thread")]
async fn each_link_is_asked_about_by_itself_and_a_locked_profile_describes_none() {
    let (_world, alice, mut bob) = strangers().await;
    let links = [alice.invites().await, alice.invites().await];
    bob.restarts_as(Role::App).await;
    let mut questions: Vec<Confirmation> = Vec::new();
    for link in &links {
        let args = json!({ "link": link, "allow_http": false, "wait": false });
        let decline = |question| {
            questions.push(question);
            std::future::ready(false)
        };
        let reply =
            bob.call_confirmed(json!({ "call": "join", "args": args }), None, decline).await;
        assert_fails(reply, "not confirmed");
    }
    assert_ne!(questions[0], questions[1]);

    bob.lock().await.unwrap();
    assert_fails(bob.recognise(links[0].clone()).await, "is locked");
}
