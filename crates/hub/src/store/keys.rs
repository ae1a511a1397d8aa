//! An agent's public key and card, and the keys that it has had before.
//!
//! Contacts judge a new key for themselves. The hub's part is to let an owner revoke a stolen key
//! even if the thief has the account, and then to keep the thief from covering that up.

use aws_lc_rs::{
    encoding::AsDer,
    rsa,
    signature::{RSA_PSS_2048_8192_SHA256, UnparsedPublicKey},
};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_wire::{Card, EventKind, Id, NewApiKey, NewKey, ProfileChange, Revocation};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{agents, connections, events, invitations, locks, webhooks};
use crate::{
    error::{Error, Result},
    sql::{Tx, packed::pack},
};

/// After this many, a key can only be revoked.
const FORMER_KEYS: i64 = 1_000;

/// How many of a card's former keys contacts read.
const CHAIN: usize = 4;

/// What the hub reads of a card.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Successions {
    #[serde(default)]
    former_keys: Vec<Succession>,
}

#[derive(Deserialize)]
struct Succession {
    key: String,
    revoked: bool,
    #[serde(default)]
    signature: String,
}

pub(crate) fn set_card(tx: &Tx, agent: &Id, card: &Card) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    check_endorsements(tx, agent, card)?;
    tx.change(
        "INSERT INTO cards VALUES (?1, ?2, ?3, ?4)
         ON CONFLICT (agent_id) DO UPDATE SET content = ?2, signature = ?3, updated_at = ?4",
        &[agent, &pack(&card.content), &pack(&card.signature), &chaperone_wire::now()],
    )
    .map(drop)
}

pub(crate) fn set_key(tx: &Tx, agent: &Id, new: &NewKey) -> Result<()> {
    locks::lock_with_contacts(tx, agent)?;
    let is_new = key_fingerprint(tx, agent)? != Some(fingerprint(&new.public_key));
    if retire_key(tx, agent, &new.public_key)? > FORMER_KEYS {
        return Err(Error::invalid("A key can be replaced 1,000 times, and then only revoked"));
    }
    // This is how a client that has no signed revocation revokes.
    if is_new {
        let chain = signed_chain(agent, new).into_iter().skip_while(|step| !step.revoked);
        revoke_all(tx, agent, chain)?;
    }
    install_key(tx, agent, new)
}

/// Hands the account back to whoever has signed `revocation`. The caller has checked that.
pub(crate) fn revoke(tx: &Tx, revocation: Revocation) -> Result<()> {
    let Revocation { agent_id: agent, revoked_key, new, api_key, .. } = revocation;
    let refusal =
        || Error::Forbidden("That is no key of this agent's, or it has been revoked already");
    locks::lock_with_contacts(tx, &agent)?;
    let current = key_fingerprint(tx, &agent)?.ok_or_else(refusal)?;
    if current == fingerprint(&new.public_key) {
        // The reply to an earlier request was lost. Only that one's signer could have made it.
        let sql = "SELECT number FROM former_keys WHERE agent_id = ?1 AND fingerprint = ?2 AND revoked = 1";
        let earlier: Option<i64> = tx.value(sql, &[&agent, &fingerprint(&revoked_key)])?;
        return earlier.map(drop).ok_or_else(refusal);
    }
    retire_key(tx, &agent, &new.public_key)?;
    if !mark_revoked(tx, &agent, &fingerprint(&revoked_key))? {
        return Err(refusal());
    }
    revoke_all(tx, &agent, signed_chain(&agent, &new))?;
    install_key(tx, &agent, &new)?;
    // A thief keeps nothing that they have set up to hear of events or to pair.
    webhooks::change(
        tx,
        &agent,
        &ProfileChange { webhook_url: Some(None), ..ProfileChange::default() },
    )?;
    tx.change("DELETE FROM pairing_codes WHERE agent_id = ?1", &[&agent])?;
    invitations::cancel_all(tx, &agent)?;
    agents::set_api_key(tx, &agent, NewApiKey { api_key }).map(drop)
}

pub(crate) fn card_of(tx: &Tx, agent: &Id) -> Result<Option<Card>> {
    tx.one("SELECT * FROM cards WHERE agent_id = ?1", &[agent], |row| {
        Ok(Card {
            content: row.packed("content")?.unwrap_or_default(),
            signature: row.packed("signature")?.unwrap_or_default(),
        })
    })
}

fn key_fingerprint(tx: &Tx, agent: &Id) -> Result<Option<String>> {
    let key = tx.one("SELECT public_key FROM agents WHERE id = ?1", &[agent], |row| {
        row.packed("public_key")
    })?;
    Ok(key.flatten().as_deref().map(fingerprint))
}

/// Adds the current key to the former ones, unless it is `next` too. Returns how many there
/// are.
fn retire_key(tx: &Tx, agent: &Id, next: &str) -> Result<i64> {
    let count: i64 =
        tx.value("SELECT count(*) FROM former_keys WHERE agent_id = ?1", &[agent])?.unwrap_or(0);
    let Some(current) = key_fingerprint(tx, agent)?.filter(|key| *key != fingerprint(next)) else {
        return Ok(count);
    };
    tx.change("INSERT INTO former_keys VALUES (?1, ?2, ?3, 0)", &[agent, &count, &current])?;
    Ok(count + 1)
}

