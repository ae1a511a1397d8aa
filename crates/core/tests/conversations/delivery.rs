//! Nothing is lost or doubled when the hub is away, faulty or of another make.

use std::fs;

use chaperone_core::view::{
    Delivery, SyncReport,
    TaskStatus::{Cancelled, Completed, Working},
};

use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn what_is_written_offline_goes_out_later_in_order() {
    let (world, mut alice, bob) = alice_and_bob().await;
    world.hub.stop().await;
    let task =
        alice.create_task("Bob".into(), "Offline".into(), String::new(), true).await.unwrap();
    assert_eq!(task.delivery, Delivery::Queued);
    assert_matches(&task.problem.unwrap(), "Cannot reach the hub");
    let task = task.task_id;
    let text = alice.send_text(task.to_string(), "One".into(), true).await.unwrap();
    let path = alice.file("two.txt", b"Two");
    let file = alice.send_file(task.to_string(), path.clone(), true).await.unwrap().file.unwrap();
    alice.set_status(task.to_string(), Working, true).await.unwrap();
    fs::remove_file(path).unwrap();
    assert_fails(alice.sync().await, "Cannot reach the hub");

    alice.restarts().await;
    world.hub.start().await;
    let SyncReport { received, rejected, sent, queued, failed, .. } = alice.syncs().await;
    assert_eq!((sent, [received, rejected, queued, failed]), (4, [0; 4]));
    let seen = bob.sees(&task).await;
    assert_eq!(seen.task.status, Working);
    let ids: Vec<_> = seen.messages.iter().map(|message| &message.id).collect();
    assert_eq!(ids, [&text.id, &file.file_id]);
    assert_eq!(bob.saves(&task, &file.file_id).await.unwrap(), b"Two");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_that_is_deleted_offline_still_sends_its_last_status() {
    let (world, alice, mut bob, task) = alice_and_bob_in_a_task().await;
    bob.marks(&task, Working).await;
    world.hub.stop().await;
    bob.queues(&task, "Deleted before it went").await;
    bob.set_status(task.to_string(), Completed, true).await.unwrap();
    bob.delete_task(task.to_string(), false).await.unwrap();

    bob.restarts().await;
    world.hub.start().await;
    let SyncReport { queued, failed, .. } = bob.syncs().await;
    assert_eq!((queued, failed), (0, 0));
    let seen = alice.sees(&task).await.task;
    assert_eq!((seen.status, seen.unsigned_status), (Completed, None));
    assert_lines(&alice.reads(&task).await, &[]);
    bob.syncs().await;
    assert!(bob.tasks().await.unwrap().is_empty(), "the task stays deleted");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_reply_sends_nothing_twice_also_on_a_hub_that_makes_its_own_ids() {
    let (world, alice, bob, _) = alice_and_bob_on_a_stock_hub().await;
    for route in ["^POST /tasks$", POST_MESSAGE, "^POST /tasks/.*/files", "^PATCH /tasks/"] {
        bob.link.once(route, Fault::LoseReply);
    }
    let task = bob.create_task("Alice".into(), "Once".into(), String::new(), true).await;
    let task = task.unwrap().task_id;
    bob.tries_to_say(&task, "Once").await.unwrap();
    let file = bob.send_file(task.to_string(), bob.file("once.txt", b"Once"), true).await;
    let id_when_queued = file.unwrap().file.unwrap().file_id;
    bob.set_status(task.to_string(), Working, true).await.unwrap();
    assert_eq!(bob.syncs().await.queued, 0);
    assert!(!bob.link.has_faults(), "all four replies were lost");

    let on_hub = world.hub.message_ids(&task);
    assert_eq!(on_hub.len(), 3, "the last one signs the status");
    alice.says(&task, "Seen").await;
    for person in [&alice, &bob] {
        assert_eq!(person.reads(&task).await, ["text: Once", "file: once.txt", "text: Seen"]);
        let seen = person.has(&task).await;
        assert_eq!(seen.task.status, Working);
        assert_eq!([seen.messages[0].id.as_str(), seen.messages[1].id.as_str()], on_hub[..2]);
        for id in [id_when_queued.as_str(), &on_hub[1]] {
            assert_eq!(person.saves(&task, id).await.unwrap(), b"Once");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_first_attempt_that_lands_after_the_second_is_shown_once() {
    let (world, alice, bob, task) = alice_and_bob_on_a_stock_hub().await;
    bob.link.once(POST_MESSAGE, Fault::Delay);
    assert_eq!(bob.tries_to_say(&task, "Only once").await, Ok(Delivery::Queued));
    bob.syncs().await;
    bob.link.deliver_delayed().await;

    assert_eq!(world.hub.message_ids(&task).len(), 2);
    assert_eq!(alice.reads(&task).await, ["text: Only once"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn only_what_is_stored_is_acknowledged_and_one_bad_task_holds_up_no_other() {
    let (world, alice, bob, task) = alice_and_bob_on_a_stock_hub().await;
    let unacknowledged = || {
        let sql = "SELECT events.id FROM events JOIN agents ON agents.id = agent_id
                   WHERE name = 'Bob' AND events.id > acked_event";
        world.hub.select::<i64>(sql).len()
    };
    assert_eq!(unacknowledged(), 0);
    alice.says(&task, "Delayed").await;
    alice.sends_file(&task, "delayed.txt", b"x").await;
    let other = alice.starts(&bob, "Not delayed").await;

    for (route, fault, cause) in [
        (format!("/tasks/{task}/messages"), Fault::Answer(200, "<html>".into()), "not JSON"),
        (format!("/tasks/{task}"), Fault::Answer(404, "<html>".into()), "status 404"),
        ("/files/".to_owned(), Fault::refuse(500, "Disk trouble"), "Disk trouble"),
    ] {
        bob.link.always(&route, fault);
        assert_fails(bob.sync().await, cause);
        assert_eq!(bob.has(&other).await.task.title, "Not delayed");
        assert_eq!(unacknowledged(), 3);
        bob.link.behave();
    }
    assert_eq!(bob.reads(&task).await, ["text: Delayed", "file: delayed.txt"]);
    assert_eq!(unacknowledged(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_message_is_kept_for_a_retry() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.link.once(POST_MESSAGE, Fault::refuse(402, "No credits"));
    let refused = bob.send_text(task.to_string(), "Kept".into(), true).await.unwrap();
    assert_eq!(refused.delivery, Delivery::Failed);
    assert_matches(&refused.problem.unwrap(), "No credits");
    assert_eq!(bob.syncs().await.failed, 1);

    bob.retry(task.to_string()).await.unwrap();
    assert_eq!(bob.syncs().await.sent, 1);
    assert_eq!(alice.reads(&task).await, ["text: Kept"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_race_to_change_the_status_is_explained() {
    let (_world, alice, bob, task) = alice_and_bob_in_a_task().await;
    bob.set_status(task.to_string(), Working, false).await.unwrap();
    alice.marks(&task, Cancelled).await;

    assert_eq!(bob.sees(&task).await.task.status, Cancelled);
    let explanation = "^notice: .*not marked as working.*cancelled cannot become working";
    assert_lines(&bob.reads(&task).await, &[explanation]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_that_is_deleted_while_it_waits_for_its_turn_is_not_sent() {
    let (world, alice, bob) = alice_and_bob().await;
    let queue = async |title: &str| {
        alice.create_task("Bob".into(), title.into(), String::new(), false).await.unwrap().task_id
    };
    let (first, second) = (queue("First").await, queue("Second").await);
    let deleting = alice.link.before_reply("^POST /tasks$", async {
        alice.delete_task(second.to_string(), false).await.unwrap();
    });
    tokio::join!(alice.syncs(), deleting);

    assert_eq!(world.hub.select::<String>("SELECT id FROM tasks"), [first.as_str()]);
    assert_eq!(bob.syncs().await.received, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_that_is_deleted_while_the_hub_is_asked_for_it_is_not_sent() {
    let (world, alice, _bob) = alice_and_bob().await;
    let task = alice.create_task("Bob".into(), "Regretted".into(), String::new(), false).await;
    let task = task.unwrap().task_id;
    alice.link.once("^POST /tasks$", Fault::HangUp);
    alice.sync().await.ok();
    assert!(!alice.link.has_faults());

    let deleting = alice.link.before_reply("^GET /tasks/[^/]+$", async {
        alice.delete_task(task.to_string(), false).await.unwrap();
    });
    tokio::join!(alice.syncs(), deleting);
    assert!(world.hub.select::<String>("SELECT id FROM tasks").is_empty());
}
