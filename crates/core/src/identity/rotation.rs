//! Replacing our own RSA key: the history first, then the vault, then the hubs. A crash between
//! two of them leaves the old key in force, or the new one with the hub still to be told.

use std::sync::Arc;

use chaperone_crypto::card::Succession;
use chaperone_vault::{Error::LeftInKeychain, Keys};
use chaperone_wire::NewApiKey;
use futures_util::future::join_all;

use super::{OwnAccount, vault::KeyStorage};
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    policy::AuditEvent,
    store::{DomainEvent, Tx, account, hubs, invitations, known_keys, own_keys, secrets},
    transport::hub::{JoinedHub, PATIENCE, side_by_side},
};

impl OwnAccount {
    /// Returns the keys that the vault now has. This session still has the old, and must close.
    pub(crate) async fn replace_key(&self, storage: &KeyStorage, revoke: bool) -> Result<Keys> {
        // The stolen key would stay in use on these. Their contacts see the connection end.
        let unable_hubs = self.check_hubs(revoke).await?;
        for left in join_all(unable_hubs.iter().map(|hub| self.hubs.leave(hub))).await {
            left?;
        }
        let (current, next) =
            (&self.identity.keys.identity, blocking(|| self.identity.keys.successor())?);
        let mut successions = Vec::new();
        for hub in self.hubs.all() {
            // A revocation starts from the key that the hub has, because a thief may have the account.
            let known =
                self.store.peek(|tx| own_keys::last_announced(tx, hub.id))?.filter(|_| revoke);
            let signer = known.as_ref().unwrap_or(current);
            let succession = Succession::new(signer, &hub.me, next.identity.public_key(), revoke)?;
            successions.push((hub.id, signer.public_key().clone(), succession));
        }
        let vault = blocking(|| storage.vault(&next))?;
        let readied = self.store.write(|tx| {
            let change = own_keys::insert_former(tx, current)?;
            for (hub, signer, succession) in &successions {
                own_keys::insert_succession(tx, *hub, change, signer, succession)?;
            }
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

    /// Fails if no hub answers, or if some contacts could never be given the new key. A revocation
    /// goes ahead as long as any hub can take it, and this returns those that never can. A hub that
    /// is down is told when it is back.
    async fn check_hubs(&self, revoke: bool) -> Result<Vec<Arc<JoinedHub>>> {
        let hubs = self.hubs.all();
        let questions: Vec<_> = hubs.iter().map(|hub| hub.client.offers("key-rotation")).collect();
        let answers = side_by_side(questions, PATIENCE).await;
        let (mut is_any_able, mut obstacle) = (false, None);
        let mut unable_hubs = Vec::new();
        for (hub, answer) in hubs.iter().zip(answers) {
            let unable = cannot_replace_key(hub, hubs.len() > 1);
            match answer.unwrap_or_else(|| Err(hub.client.timed_out())) {
                Ok(true) => is_any_able = true,
                Ok(false) if revoke => {
                    unable_hubs.push(hub.clone());
                    obstacle = Some(unable);
                }
                Ok(false) => return Err(unable),
                Err(error) if revoke || self.store.peek(|tx| hubs::has_card(tx, hub.id))? => {
                    obstacle = Some(error.into())
                }
                Err(error) => {
                    let mut error = Error::from(error);
                    if hubs.len() > 1 {
                        error.next += " If that hub is gone, remove it from your hubs.";
                    }
                    return Err(error);
                }
            }
        }
        obstacle.filter(|_| !is_any_able).map_or(Ok(unable_hubs), Err)
    }

    /// Readies the history for a new key. If the vault then keeps the old one, no harm is done.
    fn retire_key(&self, tx: &Tx, revoke: bool) -> Result<()> {
        let identity = &self.identity;

        if revoke {
            known_keys::forget_former_keys(tx, &identity.id)?;
            secrets::delete_device(tx)?;
            account::replace_network_salt(tx)?;
            tx.publish(DomainEvent::OwnKeyRevoked)?;
            for hub in self.hubs.all() {
                hubs::propose_api_key(tx, hub.id, &NewApiKey::random().api_key)?;
            }
        } else {
            known_keys::add_former_key(
                tx,
                &identity.id,
                identity.public_key(),
                tx.now() + chaperone_protocol::KEY_GRACE_MS,
            )?;
        }
        // Their links name the old key.
        invitations::cancel(tx, None)?;
        secrets::retire_sessions(tx)
    }
}

fn cannot_replace_key(hub: &JoinedHub, has_other_hubs: bool) -> Error {
    let url = hub.url();
    let way_out = match has_other_hubs {
        true => format!("Remove it under Settings, Hubs, or with `chaperone hubs remove {url}`"),
        false => "Make a new profile and pair again".to_owned(),
    };
    Error::new(
        ErrorCode::Refused,
        format!("the hub at {url} cannot replace an account's key"),
        format!("{way_out}, or ask whoever runs the hub for a newer Chaperone hub."),
    )
}
