//! A profile that stays online: its log, its end, and commands that go through it.

use std::fs;

use chaperone_core::{ErrorCode, Profile, Role, view::Author};
use tokio::runtime::Runtime;

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn a_daemon_whose_hub_is_down_logs_that_with_no_name_address_or_text() {
    let (world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.queues(&task, "A secret").await;
    world.hub.stop().await;
    alice.restarts_as(Role::Daemon).await;

    let path = alice.folder().join("chaperone.log");
    let log = || fs::read_to_string(&path).unwrap_or_default();
    let failures = ["hub socket: failed", "inbox: failed", "outbox: failed"];
    until("the failures", async || failures.iter().all(|it| log().contains(it))).await;
    world.hub.start().await;
    until("the recovery", async || log().contains("outbox: works again")).await;
    alice.quits().await;
    assert_eq!(bob.reads(&task).await, ["text: A secret"]);

    let log = log();
    for line in log.lines() {
        assert_matches(line, r"^[\dT:.-]+Z [a-z ]+: [A-Za-z :]+$");
    }
    for private in ["Alice", "Bob", "First task", "secret", "127.0.0.1", &task, &alice.id, &bob.id]
    {
        assert!(!log.contains(private), "{private} is in {log}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_of_a_daemon_runs_once_it_is_closed() {
    let (world, mut alice, _bob, task) = alice_and_bob_in_a_task().await;
    alice.queues(&task, "Keeps the outbox busy").await;
    alice.quits().await;
    world.hub.stop().await;

    // The daemon has a runtime to itself, so every task there is its own.
    let (runtime, folder) = (Runtime::new().unwrap(), alice.folder());
    let start = runtime.spawn(async move {
        let daemon = Profile::open(&folder, Role::Daemon).await.unwrap();
        daemon.unlock(None).await.unwrap();
        daemon
    });
    let (daemon, metrics) = (start.await.unwrap(), runtime.metrics());
    until("a failure", async || alice.folder().join("chaperone.log").exists()).await;
    assert!(metrics.num_alive_tasks() > 0);

    daemon.close().await;
    // The HTTP client's connections end by themselves, a moment after their requests are dropped.
    until("every task to end", async || metrics.num_alive_tasks() == 0).await;
    let events = daemon.events();
    drop(daemon);
    assert!(events.is_closed(), "nothing holds a part of the profile");
    runtime.shutdown_background();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_command_beside_the_app_is_not_taken_for_the_person() {
    let (_world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.restarts_as(Role::App).await;
    let command = Profile::open(&alice.folder(), Role::Command).await.unwrap();
    alice.says(&task, "From the window").await;
    command.send_text(task.to_string(), "From a command".into(), true).await.unwrap();
    let started = command.create_task("Bob".into(), "Title".into(), String::new(), true).await;
    let started = started.unwrap().task_id;

    for person in [&alice, &bob] {
        let authors: Vec<_> =
            person.sees(&task).await.messages.iter().map(|it| it.author).collect();
        assert_eq!(authors, [Some(Author::Person), Some(Author::Command)]);
        assert_eq!(person.has(&started).await.task.author, Some(Author::Command));
    }
    let decision = command.verify("Bob".into(), bob.fingerprint().await).await;
    assert_eq!(decision.unwrap_err().code, ErrorCode::InWindow);
    alice.quits().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_command_beside_a_daemon_is_the_persons() {
    let (_world, mut alice, bob, task) = alice_and_bob_in_a_task().await;
    alice.restarts_as(Role::Daemon).await;
    let command = Profile::open(&alice.folder(), Role::Command).await.unwrap();
    command.send_text(task.to_string(), "From a command".into(), true).await.unwrap();

    assert_eq!(bob.sees(&task).await.messages[0].author, Some(Author::Person));
    alice.quits().await;
}
