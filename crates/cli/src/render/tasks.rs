//! Tasks and messages.

use chaperone_core::view::{
    Author, Contact, Conversation, Delivery, Field, Hit, Inspection, Kind, Message, Secrecy,
    SyncReport, Task,
};

use super::{contacts::trust, files::file, list_or, minute, quoted};

pub(crate) fn tasks(tasks: &[Task]) -> String {
    let rows = tasks.iter().map(|task| {
        let direction = if task.outgoing { "to" } else { "from" };
        let unread =
            if task.unread > 0 { format!(", {} unread", task.unread) } else { String::new() };
        let (id, status, title, name) =
            (&task.task_id, task.status, &task.title, &task.contact_name);
        format!("{id}  {status:14}  {title}  ({direction} {name}{unread}){}", mark(task.delivery))
    });
    list_or(rows.collect(), "\n", "No tasks yet. `chaperone task new CONTACT TITLE` starts one.")
}

pub(crate) fn conversation(conversation: &Conversation, contacts: &[Contact]) -> String {
    let task = &conversation.task;
    let contact = contacts.iter().find(|contact| contact.agent_id == task.contact);
    let standing = contact.map_or("not a contact".to_owned(), trust);
    let mut text = format!(
        "{}\nWith {} ({standing}), {}{}{}",
        task.title,
        task.contact_name,
        task.status,
        author(task.author),
        mark(task.delivery),
    );
    text.extend(
        task.assurance.iter().map(|it| format!("\n{}. {}\n{}", it.label, it.gives, it.lacks)),
    );
    text += match task.secrecy {
        _ if task.delivery == Delivery::Rejected || task.assurance.is_some() => "",
        Secrecy::Forward => "\nEncrypted, with forward secrecy.",
        Secrecy::Unconfirmed => {
            "\nEncrypted, to keys that may be out of date. Their answer will confirm forward secrecy."
        }
        Secrecy::Partial => {
            "\nEncrypted. What is sent now has forward secrecy, and something earlier had not."
        }
        _ => "\nEncrypted, without forward secrecy.",
    };
    text.extend(task.unsigned_status.map(|status| {
        format!("\nThe hub says that it is {status}, which neither of you has signed.")
    }));
    text.extend(task.problem.iter().map(|problem| format!("\n{problem}")));
    text += &quoted(&task.description);
    for entry in &conversation.messages {
        text += &message(entry, &task.contact_name);
    }
    text
}

pub(super) fn message(message: &Message, contact: &str) -> String {
    let sender = match message.kind {
        Kind::Rejected | Kind::Notice => "(Chaperone)".to_owned(),
        _ if message.outgoing => format!("You{}", author(message.author)),
        _ => format!("From {contact}{}", author(message.author)),
    };
    let body = match (&message.file, message.kind) {
        (Some(it), _) => format!("\n  {}", file(it, message.outgoing)),
        (None, Kind::File) => "\n  A file".to_owned(),
        (None, Kind::Rejected | Kind::Notice) => format!("\n  {}", message.body),
        (None, _) => quoted(&message.body),
    };
    let problem = message.problem.as_ref().map(|problem| format!("\n  {problem}"));
    format!(
        "\n\n{sender}, {}, {}{}{}{body}{}",
        minute(&message.created_at),
        message.id,
        mark(message.delivery),
        message.label.as_ref().map(|label| format!(" [{label}]")).unwrap_or_default(),
        problem.unwrap_or_default()
    )
}

pub(crate) fn report(report: &SyncReport) -> String {
    let mut text = format!("Received {}, sent {}.", report.received, report.sent);
    for (count, state) in
        [(report.rejected, "rejected"), (report.queued, "still queued"), (report.failed, "failed")]
    {
        if count > 0 {
            text += &format!("\n{count} {state}: `chaperone task show` says why.");
        }
    }
    text
}

fn author(author: Option<Author>) -> &'static str {
    match author {
        Some(Author::Model) => " (written by an AI)",
        Some(Author::Edited) => " (written by an AI, and edited)",
        Some(Author::Command) => " (by a command)",
        _ => "",
    }
}

fn mark(delivery: Delivery) -> &'static str {
    match delivery {
        Delivery::Queued => " [queued]",
        Delivery::Failed => " [failed]",
        Delivery::Receiving => " [not fetched yet]",
        Delivery::Rejected => " [rejected]",
        Delivery::Unsent => " [only on this computer]",
        _ => "",
    }
}

pub(crate) fn hits(hits: &[Hit]) -> String {
    let rows = hits.iter().map(|hit| {
        let (before, word, after) = &hit.excerpt;
        let (id, title, name) = (&hit.task_id, &hit.title, &hit.contact_name);
        format!("{id}  {title}  ({name}, {})\n  | {before}{word}{after}", minute(&hit.created_at))
    });
    list_or(rows.collect(), "\n", "Nothing has all of those words.")
}

pub(crate) fn inspection(inspection: &Inspection) -> String {
    let fields = |fields: &[Field]| -> String {
        let field = |Field { name, value, omitted, .. }: &Field| match omitted {
            0 => format!("\n  {name}{}", quoted(value)),
            _ => format!("\n  {name}{}\n  and {omitted} more bytes", quoted(value)),
        };
        fields.iter().map(field).collect()
    };
    let hub = inspection.hub.as_deref().map_or("\n  Nothing, or so it says.".to_owned(), fields);
    format!("WHAT YOU READ{}\n\nWHAT THE HUB HOLDS{hub}", fields(&inspection.plain))
}
