//! Contacts whom a new invitation moves from one hub to another.

use chaperone_core::view::{Pasted, Policy, TaskStatus, TrustEvent};
use serde_json::json;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn after_a_hub_is_lost_a_new_link_brings_back_the_same_contact() {
    for removes_it in [false, true] {
        let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
        alice.verifies(&bob).await;
        alice.set_alias("Bob".into(), Some("Bobby".into())).await.unwrap();
        alice.set_policy("Bobby".into(), Some(Policy::Run), None).await.unwrap();
        bob.marks(&task, TaskStatus::Working).await;
        bob.says(&task, "Read in time").await;
        alice.says(&task, "Lost with the hub").await;
        let file = alice.sends_file(&task, "lost.txt", b"Lost too").await;
        world.hub.stop().await;
        bob.queues(&task, "Written meanwhile").await;

        let new = Link::to(&Hub::new().await).await;
        alice.add_hub(new.url(), false).await.unwrap();
        if removes_it {
            alice.remove_hub(alice.link.url()).await.unwrap();
        }
        let link = alice.invite(None, None, Some(new.url())).await.unwrap().link.unwrap();
        let waiting = bob.uses(&link).await.unwrap();
        assert_eq!((&waiting.agent_id, waiting.joining), (&alice.id, true));
        assert_eq!(bob.sees_contacts().await, ["alice: pinned"]);
        settle([&alice, &bob]).await;
        if removes_it {
            assert_eq!(alice.sees_deliveries(&task).await[1..], ["not delivered"; 2]);
            alice.retry(task.to_string()).await.unwrap();
        }
        settle([&alice, &bob]).await;
        // A receipt was lost with the hub too, and is asked for at the next check.
        world.clock.advance(HOUR);
        settle([&bob, &alice]).await;
        settle([&alice, &bob]).await;

        assert_eq!(alice.sees_contacts().await, ["bobby: verified"]);
        assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
        let contact = alice.contact("Bob").await;
        assert_eq!(
            (&contact.agent_id, contact.policy, contact.hub),
            (&bob.id, Policy::Run, Some(new.url()))
        );
        assert!(
            bob.trust_events("Alice").await.ends_with(&[TrustEvent::Moved, TrustEvent::Joined])
        );
        for person in [&alice, &bob] {
            let mut content = person.reads_content(&task).await;
            content.sort();
            assert_eq!(
                content,
                ["Lost with the hub", "Read in time", "Written meanwhile", "lost.txt"]
            );
            let deliveries = person.sees_deliveries(&task).await;
            assert!(
                deliveries.iter().all(|it| *it == "delivered"),
                "{} {removes_it} {deliveries:?}",
                person.name
            );
            assert_eq!(person.tasks().await.unwrap().len(), 1);
        }
        assert_eq!(bob.saves(&task, &file).await.unwrap(), b"Lost too");
        bob.marks(&task, TaskStatus::Completed).await;
        assert_eq!(alice.sees(&task).await.task.status, TaskStatus::Completed);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn moving_off_a_hub_that_still_works_ends_the_connection_there_and_no_task() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let new = Link::to(&Hub::new().await).await;
    alice.add_hub(new.url(), false).await.unwrap();
    alice.set_default_hub(new.url()).await.unwrap();
    bob.uses(&alice.invites().await).await.unwrap();
    alice.syncs().await;
    bob.send_text(task.to_string(), "By the old way".into(), true).await.unwrap();
    settle([&alice, &bob]).await;
    settle([&alice, &bob]).await;
    alice.says(&task, "By the new way").await;
    assert_eq!(world.hub.select::<i64>("SELECT count(*) FROM connections"), [0]);
    for person in [&alice, &bob] {
        assert_eq!(person.sees_contacts().await.len(), 1);
        assert_eq!(person.reads_content(&task).await, ["By the old way", "By the new way"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forged_link_with_a_contacts_key_moves_nobody() {
    let (mut world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let (eve, _) = world.person_elsewhere("Eve").await;
    let mut link = chaperone_protocol::Link::find_in(&eve.invites().await).unwrap();
    link.fingerprint = alice.fingerprint().await.parse().unwrap();
    link.code = Some(eve.create_code().await.unwrap().code);
    let pem = alice.first_keys.key.public_key().pem().to_owned();
    eve.link.rewrite_each(LIST_CONNECTIONS, move |contact| contact["publicKey"] = json!(pem));

    assert!(bob.uses(&link.to_string()).await.unwrap().joining);
    bob.says(&task, "Still by the old way").await;
    assert_eq!(alice.reads_content(&task).await, ["Still by the old way"]);
    assert_eq!(bob.sees_contacts().await, ["alice: pinned"]);
    bob.forget_join(link.id().to_string()).await.unwrap();
    assert_eq!(bob.sees_contacts().await, ["alice: pinned"]);
    assert_eq!(bob.contact("Alice").await.hub, Some(bob.link.url()));
}

/// Alice has moved to `new`, and Bob has used her link to it.
async fn meet_again_on(new: &Link, alice: &Person, bob: &Person) {
    let link = alice.invite(None, None, Some(new.url())).await.unwrap().link.unwrap();
    bob.uses(&link).await.unwrap();
    settle([alice, bob]).await;
    settle([alice, bob]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_that_moves_a_contact_says_so_and_ends_running_unasked() {
    let (_world, alice, bob, _) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    bob.set_policy("Alice".into(), Some(Policy::Run), None).await.unwrap();
    let new = Link::to(&Hub::new().await).await;
    alice.add_hub(new.url(), false).await.unwrap();
    let link = alice.invite(None, None, Some(new.url())).await.unwrap().link.unwrap();
    let Pasted::Link { moves, .. } = bob.recognise(link).await.unwrap() else { panic!() };
    assert_eq!(moves.as_deref(), Some("Alice"));
    meet_again_on(&new, &alice, &bob).await;
    let contact = bob.contact("Alice").await;
    assert_eq!((contact.hub, contact.policy), (Some(new.url()), Policy::AskToSend));
}

#[tokio::test(flavor = "multi_thread")]
async fn neither_side_reattaches_if_one_does_not_know_the_others_key() {
    for inviter_has_new_key in [true, false] {
        let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
        let new = Link::to(&Hub::new().await).await;
        for person in [&alice, &bob] {
            person.add_hub(new.url(), false).await.unwrap();
        }
        world.hub.stop().await;
        let changer = if inviter_has_new_key { &alice } else { &bob };
        assert_fails(changer.replace_key(false, None).await, "new key is in place");
        meet_again_on(&new, &alice, &bob).await;
        for person in [&alice, &bob] {
            let contacts = person.contacts().await.unwrap();
            assert_eq!(contacts.len(), 2);
            assert_eq!(contacts[0].agent_id, person.sees(&task).await.task.contact);
            assert_eq!(contacts[0].hub, Some(person.link.url()));
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_is_set_up_afresh_is_joined_again_at_the_same_address() {
    let mut world = World::new().await;
    let (alice, (bob, _)) = (world.person("Alice").await, world.person_elsewhere("Bob").await);
    bob.accepts(&alice.invites().await, &alice).await;
    let task = alice.starts(&bob, "Before the loss").await;
    settle([&bob, &alice]).await;
    assert_fails(alice.add_hub(alice.link.url(), false).await, "already");
    world.hub.goes_back_to(&Hub::new().await.is_copied().await).await;
    assert_fails(alice.invite(None, None, None).await, "add the hub again");
    assert_eq!(alice.add_hub(alice.link.url(), false).await.unwrap().len(), 1);
    bob.uses(&alice.invites().await).await.unwrap();
    settle([&alice, &bob]).await;
    bob.says(&task, "In the same task").await;
    settle([&bob, &alice]).await;
    assert_eq!(alice.reads_content(&task).await, ["In the same task"]);
    assert_eq!(bob.hubs().await.unwrap().len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_who_use_each_others_links_at_once_have_one_contact_each() {
    for (are_strangers, alice_reads_first) in
        [(true, true), (true, false), (false, true), (false, false)]
    {
        let mut world = World::new().await;
        let (alice, (bob, _)) = (world.person("Alice").await, world.person_elsewhere("Bob").await);
        if !are_strangers {
            let third = Link::to(&Hub::new().await).await;
            alice.add_hub(third.url(), false).await.unwrap();
            meet_again_on(&third, &alice, &bob).await;
        }
        let (hers, his) = (alice.invites().await, bob.invites().await);
        alice.uses(&his).await.unwrap();
        bob.uses(&hers).await.unwrap();
        for _ in 0..3 {
            settle(if alice_reads_first { [&alice, &bob] } else { [&bob, &alice] }).await;
        }
        assert_eq!(alice.sees_contacts().await, ["bob: verified"]);
        assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
        let task = alice.starts(&bob, "Once").await;
        settle([&bob, &alice]).await;
        for person in [&alice, &bob] {
            assert!(person.joins().await.unwrap().is_empty());
            assert_eq!(person.tasks().await.unwrap().len(), 1);
            assert_eq!(person.sees(&task).await.task.title, "Once");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn someone_who_has_deleted_a_contact_and_joins_again_is_not_there_twice() {
    for inviter_deletes in [true, false] {
        let (_world, alice, bob, _) = alice_and_bob_in_a_task().await;
        let (one, other) = if inviter_deletes { (&alice, "Bob") } else { (&bob, "Alice") };
        one.remove_contact(other.into()).await.unwrap();
        let new = Link::to(&Hub::new().await).await;
        alice.add_hub(new.url(), false).await.unwrap();
        meet_again_on(&new, &alice, &bob).await;
        assert_eq!(alice.sees_contacts().await, ["bob: verified"]);
        assert_eq!(bob.sees_contacts().await, ["alice: verified"]);
    }
}
