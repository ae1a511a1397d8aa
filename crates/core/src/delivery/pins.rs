//! Changes to a contact's key and its trust. Each leaves a record of its cause.

use chaperone_wire::Id;

use super::retransmission;
use crate::{
    base::{Error, Result},
    policy::{AuditEvent, ContactRecord, Key, KeyStatus, Pin, audit},
    store::{
        DomainEvent, Tx, contacts, conversations, known_keys, messages, recovery, secrets, tasks,
    },
    view::{AuditKind, Barrier, NetworkName, Policy, TrustEvent},
};

const SIGNED_BY_REVOKED_KEY: &str = "Your contact's key has been revoked. If it was stolen, some of \
                                     what came from them above may have been written by the thief.";

/// Takes in that a contact is connected and shows `key`. Returns whether that raises the alarm.
pub(crate) fn observe(tx: &Tx, id: &Id, key: Option<Key>) -> Result<bool> {
    let Some(mut record) = contacts::find(tx, id)? else { return Ok(false) };
    set_connected(tx, &record, TrustEvent::Reconnected)?;
    let Some(pin) = key.map(|key| record.pin.clone().seen(key)).filter(|pin| *pin != record.pin)
    else {
        return Ok(false);
    };
    let is_alarm = record.pin.offered().is_none() && pin.offered().is_some();
    let event =
        if record.pin == Pin::None { TrustEvent::FirstSeen } else { TrustEvent::KeyChanged };
    set_pin(tx, &mut record, pin, event)?;
    apply_key_status(tx, &mut record)?;
    Ok(is_alarm)
}

/// Takes in that a contact shows a key that cannot be used. That is a change like any other, or a
/// thief could hide a revocation behind it. Returns whether that raises the alarm.
pub(crate) fn observe_unusable(tx: &Tx, id: &Id) -> Result<bool> {
    let Some(mut record) = contacts::find(tx, id)? else { return Ok(false) };
    let (Pin::Pinned(key) | Pin::Verified(key)) = record.pin.clone() else { return Ok(false) };
    let pin = Pin::Changed { pinned: key.clone(), offered: key };
    set_pin(tx, &mut record, pin, TrustEvent::KeyChanged).map(|()| true)
}

/// Adds a contact on another network, or takes `key` as shown for one who is known.
pub(crate) fn add_external(
    tx: &Tx,
    network: NetworkName,
    handle: &str,
    name: &str,
    key: Option<Key>,
) -> Result<Id> {
    contacts::insert_on(tx, network, handle, name)?;
    let record = contacts::find_on(tx, network, handle)?.ok_or_else(|| {
        Error::invalid("you have 2,000 contacts, which is the limit", "Delete some.")
    })?;
    if record.blocked {
        return Err(record.barred(Barrier::Blocked).into());
    }
    observe(tx, &record.id, key)?;
    Ok(record.id)
}

/// Every change of a key or its trust goes through here.
pub(crate) fn set_pin(
    tx: &Tx,
    record: &mut ContactRecord,
    pin: Pin,
    event: TrustEvent,
) -> Result<()> {
    if pin == record.pin {
        return Ok(());
    }
    let before = std::mem::replace(&mut record.pin, pin);
    record.must_check &= record.pin.offered().is_some();
    contacts::save_pin(tx, record)?;
    let contact = &record.id;
    record_event(tx, contact, event, record.pin.in_question())?;

    let is_replaced = before.pinned() != record.pin.pinned() && event != TrustEvent::Rotated;
    let is_revoked = matches!(event, TrustEvent::Revoked | TrustEvent::RevokedByOwner);
    if is_replaced {
        conversations::reset_ratchet(tx, contact)?;
        conversations::with_contact(tx, contact, |contact| contact.card = None)?;
    }
    if is_replaced || is_revoked {
        secrets::delete_sessions(tx, contact)?;
        known_keys::end_grace(tx, contact)?;
    }
    match before.pinned().and_then(Key::rsa) {
        // Nobody has checked the new key, so the old one can still revoke it.
        Some(old) if event == TrustEvent::Accepted => {
            known_keys::add_former_key(tx, contact, old, 0)?
        }
        // After the person's own revocation they are kept, so that the contact's is still
        // understood.
        _ if event == TrustEvent::RevokedByOwner || is_replaced => {
            known_keys::forget_former_keys(tx, contact)?
        }
        _ => {}
    }
    if is_revoked {
        for task in tasks::with_content_from(tx, contact)? {
            messages::add_notice(tx, &task, SIGNED_BY_REVOKED_KEY)?;
        }
    }
    if is_revoked || event == TrustEvent::KeyChanged {
        let is_doubted = is_revoked || matches!(before, Pin::Pinned(_));
        tx.publish(DomainEvent::KeyWithdrawn { contact, is_doubted })?;
    }
    if before.pinned() != record.pin.pinned() {
        inherit_from_key(tx, record)?;
    }
    Ok(())
}

