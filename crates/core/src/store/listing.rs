//! Whether a hub's list of our connections needs to be gone through again. It does not while
//! neither the hub's version of it nor our own contacts there have changed.

use sha2::{Digest, Sha256};

use super::tx::Tx;
use crate::base::{HubId, Result};

/// Gives nothing if our contacts have changed since, as by a block or a decision about a key.
pub(crate) fn version(tx: &Tx, hub: HubId) -> Result<Option<String>> {
    let sql = "SELECT connections_version FROM hubs
               WHERE id = ? AND contacts_digest = ? AND connections_version IS NOT NULL";
    tx.optional_value(sql, (hub, contacts_digest(tx, hub)?))
}

/// Unless all `is_settled`, the next look fetches the whole list again.
pub(crate) fn set_version(
    tx: &Tx,
    hub: HubId,
    version: Option<&str>,
    is_settled: bool,
) -> Result<()> {
    let digest = (is_settled && version.is_some()).then(|| contacts_digest(tx, hub)).transpose()?;
    let sql = "UPDATE hubs SET connections_version = ?1, contacts_digest = ?2
               WHERE id = ?3 AND (connections_version IS NOT ?1 OR contacts_digest IS NOT ?2)";
    tx.execute(sql, (version, digest, hub))
}

fn contacts_digest(tx: &Tx, hub: HubId) -> Result<Vec<u8>> {
    let sql = "SELECT json_array(agent_id, hub_agent, connection_id, connected, blocked, awaited,
                                 must_check, revoked, hex(pinned_key), hex(offered_key))
               FROM routes JOIN contacts ON agent_id = contact_id WHERE hub_id = ? ORDER BY hub_agent";
    let rows: Vec<String> = tx.values(sql, [hub])?;
    Ok(rows.iter().fold(Sha256::new(), Sha256::chain_update).finalize().to_vec())
}
