//! The ratchet's keys at rest. They change in the transaction that stores or sends a message.

use chaperone_crypto::ratchet::{Device, SessionRecord};
use chaperone_wire::Id;
use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use super::{hubs, tx::Tx};
use crate::base::{Error, Result};

const DEVICE: &str = "";

pub(super) fn device(tx: &Tx) -> Result<Option<Device>> {
    load(tx, DEVICE)
}

pub(super) fn save_device(tx: &Tx, device: &Device) -> Result<()> {
    save(tx, DEVICE, &encode(device)?)
}

pub(super) fn sessions(tx: &Tx, contact: &Id) -> Result<SessionRecord> {
    Ok(load(tx, contact)?.unwrap_or_default())
}

/// A contact who has never had a session gets no row.
pub(super) fn save_sessions(tx: &Tx, contact: &Id, sessions: &SessionRecord) -> Result<()> {
    let json = encode(sessions)?;
    let is_empty = json == encode(&SessionRecord::default())?;
    if is_empty && !tx.exists("SELECT 1 FROM secrets WHERE owner = ?", [contact])? {
        return Ok(());
    }
    save(tx, contact, &json)
}

pub(crate) fn record_prekey_use(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET has_spent = 1", [])?;
    hubs::outdate_cards(tx)
}

/// Deletes the one-time keys that have been used, and returns whether there were any.
pub(crate) fn delete_used_prekeys(tx: &Tx) -> Result<bool> {
    if tx.count_changes("UPDATE account SET has_spent = 0 WHERE has_spent", [])? == 0 {
        return Ok(false);
    }
    if let Some(mut device) = device(tx)? {
        device.forget_spent();
        save_device(tx, &device)?;
    }
    Ok(true)
}

/// Deletes the keys that had waited too long by `time`, also for contacts who have gone quiet.
pub(crate) fn expire_keys(tx: &Tx, time: i64) -> Result<()> {
    if let Some(mut device) = device(tx)? {
        device.expire(time);
        save_device(tx, &device)?;
    }
    change_all_sessions(tx, |sessions| sessions.expire(time))
}

/// Has the next message to each contact start a session, and carry our card.
pub(crate) fn retire_sessions(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE contacts SET card_sent_at = 0", [])?;
    hubs::outdate_cards(tx)?;
    change_all_sessions(tx, |sessions| sessions.retire(|_, _| true))
}

/// Returns whether that is another [identity](super::copies::identity) than was on record.
pub(crate) fn set_file_identity(tx: &Tx, identity: &str) -> Result<bool> {
    Ok(tx.count_changes("UPDATE account SET birth = ?1 WHERE birth IS NOT ?1", [identity])? > 0)
}

/// For a backup, which must not be able to open what is sent after it.
pub(crate) fn delete_all(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM secrets", [])?;
    retire_sessions(tx)
}

pub(crate) fn delete_sessions(tx: &Tx, contact: &Id) -> Result<()> {
    delete(tx, contact)
}

pub(crate) fn delete_device(tx: &Tx) -> Result<()> {
    delete(tx, DEVICE)
}

fn delete(tx: &Tx, owner: &str) -> Result<()> {
    tx.has_stale_keys.set(true);
    tx.execute("DELETE FROM secrets WHERE owner = ?", [owner])
}

fn change_all_sessions(tx: &Tx, change: impl Fn(&mut SessionRecord)) -> Result<()> {
    for contact in tx.values("SELECT owner FROM secrets WHERE owner != ?", [DEVICE])? {
        let mut sessions = sessions(tx, &contact)?;

        change(&mut sessions);
        save_sessions(tx, &contact, &sessions)?;
    }
    Ok(())
}

fn load<T: DeserializeOwned>(tx: &Tx, owner: &str) -> Result<Option<T>> {
    let Some(json) = tx.optional_value("SELECT state FROM secrets WHERE owner = ?", [owner])?
    else {
        return Ok(None);
    };
    serde_json::from_str(&Zeroizing::<String>::new(json)).map_err(damaged)
}

fn save(tx: &Tx, owner: &str, json: &str) -> Result<()> {
    let sql = "INSERT INTO secrets VALUES (?1, zeroblob(4096), ?2)
               ON CONFLICT DO UPDATE SET state = ?2 WHERE state != ?2";
    if tx.count_changes(sql, (owner, json))? > 0 {
        tx.has_stale_keys.set(true);
    }
    Ok(())
}

fn encode(state: &impl Serialize) -> Result<Zeroizing<String>> {
    serde_json::to_string(state).map(Zeroizing::new).map_err(damaged)
}

/// The parser's own error may quote a key.
fn damaged(_: serde_json::Error) -> Error {
    Error::damaged("this profile's history.db is damaged where it has the keys for forward secrecy")
}
