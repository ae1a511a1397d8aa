//! The allowlist, the keys that the person has revoked, and keys that have been replaced.
//!
//! A former key's `until` is the time until which it signs. It is 1 once that is over, and 0 for a
//! key that has not endorsed the present one.

use chaperone_crypto::{Fingerprint, PublicKey};
use chaperone_wire::Id;

use super::tx::Tx;
use crate::{
    base::{HubId, Result, public_keys},
    policy::KeyStatus,
    view::AllowedKey,
};

pub(crate) fn status(tx: &Tx, key: Fingerprint) -> Result<KeyStatus> {
    let sql = "SELECT revoked FROM known_keys WHERE fingerprint = ?";
    Ok(match tx.optional_value(sql, [key.to_string()])? {
        None => KeyStatus::Unknown,
        Some(false) => KeyStatus::Listed,
        Some(true) => KeyStatus::Revoked,
    })
}

/// A key is either listed or revoked. Contacts are not affected until the status is applied.
pub(crate) fn set_status(
    tx: &Tx,
    key: Fingerprint,
    status: KeyStatus,
    name: Option<&str>,
) -> Result<()> {
    if status == KeyStatus::Unknown {
        return tx.execute("DELETE FROM known_keys WHERE fingerprint = ?", [key.to_string()]);
    }
    tx.execute(
        "INSERT INTO known_keys VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET revoked = ?2, name = coalesce(?3, name)",
        (key.to_string(), status == KeyStatus::Revoked, name),
    )
}

pub(crate) fn revoked(tx: &Tx) -> Result<Vec<Fingerprint>> {
    let all: Vec<String> = tx.values("SELECT fingerprint FROM known_keys WHERE revoked", [])?;
    Ok(all.iter().filter_map(|digits| digits.parse().ok()).collect())
}

pub(crate) fn allowlist(tx: &Tx) -> Result<Vec<AllowedKey>> {
    let sql = "SELECT * FROM known_keys WHERE NOT revoked ORDER BY name IS NULL, name COLLATE NOCASE, fingerprint";
    tx.all(sql, [], |row| {
        Ok(AllowedKey { fingerprint: row.get("fingerprint")?, name: row.get("name")? })
    })
}

/// The name that the allowlist gives a key.
pub(crate) fn name(tx: &Tx, key: Fingerprint) -> Result<Option<String>> {
    Ok(tx
        .optional_value("SELECT name FROM known_keys WHERE fingerprint = ?", [key.to_string()])?
        .flatten())
}

/// The keys whose signatures count as this agent's.
pub(crate) fn signers(tx: &Tx, agent: &Id, current: PublicKey) -> Result<Vec<PublicKey>> {
    let sql = "SELECT key FROM former_keys WHERE agent_id = ? AND until > 1";
    let former: Vec<Vec<u8>> = tx.values(sql, [agent])?;
    let former = former.iter().filter_map(|der| public_keys::from_der(der).ok());
    Ok([current].into_iter().chain(former).collect())
}

pub(crate) fn add_former_key(tx: &Tx, agent: &Id, key: &PublicKey, until: i64) -> Result<()> {
    tx.execute("INSERT INTO former_keys VALUES (?, ?, ?)", (agent, key.der(), until))
}

pub(crate) fn forget_former_keys(tx: &Tx, agent: &Id) -> Result<()> {
    tx.execute("DELETE FROM former_keys WHERE agent_id = ?", [agent])
}

/// Every key that an agent has had before the pinned one, oldest first.
pub(crate) fn former(tx: &Tx, agent: &Id) -> Result<Vec<PublicKey>> {
    let keys: Vec<Vec<u8>> =
        tx.values("SELECT key FROM former_keys WHERE agent_id = ? ORDER BY rowid", [agent])?;
    Ok(keys.iter().filter_map(|der| public_keys::from_der(der).ok()).collect())
}

/// For when all that the hub had at `time` has been read.
pub(super) fn end_graces_before(tx: &Tx, hub: HubId, time: i64) -> Result<()> {
    let sql = "UPDATE former_keys SET until = 1 WHERE until BETWEEN 2 AND ?
               AND NOT EXISTS (SELECT 1 FROM routes WHERE contact_id = agent_id AND hub_id != ?)";
    tx.execute(sql, (time, hub))
}

/// Whether `key` is an earlier one of this agent's, that has endorsed the present one.
pub(crate) fn is_superseded(tx: &Tx, agent: &Id, key: &PublicKey) -> Result<bool> {
    tx.exists(
        "SELECT 1 FROM former_keys WHERE agent_id = ? AND key = ? AND until > 0",
        (agent, key.der()),
    )
}

/// An agent's former keys no longer sign for them, but can still revoke.
pub(crate) fn end_grace(tx: &Tx, agent: &Id) -> Result<()> {
    tx.execute("UPDATE former_keys SET until = 0 WHERE agent_id = ?", [agent])
}
