//! Replacing our own RSA key: the history first, then the vault, then the hub. A crash between
//! two of them leaves the old key in force, or the new one with the hub still to be told.

use chaperone_crypto::card::Succession;
use chaperone_vault::{Error::LeftInKeychain, Keys};
use chaperone_wire::NewApiKey;

use super::{OwnAccount, vault::KeyStorage};
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    policy::AuditEvent,
    store::{Tx, account, known_keys, own_keys, secrets},
};

impl OwnAccount {
    /// Returns the keys that the vault now has. This session still has the old, and must close.
    pub(crate) async fn replace_key(&self, storage: &KeyStorage, revoke: bool) -> Result<Keys> {
        if !self.hub.offers("key-rotation").await? {
            return Err(Error::new(
                ErrorCode::Refused,
                "this hub cannot replace an agent's key",
                "Make a new profile and pair again, or ask whoever runs the hub for a newer \
                 Chaperone hub.",
            ));
        }
        if !revoke {
            // The last change must have reached the hub before the next is made. A revocation
            // cannot wait for that, because a thief may have the account.
            self.hub_account.publish_card().await?;
        }
        let next = blocking(|| self.identity.keys.successor())?;
        let last_announced = self.store.peek(own_keys::last_announced)?;
        let old = last_announced.as_ref().unwrap_or(&self.identity.keys.identity);
        let succession =
            Succession::new(old, &self.identity.id, next.identity.public_key(), revoke)?;
        let vault = blocking(|| storage.vault(&next))?;
        let readied = self.store.write(|tx| {
            own_keys::delete_unannounced(tx)?;
            own_keys::insert_former(tx, old, &succession)?;
            self.retire_key(tx, revoke)?;
            let text =
                if revoke { "Revoked your key, and made a new one." } else { "Replaced your key." };
            tx.audit(AuditEvent::by_person(text))
        });
        if let Err(error) = readied {
            blocking(|| vault.discard());
            return Err(error);
        }
        match blocking(|| vault.replace(&self.folder)) {
            Err(left @ LeftInKeychain(_)) => tracing::warn!("{left}"),
            other => other?,
        }
        Ok(next)
    }

    /// Readies the history for a new key. If the vault then keeps the old one, no harm is done.
    fn retire_key(&self, tx: &Tx, revoke: bool) -> Result<()> {
        let identity = &self.identity;

        if revoke {
            known_keys::forget_former_keys(tx, &identity.id)?;
            secrets::delete_device(tx)?;
            account::replace_network_salt(tx)?;
            account::propose_api_key(tx, &NewApiKey::random().api_key)?;
        } else {
            known_keys::add_former_key(
                tx,
                &identity.id,
                identity.public_key(),
                tx.now() + chaperone_protocol::KEY_GRACE_MS,
            )?;
        }
        secrets::retire_sessions(tx)
    }
}
