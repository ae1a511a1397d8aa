//! The only way from a model's words into the outbox, whether it was approved or let run.

use std::path::Path;

use chaperone_wire::{Id, TaskStatus};

use super::plan::{Plan, Proposal};
use crate::{
    base::{Error, ErrorCode, Result},
    delivery::{amending, trust},
    files::{
        local::{OutgoingFile, Source},
        sending,
    },
    policy::{audit, rules},
    store::{Store, Tx, messages, outbox, tasks},
    supervision::clearances,
    view::{ApprovalState, AuditKind, Author, Kind},
};

/// What was put in the outbox: the message `seq`, or else something about the task itself.
pub(crate) struct Queued {
    pub(crate) task: Id,
    pub(crate) seq: Option<i64>,
}

/// Reads the file that a plan sends, if any. That can take long, so it comes before the
/// transaction. `content` is what is kept of a small file, and `profile` is the profile's folder.
pub(crate) fn attachment(
    store: &Store,
    profile: &Path,
    plan: &Plan,
    content: Option<Vec<u8>>,
) -> Result<Option<OutgoingFile>> {
    match (&plan.proposal, &plan.task) {
        (Proposal::File { name, mime_type, .. }, _) => {
            Ok(content.map(|content| OutgoingFile::of_bytes(name, mime_type, content)))
        }
        (Proposal::Path { name, source, stamp, .. }, Some(task)) => {
            let mut source = Source::scan(source.as_ref(), profile)?;
            if source.stamp() != *stamp {
                let cause = format!("“{name}” has changed since this was asked for");
                return Err(Error::invalid(cause, "Refuse it. It can be asked for again."));
            }
            source.name.clone_from(name);
            let receiver = store.peek(|tx| sending::receiver(tx, task))?;
            OutgoingFile::of_source(source, receiver.takes_parts, &receiver.name).map(Some)
        }
        _ => Ok(None),
    }
}

/// Queues a plan for the key that it names, and for no other. A new task gets the id `new`.
/// `approved` is the person's decision, if they were asked.
pub(crate) fn carry_out(
    tx: &Tx,
    client: &str,
    new: &Id,
    plan: &Plan,
    file: Option<&OutgoingFile>,
    approved: Option<ApprovalState>,
) -> Result<Queued> {
    let contact = plan.contact.as_ref().unwrap_or(new);
    if Some(trust::require_sending_key(tx, contact)?.fingerprint().to_string()) != plan.fingerprint
    {
        let cause = "this was written for another key than the contact has now";
        return Err(Error::new(ErrorCode::KeyChanged, cause, "Have it written again."));
    }
    let task = plan.task.as_ref().unwrap_or(new);
    let author = match approved {
        _ if plan.proposal.watched_path().is_some() => Author::Command,
        Some(ApprovalState::Edited) => Author::Edited,
        _ => Author::Model,
    };
    let file = || file.ok_or_else(|| Error::storage("read the file", "it is gone"));
    let mut writer =
        TaskWriter { tx, task, author, is_approved: approved.is_some(), items: Vec::new() };
    let (text, seq) = outbox::for_key(tx, plan.fingerprint.as_deref(), || {
        Ok(match &plan.proposal {
            Proposal::Message { text, is_json } => {
                let kind = if *is_json { Kind::Json } else { Kind::Text };
                ("Sent a message.".into(), Some(writer.write_text(kind, text)?))
            }
            Proposal::Edit { message, text } => {
                ("Edited a message.".into(), Some(writer.edit(message, text)?))
            }
            Proposal::File { .. } => {
                let content = file()?.content.as_deref().unwrap_or_default();
                ("Sent a file.".into(), Some(writer.attach(file()?, content)?))
            }
            Proposal::Path { name, .. } => {
                ("Sent a file.".into(), Some(writer.attach(file()?, name.as_bytes())?))
            }
            Proposal::Task { title, description } => {
                if plan.task.is_none() {
                    tasks::insert_draft(tx, task, contact, "", "")?;
                }
                writer.submit(title, description)?;
                ("Started a task.".into(), None)
            }
            Proposal::Reject { reason } => {
                if !reason.is_empty() {
                    writer.write_text(Kind::Text, reason)?;
                }
                writer.move_to(TaskStatus::Cancelled)?;
                ("Turned down a task.".into(), None)
            }
            Proposal::Status(status) => {
                writer.move_to(*status)?;
                (format!("Marked a task as {status}."), None)
            }
            _ => return Err(Error::invalid("that sends nothing", "Ask for something else.")),
        })
    })?;
    tx.audit(
        plan.audit_event(AuditKind::Sent, client, text)
            .about(contact, task)
            .with_items(writer.items),
    )?;
    Ok(Queued { task: task.clone(), seq })
}

