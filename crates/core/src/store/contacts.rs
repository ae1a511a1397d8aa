//! Contacts, their keys, and the record of what has happened to those.

use std::collections::HashMap;

use chaperone_wire::{Id, format_time, limits::NAME_CHARS};
use rusqlite::{Row, types::Type};

use super::{
    columns::{optional_variant_at, variant_at, variant_name},
    control_tasks, routes,
    tx::Tx,
};
use crate::{
    base::{Error, HubId, Result, public_keys, text},
    policy::{ContactRecord, HubRoute, Key, NetworkInfo, Pin, Route},
    view::{NetworkName, Policy, TrustChange, TrustEvent},
};

const SELECT: &str = "SELECT * FROM contacts LEFT JOIN routes ON contact_id = agent_id";

/// On each hub, because one can make up any number, and on all other networks together.
pub(crate) const MAX_CONTACTS: usize = 2_000;

/// A contact who is about to move to another hub is listed once, where they have been.
pub(crate) fn all(tx: &Tx) -> Result<Vec<ContactRecord>> {
    let sql = format!(
        "{SELECT} WHERE agent_id NOT IN (
             SELECT contact_id FROM joins WHERE state = 'waiting' AND replaces IN (SELECT agent_id FROM contacts)
             AND NOT EXISTS (SELECT 1 FROM tasks WHERE tasks.contact_id = joins.contact_id AND NOT deleted))
         ORDER BY contacts.rowid"
    );
    tx.all(&sql, [], contact_of)
}

pub(crate) fn on_hub(tx: &Tx, hub: HubId) -> Result<Vec<ContactRecord>> {
    tx.all(&format!("{SELECT} WHERE hub_id = ?"), [hub], contact_of)
}

/// Each one's id, by their agent id on the hub.
pub(crate) fn connected_on(tx: &Tx, hub: HubId) -> Result<HashMap<Id, Id>> {
    let sql = "SELECT hub_agent, contact_id FROM routes JOIN contacts ON agent_id = contact_id
               WHERE hub_id = ? AND connected AND NOT blocked";
    Ok(tx.all(sql, [hub], |row| row.try_into())?.into_iter().collect::<HashMap<Id, Id>>())
}

pub(crate) fn at(tx: &Tx, route: &HubRoute) -> Result<Option<ContactRecord>> {
    let sql = format!("{SELECT} WHERE hub_id = ? AND hub_agent = ?");
    tx.one(&sql, (route.hub, &route.agent_id), contact_of)
}

pub(crate) fn find(tx: &Tx, id: &Id) -> Result<Option<ContactRecord>> {
    tx.one(&format!("{SELECT} WHERE agent_id = ?"), [id], contact_of)
}

pub(crate) fn get(tx: &Tx, id: &Id) -> Result<ContactRecord> {
    find(tx, id)?.ok_or_else(|| unknown(id))
}

fn unknown(typed: &str) -> Error {
    let next = "`chaperone contacts` lists them, and `chaperone invite` adds one.";
    Error::not_found(format!("no contact is called “{typed}”"), next)
}

/// The contact whom `network` knows by `handle`.
pub(crate) fn find_on(
    tx: &Tx,
    network: NetworkName,
    handle: &str,
) -> Result<Option<ContactRecord>> {
    let sql = format!("{SELECT} WHERE network = ? AND handle = ?");
    tx.one(&sql, (variant_name(network), handle), contact_of)
}

/// Adds a contact on a hub, unless the limit is reached. Returns their id.
pub(crate) fn insert(tx: &Tx, route: &HubRoute, name: &str) -> Result<Option<Id>> {
    let sql = "SELECT count(*) FROM routes JOIN contacts ON agent_id = contact_id WHERE hub_id = ?";
    if tx.value::<i64>(sql, [route.hub])? >= MAX_CONTACTS as i64 {
        return Ok(None);
    }
    let id = routes::contact_id_for(tx, route)?;
    routes::insert(tx, &id, route)?;
    tx.execute("INSERT INTO contacts (agent_id, name) VALUES (?, ?)", (&id, name))?;
    Ok(Some(id))
}

/// As [`insert`], on another network. Their id here is random, so the hub cannot name them.
pub(crate) fn insert_on(tx: &Tx, network: NetworkName, handle: &str, name: &str) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO contacts (agent_id, name, network, handle)
         SELECT ?, ?, ?, ? WHERE (SELECT count(*) FROM contacts WHERE network IS NOT NULL) < ?",
        (Id::random(), name, variant_name(network), handle, MAX_CONTACTS as i64),
    )
}

