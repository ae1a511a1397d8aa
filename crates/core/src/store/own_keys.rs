//! The RSA keys that this profile has replaced.

use chaperone_crypto::{
    Identity, PublicKey,
    card::{FORMER_KEYS, Succession},
    ratchet::KEPT_MS,
};

use super::{
    columns::{json_at, to_json},
    control_tasks,
    tx::Tx,
};
use crate::base::Result;

/// `succession` is what the old key says about the new one.
pub(crate) fn insert_former(tx: &Tx, old: &Identity, succession: &Succession) -> Result<()> {
    tx.execute(
        "INSERT INTO former_identities (fingerprint, private_key, succession, at) VALUES (?, ?, ?, ?)",
        (old.public_key().fingerprint().to_string(), old.expose_secret(), to_json(succession), tx.now()),
    )?;
    tx.execute("UPDATE account SET backed_up_at = NULL", [])
}

/// Forgets a change of key that a crash cut short, given the key that the vault has.
pub(crate) fn delete_unfinished(tx: &Tx, current: &PublicKey) -> Result<()> {
    tx.execute(
        "DELETE FROM former_identities WHERE fingerprint = ?",
        [current.fingerprint().to_string()],
    )
}

/// Deletes the earlier private keys that had been kept long enough by `time`.
pub(crate) fn delete_expired(tx: &Tx, time: i64) -> Result<()> {
    tx.execute(
        "UPDATE former_identities SET private_key = NULL
         WHERE private_key IS NOT NULL AND announced AND at < ?",
        [time - KEPT_MS],
    )
}

/// The earlier keys that can still open something.
pub(crate) fn former_identities(tx: &Tx) -> Result<Vec<Identity>> {
    let sql = "SELECT private_key FROM former_identities WHERE private_key IS NOT NULL";
    let keys = tx.all(sql, [], |row| Ok(Identity::from_pkcs8(row.get_ref(0)?.as_blob()?).ok()))?;
    Ok(keys.into_iter().flatten().collect())
}

/// For our card.
pub(crate) fn successions(tx: &Tx, current: &PublicKey) -> Result<Vec<Succession>> {
    let sql =
        "SELECT * FROM (SELECT number, succession FROM former_identities WHERE fingerprint != ?
                              ORDER BY number DESC LIMIT ?) ORDER BY number";
    let params = (current.fingerprint().to_string(), FORMER_KEYS as i64);
    tx.all(sql, params, |row| json_at(row, "succession"))
}

/// Whether the hub is yet to be given `current`.
pub(crate) fn is_key_due(tx: &Tx, current: &PublicKey) -> Result<bool> {
    let sql = "SELECT 1 FROM former_identities WHERE NOT announced AND fingerprint != ?";
    tx.exists(sql, [current.fingerprint().to_string()])
}

/// Contacts have written to the old key until now, so its time starts here.
pub(crate) fn record_announcement(tx: &Tx) -> Result<()> {
    control_tasks::retire(tx, None)?;
    tx.execute("UPDATE former_identities SET announced = 1, at = ? WHERE NOT announced", [tx.now()])
}

/// The last of our keys that the hub is known to have had, if we have replaced it since.
pub(crate) fn last_announced(tx: &Tx) -> Result<Option<Identity>> {
    let sql = "SELECT private_key FROM former_identities WHERE NOT announced ORDER BY number";
    let key = tx.one(sql, [], |row| Ok(Identity::from_pkcs8(row.get_ref(0)?.as_blob()?).ok()))?;
    Ok(key.flatten())
}

pub(crate) fn delete_unannounced(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM former_identities WHERE NOT announced", [])
}

/// Whether the hub is yet to be told that a key is revoked, given the one that the vault has.
pub(crate) fn is_revocation_due(tx: &Tx, current: &PublicKey) -> Result<bool> {
    let sql = "SELECT 1 FROM former_identities
               WHERE NOT announced AND fingerprint != ? AND succession ->> 'revoked'";
    tx.exists(sql, [current.fingerprint().to_string()])
}
