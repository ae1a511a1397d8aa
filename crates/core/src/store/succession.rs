//! One RSA key following another: ours, and those of contacts.

use chaperone_crypto::{
    Identity, PublicKey,
    card::{FORMER_KEYS, SignedCard, Succession},
    ratchet::KEPT_MS,
};
use chaperone_db::Queries;
use chaperone_wire::{Id, now};

use super::{Tx, from_json, to_json};
use crate::{
    Result, public_keys,
    trust::{Key, Pin, Standing},
    view::TrustEvent,
};

/// How long a contact's replaced key still counts, for what was on its way.
const GRACE_MS: i64 = 7 * 24 * 60 * 60 * 1000;

impl Tx<'_> {
    /// The keys whose signatures count as this agent's.
    pub(crate) fn signers(&self, agent: &Id, current: PublicKey) -> Result<Vec<PublicKey>> {
        let sql = "SELECT key FROM former_keys WHERE agent_id = ? AND until > ?";
        let former: Vec<Vec<u8>> = self.sql.all(sql, (agent, now()), |row| row.get(0))?;
        let former = former.iter().filter_map(|der| public_keys::from_der(der).ok());
        Ok([current].into_iter().chain(former).collect())
    }

    /// Acts on what the pinned key has said about the one that the hub now shows, if anything.
    pub(crate) fn see_succession(
        &self,
        contact: &Id,
        shown: &PublicKey,
        card: &SignedCard,
    ) -> Result<Option<TrustEvent>> {
        let Some(mut peer) = self.peer(contact)?.filter(|peer| !peer.must_check) else {
            return Ok(None);
        };
        let Some(pinned) =
            peer.pin.pinned().and_then(Key::rsa).filter(|key| *key != shown).cloned()
        else {
            return Ok(None);
        };
        let Some(line) = card.verify(shown, contact).and_then(|it| it.chain_from(&pinned, shown))
        else {
            return Ok(None);
        };
        let (pinned, shown) = (Key::Rsa(pinned), Key::Rsa(shown.clone()));
        if let Some(last) = line.iter().rposition(|(_, is_revoked)| *is_revoked) {
            for (key, _) in line.iter().take(last + 1) {
                self.set_standing(key.fingerprint(), Standing::Revoked, None)?;
            }
            // By way of this, so that it is on record even if the change has been seen before.
            self.set_pin(&mut peer, Pin::Revoked(pinned.clone()), TrustEvent::RevokedByOwner)?;
            self.set_pin(
                &mut peer,
                Pin::Changed { pinned, offered: shown.clone() },
                TrustEvent::KeyChanged,
            )?;
            self.sql.change("UPDATE contacts SET must_check = 1 WHERE agent_id = ?", [contact])?;
            self.peers()?.iter_mut().try_for_each(|other| self.apply_standing(other))?;
            return Ok(Some(TrustEvent::RevokedByOwner));
        }
        let pin = match peer.pin {
            Pin::Pinned(_) => Pin::Pinned(shown.clone()),
            Pin::Verified(_) => Pin::Verified(shown.clone()),
            _ => return Ok(None),
        };
        for (key, _) in &line {
            if self.standing(key.fingerprint())? == Standing::Revoked {
                return Ok(None);
            }
        }
        line.iter().try_for_each(|(key, _)| self.add_former_key(contact, key, now() + GRACE_MS))?;
        self.set_pin(&mut peer, pin, TrustEvent::Rotated)?;
        self.apply_standing(&mut peer)?;
        self.remark_on(contact, TrustEvent::Rotated).map(|()| Some(TrustEvent::Rotated))
    }

    pub(super) fn forget_former_keys(&self, agent: &Id) -> Result<()> {
        self.sql.change("DELETE FROM former_keys WHERE agent_id = ?", [agent])?;
        Ok(())
    }

    fn add_former_key(&self, agent: &Id, key: &PublicKey, until: i64) -> Result<()> {
        self.sql.change("INSERT INTO former_keys VALUES (?, ?, ?)", (agent, key.der(), until))?;
        Ok(())
    }

    /// Readies the history for a new key of our own. If the vault then keeps the old one, no
    /// harm is done.
    pub(crate) fn step_down(
        &self,
        (me, old): (&Id, &Identity),
        next: &PublicKey,
        revoked: bool,
    ) -> Result<()> {
        let succession = Succession::new(old, me, next, revoked)?;
        self.sql.change(
            "INSERT INTO former_identities (fingerprint, private_key, succession, at) VALUES (?, ?, ?, ?)",
            (old.public_key().fingerprint().to_string(), old.expose_secret(), to_json(&succession), now()),
        )?;
        self.sql.change("UPDATE account SET backed_up_at = NULL", [])?;
        if revoked {
            self.forget_former_keys(me).and_then(|()| self.forget_device())?;
        } else {
            self.add_former_key(me, old.public_key(), i64::MAX)?;
        }
        self.retire_sessions()
    }

    /// The earlier keys that can still open something, given the one that the vault has.
    pub(crate) fn former_identities(&self, current: &PublicKey) -> Result<Vec<Identity>> {
        let unfinished = "DELETE FROM former_identities WHERE fingerprint = ?";
        self.sql.change(unfinished, [current.fingerprint().to_string()])?;
        self.sql.change(
            "UPDATE former_identities SET private_key = NULL
             WHERE private_key IS NOT NULL AND announced AND at < ?",
            [now() - KEPT_MS],
        )?;
        let sql = "SELECT private_key FROM former_identities WHERE private_key IS NOT NULL";
        let keys = self
            .sql
            .all(sql, [], |row| Ok(Identity::from_pkcs8(row.get_ref(0)?.as_blob()?).ok()))?;
        Ok(keys.into_iter().flatten().collect())
    }

    /// For our card.
    pub(crate) fn successions(&self, current: &PublicKey) -> Result<Vec<Succession>> {
        let sql =
            "SELECT * FROM (SELECT number, succession FROM former_identities WHERE fingerprint != ?
                                  ORDER BY number DESC LIMIT ?) ORDER BY number";
        let params = (current.fingerprint().to_string(), FORMER_KEYS as i64);
        Ok(self.sql.all(sql, params, |row| from_json(row, "succession"))?)
    }

    /// Whether the hub is yet to be given `current`.
    pub(crate) fn is_key_due(&self, current: &PublicKey) -> Result<bool> {
        let sql = "SELECT 1 FROM former_identities WHERE NOT announced AND fingerprint != ?";
        Ok(self.sql.one(sql, [current.fingerprint().to_string()], |_| Ok(()))?.is_some())
    }

    /// Contacts have written to the old key until now, so its time starts here.
    pub(crate) fn note_key_announced(&self) -> Result<()> {
        self.sql.change(
            "UPDATE former_identities SET announced = 1, at = ? WHERE NOT announced",
            [now()],
        )?;
        Ok(())
    }
}