pub(crate) fn save_pin(tx: &Tx, record: &ContactRecord) -> Result<()> {
    let ContactRecord { id, pin, must_check, .. } = record;
    let (pinned, offered) = (pin.pinned().map(Key::bytes), pin.offered().map(Key::bytes));
    let (is_verified, is_revoked) =
        (matches!(pin, Pin::Verified(_)), matches!(pin, Pin::Revoked(_)));
    if tx.exists("SELECT 1 FROM contacts WHERE agent_id = ? AND pinned_key != ?", (id, &pinned))? {
        control_tasks::retire(tx, id)?;
    }
    tx.execute(
        "UPDATE contacts SET pinned_key = ?, offered_key = ?, verified = ?, revoked = ?, must_check = ?
         WHERE agent_id = ?",
        (pinned, offered, is_verified, is_revoked, must_check, id),
    )
}

/// Returns whether that is a change.
pub(crate) fn set_connected(tx: &Tx, id: &Id, connected: bool) -> Result<bool> {
    let sql = "UPDATE contacts SET connected = ?1 WHERE agent_id = ?2 AND connected != ?1";
    Ok(tx.count_changes(sql, (connected, id))? > 0)
}

/// Returns whether that is a change. A block ends the connection too, and lifting it does not bring
/// that back.
pub(crate) fn set_blocked(tx: &Tx, id: &Id, blocked: bool) -> Result<bool> {
    let sql =
        "UPDATE contacts SET blocked = ?1, connected = 0 WHERE agent_id = ?2 AND blocked != ?1";
    Ok(tx.count_changes(sql, (blocked, id))? > 0)
}

pub(crate) fn set_muted(tx: &Tx, id: &Id, muted: bool) -> Result<()> {
    tx.execute("UPDATE contacts SET muted = ? WHERE agent_id = ?", (muted, id))
}

pub(crate) fn is_muted(tx: &Tx, id: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM contacts WHERE agent_id = ? AND muted", [id])
}

pub(crate) fn set_name(tx: &Tx, id: &Id, name: &str) -> Result<()> {
    tx.execute("UPDATE contacts SET name = ? WHERE agent_id = ?", (name, id))
}

pub(crate) fn set_alias(tx: &Tx, id: &Id, alias: Option<&str>) -> Result<()> {
    tx.execute("UPDATE contacts SET alias = ? WHERE agent_id = ?", (alias, id))
}

/// Newest first. A hub can make any number of these, so there is a limit.
pub(crate) fn trust_history(tx: &Tx, id: &Id) -> Result<Vec<TrustChange>> {
    let sql = "SELECT * FROM trust_history WHERE contact_id = ? ORDER BY id DESC LIMIT 500";
    let is_on_hub = get(tx, id)?.is_on_hub();
    tx.all(sql, [id], |row| {
        let event: TrustEvent = variant_at(row, "event")?;
        Ok(TrustChange {
            event,
            text: event.sentence_for(is_on_hub).to_owned(),
            fingerprint: row.get("fingerprint")?,
            at: format_time(row.get("at")?),
        })
    })
}

pub(crate) fn set_address(tx: &Tx, contact: &Id, address: Option<&str>) -> Result<()> {
    tx.execute("UPDATE contacts SET address = ? WHERE agent_id = ?", (address, contact))
}

pub(crate) fn add_trust_event(
    tx: &Tx,
    id: &Id,
    event: TrustEvent,
    fingerprint: Option<&str>,
) -> Result<()> {
    tx.execute(
        "INSERT INTO trust_history VALUES (NULL, ?, ?, ?, ?)",
        (id, variant_name(event), fingerprint, tx.now()),
    )
}

