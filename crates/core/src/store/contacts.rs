use chaperone_crypto::PublicKey;
use chaperone_db::Queries;
use chaperone_wire::{Id, now};
use rusqlite::{Row, types::Type};

use super::{Tx, word};
use crate::{Result, trust::Pin};

/// A contact as it is stored.
pub(crate) struct Peer {
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) alias: Option<String>,
    pub(crate) pin: Pin,
}

impl Peer {
    pub(crate) fn label(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }
}

impl Tx<'_> {
    pub(crate) fn peers(&self) -> Result<Vec<Peer>> {
        Ok(self.sql.all("SELECT * FROM contacts ORDER BY rowid", [], peer_of)?)
    }

    pub(crate) fn peer(&self, id: &Id) -> Result<Option<Peer>> {
        Ok(self.sql.one("SELECT * FROM contacts WHERE agent_id = ?", [id], peer_of)?)
    }

    /// Takes in what the hub says of a connection. The name counts only at first sight, so that
    /// nobody can later take on another contact's.
    pub(crate) fn see_peer(&self, id: &Id, name: &str, key: Option<PublicKey>) -> Result<()> {
        self.sql
            .change("INSERT OR IGNORE INTO contacts (agent_id, name) VALUES (?, ?)", (id, name))?;
        if let (Some(peer), Some(key)) = (self.peer(id)?, key) {
            self.set_pin(&peer, &peer.pin.clone().seen(key), "shown by the hub")?;
        }
        Ok(())
    }

    /// Every change of trust goes through here, and leaves a record of its cause.
    pub(crate) fn set_pin(&self, peer: &Peer, pin: &Pin, cause: &str) -> Result<()> {
        if *pin == peer.pin {
            return Ok(());
        }
        let (pinned, offered) = (pin.pinned(), pin.offered());
        self.sql.change(
            "UPDATE contacts SET pinned_key = ?, offered_key = ?, verified = ? WHERE agent_id = ?",
            (
                pinned.map(PublicKey::der),
                offered.map(PublicKey::der),
                matches!(pin, Pin::Verified(_)),
                &peer.id,
            ),
        )?;
        let fingerprint = offered.or(pinned).map(|key| key.fingerprint().to_string());
        self.sql.change(
            "INSERT INTO trust_changes VALUES (?, ?, ?, ?, ?)",
            (&peer.id, word(pin.trust()), fingerprint, cause, now()),
        )?;
        Ok(())
    }

    pub(crate) fn set_alias(&self, id: &Id, alias: Option<&str>) -> Result<()> {
        self.sql.change("UPDATE contacts SET alias = ? WHERE agent_id = ?", (alias, id))?;
        Ok(())
    }
}

fn peer_of(row: &Row) -> rusqlite::Result<Peer> {
    let key = |column| -> rusqlite::Result<Option<PublicKey>> {
        let der: Option<Vec<u8>> = row.get(column)?;
        der.map(|der| PublicKey::from_der(&der))
            .transpose()
            .map_err(|error| rusqlite::Error::FromSqlConversionFailure(0, Type::Blob, error.into()))
    };
    let pin = match (key("pinned_key")?, key("offered_key")?) {
        (None, _) => Pin::None,
        (Some(pinned), Some(offered)) => Pin::Changed { pinned, offered },
        (Some(key), None) if row.get("verified")? => Pin::Verified(key),
        (Some(key), None) => Pin::Pinned(key),
    };
    Ok(Peer { id: row.get("agent_id")?, name: row.get("name")?, alias: row.get("alias")?, pin })
}
