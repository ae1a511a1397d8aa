//! The hubs on which this profile has an account.

use chaperone_direct::Relay;
use chaperone_wire::Id;
use rusqlite::Row;
use zeroize::Zeroizing;

use super::tx::Tx;
use crate::base::{HubId, Result, address};

pub(crate) struct HubRecord {
    pub(crate) id: HubId,
    pub(crate) url: String,
    /// Ours, on this hub.
    pub(crate) agent_id: Id,
    pub(crate) api_key: Zeroizing<String>,
    /// Set if this profile runs the hub.
    pub(crate) host_port: Option<u16>,
    pub(crate) host_shared: bool,
    /// Set once the hosted hub may be reached by its key.
    pub(crate) host_relay: Option<Relay>,
    /// The hub has asked for no request before this time.
    pub(crate) retry_after: i64,
    pub(crate) revision: i64,
    pub(crate) has_batches: bool,
}

pub(crate) struct NewHub {
    pub(crate) url: String,
    pub(crate) agent_id: Id,
    pub(crate) api_key: Zeroizing<String>,
    pub(crate) host_port: Option<u16>,
    pub(crate) host_shared: bool,
}

/// The first becomes the default.
pub(crate) fn insert(tx: &Tx, new: &NewHub) -> Result<HubRecord> {
    tx.row(
        "INSERT INTO hubs (url, agent_id, api_key, host_port, host_shared, is_default, caught_up_at)
         VALUES (?, ?, ?, ?, ?, NOT EXISTS (SELECT 1 FROM hubs), ?) RETURNING *",
        (&new.url, &new.agent_id, new.api_key.as_str(), new.host_port, new.host_shared, tx.now()),
        hub_of,
    )
}

/// If it was the default, the oldest of the others becomes that.
pub(crate) fn delete(tx: &Tx, hub: HubId) -> Result<()> {
    tx.publish(super::DomainEvent::HubRemoved { hub })?;
    tx.execute("DELETE FROM hubs WHERE id = ?", [hub])?;
    let sql = "UPDATE hubs SET is_default = 1
               WHERE id = (SELECT id FROM hubs ORDER BY is_default DESC, id LIMIT 1)";
    tx.execute(sql, [])
}

/// Oldest first.
pub(crate) fn all(tx: &Tx) -> Result<Vec<HubRecord>> {
    tx.all("SELECT * FROM hubs ORDER BY id", [], hub_of)
}

pub(crate) fn get(tx: &Tx, hub: HubId) -> Result<HubRecord> {
    tx.row("SELECT * FROM hubs WHERE id = ?", [hub], hub_of)
}

pub(crate) fn default(tx: &Tx) -> Result<HubId> {
    tx.value("SELECT id FROM hubs ORDER BY is_default DESC, id", [])
}

pub(crate) fn set_default(tx: &Tx, hub: HubId) -> Result<()> {
    tx.execute("UPDATE hubs SET is_default = (id = ?)", [hub])
}

/// Our agent id there, unless we have left that hub.
pub(crate) fn own_id(tx: &Tx, hub: HubId) -> Result<Option<Id>> {
    tx.optional_value("SELECT agent_id FROM hubs WHERE id = ?", [hub])
}

/// As the hub is shown, which for a key is without where to look.
pub(crate) fn url(tx: &Tx, hub: HubId) -> Result<Option<String>> {
    let stored: Option<String> = tx.optional_value("SELECT url FROM hubs WHERE id = ?", [hub])?;
    stored.map(|url| Ok(address::stored(&url)?.to_string())).transpose()
}

pub(crate) fn set_url(tx: &Tx, hub: HubId, url: &str) -> Result<()> {
    tx.execute("UPDATE hubs SET url = ?, hold_until = 0 WHERE id = ?", (url, hub))
}

pub(crate) fn set_shared(tx: &Tx, shared: bool) -> Result<()> {
    tx.execute("UPDATE hubs SET host_shared = ? WHERE host_port IS NOT NULL", [shared])
}

