//! Which key to use with a contact, or what stands in the way.

use chaperone_crypto::PublicKey;
use chaperone_wire::{Id, TaskStatus};

use crate::{
    base::{Error, Result},
    policy::{Barred, ContactRecord, Key, KeyStatus},
    store::{Tx, account, contacts, known_keys, tasks},
    view::{Barrier, Task},
};

/// The key that traffic with a contact may use.
pub(crate) fn usable_key(tx: &Tx, record: &ContactRecord) -> Result<Result<Key, Barrier>> {
    let is_unlisted = match record.pin.pinned() {
        Some(key) if account::is_on(tx, account::Switch::AllowlistOnly)? => {
            known_keys::status(tx, key.fingerprint())? != KeyStatus::Listed
        }
        _ => false,
    };
    Ok(record.usable_key(is_unlisted).cloned())
}

/// The RSA key that a contact's envelopes must be signed with.
pub(crate) fn signing_key(tx: &Tx, record: &ContactRecord) -> Result<Result<PublicKey, Barrier>> {
    Ok(usable_key(tx, record)?.and_then(|key| key.rsa().cloned().ok_or(Barrier::NoKey)))
}

/// The key to encrypt to a contact with.
pub(crate) fn sending_key(tx: &Tx, record: &ContactRecord) -> Result<Result<Key, Barred>> {
    Ok(match usable_key(tx, record)? {
        Ok(key) if record.connected => Ok(key),
        Ok(_) => Err(record.barred(Barrier::Disconnected)),
        Err(barrier) => Err(record.barred(barrier)),
    })
}

/// As [`sending_key`], for a caller that only shows the refusal.
pub(crate) fn require_sending_key(tx: &Tx, contact: &Id) -> Result<Key> {
    Ok(sending_key(tx, &contacts::get(tx, contact)?)??)
}

/// Fails unless a message may be written to `task` now.
pub(crate) fn check_writable(tx: &Tx, task: &Task) -> Result<()> {
    if task.takes_messages {
        return require_sending_key(tx, &task.contact).map(drop);
    }
    if task.assurance.is_some()
        && let Err(barred) = sending_key(tx, &contacts::get(tx, &task.contact)?)?
        && barred.barrier != Barrier::KeyChanged
    {
        return Err(barred.into());
    }
    if task.status == TaskStatus::Draft {
        return Err(Error::invalid("this task is still a draft", "Submit it first."));
    }
    let state = if task.status.takes_messages() { "rejected" } else { task.status.as_str() };
    Err(Error::invalid(
        format!("this task is {state}, so it takes no messages"),
        "Start a new task.",
    ))
}

/// The id of the task that was typed, if a message may be written to it now.
pub(crate) fn writable_task(tx: &Tx, typed: &str) -> Result<Id> {
    let task = tasks::named(tx, typed)?;
    check_writable(tx, &task)?;
    Ok(task.task_id)
}
