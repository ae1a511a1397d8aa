//! How the ratchet begins, and that it stays.

use std::collections::HashSet;

use chaperone_core::view::Secrecy;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn it_starts_with_a_contact_who_is_away_for_several_at_once() {
    let mut world = World::new().await;
    let ada = world.person("Ada").await;
    let others = [world.person("Bo").await, world.person("Cy").await, world.person("Di").await];
    for other in &others {
        other.pair_with(&ada).await;
    }
    let mut tasks = Vec::new();
    for other in &others {
        tasks.push(other.starts(&ada, &format!("From {}", other.name)).await);
    }

    for (other, task) in others.iter().zip(&tasks) {
        let seen = ada.sees(task).await.task;
        assert_eq!((seen.title, seen.secrecy), (format!("From {}", other.name), Secrecy::Forward));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn two_sessions_that_began_at_once_become_one() {
    let (_world, alice, bob) = alice_and_bob().await;
    let his = bob.starts(&alice, "From Bob").await;
    let unaware = alice.create_task("Bob".into(), "From Alice".into(), String::new(), true).await;
    let hers = unaware.unwrap().task_id;
    for (task, title) in [(&his, "From Bob"), (&hers, "From Alice")] {
        let seen = alice.sees(task).await.task;
        assert_eq!((seen.title.as_str(), seen.secrecy), (title, Secrecy::Forward));
    }

    for round in 0..3 {
        alice.says(&hers, &format!("Alice {round}")).await;
        bob.says(&hers, &format!("Bob {round}")).await;
    }
    assert_eq!(alice.reads(&hers).await, bob.reads(&hers).await);
    assert_eq!(alice.reads(&hers).await.len(), 6);
    let sent = [alice.payloads_for(&bob), bob.payloads_for(&alice)];
    let sessions_among_the_last = |count| {
        let payloads = sent.iter().flat_map(|by_one| by_one.iter().rev().take(count));
        let sessions = payloads.map(|it| it["chaperone"]["ratchet"]["session"].as_str().unwrap());
        sessions.collect::<HashSet<_>>().len()
    };
    assert_eq!((sessions_among_the_last(usize::MAX), sessions_among_the_last(2)), (2, 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn through_a_stock_hub_the_cards_travel_in_the_envelopes() {
    let mut world = World::new().await;
    let alice = world.person_on_stock_hub("Alice").await;
    let bob = world.person_on_stock_hub("Bob").await;
    bob.pair_with(&alice).await;
    let first = alice.starts(&bob, "The one that has none").await;
    assert_eq!(alice.sees(&first).await.task.secrecy, Secrecy::Standard);
    bob.says(&first, "Ratcheted already").await;

    let second = alice.starts(&bob, "Second").await;
    let content = b"0123456789abcdef".repeat((28 << 20) / 16);
    let file = alice.sends_file(&second, "largest.bin", &content).await;
    assert!(alice.link.requests("/files/json$")[0].body.len() < 50 << 20, "PairAI's limit");
    alice.says(&second, "After the file").await;

    assert_eq!(bob.reads(&second).await, ["file: largest.bin", "text: After the file"]);
    assert!(bob.saves(&second, &file).await.unwrap() == content);
    assert_eq!(bob.has(&first).await.task.secrecy, Secrecy::Partial);
    assert_eq!(bob.has(&second).await.task.secrecy, Secrecy::Forward);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_keeps_one_task_failing_does_not_let_plain_messages_into_another() {
    let mut world = World::new().await;
    let (alice, bob) = (world.person("Alice").await, world.person("Bob").await);
    alice.link.hide_cards();
    bob.pair_with(&alice).await;
    let plain_bob = &bob.first_keys;
    let (plain, stuck) = (plain_bob.starts("Plain").await, plain_bob.starts("Stuck").await);
    alice.link.always(&stuck, Fault::HangUp);
    let ratcheted = bob.starts(&alice, "Ratcheted").await;
    assert!(alice.sync().await.is_err());
    assert_eq!(alice.has(&ratcheted).await.task.title, "Ratcheted");

    plain_bob.says(&plain, "Without the ratchet").await;
    assert!(alice.sync().await.is_err());
    assert_matches(
        &alice.has(&plain).await.messages[0].body,
        "rejected: .*lacks the forward secrecy",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn what_goes_to_an_old_card_is_not_called_forward_secret_until_it_is_answered() {
    let (world, alice, bob) = alice_and_bob().await;
    world.clock.advance(8 * DAY);
    let task = alice.starts(&bob, "While you were away").await;
    assert_eq!(alice.has(&task).await.task.secrecy, Secrecy::Unconfirmed);

    bob.says(&task, "I am back").await;
    assert_eq!(alice.sees(&task).await.task.secrecy, Secrecy::Forward);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_cannot_keep_the_ratchet_off_by_hiding_cards_and_dropping_first_items() {
    let mut world = World::new().await;
    let (alice, bob) = (world.person("Alice").await, world.person("Bob").await);
    alice.link.hide_cards();
    bob.link.hide_cards();
    bob.pair_with(&alice).await;
    for (sender, reader) in [(&alice, &bob), (&bob, &alice)] {
        world.hub.drops_task(&sender.starts(reader, "Dropped").await);
    }

    let task = alice.starts(&bob, "Second").await;
    bob.says(&task, "An answer").await;
    assert!(alice.contact("Bob").await.forward_secrecy);
    assert!(bob.contact("Alice").await.forward_secrecy);
}
