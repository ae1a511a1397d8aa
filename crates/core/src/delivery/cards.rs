//! What a contact's signed card says: their prekeys, and which key follows which.

use chaperone_crypto::{PublicKey, card::SignedCard};
use chaperone_protocol::{Effect, KeyChange, key_change};
use chaperone_wire::Id;

use super::pins;
use crate::{
    base::Result,
    policy::{Key, KeyStatus, Pin},
    store::{DomainEvent, Tx, contacts, conversations, known_keys},
    view::TrustEvent,
};

/// Takes a card that came by itself, outside any envelope.
pub(crate) fn receive_card(tx: &Tx, contact: &Id, card: &SignedCard) -> Result<()> {
    let uses_ratchet = conversations::uses_ratchet(tx)?;
    let effect = conversations::with_contact(tx, contact, |contact| {
        contact.receive_card(card, uses_ratchet)
    })?;
    if effect == Some(Effect::NewDevice) {
        pins::report_new_device(tx, contact)?;
    }
    Ok(())
}

/// Acts on what a contact's keys have said about the one that is now `shown`, if anything.
pub(crate) fn receive_succession(
    tx: &Tx,
    contact: &Id,
    shown: &PublicKey,
    card: &SignedCard,
) -> Result<Option<TrustEvent>> {
    let Some(mut record) = contacts::find(tx, contact)?.filter(|record| !record.must_check) else {
        return Ok(None);
    };
    let (Some(agent), Some(Key::Rsa(pinned))) = (record.hub_agent(), record.pin.pinned()) else {
        return Ok(None);
    };
    let line = [known_keys::former(tx, contact)?, vec![pinned.clone()]].concat();
    let change = key_change(agent, &line, shown, card, tx.now());
    let (pinned, shown) = (Key::Rsa(pinned.clone()), Key::Rsa(shown.clone()));
    match change {
        None => Ok(None),
        Some(KeyChange::Revoked(keys)) => {
            for key in keys {
                known_keys::set_status(tx, key.fingerprint(), KeyStatus::Revoked, None)?;
            }
            if matches!(record.pin, Pin::Revoked(_)) {
                pins::record_event(tx, contact, TrustEvent::RevokedByOwner, Some(&pinned))?;
            }
            // By way of this, so that it is on record even if the change has been seen before.
            pins::set_pin(
                tx,
                &mut record,
                Pin::Revoked(pinned.clone()),
                TrustEvent::RevokedByOwner,
            )?;
            record.must_check = true;
            pins::set_pin(
                tx,
                &mut record,
                Pin::Changed { pinned, offered: shown },
                TrustEvent::KeyChanged,
            )?;
            pins::apply_key_statuses(tx)?;
            Ok(Some(TrustEvent::RevokedByOwner))
        }
        Some(KeyChange::Endorsed { former, valid_until }) => {
            let pin = match record.pin {
                Pin::Pinned(_) => Pin::Pinned(shown),
                Pin::Verified(_) => Pin::Verified(shown),
                _ => return Ok(None),
            };
            for key in &former {
                if known_keys::status(tx, key.fingerprint())? == KeyStatus::Revoked {
                    return Ok(None);
                }
            }
            for key in &former {
                known_keys::add_former_key(tx, contact, key, valid_until)?;
            }
            pins::set_pin(tx, &mut record, pin, TrustEvent::Rotated)?;
            pins::apply_key_status(tx, &mut record)?;
            tx.publish(DomainEvent::KeyEndorsed { contact })?;
            pins::show_event(tx, contact, TrustEvent::Rotated)?;
            Ok(Some(TrustEvent::Rotated))
        }
    }
}
