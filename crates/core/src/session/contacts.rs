//! Pairing, and the person's checks of who is on the other end.

use chaperone_crypto::{Fingerprint, PublicKey};
use chaperone_wire::{Id, format_time, limits::NAME_CHARS, parse_time};

use super::Session;
use crate::{
    Error, ErrorCode, Result,
    hub::HubError,
    store::{Peer, Tx},
    text,
    trust::Pin,
    view::{Contact, PairingCode},
};

impl Session {
    pub(crate) async fn create_code(&self) -> Result<PairingCode> {
        let code = self.hub.generate_code().await?;
        let expires_at = code.expires_at.as_deref().and_then(parse_time).map(format_time);
        Ok(PairingCode { code: text::label(&code.code, 64), expires_at })
    }

    pub(crate) async fn pair(&self, code: String) -> Result<Contact> {
        let paired = self.hub.redeem_code(text::pairing_code(&code)?).await.map_err(bad_code)?;
        self.refresh_contacts().await?;
        let peer = self.store.run(|tx| tx.peer(&paired.agent_id))?;
        let peer =
            peer.ok_or_else(|| HubError::BadReply("leaves out the new contact".to_owned()))?;
        Ok(self.contact(peer))
    }

    pub(crate) async fn contacts(&self) -> Result<Vec<Contact>> {
        Ok(self.store.run(|tx| tx.peers())?.into_iter().map(|peer| self.contact(peer)).collect())
    }

    pub(crate) async fn verify(&self, contact: String, fingerprint: String) -> Result<Contact> {
        let checked: Fingerprint = fingerprint.parse().map_err(|error| {
            Error::invalid(
                error,
                "Get the whole fingerprint from your contact, and enter all of it.",
            )
        })?;
        let peer = self.store.run(|tx| {
            let peer = find(tx, &contact)?;
            match peer.pin.clone().verified(checked) {
                Some(pin) => {
                    tx.set_pin(&peer, &pin, "checked by the person")?;
                    Ok(Peer { pin, ..peer })
                }
                None => Err(self.mismatch(&peer, checked)),
            }
        })?;
        // Whatever a changed key was holding up can move again.
        self.lanes.wake_all();
        Ok(self.contact(peer))
    }

    fn mismatch(&self, peer: &Peer, checked: Fingerprint) -> Error {
        let name = peer.label();
        let is = |key: Option<&PublicKey>| key.is_some_and(|key| key.fingerprint() == checked);
        let (cause, next) = if peer.pin == Pin::None {
            return no_key(peer);
        } else if is(Some(self.keys.identity.public_key())) {
            (
                format!("that is your own fingerprint, so it does not match {name}'s"),
                "Enter the one that they read out.",
            )
        } else if is(peer.pin.pinned()) {
            (
                format!(
                    "that is {name}'s earlier fingerprint, and it does not match the key that the hub shows now"
                ),
                "If they still have the earlier key, the hub is not telling the truth. Use another hub.",
            )
        } else {
            (
                format!("that fingerprint does not match the key that you have for {name}"),
                "Check for a typo. If there is none, someone may be between you: send nothing private.",
            )
        };
        Error::new(ErrorCode::FingerprintMismatch, cause, next)
    }

    pub(crate) async fn set_alias(
        &self,
        contact: String,
        alias: Option<String>,
    ) -> Result<Contact> {
        let alias = alias.filter(|alias| !text::line(alias).is_empty());
        let alias = alias.map(|alias| text::typed_label("name", &alias, NAME_CHARS)).transpose()?;
        let peer = self.store.run(|tx| {
            let peer = find(tx, &contact)?;
            tx.set_alias(&peer.id, alias.as_deref())?;
            Ok(Peer { alias, ..peer })
        })?;
        Ok(self.contact(peer))
    }

