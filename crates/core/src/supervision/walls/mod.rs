//! Walls between contacts: what a model has read from one goes to another only by approval.
//!
//! A caller's [`Label`] names the contacts whom it has read from. One that is confined to a contact
//! has only that one. All other AI tools share a label, which only the person clears: they remember
//! across restarts, can leave each other files, and choose their own names. The built-in agent
//! remembers only the conversation that it is given, so its label is kept with the person's prompt.
//! Whatever a model leaves behind keeps its label: a draft, a request, and the files in [`on_disk`].

pub(crate) mod confinement;
pub(super) mod on_disk;
pub(super) mod pairs;

use chaperone_wire::Id;

use super::{ai_messages, call::Caller};
use crate::{
    base::Result,
    policy::{AuditEvent, ContactRecord, Label},
    store::{Switch, Tx, account, contacts, json_at, messages, to_json},
    view::{AuditKind, NamedContact, Policy, Task},
};

/// A drop-in profile has no walls, but for a caller who is confined and for the built-in agent.
pub(super) fn applies_to(tx: &Tx, caller: &Caller) -> Result<bool> {
    Ok(caller.only.is_some() || caller.is_built_in || !account::is_on(tx, Switch::DropIn)?)
}

/// Whose content `caller` may have seen.
pub(super) fn label_of(tx: &Tx, caller: &Caller) -> Result<Label> {
    match (&caller.only, &caller.prompt) {
        (Some(contact), _) => Ok(Label::of(contact)),
        (None, Some(prompt)) => Ok(ai_messages::get(tx, prompt)?.label),
        (None, None) => tools_label(tx),
    }
}

pub(super) fn tools_label(tx: &Tx) -> Result<Label> {
    Ok(tx.values("SELECT contact_id FROM tools_label", [])?.into_iter().collect())
}

/// Returns whether that is a change.
pub(super) fn clear_tools_label(tx: &Tx) -> Result<bool> {
    Ok(tx.count_changes("DELETE FROM tools_label", [])? > 0)
}

/// Notes that `caller` is given something with this label.
pub(super) fn add_to_label(tx: &Tx, caller: &Caller, label: &Label) -> Result<()> {
    if caller.only.is_some() || !applies_to(tx, caller)? {
        return Ok(());
    }
    if let Some(prompt) = &caller.prompt {
        return ai_messages::set_label(tx, prompt, &label_of(tx, caller)?.with(label));
    }
    let sql = "INSERT OR IGNORE INTO tools_label VALUES (?)";
    label.contacts().try_for_each(|contact| tx.execute(sql, [contact]))
}

/// Whether giving `caller` this contact's content would put a new wall between it and a contact.
pub(super) fn would_add_wall(tx: &Tx, caller: &Caller, contact: &Id) -> Result<bool> {
    if !applies_to(tx, caller)? || label_of(tx, caller)?.contacts().any(|it| it == contact) {
        return Ok(false);
    }
    let is_drop_in = account::is_on(tx, Switch::DropIn)?;
    let is_open = |it: &ContactRecord| it.effective_policy(is_drop_in).policy != Policy::Off;
    Ok(contacts::all(tx)?.iter().any(|it| it.id != *contact && is_open(it)))
}

/// Audits that `caller` is given these `items` of a task, and adds to its label.
pub(super) fn record_reading(
    tx: &Tx,
    caller: &Caller,
    task: &Task,
    text: impl Into<String>,
    items: impl IntoIterator<Item = String>,
) -> Result<()> {
    add_to_label(tx, caller, &label_of_task(tx, task)?)?;
    let event = AuditEvent::by_model(AuditKind::Read, &caller.client, text);
    tx.audit(event.about(&task.contact, &task.task_id).with_items(items))
}

/// Once a draft has been sent, all that it holds is its contact's.
pub(super) fn label_of_task(tx: &Tx, task: &Task) -> Result<Label> {
    let sql = "SELECT may_hold FROM tasks WHERE id = ? AND unsent";
    let draft: Option<Label> = tx.one(sql, [&task.task_id], |row| json_at(row, "may_hold"))?;
    Ok(draft.unwrap_or_default().with(&Label::of(&task.contact)))
}

/// Gives a new draft its writer's label, and warns the person, who can submit it themselves.
pub(super) fn label_draft(tx: &Tx, caller: &Caller, draft: &Id, contact: &Id) -> Result<()> {
    let label = label_of(tx, caller)?;
    tx.execute("UPDATE tasks SET may_hold = ? WHERE id = ?", (to_json(&label), draft))?;
    match warning(&named(tx, &kept_from(tx, &label, contact)?)?) {
        Some(warning) => messages::add_notice(tx, draft, &format!("Your AI wrote this. {warning}")),
        None => Ok(()),
    }
}

/// Those in `label` whose content goes to `reader` only by approval.
pub(super) fn kept_from(tx: &Tx, label: &Label, reader: &Id) -> Result<Label> {
    Ok(label.without(&pairs::partners_of(tx, reader)?.with(&Label::of(reader))))
}

pub(super) fn named(tx: &Tx, label: &Label) -> Result<Vec<NamedContact>> {
    label.contacts().map(|contact| name(tx, contact)).collect()
}

pub(super) fn name(tx: &Tx, contact: &Id) -> Result<NamedContact> {
    let record = contacts::find(tx, contact)?;
    let name = record.as_ref().map_or("a contact whom you have removed", |it| it.label());
    Ok(NamedContact { agent_id: contact.clone(), name: name.to_owned() })
}

/// For the person. It names contacts, so no model is told it.
pub(super) fn warning(sources: &[NamedContact]) -> Option<String> {
    let names: Vec<_> = sources.iter().map(|it| it.name.as_str()).collect();
    let names = match names.split_last()? {
        (only, []) => (*only).to_owned(),
        (last, others) => format!("{} and {last}", others.join(", ")),
    };
    Some(format!("It may hold content from {names}."))
}
