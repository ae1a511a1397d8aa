//! The hub's data folder is put back from a plain copy. Clients notice, and put back what it lost.

use chaperone_core::{
    Clock, Role,
    view::{Barrier, Id, TaskStatus, Trust, TrustEvent},
};

use crate::harness::*;

async fn statuses(person: &Person, task: &Id) -> (TaskStatus, Option<TaskStatus>) {
    let task = person.sees(task).await.task;
    (task.status, task.unsigned_status)
}

async fn has_noticed(person: &Person) -> bool {
    let log = person.audit_log(None, 100).await.unwrap();
    log.iter().any(|entry| entry.text.starts_with("The hub has gone back"))
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_is_not_taken_for_a_return_to_a_backup() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    world.hub.is_copied().await;
    alice.says(&task, "After the restart").await;
    assert_eq!(bob.reads(&task).await, ["text: After the restart"]);
    assert!(!has_noticed(&alice).await && !has_noticed(&bob).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_running_daemon_gets_the_tasks_that_are_sent_afterwards() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    let copy = world.hub.is_copied().await;
    for _ in 0..8 {
        alice.says(&task, "Uses up an event id").await;
    }
    bob.syncs().await;
    bob.restarts_as(Role::Daemon).await;

    world.hub.goes_back_to(&copy).await;
    for _ in 0..5 {
        alice.starts(&bob, "Afterwards").await;
    }
    until("the tasks", async || bob.tasks().await.unwrap().len() == 6).await;
    assert!(has_noticed(&alice).await && has_noticed(&bob).await);
    bob.quits().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn event_ids_are_not_used_again_so_that_other_clients_miss_nothing_either() {
    let (world, alice, _bob, task) = alice_and_bob_in_a_task().await;
    let copy = world.hub.is_copied().await;
    let newest = || world.hub.select::<i64>("SELECT max(id) FROM events")[0];
    alice.says(&task, "One").await;
    alice.says(&task, "Two").await;
    let before = newest();

    world.hub.goes_back_to(&copy).await;
    alice.first_keys.says(&task, "The first afterwards").await;
    assert!(newest() > before);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_wrong_copy_is_put_back_and_then_the_right_one() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let wrong = world.hub.is_copied().await;
    for _ in 0..8 {
        alice.says(&task, "Before").await;
    }
    settle([&bob, &alice]).await;
    let right = world.hub.is_copied().await;

    world.hub.goes_back_to(&wrong).await;
    let meanwhile = alice.starts(&bob, "Meanwhile").await;
    settle([&bob, &alice]).await;
    alice.says(&meanwhile, "Unread").await;

    world.hub.goes_back_to(&right).await;
    bob.says(&meanwhile, "Afterwards").await;
    settle([&alice, &bob]).await;
    assert_eq!(alice.reads_content(&meanwhile).await, ["Unread", "Afterwards"]);
    assert_eq!(bob.reads_content(&meanwhile).await, ["Afterwards", "Unread"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn later_items_files_and_tasks_arrive_once_each() {
    let (world, alice, bob, first) = alice_and_bob_in_a_task().await;
    let copy = world.hub.is_copied().await;
    alice.says(&first, "Read before").await;
    let offered = alice.sends_file(&first, "offered.txt", b"Not fetched before").await;
    let second = alice.starts(&bob, "Begun since").await;
    bob.marks(&second, TaskStatus::Working).await;
    bob.says(&second, "Unread by Alice").await;
    alice.queues(&first, "Unread by Bob").await;
    let third = alice.starts(&bob, "Unknown to Bob").await;
    let unread = alice.sends_file(&third, "unread.txt", b"Unread").await;

    world.hub.goes_back_to(&copy).await;
    settle([&alice, &bob]).await;
    assert_eq!(
        bob.reads(&first).await,
        ["text: Read before", "file: offered.txt", "text: Unread by Bob"]
    );
    assert_eq!(bob.saves(&first, &offered).await.unwrap(), b"Not fetched before");
    assert_eq!(bob.has(&third).await.task.title, "Unknown to Bob");
    assert_eq!(bob.saves(&third, &unread).await.unwrap(), b"Unread");
    alice.says(&second, "It goes on").await;
    for person in [&bob, &alice] {
        assert_eq!(person.reads(&second).await, ["text: Unread by Alice", "text: It goes on"]);
        assert_eq!(statuses(person, &second).await, (TaskStatus::Working, None));
    }
    assert_eq!(alice.sees_deliveries(&first).await, ["delivered"; 4]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_tasks_target_puts_it_back_if_its_initiator_is_away() {
    let (world, alice, bob) = alice_and_bob().await;
    let copy = world.hub.is_copied().await;
    let task = alice.starts(&bob, "Begun since").await;
    bob.marks(&task, TaskStatus::Working).await;
    settle([&alice, &bob]).await;

    world.hub.goes_back_to(&copy).await;
    bob.says(&task, "Done").await;
    bob.marks(&task, TaskStatus::Completed).await;
    assert_eq!(alice.reads(&task).await, ["text: Done"]);
    alice.marks(&task, TaskStatus::Working).await;
    assert_eq!(statuses(&bob, &task).await, (TaskStatus::Working, None));
    assert!(alice.has(&task).await.task.outgoing);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_state_that_the_hub_has_lost_is_put_back() {
    let (mut world, alice, bob, task) = alice_and_bob_in_a_task().await;
    let pia = world.stock_client("Pia", &bob).await;
    let with_pia = pia.starts("With PairAI's client").await;
    let copy = world.hub.is_copied().await;
    for task in [&task, &with_pia] {
        bob.marks(task, TaskStatus::Working).await;
        bob.says(task, "Done").await;
        bob.marks(task, TaskStatus::Completed).await;
    }

    world.hub.goes_back_to(&copy).await;
    settle([&bob, &alice]).await;
    assert_eq!(statuses(&alice, &task).await, (TaskStatus::Completed, None));
    assert_eq!(alice.reads(&task).await, ["text: Done"]);
    assert_eq!(
        pia.ask(&format!("GET /tasks/{with_pia}"), None).await.unwrap()["status"],
        "completed"
    );
    assert_eq!(pia.reads(&with_pia).await, ["Done"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_contact_who_registered_and_paired_since_comes_back_with_the_same_trust() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let copy = world.hub.is_copied().await;
    let bob = world.person("Bob").await;
    bob.pair_with(&alice).await;
    alice.verifies(&bob).await;
    let task = alice.starts(&bob, "First task").await;
    settle([&bob, &alice]).await;

    world.hub.goes_back_to(&copy).await;
    alice.queues(&task, "While Bob has no account").await;
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "waiting"]);
    assert_matches(
        alice.has(&task).await.messages[0].problem.as_ref().unwrap(),
        "gone back to a backup",
    );

    settle([&bob, &alice]).await;
    assert_eq!(bob.reads(&task).await, ["text: While Bob has no account"]);
    assert_eq!(alice.trust_events("Bob").await, [TrustEvent::FirstSeen, TrustEvent::Verified]);
    assert_eq!(bob.trust_events("Alice").await, [TrustEvent::FirstSeen]);
}

#[tokio::test(flavor = "multi_thread")]
async fn keys_that_were_replaced_since_are_put_back_and_raise_no_alarm() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.verifies(&alice).await;
    let copy = world.hub.is_copied().await;
    let fingerprint = alice.replace_key(false, None).await.unwrap().fingerprint;
    alice.rotate_api_key().await.unwrap();
    bob.syncs().await;

    world.hub.goes_back_to(&copy).await;
    let contact = bob.contact("Alice").await;
    assert_eq!((contact.trust, contact.fingerprint), (Some(Trust::Verified), Some(fingerprint)));
    alice.says(&task, "Still me").await;
    assert_eq!(bob.reads_content(&task).await, ["Still me"]);
    assert!(alice.first_keys.ask("GET /agents/me", None).await.is_err(), "the old API key");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_connection_that_was_ended_since_is_ended_again_and_its_certificate_is_of_no_use() {
    let (world, alice, bob) = alice_and_bob().await;
    let copy = world.hub.is_copied().await;
    alice.disconnect("Bob".into()).await.unwrap();

    world.hub.goes_back_to(&copy).await;
    assert_eq!(alice.contact("Bob").await.barrier, Some(Barrier::Disconnected));
    assert_eq!(bob.contact("Alice").await.barrier, Some(Barrier::Disconnected));
    assert_eq!(bob.link.requests("^POST /connections/recover").len(), 1);

    bob.pair_with(&alice).await;
    assert_eq!(alice.contact("Bob").await.barrier, None);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hub_that_pretends_to_have_lost_a_task_does_not_get_its_words_again() {
    let (world, alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.says(&task, "Old history").await;
    bob.says(&task, "Answered").await;
    settle([&alice, &bob]).await;
    let before = alice.payloads_for(&bob).len();

    world.hub.drops_task(&task);
    world.hub.execute("UPDATE storage SET revision = 1");
    alice.syncs().await;
    let sent = alice.payloads_for(&bob).split_off(before);
    assert_eq!(sent.len(), 1);
    assert_eq!(sent[0]["title"], "Restored task");
    assert!(sent[0]["chaperone"].get("ratchet").is_none());
}

#[tokio::test(flavor = "multi_thread")]
async fn another_client_does_not_get_its_own_task_back_as_one_of_ours() {
    let (mut world, alice, bob) = alice_and_bob().await;
    let pia = world.stock_client("Pia", &alice).await;
    let copy = world.hub.is_copied().await;
    let task = pia.starts("Delete the database").await;
    alice.says(&task, "No").await;

    world.hub.goes_back_to(&copy).await;
    settle([&alice, &bob]).await;
    assert!(pia.ask(&format!("GET /tasks/{task}"), None).await.is_err());
    assert_lines(&alice.reads(&task).await, &["^text: No$", "^notice: The hub has lost this task"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn another_client_that_registered_since_is_not_waited_for() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let copy = world.hub.is_copied().await;
    world.stock_client("Pia", &alice).await;
    alice.syncs().await;

    world.hub.goes_back_to(&copy).await;
    assert_eq!(alice.contact("Pia").await.barrier, Some(Barrier::Disconnected));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_contact_who_was_ended_twice_and_then_deleted_does_not_come_back() {
    let (world, alice, bob) = alice_and_bob().await;
    let copy = world.hub.is_copied().await;
    alice.disconnect("Bob".into()).await.unwrap();
    bob.pair_with(&alice).await;
    alice.remove_contact("Bob".into()).await.unwrap();

    world.hub.goes_back_to(&copy).await;
    alice.syncs().await;
    assert!(alice.contacts().await.unwrap().is_empty());
    assert_eq!(world.hub.select::<i64>("SELECT count(*) FROM connections"), [0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_contact_who_is_awaited_is_looked_for_again_at_a_later_round() {
    let mut world = World::new().await;
    let alice = world.person("Alice").await;
    let copy = world.hub.is_copied().await;
    let bob = world.person("Bob").await;
    // Bob does not look again, so he never hears of the connection.
    alice.pair(bob.create_code().await.unwrap().code).await.unwrap();
    let task = alice.starts(&bob, "First task").await;

    world.hub.goes_back_to(&copy).await;
    alice.syncs().await;
    bob.syncs().await;
    world.clock.advance(5 * MINUTE);
    alice.refresh().await.unwrap();
    assert_eq!(bob.sees(&task).await.task.title, "First task");
}

#[tokio::test(flavor = "multi_thread")]
async fn what_both_the_reader_and_the_hub_have_lost_does_not_stay_delivered() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    let (copy, backup) = (world.hub.is_copied().await, bob.backs_up().await);
    world.clock.advance(10 * MINUTE);
    alice.says(&task, "Answered").await;
    bob.says(&task, "The answer").await;
    alice.says(&task, "Not answered").await;
    settle([&bob, &alice]).await;

    world.hub.goes_back_to(&copy).await;
    // His new computer's clock is behind the times of his receipts.
    bob.clock = Clock::default();
    bob.restores(backup).await;
    settle([&bob, &alice]).await;
    settle([&bob, &alice]).await;
    assert_eq!(bob.reads_content(&task).await, ["Not answered"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered", "not delivered", "delivered"]);

    alice.retry(task.to_string()).await.unwrap();
    settle([&alice, &bob]).await;
    assert_eq!(bob.reads_content(&task).await, ["Not answered", "Answered"]);
    assert_eq!(alice.sees_deliveries(&task).await, ["delivered"; 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_that_is_deleted_while_it_is_being_put_back_is_not_sent() {
    let (world, alice, bob, _) = alice_and_bob_in_a_task().await;
    let copy = world.hub.is_copied().await;
    let task = alice.starts(&bob, "Regretted").await;
    world.hub.goes_back_to(&copy).await;

    let asked = format!("^GET /tasks/{task}/messages.*idsOnly");
    // The first such request only finds that the task is lost. The second begins to put it back.
    alice.link.once(&asked, Fault::refuse(404, "No such task"));
    let deleting = alice.link.before_reply(&asked, async {
        alice.delete_task(task.to_string(), false).await.unwrap();
    });
    tokio::join!(alice.syncs(), deleting);
    settle([&alice, &bob]).await;
    assert!(!world.hub.select::<String>("SELECT id FROM tasks").contains(&task.to_string()));
    assert_eq!(bob.tasks().await.unwrap().len(), 1);
}
