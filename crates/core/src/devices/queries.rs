//! What the history has of each device.

use chaperone_crypto::{SecretKey, device};
use chaperone_wire::{Id, format_time};
use rusqlite::{Row, types::Type};
use url::Url;
use zeroize::Zeroizing;

use crate::{
    base::{Error, HubId, Result, text},
    store::{Tx, variant_at},
    supervision::ai_messages,
    view::{Device, DeviceState},
};

/// For how long a revoked device is still listed.
const REVOKED_MS: i64 = 30 * 24 * 60 * 60 * 1000;

pub(super) struct DeviceRecord {
    pub(super) number: i64,
    pub(super) id: Id,
    pub(super) state: DeviceState,
    pub(super) hub: HubId,
    pub(super) page: String,
    pub(super) own_key: SecretKey,
    pub(super) push_key: Zeroizing<Vec<u8>>,
    pub(super) push_endpoint: Option<Url>,
    /// Empty until its link is used.
    pub(super) enrolment: Enrolment,
    last_seen: Option<i64>,
}

/// What a device says of itself when it uses its link.
pub(super) struct Enrolment {
    pub(super) name: String,
    pub(super) channel_key: Vec<u8>,
    pub(super) signing_key: Vec<u8>,
    pub(super) password_hash: Vec<u8>,
}

impl DeviceRecord {
    /// What its link holds, to show that a browser has been given that.
    pub(super) fn link_secret(&self) -> SecretKey {
        self.own_key.derive("link")
    }

    pub(super) fn view(&self) -> Result<Device> {
        let Enrolment { name, channel_key, signing_key, .. } = &self.enrolment;
        let own_key = device::public_key(&self.own_key)?;
        Ok(Device {
            id: self.id.clone(),
            name: name.clone(),
            fingerprint: device::fingerprint(&own_key, channel_key, signing_key),
            state: self.state,
            last_seen: self.last_seen.map(format_time),
            page: self.page.clone(),
            push_service: self.push_endpoint.as_ref().map(|it| it.authority().to_owned()),
        })
    }
}

/// Oldest first, without those that have expired.
pub(super) fn all(tx: &Tx) -> Result<Vec<DeviceRecord>> {
    let sql = "SELECT * FROM devices WHERE expires_at IS NULL OR expires_at > ? ORDER BY number";
    tx.all(sql, [tx.now()], record_of)
}

/// Gives nothing for one that has expired or been revoked.
pub(super) fn live(tx: &Tx, id: &Id) -> Result<Option<DeviceRecord>> {
    Ok(all(tx)?.into_iter().find(|it| it.id == *id && it.state != DeviceState::Revoked))
}

pub(super) fn named(tx: &Tx, typed: &str) -> Result<DeviceRecord> {
    let id = text::pasted(typed);
    all(tx)?.into_iter().find(|it| it.id.as_str() == id.trim()).ok_or_else(|| {
        let cause = "there is no such device, or its ten minutes are over";
        Error::not_found(cause, "`chaperone devices` lists them.")
    })
}

/// An earlier link that nobody has used stops working.
pub(super) fn insert(tx: &Tx, hub: HubId, page: &Url, expires_at: i64) -> Result<DeviceRecord> {
    tx.execute("DELETE FROM devices WHERE state = 'unused' OR expires_at <= ?", [tx.now()])?;
    let (id, own_key, push_key) =
        (Id::random(), SecretKey::generate()?, device::PushKey::generate()?);
    tx.execute(
        "INSERT INTO devices (id, state, hub_id, page, own_key, push_key, expires_at)
         VALUES (?, 'unused', ?, ?, ?, ?, ?)",
        (&id, hub, page.as_str(), own_key.expose_secret(), &*push_key, expires_at),
    )?;
    named(tx, &id)
}

pub(super) fn enrol(tx: &Tx, id: &Id, enrolment: &Enrolment, expires_at: i64) -> Result<()> {
    let Enrolment { name, channel_key, signing_key, password_hash } = enrolment;
    tx.execute(
        "UPDATE devices SET state = 'pending', name = ?, channel_key = ?, signing_key = ?,
                            password = ?, expires_at = ?, last_seen = ?
         WHERE id = ?",
        (name, channel_key, signing_key, password_hash, expires_at, tx.now(), id),
    )
}

pub(super) fn set_linked(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute("UPDATE devices SET state = 'linked', expires_at = NULL WHERE id = ?", [id])
}

pub(super) fn revoke(tx: &Tx, id: &Id) -> Result<()> {
    ai_messages::stop_from_device(tx, id)?;
    tx.execute("DELETE FROM devices WHERE id = ? AND state = 'unused'", [id])?;
    let sql = "UPDATE devices SET state = 'revoked', password = NULL, push_endpoint = NULL,
                                  expires_at = ? WHERE id = ?";
    tx.execute(sql, (tx.now() + REVOKED_MS, id))
}

pub(super) fn record_unlock(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute("UPDATE devices SET last_seen = ?, wrong_passwords = 0 WHERE id = ?", (tx.now(), id))
}

/// Returns how many there have been in a row.
pub(super) fn count_wrong_password(tx: &Tx, id: &Id) -> Result<u32> {
    tx.execute("UPDATE devices SET wrong_passwords = wrong_passwords + 1 WHERE id = ?", [id])?;
    tx.value("SELECT wrong_passwords FROM devices WHERE id = ?", [id])
}

pub(super) fn set_push_endpoint(tx: &Tx, id: &Id, endpoint: Option<&Url>) -> Result<()> {
    let sql = "UPDATE devices SET push_endpoint = ? WHERE id = ? AND state = 'linked'";
    tx.execute(sql, (endpoint.map(Url::as_str), id))
}

pub(crate) fn forget_all(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM devices WHERE number > 0", [])
}

fn record_of(row: &Row) -> rusqlite::Result<DeviceRecord> {
    let bytes = |name| Ok::<_, rusqlite::Error>(row.get::<_, Option<_>>(name)?.unwrap_or_default());
    let own_key = SecretKey::from_bytes(row.get_ref("own_key")?.as_blob()?);
    let endpoint: Option<String> = row.get("push_endpoint")?;
    Ok(DeviceRecord {
        number: row.get("number")?,
        id: row.get("id")?,
        state: variant_at(row, "state")?,
        hub: row.get("hub_id")?,
        page: row.get("page")?,
        own_key: own_key.ok_or(rusqlite::Error::InvalidColumnType(
            0,
            "own_key".into(),
            Type::Blob,
        ))?,
        push_key: Zeroizing::new(row.get("push_key")?),
        push_endpoint: endpoint.and_then(|it| it.parse().ok()),
        enrolment: Enrolment {
            name: row.get("name")?,
            channel_key: bytes("channel_key")?,
            signing_key: bytes("signing_key")?,
            password_hash: bytes("password")?,
        },
        last_seen: row.get("last_seen")?,
    })
}
