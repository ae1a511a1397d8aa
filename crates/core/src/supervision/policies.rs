//! What the person allows models: with each contact, and in which folders.

use std::ops::RangeInclusive;

use chaperone_wire::Id;

use crate::{
    base::{Error, Result},
    contacts::Contacts,
    policy::{AuditEvent, audit},
    store::{ContactRef, Switch, Tx, account, contacts},
    view::{AuditKind, Contact, Policy},
};

const REPLIES_PER_HOUR: RangeInclusive<u32> = 1..=10_000;

pub(super) fn change_policy(
    contacts: &Contacts,
    contact: impl Into<ContactRef>,
    policy: Option<Policy>,
    replies_per_hour: Option<u32>,
) -> Result<Contact> {
    if replies_per_hour
        .is_some_and(|it| policy != Some(Policy::Run) || !REPLIES_PER_HOUR.contains(&it))
    {
        let next =
            "A budget goes with letting the AI run, and is from 1 to 10,000 replies an hour.";
        return Err(Error::invalid("that budget cannot be set", next));
    }
    contacts.change(contact, |tx, record| {
        contacts::set_policy(tx, &record.id, policy, replies_per_hour)?;
        (record.policy, record.replies_per_hour) = (policy, replies_per_hour);
        let rules = record.effective_policy(account::is_on(tx, Switch::DropIn)?);
        let setting = match (rules.policy, rules.replies_per_hour) {
            (Policy::Off, _) => "keep away".to_owned(),
            (Policy::AskAlways, _) => "ask before it reads or sends".to_owned(),
            (Policy::AskToSend, _) => "ask before it sends".to_owned(),
            (Policy::Run, None) => "let it run".to_owned(),
            (Policy::Run, Some(budget)) => format!("let it run, {budget} replies an hour"),
        };
        tx.audit(
            AuditEvent::by_person(format!("Set the AI's policy: {setting}."))
                .about(&record.id, None),
        )
    })
}

/// Those that are shared for any contact.
pub(super) fn shared_folders(tx: &Tx) -> Result<Vec<String>> {
    tx.values("SELECT path FROM shared_folders WHERE contact_id IS NULL ORDER BY path", [])
}

/// Those that are shared for one contact, each with that contact.
pub(super) fn contact_folders(tx: &Tx) -> Result<Vec<(String, Id)>> {
    let sql =
        "SELECT path, contact_id FROM shared_folders WHERE contact_id IS NOT NULL ORDER BY path";
    tx.all(sql, [], |row| row.try_into())
}

/// For `contact` alone, or with none for any. Returns whether that is a change.
pub(super) fn share(tx: &Tx, path: &str, contact: Option<&Id>) -> Result<bool> {
    let sql = "INSERT INTO shared_folders VALUES (?1, ?2)
               ON CONFLICT DO UPDATE SET contact_id = ?2 WHERE contact_id IS NOT ?2";
    Ok(tx.count_changes(sql, (path, contact))? > 0)
}

/// Returns whether it was shared.
pub(super) fn unshare(tx: &Tx, path: &str) -> Result<bool> {
    Ok(tx.count_changes("DELETE FROM shared_folders WHERE path = ?", [path])? > 0)
}

/// Has the person asked before anything more is sent to a contact for whom models could run.
pub(super) fn end_running(tx: &Tx, contact: &Id) -> Result<()> {
    if contacts::get(tx, contact)?.policy != Some(Policy::Run) {
        return Ok(());
    }
    contacts::set_policy(tx, contact, Some(Policy::AskToSend), None)?;
    let text = "The AI now asks before it sends, because the contact has a new key.";
    tx.audit(AuditEvent::new(AuditKind::Decision, audit::ITSELF, text).about(contact, None))
}