/// Trust belongs to a key. Whoever turns up with a known key under another id gets every limit that
/// is on that key already.
fn inherit_from_key(tx: &Tx, record: &mut ContactRecord) -> Result<()> {
    for twin in contacts::with_same_key(tx, &record.id)? {
        conversations::raise_to_level_of(tx, &record.id, &twin.id)?;
        if let Some(policy @ (Policy::Off | Policy::AskAlways)) = twin.policy
            && record.policy != Some(Policy::Off)
        {
            record.policy = Some(policy);
            contacts::set_policy(tx, &record.id, record.policy, None)?;
        }
        if twin.blocked {
            set_blocked(tx, record, true)?;
        }
    }
    Ok(())
}

/// Applies the allowlist and the person's revocations to one contact.
///
/// A contact whom the list verifies takes the list's name for the key. The list vouches for that
/// name, and not for the one that the hub gave.
pub(super) fn apply_key_status(tx: &Tx, record: &mut ContactRecord) -> Result<()> {
    let Some(key) = record.pin.pinned().map(Key::fingerprint) else { return Ok(()) };
    let status = known_keys::status(tx, key)?;
    let pin = record.pin.clone().with(status);
    if status == KeyStatus::Revoked {
        return set_pin(tx, record, pin, TrustEvent::Revoked);
    }
    if pin != record.pin {
        apply_listed_name(tx, record, known_keys::name(tx, key)?)?;
    }
    set_pin(tx, record, pin, TrustEvent::Listed)
}

/// Anyone can show another's public key. So where two contacts have one key, both get the name, and
/// typing it selects neither. If the person has another name for one of them, the newcomer gets
/// none.
fn apply_listed_name(tx: &Tx, record: &ContactRecord, name: Option<String>) -> Result<()> {
    let mut twins = contacts::with_same_key(tx, &record.id)?;
    twins.retain(|twin| twin.connected);
    if record.alias.is_some() || twins.iter().any(|twin| twin.alias.is_some() && twin.alias != name)
    {
        return Ok(());
    }
    let alias = name.filter(|name| *name != record.name || !twins.is_empty());
    twins
        .iter()
        .chain([record])
        .try_for_each(|it| contacts::set_alias(tx, &it.id, alias.as_deref()))
}

pub(crate) fn apply_key_statuses(tx: &Tx) -> Result<()> {
    contacts::all(tx)?.iter_mut().try_for_each(|record| apply_key_status(tx, record))
}

pub(crate) fn set_connected(tx: &Tx, record: &ContactRecord, event: TrustEvent) -> Result<()> {
    if event == TrustEvent::Disconnected {
        recovery::end_connection(tx, &record.id)?;
    }
    if contacts::set_connected(tx, &record.id, event == TrustEvent::Reconnected)? {
        record_event(tx, &record.id, event, None)?;
    }
    Ok(())
}

pub(crate) fn set_blocked(tx: &Tx, record: &ContactRecord, blocked: bool) -> Result<()> {
    let event = if blocked { TrustEvent::Blocked } else { TrustEvent::Unblocked };
    if contacts::set_blocked(tx, &record.id, blocked)? {
        recovery::end_connection(tx, &record.id)?;
        record_event(tx, &record.id, event, None)?;
    }
    Ok(())
}

/// Adds an event to a contact's trust history, and to the audit log.
pub(crate) fn record_event(
    tx: &Tx,
    contact: &Id,
    event: TrustEvent,
    key: Option<&Key>,
) -> Result<()> {
    let fingerprint = key.map(|key| key.fingerprint().to_string());
    contacts::add_trust_event(tx, contact, event, fingerprint.as_deref())?;
    let sentence = event.sentence_for(contacts::get(tx, contact)?.is_on_hub());
    let items = fingerprint.map(|digits| format!("key {digits}"));
    tx.audit(
        AuditEvent::new(AuditKind::Trust, audit::ITSELF, sentence)
            .about(contact, None)
            .with_items(items),
    )
}

/// Puts an event where the person will see it: in the latest task with the contact.
pub(super) fn show_event(tx: &Tx, contact: &Id, event: TrustEvent) -> Result<()> {
    if let Some(task) = tasks::latest_with(tx, contact)? {
        messages::add_unread_notice(tx, &task, event.sentence())?;
    }
    Ok(())
}

pub(super) fn report_new_device(tx: &Tx, contact: &Id) -> Result<()> {
    record_event(tx, contact, TrustEvent::NewDevice, None)?;
    retransmission::query_delivered(tx, contact)?;
    show_event(tx, contact, TrustEvent::NewDevice)
}
