//! Which reports count, and the control tasks that carry them.

use chaperone_crypto::{Report, ReportKind, TaskContent, manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{Effect, ReaderNaming, Rejection, Task};

use crate::people::*;

fn receipt() -> Report {
    report("plan", ReportKind::Received, &["one"])
}

fn carrying<T: Content>(mut content: T, reports: Vec<Report>) -> T {
    extension(&mut content).header.reports = reports;
    content
}

fn control_task() -> TaskContent {
    let mut content = carrying(task_content("control"), vec![receipt()]);
    extension(&mut content).header.is_control_task = true;
    content
}

fn reported(reader: &Person) -> Vec<(Report, i64)> {
    let reports = reader.effects.iter().filter_map(|effect| match effect {
        Effect::Reported { report, at } => Some((report.clone(), *at)),
        _ => None,
    });
    reports.collect()
}

/// With nothing added, and under the ratchet only if the protocol puts it there.
fn sealed<T: Content>(sender: &mut Person, content: T) -> Envelope {
    let (payload, _) = sender.state.send(content, None, sender.now()).unwrap();
    sender.seal(&payload)
}

/// As [`sealed`], from a release that does not name its reader's key.
fn unnamed<T: Content>(sender: &mut Person, content: T) -> Envelope {
    let (mut payload, _) = sender.state.send(content, None, sender.now()).unwrap();
    extension(&mut payload).header.to_key = None;
    sender.seal(&payload)
}

#[test]
fn a_report_counts_even_if_what_carries_it_does_not_open() {
    let (alice, mut bob, clock) = talking();
    let mut alice = alice.backup();

    let text = sealed(&mut bob, carrying(message("thanks"), vec![receipt()]));
    assert_eq!(alice.receive(&text), Outcome::Undecryptable);
    assert_eq!(reported(&alice), [(receipt(), clock.now())]);

    let task = sealed(bob.in_task("trip"), carrying(task_content("trip"), vec![receipt()]));
    assert_eq!(alice.receive_task(&task), Outcome::Untitled);
    assert_eq!(reported(&alice), [(receipt(), clock.now())]);
}

#[test]
fn a_report_has_its_senders_time_unless_that_is_still_to_come() {
    let (mut alice, mut bob, clock) = talking();

    for (skew, at) in [(-HOUR, clock.now() - HOUR), (HOUR, clock.now())] {
        bob.skew = skew;
        alice.receive(&sealed(&mut bob, carrying(message(&skew.to_string()), vec![receipt()])));
        assert_eq!(reported(&alice), [(receipt(), at)]);
    }
}

#[test]
fn a_report_that_names_no_reader_does_not_count() {
    let (mut alice, mut bob, _) = talking();

    let text = unnamed(&mut bob, carrying(message("thanks"), vec![receipt()]));
    assert_eq!(alice.receive(&text), shown("thanks"));
    assert_eq!(reported(&alice), []);

    alice.state.contact.reader_naming = ReaderNaming::None;
    let task = unnamed(bob.in_task("control"), control_task());
    assert_eq!(alice.receive_task(&task), shown("control"));
    assert_eq!(reported(&alice), []);
}

#[test]
fn our_own_report_is_not_taken_for_the_contacts() {
    let (_, mut bob, _) = talking();
    let mut restored = bob.backup();

    restored.receive(&sealed(&mut bob, carrying(message("thanks"), vec![receipt()])));
    assert_eq!(reported(&restored), []);

    let task = sealed(bob.in_task("control"), control_task());
    assert_eq!(restored.receive_task(&task), Outcome::Nothing);
    assert_eq!(reported(&restored), []);
}

#[test]
fn a_report_that_is_replayed_does_not_count_again() {
    let (mut alice, mut bob, _) = talking();
    let text = sealed(&mut bob, carrying(message("thanks"), vec![receipt()]));
    alice.receive(&text);

    assert_eq!(alice.receive(&text), Outcome::Rejected(Rejection::Replay));
    assert_eq!(reported(&alice), []);
}

#[test]
fn only_the_first_500_ids_of_an_envelope_count() {
    let (mut alice, mut bob, _) = talking();
    let of =
        |count: u32| Report { ids: (0..count).map(|it| it.to_string()).collect(), ..receipt() };

    alice.receive(&sealed(&mut bob, carrying(message("many"), [0, 300, 300, 1].map(of).into())));

    let counted = reported(&alice).into_iter().map(|(report, _)| report);
    assert_eq!(Vec::from_iter(counted), [of(300), of(200)]);
}

#[test]
fn a_control_task_needs_no_ratchet_and_keeps_nothing() {
    let (mut alice, mut bob, clock) = talking();
    bob.in_task("control").state.task.is_control = true;
    let untouched = bob.state.task.clone();
    let task = sealed(&mut bob, control_task());
    let text = sealed(&mut bob, carrying(message("more"), vec![receipt()]));
    let receipt = [Effect::Reported { report: receipt(), at: clock.now() }];

    assert_eq!(alice.receive_task(&task), Outcome::Nothing);
    assert_eq!(alice.effects, receipt);
    assert_eq!(alice.receive(&text), Outcome::Nothing);
    assert_eq!(alice.effects, receipt);

    assert!(task.ratchet.is_none() && text.ratchet.is_none());
    assert_eq!(untouched, Task { is_control: true, ..Task::new(id("control"), false) });
    assert_eq!([&alice.state.task, &bob.state.task], [&untouched; 2]);
}

#[test]
fn a_control_task_and_its_messages_bring_the_contacts_card() {
    let (mut alice, mut bob, clock) = without_cards();
    let card_date = |alice: &Person| alice.state.contact.card.as_ref().map(|card| card.issued_at);
    bob.in_task("control").state.task.is_control = true;

    alice.receive_task(&bob.post_task(control_task()));
    assert_eq!(card_date(&alice), Some(clock.now()));

    clock.advance(HOUR);
    let text = bob.send("more");
    assert!(alice.open::<AnyMessage>(&text).unwrap().extension().unwrap().header.number.is_none());
    alice.receive(&text);
    assert_eq!(card_date(&alice), Some(clock.now()));
}
