//! Tasks and messages.

use chaperone_core::view::{
    Author, Contact, Conversation, Delivery, Field, Hit, InboxTask, Inspection, Kind, Message,
    NetworkName, Revision, Secrecy, SyncReport, Task, TaskStatus,
};

use super::{contacts::trust, files::file, list_or, minute, quoted};

pub(crate) fn tasks(tasks: &[Task]) -> String {
    let rows = tasks.iter().map(|task| {
        let direction = if task.outgoing { "to" } else { "from" };
        let unread =
            if task.unread > 0 { format!(", {} unread", task.unread) } else { String::new() };
        let (id, status, title, name) =
            (&task.task_id, task.status, &task.title, &task.contact_name);
        // In a list, "delivered" would seem to cover the task's messages too.
        let mark = if task.delivery == Delivery::Sent { "" } else { task_mark(task) };
        let undelivered = match task.undelivered_messages {
            0 => String::new(),
            count => format!(", {count} not delivered"),
        };
        let archived = if task.archived { ", archived" } else { "" };
        let muted = if task.muted { ", muted" } else { "" };
        format!(
            "{id}  {status:14}  {title}  ({direction} {name}{unread}{undelivered}{archived}{muted}){mark}"
        )
    });
    list_or(rows.collect(), "\n", "No tasks yet. `chaperone task new CONTACT TITLE` starts one.")
}

pub(crate) fn inbox(inbox: &[InboxTask], contacts: &[Contact], pending: u32) -> String {
    let rows = inbox.iter().map(|InboxTask { contact, task }| {
        let need = match (task.delivery, task.status) {
            (Delivery::Failed, _) => "not delivered".to_owned(),
            (_, TaskStatus::InputRequired) => "needs input".to_owned(),
            _ => format!("{} unread", task.unread),
        };
        let contact = contacts.iter().find(|it| it.agent_id == *contact);
        let name = contact.map_or("not a contact", Contact::label);
        format!("{}  {need:13}  {}  ({name})", task.task_id, task.title)
    });
    let approvals = (pending > 0)
        .then(|| format!("Waiting for your approval: {pending}. See `chaperone approvals`."));
    list_or(rows.chain(approvals).collect(), "\n", "No task needs you.")
}

pub(crate) fn revisions(revisions: &[Revision]) -> String {
    let rows = revisions.iter().map(|it| format!("{}{}", minute(&it.written_at), quoted(&it.text)));
    rows.collect::<Vec<_>>().join("\n\n")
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
        task_mark(task),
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
    text += without_receipts(task);
    text.extend(task.unsigned_status.map(|status| {
        format!("\nThe hub says that it is {status}, which neither of you has signed.")
    }));
    text.extend(task.problem.iter().map(|problem| format!("\n{problem}")));
    text += &quoted(&task.description);
    for entry in &conversation.messages {
        text += &message(entry, &task.contact_name);
    }
    let mut deliveries = conversation.messages.iter().map(|it| it.delivery).chain([task.delivery]);
    if deliveries.any(|delivery| delivery == Delivery::Failed) {
        let id = &task.task_id;
        text += &if task.takes_messages {
            format!("\n\nTo send again what is not delivered:\n  chaperone task retry {id}")
        } else {
            "\n\nThis task takes no more messages. Send what is not delivered in a new one."
                .to_owned()
        };
    }
    text
}

/// Why nothing in this task will be marked as delivered, if that is so.
fn without_receipts(task: &Task) -> &'static str {
    if task.receipts || matches!(task.delivery, Delivery::Rejected | Delivery::Unsent) {
        return "";
    }
    match task.network {
        NetworkName::Hub => "\nDelivery cannot be known: this contact sends no receipts.",
        NetworkName::Ace => "\nDelivery cannot be known: ACE has no receipts.",
        NetworkName::Hypha => {
            "\nHypha has no receipts. “Sent” means that their service has answered."
        }
        _ => "",
    }
}

pub(super) fn message(message: &Message, contact: &str) -> String {
    let is_deleted = message.deleted_at.is_some();
    let sender = match message.kind {
        Kind::Rejected | Kind::Notice if !is_deleted => "(Chaperone)".to_owned(),
        _ if message.outgoing => format!("You{}", origin(message)),
        _ => format!("From {contact}{}", origin(message)),
    };
    let reply_to = message.reply_to.as_ref().map(|id| format!("\n  In reply to {id}"));
    let body = match (&message.file, message.kind) {
        (Some(it), _) => format!("\n  {}", file(it, message.outgoing)),
        (None, Kind::File) => "\n  A file".to_owned(),
        (None, Kind::Rejected | Kind::Notice) => format!("\n  {}", message.body),
        (None, _) => quoted(&message.body),
    };
    let mark = match message.kind {
        Kind::Notice if !is_deleted => "",
        _ if message.read_at.is_some() && message.delivery == Delivery::Sent => " [read]",
        _ => mark(message.delivery, message.delivered_at.as_deref()),
    };
    let problem = message.problem.as_ref().map(|problem| format!("\n  {problem}"));
    format!(
        "\n\n{sender}, {}, {}{mark}{}{}{body}{}",
        minute(&message.created_at),
        message.id,
        message.label.as_ref().map(|label| format!(" [{label}]")).unwrap_or_default(),
        reply_to.unwrap_or_default(),
        problem.unwrap_or_default()
    )
}

pub(crate) fn report(report: &SyncReport) -> String {
    let mut text = format!("Received {}, sent {}.", report.received, report.sent);
    for (count, state) in [
        (report.rejected, "rejected"),
        (report.queued, "still waiting"),
        (report.failed, "not delivered"),
    ] {
        if count > 0 {
            text += &format!("\n{count} {state}: `chaperone task show` says why.");
        }
    }
    text
}

/// How a message came to be, where a person has not simply typed it.
fn origin(message: &Message) -> String {
    let is_attached = message.kind == Kind::File && message.author == Some(Author::Model);
    [
        if is_attached { " (sent by an AI)" } else { author(message.author) },
        if message.approved { " (approved)" } else { "" },
        if message.forwarded { " (forwarded)" } else { "" },
        if message.edited_at.is_some() { " (edited after sending)" } else { "" },
    ]
    .concat()
}

fn author(author: Option<Author>) -> &'static str {
    match author {
        Some(Author::Model) => " (written by an AI)",
        Some(Author::Edited) => " (written by an AI, and edited)",
        Some(Author::Command) => " (by a command)",
        _ => "",
    }
}

fn task_mark(task: &Task) -> &'static str {
    // If the contact has the task already, what is on its way can only be a change of its status.
    let has_arrived = !task.outgoing || task.delivered_at.is_some();
    match (task.delivery, task.network) {
        (Delivery::Queued, _) if has_arrived => " [change of status waiting]",
        (Delivery::Failed, _) if has_arrived => " [change of status not delivered]",
        // An import was never sent, and on Hypha a task's own words may stay here.
        (Delivery::Sent, NetworkName::Hypha | NetworkName::Milo) => "",
        (delivery, _) => mark(delivery, task.delivered_at.as_deref()),
    }
}

fn mark(delivery: Delivery, delivered_at: Option<&str>) -> &'static str {
    match delivery {
        Delivery::Queued => " [waiting]",
        Delivery::Sent if delivered_at.is_some() => " [delivered]",
        Delivery::Sent => " [sent]",
        Delivery::Failed => " [not delivered]",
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
