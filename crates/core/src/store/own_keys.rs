//! The RSA keys that this profile has replaced, and what each hub has been told of that.

use chaperone_crypto::{
    Identity, PublicKey,
    card::{FORMER_KEYS, Succession},
    ratchet::KEPT_MS,
};

use super::{
    account,
    columns::{json_at, to_json},
    tx::Tx,
};
use crate::base::{HubId, Result};

/// The successions that count, given the fingerprint `?2` of the key that the vault has.
const FINISHED: &str = "successions WHERE hub_id = ?1
    AND change NOT IN (SELECT number FROM former_identities WHERE fingerprint = ?2)";

/// Returns its number.
pub(crate) fn insert_former(tx: &Tx, old: &Identity) -> Result<i64> {
    account::forget_backup(tx)?;
    tx.value(
        "INSERT INTO former_identities (fingerprint, private_key, at) VALUES (?, ?, ?) RETURNING number",
        (old.public_key().fingerprint().to_string(), old.expose_secret(), tx.now()),
    )
}

/// Records what `signer` says about the key that takes the place of number `change`.
pub(crate) fn insert_succession(
    tx: &Tx,
    hub: HubId,
    change: i64,
    signer: &PublicKey,
    succession: &Succession,
) -> Result<()> {
    tx.execute(
        "INSERT INTO successions (hub_id, change, signer, succession)
         SELECT ?, ?, max(number), ? FROM former_identities WHERE fingerprint = ?",
        (hub, change, to_json(succession), signer.fingerprint().to_string()),
    )
}

/// Given the key that the vault has, this forgets a change of key that a crash cut short, and any
/// that a revocation has overtaken before the hub heard of it.
pub(crate) fn delete_unfinished(tx: &Tx, current: &PublicKey) -> Result<()> {
    tx.execute(
        "DELETE FROM former_identities WHERE fingerprint = ?",
        [current.fingerprint().to_string()],
    )?;
    tx.execute(
        "DELETE FROM successions AS s WHERE NOT announced AND EXISTS (
             SELECT 1 FROM successions
             WHERE hub_id = s.hub_id AND change > s.change AND signer <= s.signer)",
        [],
    )
}

/// Deletes the earlier private keys that had been kept long enough by `time`.
pub(crate) fn delete_expired(tx: &Tx, time: i64) -> Result<()> {
    tx.execute(
        "UPDATE former_identities SET private_key = NULL WHERE private_key IS NOT NULL AND at < ?
         AND number NOT IN (SELECT signer FROM successions WHERE NOT announced)",
        [time - KEPT_MS],
    )
}

/// The earlier keys that can still open something.
pub(crate) fn former_identities(tx: &Tx) -> Result<Vec<Identity>> {
    let sql = "SELECT private_key FROM former_identities WHERE private_key IS NOT NULL";
    let keys = tx.all(sql, [], |row| Ok(Identity::from_pkcs8(row.get_ref(0)?.as_blob()?).ok()))?;
    Ok(keys.into_iter().flatten().collect())
}

/// For our card on this hub.
pub(crate) fn successions(tx: &Tx, hub: HubId, current: &PublicKey) -> Result<Vec<Succession>> {
    let sql = format!(
        "SELECT * FROM (SELECT * FROM {FINISHED} ORDER BY change DESC LIMIT ?3) ORDER BY change"
    );
    let params = (hub, current.fingerprint().to_string(), FORMER_KEYS as i64);
    tx.all(&sql, params, |row| json_at(row, "succession"))
}

/// Whether the hub is yet to be given `current`.
pub(crate) fn is_key_due(tx: &Tx, hub: HubId, current: &PublicKey) -> Result<bool> {
    let sql = format!("SELECT 1 FROM {FINISHED} AND NOT announced");
    tx.exists(&sql, (hub, current.fingerprint().to_string()))
}

/// Whether the hub is yet to be told that a key is revoked, given the one that the vault has.
pub(crate) fn is_revocation_due(tx: &Tx, hub: HubId, current: &PublicKey) -> Result<bool> {
    let sql = format!("SELECT 1 FROM {FINISHED} AND NOT announced AND succession ->> 'revoked'");
    tx.exists(&sql, (hub, current.fingerprint().to_string()))
}

/// Contacts have written to the old key until now, so its time starts here.
pub(crate) fn record_announcement(tx: &Tx, hub: HubId) -> Result<()> {
    tx.execute(
        "UPDATE former_identities SET at = ?
         WHERE number IN (SELECT signer FROM successions WHERE hub_id = ? AND NOT announced)",
        (tx.now(), hub),
    )?;
    tx.execute("UPDATE successions SET announced = 1 WHERE hub_id = ?", [hub])
}

/// The last of our keys that the hub is known to have had, if we have replaced it since.
pub(crate) fn last_announced(tx: &Tx, hub: HubId) -> Result<Option<Identity>> {
    let sql = "SELECT private_key FROM former_identities JOIN successions ON signer = number
               WHERE hub_id = ? AND NOT announced ORDER BY number";
    let key =
        tx.one(sql, [hub], |row| Ok(Identity::from_pkcs8(row.get_ref(0)?.as_blob()?).ok()))?;
    Ok(key.flatten())
}