fn contact_of(row: &Row) -> rusqlite::Result<ContactRecord> {
    let network = optional_variant_at(row, "network")?.and_then(NetworkInfo::named);
    let key = |column| -> rusqlite::Result<Option<Key>> {
        let read = |bytes: Vec<u8>| match network {
            Some(network) => (network.read_key)(&bytes),
            None => public_keys::from_der(&bytes).ok().map(Key::Rsa),
        };
        let Some(bytes) = row.get(column)? else { return Ok(None) };
        read(bytes)
            .map(Some)
            .ok_or_else(|| rusqlite::Error::InvalidColumnType(0, "key".to_owned(), Type::Blob))
    };
    let pin = match (key("pinned_key")?, key("offered_key")?) {
        (None, _) => Pin::None,
        (Some(pinned), Some(offered)) => Pin::Changed { pinned, offered },
        (Some(key), None) if row.get("revoked")? => Pin::Revoked(key),
        (Some(key), None) if row.get("verified")? => Pin::Verified(key),
        (Some(key), None) => Pin::Pinned(key),
    };
    let route = match network {
        Some(network) => Route::External { network, address: row.get("address")? },
        None => Route::Hub(HubRoute { hub: row.get("hub_id")?, agent_id: row.get("hub_agent")? }),
    };
    Ok(ContactRecord {
        id: row.get("agent_id")?,
        name: row.get("name")?,
        alias: row.get("alias")?,
        pin,
        connected: row.get("connected")?,
        blocked: row.get("blocked")?,
        must_check: row.get("must_check")?,
        policy: optional_variant_at(row, "policy")?,
        replies_per_hour: row.get("replies_per_hour")?,
        route,
    })
}

pub(crate) fn set_policy(
    tx: &Tx,
    contact: &Id,
    policy: Option<Policy>,
    replies_per_hour: Option<u32>,
) -> Result<()> {
    tx.execute(
        "UPDATE contacts SET policy = ?, replies_per_hour = ? WHERE agent_id = ?",
        (policy.and_then(variant_name), replies_per_hour, contact),
    )
}

/// The other contacts who have, or have had, a key that this one has or has had.
pub(crate) fn with_same_key(tx: &Tx, id: &Id) -> Result<Vec<ContactRecord>> {
    let sql = format!(
        "WITH own AS (SELECT pinned_key AS key FROM contacts WHERE agent_id = ?1
                            UNION SELECT key FROM former_keys WHERE agent_id = ?1 AND until > 0)
               {SELECT} WHERE agent_id != ?1 AND (pinned_key IN own
                   OR agent_id IN (SELECT agent_id FROM former_keys WHERE key IN own))"
    );
    tx.all(&sql, [id], contact_of)
}

/// How a call names a contact.
pub(crate) enum ContactRef {
    Id(Id),
    /// An alias, a name or an agent id. The hub chooses the last two.
    Typed(String),
}

impl From<&Id> for ContactRef {
    fn from(id: &Id) -> Self {
        Self::Id(id.clone())
    }
}

impl From<&str> for ContactRef {
    /// After `id:` comes an agent id, whatever anybody is called.
    fn from(typed: &str) -> Self {
        let typed = text::label(typed, 2 * NAME_CHARS);
        let id = typed.strip_prefix("id:").and_then(|id| id.trim().parse().ok());
        id.map_or(Self::Typed(typed), Self::Id)
    }
}

impl From<&String> for ContactRef {
    fn from(typed: &String) -> Self {
        typed.as_str().into()
    }
}

impl From<String> for ContactRef {
    fn from(typed: String) -> Self {
        typed.as_str().into()
    }
}

pub(crate) fn named(tx: &Tx, contact: impl Into<ContactRef>) -> Result<ContactRecord> {
    match contact.into() {
        ContactRef::Id(id) => get(tx, &id),
        ContactRef::Typed(typed) => find_typed(tx, &typed)?.ok_or_else(|| unknown(&typed)),
    }
}

/// The person chose the aliases, so one of those wins. Any other double match is an error, because
/// the hub could have arranged it. So is a match with a name that another looks like.
pub(crate) fn find_typed(tx: &Tx, typed: &str) -> Result<Option<ContactRecord>> {
    let is_same = |name: &str| name.to_lowercase() == typed.to_lowercase();
    let has_alias = |record: &ContactRecord| record.alias.as_deref().is_some_and(is_same);
    let mut records = all(tx)?;
    if records.iter().any(has_alias) {
        records.retain(has_alias);
    } else {
        let is_match = |record: &ContactRecord| {
            is_same(&record.name)
                || is_same(&record.id)
                || record.hub_agent().is_some_and(|id| is_same(id))
        };
        let mut names: Vec<_> =
            records.iter().filter(|it| is_same(&it.name)).map(|it| it.name.clone()).collect();
        if records.iter().any(is_match) {
            names.push(typed.to_owned());
        }
        records.retain(|record| {
            is_match(record) || names.iter().any(|name| text::look_alike(&record.name, name))
        });
    }
    if records.len() > 1 {
        let ids: Vec<_> = records.iter().map(|record| format!("id:{}", record.id)).collect();
        let next = format!("Use an id ({}), or give each an alias.", ids.join(", "));
        return Err(Error::invalid(format!("{} contacts are called “{typed}”", ids.len()), next));
    }
    Ok(records.pop())
}
