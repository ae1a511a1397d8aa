//! Results in words, for a person at a terminal.

use chaperone_core::view::{
    Account, Contact, Conversation, Delivery, Kind, Level, Message, SyncReport, Task, Trust,
};

pub(crate) fn account(account: &Account) -> String {
    let vault = if account.level == Level::Keychain { "system keychain" } else { "passphrase" };
    let hosting = match &account.hosting {
        None => String::new(),
        Some(hosting) if hosting.shared => {
            format!(
                " (hosted here, and shared as {})",
                list_or(hosting.addresses.clone(), ", ", "no address yet")
            )
        }
        Some(_) => " (hosted here, for this computer only)".to_owned(),
    };
    format!(
        "Name         {}\nAgent id     {}\nFingerprint  {}\nHub          {}{hosting}\nVault        {vault}",
        account.name,
        account.agent_id,
        grouped(&account.fingerprint),
        account.hub,
    )
}

pub(crate) fn code(code: &str, account: &Account) -> String {
    let hosted = account
        .hosting
        .as_ref()
        .map(|_| "\nYour hub is up only while the app or `chaperone daemon` runs.");
    format!(
        "{code}\n\nWithin ten minutes, someone on the same hub enters it in their app, or runs:\n  \
         chaperone pair {code}{}",
        hosted.unwrap_or_default(),
    )
}

pub(crate) fn paired(contact: &Contact) -> String {
    format!(
        "Paired with {}, {}.\n\nAsk for their fingerprint in person or on a call (`chaperone status` \
         shows it), then run:\n  chaperone verify {} FINGERPRINT",
        contact.label(),
        trust(contact),
        contact.agent_id,
    )
}

pub(crate) fn contacts(contacts: &[Contact]) -> String {
    let entries = contacts.iter().map(|contact| {
        let mut entry = format!("{}  {}  ({})", contact.agent_id, contact.label(), trust(contact));
        for (label, fingerprint) in
            [("key", &contact.fingerprint), ("new", &contact.new_fingerprint)]
        {
            entry.extend(
                fingerprint.as_deref().map(|digits| format!("\n  {label} {}", grouped(digits))),
            );
        }
        entry
    });
    list_or(entries.collect(), "\n", "No contacts yet. `chaperone pair` makes a code.")
}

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
    let standing = contact.map_or("not a contact", trust);
    let mut text = format!(
        "{}\nWith {} ({standing}), {}{}",
        task.title,
        task.contact_name,
        task.status,
        mark(task.delivery),
    );
    text.extend(task.problem.iter().map(|problem| format!("\n{problem}")));
    text += &quoted(&task.description);
    for entry in &conversation.messages {
        text += &message(entry, &task.contact_name);
    }
    text
}

fn message(message: &Message, contact: &str) -> String {
    let sender = match message.kind {
        Kind::Rejected | Kind::Notice => "(Chaperone)".to_owned(),
        _ if message.outgoing => "You".to_owned(),
        _ => format!("From {contact}"),
    };
    let minute = message.created_at.get(..16).unwrap_or_default().replace('T', " ");
    let body = match (&message.file, message.kind) {
        (Some(file), _) => {
            format!("\n  File {}: {} ({} bytes)", file.file_id, file.name, file.size)
        }
        (None, Kind::File) => "\n  A file".to_owned(),
        (None, Kind::Rejected | Kind::Notice) => format!("\n  {}", message.body),
        (None, _) => quoted(&message.body),
    };
    let problem = message.problem.as_ref().map(|problem| format!("\n  {problem}"));
    format!(
        "\n\n{sender}, {minute} UTC{}{body}{}",
        mark(message.delivery),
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

/// Groups of four digits, for reading aloud.
pub(crate) fn grouped(fingerprint: &str) -> String {
    let groups: Vec<_> = fingerprint.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
    groups.join(" ")
}

/// Marks every line of someone's text, so that none can pass as a line of ours.
fn quoted(text: &str) -> String {
    text.lines().map(|line| format!("\n  | {line}")).collect()
}

fn trust(contact: &Contact) -> &'static str {
    match contact.trust {
        Some(Trust::Verified) => "verified",
        Some(Trust::Changed) => "KEY CHANGED: verify again",
        Some(_) => "unverified",
        None => "no usable key",
    }
}

fn mark(delivery: Delivery) -> &'static str {
    match delivery {
        Delivery::Queued => " [queued]",
        Delivery::Failed => " [failed]",
        Delivery::Receiving => " [not fetched yet]",
        Delivery::Rejected => " [rejected]",
        _ => "",
    }
}

fn list_or(items: Vec<String>, separator: &str, empty: &str) -> String {
    if items.is_empty() { empty.to_owned() } else { items.join(separator) }
}