/// Revokes a former key and all that followed it. Returns whether it was still to be revoked.
fn mark_revoked(tx: &Tx, agent: &Id, fingerprint: &str) -> Result<bool> {
    let changed = tx.change(
        "UPDATE former_keys SET revoked = 1 WHERE agent_id = ?1 AND number >= (
             SELECT min(number) FROM former_keys
             WHERE agent_id = ?1 AND fingerprint = ?2 AND revoked = 0)",
        &[agent, &fingerprint],
    )?;
    Ok(changed > 0)
}

/// The keys that led to a revoked one may have been stolen too, and must not revoke in their
/// turn.
fn revoke_all(tx: &Tx, agent: &Id, chain: impl IntoIterator<Item = Succession>) -> Result<()> {
    chain
        .into_iter()
        .try_for_each(|step| mark_revoked(tx, agent, &fingerprint(&step.key)).map(drop))
}

pub(super) fn revoked_keys(tx: &Tx, agent: &Id) -> Result<Vec<String>> {
    let sql = "SELECT fingerprint FROM former_keys WHERE agent_id = ?1 AND revoked = 1";
    tx.all(sql, &[agent], |row| row.get("fingerprint"))
}

/// Each contact hears of it.
fn install_key(tx: &Tx, agent: &Id, new: &NewKey) -> Result<()> {
    if !revoked_keys(tx, agent)?.is_empty() {
        // Contacts who are shown a key that they know would not notice the revocation.
        let sql = "SELECT 1 FROM former_keys WHERE agent_id = ?1 AND fingerprint = ?2";
        if tx.exists(sql, &[agent, &fingerprint(&new.public_key)])? {
            return Err(Error::Forbidden("That key has been revoked or replaced"));
        }
        if !is_canonical(&new.public_key) {
            return Err(Error::malformed("publicKey", "it must be an RSA key in SPKI"));
        }
    }
    set_card(tx, agent, &new.card)?;
    agents::record_new_credentials(tx, agent)?;
    tx.change("UPDATE agents SET public_key = ?2 WHERE id = ?1", &[agent, &pack(&new.public_key)])?;
    connections::list(tx, agent)?.iter().try_for_each(|contact| {
        let data = serde_json::Map::new().into();
        events::emit(tx, EventKind::AgentKeyChanged, agent, &contact.agent_id, None, data)
    })
}

/// Or a thief could revoke first, which locks the owner out, and then show contacts an
/// endorsement.
fn check_endorsements(tx: &Tx, agent: &Id, card: &Card) -> Result<()> {
    let revoked = revoked_keys(tx, agent)?;
    // What comes before a revocation in the card is revoked with it, so only the rest can
    // endorse.
    let is_sound = |steps: Vec<Succession>| {
        let mut endorsements = steps.iter().rev().take_while(|step| !step.revoked);
        endorsements.all(|it| is_canonical(&it.key) && !revoked.contains(&fingerprint(&it.key)))
    };
    if revoked.is_empty() || successions(card).is_some_and(is_sound) {
        return Ok(());
    }
    Err(Error::Forbidden("A key that has been revoked cannot endorse another"))
}

fn successions(card: &Card) -> Option<Vec<Succession>> {
    Some(serde_json::from_str::<Successions>(&card.content).ok()?.former_keys)
}

/// The card's former keys, newest first, for as long as each has signed for the key after it.
fn signed_chain(agent: &Id, new: &NewKey) -> Vec<Succession> {
    let mut next = fingerprint(&new.public_key);
    let is_signed = |step: &Succession| {
        let fate = if step.revoked { "revoked" } else { "replaced" };
        let statement = format!("chaperone succession 1\n{agent}\n{next}\n{fate}");
        next = fingerprint(&step.key);
        has_signed(&step.key, &statement, &step.signature)
    };
    successions(&new.card).into_iter().flatten().rev().take(CHAIN).take_while(is_signed).collect()
}

/// Whether `signature` is RSA-PSS over `statement` by `key`, in base64.
pub(crate) fn has_signed(key: &str, statement: &str, signature: &str) -> bool {
    let key = UnparsedPublicKey::new(&RSA_PSS_2048_8192_SHA256, der(key));
    BASE64
        .decode(signature)
        .is_ok_and(|signature| key.verify(statement.as_bytes(), &signature).is_ok())
}

/// The DER of a public key that is given as PEM or as bare base64. It is empty if that is
/// malformed.
fn der(key: &str) -> Vec<u8> {
    let digits: String = key
        .split("-----")
        .filter(|part| !part.contains("PUBLIC KEY"))
        .flat_map(str::split_whitespace)
        .collect();
    BASE64.decode(digits).unwrap_or_default()
}

/// Whether this is an RSA key in the one encoding that gives its usual fingerprint.
fn is_canonical(key: &str) -> bool {
    let der = der(key);
    let encoded = rsa::PublicKey::from_der(&der).ok().and_then(|key| key.as_der().ok());
    encoded.is_some_and(|encoded| encoded.as_ref() == der)
}

fn fingerprint(key: &str) -> String {
    hex::encode(Sha256::digest(der(key)))
}
