//! The ratchet's keys at rest. They change in the transaction that stores or sends a message.

use chaperone_crypto::ratchet::{Device, SessionRecord};
use chaperone_db::Queries;
use chaperone_wire::{Id, now};
use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use super::Tx;
use crate::{Error, Result};

const DEVICE: &str = "";

impl Tx<'_> {
    /// `work` must not reach this contact's link by another way.
    pub(crate) fn with_link<T>(
        &self,
        contact: &Id,
        work: impl FnOnce(&mut SessionRecord) -> Result<T>,
    ) -> Result<T> {
        let stored = self.secret(contact)?;
        let before = stored.map_or_else(|| encode(&SessionRecord::default()), Ok)?;
        let mut link: SessionRecord = decode(&before)?;
        link.expire(now());
        let value = work(&mut link)?;
        self.replace_secret(contact, Some(&before), &link).map(|()| value)
    }

    /// Makes the device's keys if there are none yet.
    pub(crate) fn with_device<T>(&self, work: impl FnOnce(&mut Device) -> Result<T>) -> Result<T> {
        let before = self.secret(DEVICE)?;
        let mut device = match &before {
            Some(json) => decode(json)?,
            None => Device::generate(now())?,
        };
        let value = work(&mut device)?;
        self.replace_secret(DEVICE, before.as_deref(), &device).map(|()| value)
    }

    pub(super) fn note_spent(&self) -> Result<()> {
        self.sql.change("UPDATE account SET has_spent = 1, card_offered_at = 0", [])?;
        Ok(())
    }

    /// Deletes the one-time keys that have been used, and returns whether there were any.
    pub(crate) fn forget_spent(&self) -> Result<bool> {
        if self.sql.change("UPDATE account SET has_spent = 0 WHERE has_spent", [])? == 0 {
            return Ok(false);
        }
        self.with_device(|device| {
            device.forget_spent();
            Ok(true)
        })
    }

    /// Deletes the keys that have waited too long, also for contacts who have gone quiet.
    pub(crate) fn expire_keys(&self) -> Result<()> {
        self.each_link(|_| ())
    }

    /// Has the next message to each contact start a session, and carry our card.
    pub(super) fn retire_sessions(&self) -> Result<()> {
        self.sql.change("UPDATE contacts SET card_sent_at = 0", [])?;
        self.sql.change("UPDATE account SET card_offered_at = 0", [])?;
        self.each_link(|link| link.retire(|_, _| true))
    }

    /// A copy of this file may be from before keys were used, so it writes with none that it has.
    pub(crate) fn note_birth(&self, birth: &str) -> Result<()> {
        match self.sql.change("UPDATE account SET birth = ?1 WHERE birth IS NOT ?1", [birth])? {
            0 => Ok(()),
            _ => self.retire_sessions(),
        }
    }

    /// For a backup, which must not be able to open what is sent after it.
    pub(crate) fn forget_secrets(&self) -> Result<()> {
        self.sql.change("DELETE FROM secrets", [])?;
        self.retire_sessions()
    }

    pub(super) fn forget_link(&self, contact: &Id) -> Result<()> {
        self.forget_secret(contact)
    }

    pub(super) fn forget_device(&self) -> Result<()> {
        self.forget_secret(DEVICE)
    }

    fn forget_secret(&self, owner: &str) -> Result<()> {
        self.has_stale_keys.set(true);
        self.sql.change("DELETE FROM secrets WHERE owner = ?", [owner])?;
        Ok(())
    }

    fn each_link(&self, change: impl Fn(&mut SessionRecord)) -> Result<()> {
        let sql = "SELECT owner FROM secrets WHERE owner != ?";
        self.sql.all(sql, [DEVICE], |row| row.get(0))?.iter().try_for_each(|contact| {
            self.with_link(contact, |link| {
                change(link);
                Ok(())
            })
        })
    }

    fn secret(&self, owner: &str) -> Result<Option<Zeroizing<String>>> {
        let sql = "SELECT state FROM secrets WHERE owner = ?";
        Ok(self.sql.one(sql, [owner], |row| row.get(0).map(Zeroizing::new))?)
    }

    fn replace_secret(
        &self,
        owner: &str,
        before: Option<&String>,
        state: &impl Serialize,
    ) -> Result<()> {
        let json = encode(state)?;
        if before != Some(&json) {
            self.has_stale_keys.set(true);
            self.sql.change(
                "INSERT INTO secrets VALUES (?1, zeroblob(4096), ?2) ON CONFLICT DO UPDATE SET state = ?2",
                (owner, json.as_str()),
            )?;
        }
        Ok(())
    }
}

fn encode(state: &impl Serialize) -> Result<Zeroizing<String>> {
    serde_json::to_string(state).map(Zeroizing::new).map_err(damaged)
}

fn decode<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(damaged)
}

/// The parser's own error may quote a key.
fn damaged(_: serde_json::Error) -> Error {
    Error::storage("read the keys for forward secrecy", "they are damaged")
}