    /// Pins the keys of new connections, and notices changed ones.
    pub(crate) async fn refresh_contacts(&self) -> Result<()> {
        let connections = self.hub.connections().await?;
        self.store.run(|tx| {
            for connection in connections.into_iter().filter(|it| it.agent_id != self.me) {
                let name = connection.name.or(connection.agent_name).unwrap_or_default();
                let name = Some(text::label(&name, NAME_CHARS)).filter(|name| !name.is_empty());
                // With our own key as theirs, our own messages would pass as theirs.
                let key = (connection.public_key.and_then(|pem| PublicKey::from_pem(&pem).ok()))
                    .filter(|key| key != self.keys.identity.public_key());
                tx.see_peer(
                    &connection.agent_id,
                    name.as_deref().unwrap_or(&connection.agent_id),
                    key,
                )?;
            }
            Ok(())
        })
    }

    pub(super) fn contact(&self, peer: Peer) -> Contact {
        let fingerprint = |key: &PublicKey| key.fingerprint().to_string();
        let demo = self.demo.agent().filter(|demo| demo.me == peer.id);
        Contact {
            fingerprint: peer.pin.pinned().map(fingerprint),
            new_fingerprint: peer.pin.offered().map(fingerprint),
            demo_fingerprint: demo.map(|demo| fingerprint(demo.keys.identity.public_key())),
            trust: peer.pin.trust(),
            agent_id: peer.id,
            name: peer.name,
            alias: peer.alias,
        }
    }

    /// The key that traffic with a contact uses, or why there may be none.
    pub(crate) fn key_of(&self, contact: &Id) -> Result<PublicKey> {
        let peer = self.store.run(|tx| find(tx, contact))?;
        match peer.pin.usable() {
            Some(key) => Ok(key.clone()),
            None if peer.pin == Pin::None => Err(no_key(&peer)),
            None => Err(Error::new(
                ErrorCode::KeyChanged,
                format!("the key of {} has changed, so nothing is sent or opened", peer.label()),
                "Compare fingerprints with them again, not by way of the hub.",
            )),
        }
    }
}

/// Finds a contact by agent id, or else by alias or name in any letter case.
pub(super) fn find(tx: &Tx, typed: &str) -> Result<Peer> {
    let typed = text::label(typed, 2 * NAME_CHARS);
    if let Some(peer) = typed.parse().ok().map(|id| tx.peer(&id)).transpose()?.flatten() {
        return Ok(peer);
    }
    let same = |name: &str| name.to_lowercase() == typed.to_lowercase();
    let mut peers = tx.peers()?;
    // The person chose the aliases, so nobody's own name competes with one.
    let is_alias = peers.iter().any(|peer| peer.alias.as_deref().is_some_and(same));
    peers.retain(
        |peer| if is_alias { peer.alias.as_deref().is_some_and(same) } else { same(&peer.name) },
    );
    if peers.len() > 1 {
        let ids: Vec<_> = peers.iter().map(|peer| peer.id.as_str()).collect();
        let next = format!("Use an agent id ({}), or give each an alias.", ids.join(", "));
        return Err(Error::invalid(format!("{} contacts are called “{typed}”", ids.len()), next));
    }
    peers.pop().ok_or_else(|| {
        let next = "`chaperone contacts` lists them, and `chaperone pair` adds one.";
        Error::new(ErrorCode::NotFound, format!("no contact is called “{typed}”"), next)
    })
}

fn no_key(peer: &Peer) -> Error {
    Error::invalid(
        format!(
            "the agent {} has no usable key, and Chaperone sends nothing unencrypted",
            peer.label()
        ),
        "Ask them to register with an RSA key of at least 2048 bits, then pair again.",
    )
}

fn bad_code(error: HubError) -> Error {
    let HubError::Refused { status, text } = &error else { return error.into() };
    let next = match status {
        404 => {
            "Check the spelling, or ask for a new code. A code lasts ten minutes, works once, and only on the hub that made it."
        }
        409 => "Look for them among your contacts.",
        _ => "One of you makes a code, and the other enters it.",
    };
    Error::new(ErrorCode::Refused, format!("the hub did not take the code: “{text}”"), next)
}
