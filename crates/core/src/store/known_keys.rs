//! The allowlist, and the keys that the person has revoked. A key is one or the other.

use chaperone_crypto::Fingerprint;
use chaperone_db::Queries;

use super::{Peer, Tx};
use crate::{
    Result,
    trust::Standing,
    view::{AllowedKey, TrustEvent},
};

impl Tx<'_> {
    pub(crate) fn standing(&self, key: Fingerprint) -> Result<Standing> {
        let sql = "SELECT revoked FROM known_keys WHERE fingerprint = ?";
        Ok(match self.sql.one(sql, [key.to_string()], |row| row.get(0))? {
            None => Standing::Unknown,
            Some(false) => Standing::Listed,
            Some(true) => Standing::Revoked,
        })
    }

    /// Contacts are not affected until [`Self::apply_standing`].
    pub(crate) fn set_standing(
        &self,
        key: Fingerprint,
        standing: Standing,
        name: Option<&str>,
    ) -> Result<()> {
        match standing {
            Standing::Unknown => self
                .sql
                .change("DELETE FROM known_keys WHERE fingerprint = ?", [key.to_string()])?,
            _ => self.sql.change(
                "INSERT INTO known_keys VALUES (?1, ?2, ?3)
                 ON CONFLICT DO UPDATE SET revoked = ?2, name = coalesce(?3, name)",
                (key.to_string(), standing == Standing::Revoked, name),
            )?,
        };
        Ok(())
    }

    /// A contact whom the list verifies takes the list's name for the key. The list vouches for
    /// that name, and not for the one that the hub gave.
    pub(crate) fn apply_standing(&self, peer: &mut Peer) -> Result<()> {
        let Some(key) = peer.pin.pinned().map(|key| key.fingerprint()) else { return Ok(()) };
        let standing = self.standing(key)?;
        let pin = peer.pin.clone().with(standing);
        if standing == Standing::Revoked {
            return self.set_pin(peer, pin, TrustEvent::Revoked);
        }
        if pin != peer.pin {
            self.sql.change(
                "UPDATE contacts SET alias = nullif((SELECT name FROM known_keys WHERE fingerprint = ?), name)
                 WHERE agent_id = ? AND alias IS NULL",
                (key.to_string(), &peer.id),
            )?;
        }
        self.set_pin(peer, pin, TrustEvent::Listed)
    }

    pub(crate) fn allowlist(&self) -> Result<Vec<AllowedKey>> {
        let sql = "SELECT * FROM known_keys WHERE NOT revoked ORDER BY name IS NULL, name COLLATE NOCASE, fingerprint";
        Ok(self.sql.all(sql, [], |row| {
            Ok(AllowedKey { fingerprint: row.get("fingerprint")?, name: row.get("name")? })
        })?)
    }
}
