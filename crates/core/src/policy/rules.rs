//! What may be written in a task, whoever writes it.

use chaperone_crypto::Fingerprint;
use chaperone_wire::{TaskStatus, limits::TITLE_CHARS};

use crate::{
    base::{Error, ErrorCode, Result, text},
    view::Task,
};

const TEXT_BYTES: usize = 1024 * 1024;

/// What was allowed for one key goes to no other.
pub(crate) fn check_bound(fingerprint: Option<&str>, key: Fingerprint) -> Result<()> {
    if fingerprint.is_some_and(|it| it != key.to_string()) {
        let cause = "it was allowed for the contact's earlier key, and goes to no other";
        return Err(Error::new(ErrorCode::Refused, cause, "Write it again."));
    }
    Ok(())
}

/// Fails unless `task` can become `status` in one step.
pub(crate) fn check_move(task: &Task, status: TaskStatus) -> Result<()> {
    if task.next_statuses.contains(&status) {
        return Ok(());
    }
    let allowed: Vec<_> = task.next_statuses.iter().map(|status| status.as_str()).collect();
    let next = match allowed.as_slice() {
        [] => "Start a new task.".to_owned(),
        allowed => format!("It can become: {}.", allowed.join(", ")),
    };
    Err(Error::invalid(
        format!("this task is {}, and you cannot make it {status}", task.status),
        next,
    ))
}

/// The moves that take `task` to `status`. A model's `working` may never have been approved, so
/// that is put in where it is the only way.
pub(crate) fn steps(task: &Task, status: TaskStatus) -> Result<Vec<TaskStatus>> {
    let by_working = TaskStatus::Working.next(task.outgoing).contains(&status);
    match check_move(task, status) {
        _ if task.status == status => Ok(Vec::new()),
        Err(_) if task.status == TaskStatus::Submitted && by_working => {
            Ok(vec![TaskStatus::Working, status])
        }
        other => other.map(|()| vec![status]),
    }
}

pub(crate) fn checked_title(title: &str, description: &str) -> Result<String> {
    check_size("description", description)?;
    text::typed_label("title", title, TITLE_CHARS)
}

pub(crate) fn check_message(text: &str) -> Result<()> {
    if text.trim().is_empty() {
        return Err(Error::invalid("the message is empty", "Write something to send."));
    }
    check_size("message", text)
}

pub(crate) fn check_size(what: &str, text: &str) -> Result<()> {
    if text.len() > TEXT_BYTES {
        return Err(Error::invalid(
            format!("the {what} is over the limit of 1 MiB"),
            "Send it as a file.",
        ));
    }
    Ok(())
}
