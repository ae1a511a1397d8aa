//! What uses the space, and backups that have stopped.

use bytesize::ByteSize;
use chaperone_core::view::{DailyBackup, HubUse, StorageUse, TaskUse};

use crate::terminal;

pub(crate) fn storage(storage: &StorageUse) -> String {
    let StorageUse { history, files, hosted_hub, other, free, tasks, hubs, .. } = storage;
    let sizes =
        [("Messages", history), ("Files", files), ("Hosted hub", hosted_hub), ("Other", other)];
    let mut text = "On this computer".to_owned();
    for (name, bytes) in sizes.into_iter().chain(free.as_ref().map(|it| ("Free", it))) {
        text += &format!("\n  {name:12}{}", ByteSize(*bytes));
    }
    text.extend(tasks.iter().map(task));
    text.extend(hubs.iter().map(hub));
    text + "\n\nA hub frees a task once both of you have deleted it, or at once with `task delete TASK --on-hub`."
}

fn hub(hub: &HubUse) -> String {
    let state = match (&hub.problem, hub.used.zip(hub.limit)) {
        (Some(problem), _) => problem.cause.clone(),
        (_, Some((used, limit))) => format!("{} of {}", ByteSize(used), ByteSize(limit)),
        _ => "It does not say.".to_owned(),
    };
    format!("\n\nOn {}\n  {state}{}", hub.url, hub.tasks.iter().map(task).collect::<String>())
}

fn task(TaskUse { task_id, title, contact_name, bytes, .. }: &TaskUse) -> String {
    format!("\n  {:>10}  {task_id}  {title}, with {contact_name}", ByteSize(*bytes).to_string())
}

pub(crate) fn warn_of_backups(daily: Option<&DailyBackup>) {
    if let Some(problem) = daily.and_then(|it| it.problem.as_ref()) {
        terminal::note(&format!("warning: Daily backups have stopped. {problem}"));
    }
}