pub(crate) fn set_relay(tx: &Tx, relay: Option<&Relay>) -> Result<()> {
    let relay = relay.map(Relay::to_string);
    tx.execute("UPDATE hubs SET host_relay = ? WHERE host_port IS NOT NULL", [relay])
}

pub(crate) fn set_retry_after(tx: &Tx, hub: HubId, until: i64) -> Result<()> {
    tx.execute("UPDATE hubs SET hold_until = ?1 WHERE id = ?2 AND hold_until != ?1", (until, hub))
}

pub(crate) fn proposed_api_key(tx: &Tx, hub: HubId) -> Result<Option<Zeroizing<String>>> {
    let key: Option<String> = tx.value("SELECT next_api_key FROM hubs WHERE id = ?", [hub])?;
    Ok(key.map(Zeroizing::new))
}

pub(crate) fn propose_api_key(tx: &Tx, hub: HubId, key: &str) -> Result<()> {
    tx.execute("UPDATE hubs SET next_api_key = ? WHERE id = ?", (key, hub))
}

/// Every backup has the old key, so none counts any longer. The next card gets a certificate for
/// the new one.
pub(crate) fn set_api_key(tx: &Tx, hub: HubId, key: &str) -> Result<()> {
    let sql = "UPDATE hubs SET api_key = ?, next_api_key = NULL, card_offered_at = 0 WHERE id = ?";
    tx.execute(sql, (key, hub))?;
    super::account::forget_backup(tx)
}

pub(crate) fn record_card_publication(tx: &Tx, hub: HubId, taken: bool) -> Result<()> {
    let sql = "UPDATE hubs SET card_offered_at = ?, has_card = has_card OR ? WHERE id = ?";
    tx.execute(sql, (tx.now(), taken, hub))
}

/// Has every hub given a new card.
pub(super) fn outdate_cards(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE hubs SET card_offered_at = 0", [])
}

/// Only Chaperone's hub takes a card, so this also says that it has our other additions.
pub(crate) fn has_card(tx: &Tx, hub: HubId) -> Result<bool> {
    tx.exists("SELECT 1 FROM hubs WHERE id = ? AND has_card", [hub])
}

pub(crate) fn card_published_at(tx: &Tx, hub: HubId) -> Result<i64> {
    tx.value("SELECT card_offered_at FROM hubs WHERE id = ?", [hub])
}

/// Records that all that the hub had at `time` has been read, unless the last record is within
/// `interval` of that. Returns whether it did.
pub(crate) fn record_caught_up(tx: &Tx, hub: HubId, time: i64, interval: i64) -> Result<bool> {
    let sql = "UPDATE hubs SET caught_up_at = ?1, lagging_since = NULL
               WHERE id = ?2 AND abs(caught_up_at - ?1) >= ?3";
    if tx.count_changes(sql, (time, hub, interval))? == 0 {
        return Ok(false);
    }
    let sql = "UPDATE hubs SET lagging_since = ? WHERE id != ? AND lagging_since IS NULL";
    tx.execute(sql, (time, hub)).map(|()| true)
}

/// The time up to which every hub has been read, but for those that have lagged since `before`.
pub(crate) fn all_caught_up_at(tx: &Tx, before: i64) -> Result<i64> {
    let sql = "SELECT min(caught_up_at) FROM hubs WHERE lagging_since IS NULL OR lagging_since > ?";
    tx.value(sql, [before])
}

fn hub_of(row: &Row) -> rusqlite::Result<HubRecord> {
    Ok(HubRecord {
        id: row.get("id")?,
        url: row.get("url")?,
        agent_id: row.get("agent_id")?,
        api_key: Zeroizing::new(row.get("api_key")?),
        host_port: row.get("host_port")?,
        host_shared: row.get("host_shared")?,
        host_relay: row.get::<_, Option<String>>("host_relay")?.and_then(|it| it.parse().ok()),
        retry_after: row.get("hold_until")?,
        revision: row.get("revision")?,
        has_batches: row.get::<_, Option<String>>("connections_version")?.is_some(),
    })
}
