//! The profile's own row: who it is, its hub, its settings and its switches.

use chaperone_wire::{Id, format_time};
use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use super::{
    columns::{json_at, size_at, to_json, variant_at, variant_name},
    tx::Tx,
};
use crate::{
    base::Result,
    view::{NetworkName, Settings},
};

/// Who this profile is, and on which hub.
pub(crate) struct Registration {
    pub(crate) agent_id: Id,
    pub(crate) name: String,
    pub(crate) hub_url: String,
    pub(crate) api_key: Zeroizing<String>,
    pub(crate) host_port: Option<u16>,
    pub(crate) host_shared: bool,
    /// The hub has asked for no request before this time.
    pub(crate) retry_after: i64,
}

pub(crate) fn insert(tx: &Tx, new: &Registration) -> Result<()> {
    tx.execute(
        "INSERT INTO account (agent_id, name, hub_url, api_key, host_port, host_shared)
         VALUES (?, ?, ?, ?, ?, ?)",
        (
            &new.agent_id,
            &new.name,
            &new.hub_url,
            new.api_key.as_str(),
            new.host_port,
            new.host_shared,
        ),
    )
}

pub(crate) fn registration(tx: &Tx) -> Result<Registration> {
    tx.row("SELECT * FROM account", [], |row| {
        Ok(Registration {
            agent_id: row.get("agent_id")?,
            name: row.get("name")?,
            hub_url: row.get("hub_url")?,
            api_key: Zeroizing::new(row.get("api_key")?),
            host_port: row.get("host_port")?,
            host_shared: row.get("host_shared")?,
            retry_after: row.get("hold_until")?,
        })
    })
}

pub(crate) fn set_name(tx: &Tx, name: &str) -> Result<()> {
    tx.execute("UPDATE account SET name = ?", [name])
}

pub(crate) fn set_hub_url(tx: &Tx, url: &str) -> Result<()> {
    tx.execute("UPDATE account SET hub_url = ?", [url])
}

pub(crate) fn set_hub_shared(tx: &Tx, shared: bool) -> Result<()> {
    tx.execute("UPDATE account SET host_shared = ?", [shared])
}

pub(crate) fn set_retry_after(tx: &Tx, until: i64) -> Result<()> {
    tx.execute("UPDATE account SET hold_until = ?1 WHERE hold_until != ?1", [until])
}

pub(crate) fn settings(tx: &Tx) -> Result<Settings> {
    tx.row("SELECT * FROM account", [], |row| {
        Ok(Settings {
            lock_after: row.get("lock_after")?,
            notifications: variant_at(row, "notifications")?,
            allowlist_only: row.get("allowlist_only")?,
            fetch_up_to: size_at(row, "fetch_up_to")?,
        })
    })
}

fn save_settings(tx: &Tx, new: &Settings) -> Result<()> {
    tx.execute(
        "UPDATE account SET lock_after = ?, notifications = ?, allowlist_only = ?,
                            fetch_up_to = ?",
        (
            new.lock_after,
            variant_name(new.notifications),
            new.allowlist_only,
            new.fetch_up_to as i64,
        ),
    )
}

pub(crate) fn proposed_api_key(tx: &Tx) -> Result<Option<Zeroizing<String>>> {
    let key: Option<String> = tx.value("SELECT next_api_key FROM account", [])?;
    Ok(key.map(Zeroizing::new))
}

pub(crate) fn propose_api_key(tx: &Tx, key: &str) -> Result<()> {
    tx.execute("UPDATE account SET next_api_key = ?", [key])
}

/// Every backup has the old key, so none counts any longer. The next card gets a certificate for
/// the new one.
pub(crate) fn set_api_key(tx: &Tx, key: &str) -> Result<()> {
    let sql = "UPDATE account SET api_key = ?, next_api_key = NULL, backed_up_at = NULL,
                                  card_offered_at = 0";
    tx.execute(sql, [key])
}

pub(crate) fn backed_up_at(tx: &Tx) -> Result<Option<String>> {
    let time: Option<i64> = tx.value("SELECT backed_up_at FROM account", [])?;
    Ok(time.map(format_time))
}

pub(crate) fn record_backup(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET backed_up_at = ?", [tx.now()])
}

pub(crate) fn change_settings(tx: &Tx, change: impl FnOnce(&mut Settings)) -> Result<Settings> {
    let mut settings = settings(tx)?;
    change(&mut settings);
    save_settings(tx, &settings)?;
    Ok(settings)
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Switch {
    Paused,
    Commands,
    DropIn,
}

pub(crate) fn is_on(tx: &Tx, switch: Switch) -> Result<bool> {
    let sql = format!("SELECT {} FROM account", variant_name(switch).unwrap_or_default());
    Ok(tx.optional_value(&sql, [])?.unwrap_or_default())
}

/// Returns whether that is a change.
pub(crate) fn set_switch(tx: &Tx, switch: Switch, on: bool) -> Result<bool> {
    let column = variant_name(switch).unwrap_or_default();
    let sql = format!("UPDATE account SET {column} = ?1 WHERE {column} != ?1");
    Ok(tx.count_changes(&sql, [on])? > 0)
}

pub(crate) fn record_card_publication(tx: &Tx, taken: bool) -> Result<()> {
    let sql = "UPDATE account SET card_offered_at = ?, hub_has_card = hub_has_card OR ?";
    tx.execute(sql, (tx.now(), taken))
}

/// Only Chaperone's hub takes a card, so this also says that it has our other additions.
pub(crate) fn hub_has_card(tx: &Tx) -> Result<bool> {
    let sql = "SELECT 1 FROM account WHERE hub_has_card";
    tx.exists(sql, [])
}

pub(crate) fn card_published_at(tx: &Tx) -> Result<i64> {
    tx.value("SELECT card_offered_at FROM account", [])
}

pub(crate) fn network_settings<T: DeserializeOwned>(
    tx: &Tx,
    name: NetworkName,
) -> Result<Option<T>> {
    let sql = "SELECT settings FROM networks WHERE name = ?";
    Ok(tx.one(sql, [variant_name(name)], |row| json_at(row, "settings"))?.flatten())
}

pub(crate) fn set_network_settings(
    tx: &Tx,
    name: NetworkName,
    settings: &impl Serialize,
) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO networks VALUES (?, ?)",
        (variant_name(name), to_json(settings)),
    )
}

pub(crate) fn network_salt(tx: &Tx) -> Result<String> {
    tx.value("SELECT network_salt FROM account", [])
}

/// Gives us other keys on every network, from the next opening on.
pub(crate) fn replace_network_salt(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET network_salt = ?", [Id::random()])
}

/// The key for the built-in agent's provider. Empty if there is none.
pub(crate) fn bridge_key(tx: &Tx) -> Result<Zeroizing<String>> {
    let key = tx.optional_value("SELECT api_key FROM bridge", [])?;
    Ok(Zeroizing::new(key.unwrap_or_default()))
}

pub(crate) fn raise_card_date(tx: &Tx, issued_at: i64) -> Result<()> {
    tx.execute("UPDATE account SET card_issued_at = ?1 WHERE card_issued_at < ?1", [issued_at])
}

/// Records `time` as that of the last expiry, unless that was within `interval` of it. Returns
/// whether it did.
pub(crate) fn record_expiry(tx: &Tx, time: i64, interval: i64) -> Result<bool> {
    Ok(tx.count_changes(
        "UPDATE account SET expired_at = ?1 WHERE abs(expired_at - ?1) >= ?2",
        (time, interval),
    )? > 0)
}