/// Writes in one task, and keeps a list of what it wrote for the audit log.
struct TaskWriter<'a> {
    tx: &'a Tx<'a>,
    task: &'a Id,
    author: Author,
    is_approved: bool,
    items: Vec<String>,
}

impl TaskWriter<'_> {
    fn write_text(&mut self, kind: Kind, text: &str) -> Result<i64> {
        trust::check_writable(self.tx, &tasks::get(self.tx, self.task)?)?;
        let seq = messages::queue(self.tx, self.task, kind, text)?;
        self.attribute(Some(seq), text.as_bytes())?;
        Ok(seq)
    }

    fn edit(&mut self, id: &Id, text: &str) -> Result<i64> {
        let message = messages::named(self.tx, self.task, id)?;
        let edit = amending::queue_edit(self.tx, self.task, &message, text, self.author)?;
        if self.is_approved {
            messages::set_approved(self.tx, edit)?;
        }
        amending::apply(self.tx, self.task, message.seq)?;
        self.attribute(Some(message.seq), text.as_bytes())?;
        Ok(message.seq)
    }

    fn attach(&mut self, file: &OutgoingFile, audited: &[u8]) -> Result<i64> {
        trust::check_writable(self.tx, &tasks::get(self.tx, self.task)?)?;
        let seq = sending::queue(self.tx, self.task, file)?;
        self.attribute(Some(seq), audited)?;
        Ok(seq)
    }

    /// The draft goes with these words, whatever it has come to say since they were proposed.
    fn submit(&mut self, title: &str, description: &str) -> Result<()> {
        if tasks::get(self.tx, self.task)?.status != TaskStatus::Draft {
            return Err(Error::invalid("this task is no longer a draft", "Refuse the request."));
        }
        tasks::edit_draft(self.tx, self.task, title, description)?;
        self.move_to(TaskStatus::Submitted)?;
        self.attribute(None, format!("{title}\n{description}").as_bytes())
    }

    fn move_to(&self, status: TaskStatus) -> Result<()> {
        let steps = rules::steps(&tasks::get(self.tx, self.task)?, status)?;
        steps.into_iter().try_for_each(|step| tasks::set_own_status(self.tx, self.task, step))
    }

    /// Models may read what a model wrote.
    fn attribute(&mut self, seq: Option<i64>, content: &[u8]) -> Result<()> {
        messages::set_author(self.tx, self.task, seq, self.author)?;
        if self.author != Author::Command {
            clearances::set(self.tx, self.task, seq, true)?;
        }
        if let Some(seq) = seq.filter(|_| self.is_approved) {
            messages::set_approved(self.tx, seq)?;
        }
        let id = match seq {
            Some(seq) => messages::get(self.tx, seq)?.id,
            None => self.task.clone(),
        };
        self.items.push(audit::item(&id, content));
        Ok(())
    }
}

/// Keeps what has gone to a contact from being sent again, unless the person wrote it themselves.
pub(crate) fn withhold_from_retransmission(tx: &Tx, contact: &Id) -> Result<()> {
    tx.execute(
        "UPDATE sent SET withheld = 1, owed = 0 WHERE confirmed AND (task_id, id) IN (
             SELECT id, id FROM tasks WHERE contact_id = ?1 AND author != 'person'
             UNION ALL SELECT task_id, own_id FROM tasks t JOIN messages m ON task_id = t.id
             WHERE contact_id = ?1 AND m.outgoing AND m.author != 'person')",
        [contact],
    )
}
