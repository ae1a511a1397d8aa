//! Models: what they may do, what they ask for, and what they did.

use chaperone_core::view::{
    AiTool, Approval, ApprovalState, AuditEntry, Bridge, Contact, Field, Policy, Supervision,
};

use super::{grouped, list_or, minute, quoted};

pub(crate) fn policy(contact: &Contact) -> String {
    let policy = match (contact.policy, contact.replies_per_hour) {
        (Policy::AskAlways, _) => "you are asked before your AI reads or sends".to_owned(),
        (Policy::AskToSend, _) => "AI drafts, you approve".to_owned(),
        (Policy::Run, Some(budget)) => {
            format!("AI replies by itself, up to {budget} times an hour")
        }
        (Policy::Run, None) => "AI replies by itself".to_owned(),
        _ => "no AI access".to_owned(),
    };
    format!(
        "{}: {policy}{}",
        super::named(contact),
        if contact.policy_is_default { " (the default)" } else { "" }
    )
}

pub(crate) fn supervision(supervision: &Supervision, contacts: &[Contact]) -> String {
    let indent = "\n          ";
    let for_contacts = supervision.contact_folders.iter();
    let for_contacts = for_contacts.map(|it| format!("{}, for {}", it.path, it.contact.name));
    let folders = supervision.folders.iter().cloned().chain(for_contacts);
    let read_from = supervision.read_from.iter().map(|it| it.name.clone());
    let pairs =
        supervision.pairs.iter().map(|[one, other]| format!("{} and {}", one.name, other.name));
    format!(
        "Your AI   {}\nWaiting   {}\nCommands  {}\nFolders   {}\nRead from {}\nPairs     {}\nContacts  {}",
        if supervision.paused { "PAUSED" } else { "not paused" },
        supervision.pending,
        if supervision.commands { "may read and send" } else { "count as decisions" },
        list_or(folders.collect(), indent, "none is shared"),
        list_or(read_from.collect(), ", ", "nobody"),
        list_or(pairs.collect(), indent, "none is allowed"),
        list_or(contacts.iter().map(policy).collect(), indent, "none yet"),
    )
}

pub(crate) fn approvals(waiting: &[Approval]) -> String {
    list_or(waiting.iter().map(approval).collect(), "\n\n", "Nothing waits for you.")
}

pub(crate) fn approval(approval: &Approval) -> String {
    let Approval { id, summary, client, why, .. } = approval;
    let outcome = match approval.state {
        ApprovalState::Pending => None,
        ApprovalState::Approved => Some("Approved"),
        ApprovalState::Edited => Some("Approved with your changes"),
        ApprovalState::Refused => Some("Refused"),
        _ => Some("Lapsed"),
    };
    if let Some(outcome) = outcome {
        return format!("{outcome}: {summary}. {}", approval.answer.as_deref().unwrap_or_default());
    }
    let warning = if approval.risky { "TAKE CARE. " } else { "" };
    let mut text = format!(
        "{id}  {summary}\n  From {client}, {}. {warning}{why}",
        minute(&approval.created_at)
    );
    text.extend(approval.task_title.as_ref().map(|title| format!("\n  task {title}")));
    text.extend(approval.fingerprint.as_ref().map(|digits| format!("\n  key {}", grouped(digits))));
    for Field { name, value, omitted, .. } in &approval.fields {
        text += &format!("\n  {name}{}", quoted(&spelled(value)));
        if *omitted > 0 {
            text += &format!("\n  and {omitted} more bytes: see `chaperone approvals {id}`");
        }
    }
    text
}

/// Tag characters show as nothing, and can carry a whole second text.
fn spelled(text: &str) -> String {
    let spell =
        |c: char| if c >= '\u{e0000}' { c.escape_unicode().to_string() } else { c.to_string() };
    text.chars().map(spell).collect()
}

pub(crate) fn audit(entries: &[AuditEntry], contacts: &[Contact]) -> String {
    let rows = entries.iter().map(|entry| {
        let contact = contacts.iter().find(|it| Some(&it.agent_id) == entry.contact.as_ref());
        let about =
            [contact.map(Contact::label).or(entry.contact.as_deref()), entry.task.as_deref()];
        let about: String = about.into_iter().flatten().map(|it| format!("  [{it}]")).collect();
        format!("{:>5}  {}  {}: {}{about}", entry.seq, minute(&entry.at), entry.actor, entry.text)
    });
    list_or(rows.collect(), "\n", "Nothing is recorded yet.")
}

pub(crate) fn ai_tool(tool: &AiTool) -> String {
    let AiTool { name, path, .. } = tool;
    let mut text = match (tool.connected, tool.changed) {
        (true, true) => format!("{name} is connected, in {path}"),
        (true, false) => format!("{name} was connected already, in {path}"),
        (false, true) => format!("{name} is no longer connected, in {path}"),
        (false, false) => format!("Nothing was changed in {path}"),
    };
    text.extend(tool.contact.as_ref().map(|id| format!("\nIt sees only the contact id:{id}")));
    text.extend(tool.backup.as_ref().map(|backup| format!("\nIts earlier content is in {backup}")));
    text.extend(tool.note.as_ref().map(|note| format!("\n{note}")));
    text
}

pub(crate) fn uninstalled(tools: &[AiTool]) -> String {
    list_or(tools.iter().map(ai_tool).collect(), "\n\n", "No config has such an entry.")
}

pub(crate) fn bridge(bridge: &Bridge) -> String {
    let Bridge { settings, calls, tokens, cost, .. } = bridge;
    if settings.url.is_empty() {
        return "The built-in AI is not set up. See `chaperone bridge setup --help`.".to_owned();
    }
    let state = match bridge.enabled {
        true => {
            "on, while the app or `chaperone daemon` runs. `chaperone ai` shows whom it may answer"
        }
        false => "off",
    };
    let key = if bridge.has_key { "with a key" } else { "with no key" };
    let problem = bridge.problem.as_ref().map(|it| format!("\nProblem   {it}")).unwrap_or_default();
    format!(
        "State     {state}\nProvider  {}, {key}\nModel     {}\nUsed      {calls} calls, {tokens} tokens, ${cost:.4}{problem}",
        settings.url, settings.model,
    )
}
