//! An agent's own profile, key and card, and the directory of others.

use axum::{Json, extract::State};

use chaperone_wire::{
    Account, Card, CardStored, Directory, NewApiKey, NewKey, ProfileChange, Revocation,
    limits::{ABOUT_CHARS, CAPABILITIES, NAME_CHARS},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    checks,
    extract::{Body, Caller, Query},
    reply::{Done, done},
};
use crate::{
    Shared,
    error::{Error, Result},
    origin::Origin,
    sql::Tx,
    store::{Search, agents, directory, keys, recovery, storage},
};

const METADATA_BYTES: usize = 4096;
const METADATA_DEPTH: usize = 32;

const SECRET_CHARS: std::ops::RangeInclusive<usize> = 16..=256;

pub(super) async fn show(State(hub): State<Shared>, Caller(me): Caller) -> Result<Json<Account>> {
    hub.read(move |tx| agents::account(tx, &me)).await.map(Json)
}

pub(super) async fn change(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(mut change): Body<ProfileChange>,
) -> Result<Json<Account>> {
    hub.rates.sends.consume(&me)?;
    check_profile(&change)?;
    if let Some(url) = &mut change.webhook_url {
        let given = url.as_deref().filter(|url| !url.trim().is_empty());
        *url = given.map(|url| hub.settings.webhooks.check(url)).transpose()?.map(String::from);
    }
    if let Some(Some(kinds)) = &mut change.webhook_events {
        kinds.sort_by_key(|kind| *kind as u8);
        kinds.dedup();
    }
    hub.write(move |tx| agents::change_profile(tx, &me, change)).await.map(Json)
}

fn check_profile(change: &ProfileChange) -> Result<()> {
    change.name.iter().try_for_each(|name| checks::length("name", name, NAME_CHARS))?;
    checks::at_most("description", change.description.as_deref(), ABOUT_CHARS)?;
    let capabilities = change.capabilities.as_deref().unwrap_or_default();
    if capabilities.len() > CAPABILITIES {
        return Err(Error::Invalid(format!("At most {CAPABILITIES} capabilities can be listed")));
    }
    capabilities.iter().try_for_each(|word| checks::length("capabilities", word, NAME_CHARS))?;
    if let Some(Some(metadata)) = &change.metadata {
        checks::size("metadata", serde_json::to_vec(metadata)?.len(), METADATA_BYTES)?;
        if metadata.values().any(|value| depth(value) >= METADATA_DEPTH) {
            return Err(Error::malformed("metadata", "it is nested over 32 levels deep"));
        }
    }
    match &change.webhook_secret {
        Some(Some(secret)) if !SECRET_CHARS.contains(&secret.chars().count()) => {
            Err(Error::malformed("webhookSecret", "it must have 16 to 256 characters"))
        }
        _ => Ok(()),
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Proposal {
    /// The next key: `pak_` and 64 random hex digits. If it is left out, the hub makes one.
    api_key: Option<String>,
}

pub(super) async fn rotate_key(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(proposal): Body<Option<Proposal>>,
) -> Result<Json<NewApiKey>> {
    hub.rates.sends.consume(&me)?;
    let proposed = proposal.and_then(|proposal| proposal.api_key);
    let new = proposed.map_or_else(NewApiKey::random, |api_key| NewApiKey { api_key });
    check_api_key(&new)?;
    hub.write(move |tx| agents::set_api_key(tx, &me, new)).await.map(Json)
}

pub(super) async fn set_card(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(card): Body<Card>,
) -> Result<Json<CardStored>> {
    hub.rates.sends.consume(&me)?;
    checks::card(&card)?;
    let store = move |tx: &Tx| {
        let previous = keys::card_of(tx, &me)?;
        keys::set_card(tx, &me, &card)?;
        storage::count_write(tx, &me)?;
        Ok(CardStored {
            ok: true,
            certificate: Some(recovery::account_certificate(tx, &me)?),
            previous,
        })
    };
    hub.write(store).await.map(Json)
}

pub(super) async fn set_key(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(new): Body<NewKey>,
) -> Result<Json<Done>> {
    hub.rates.direct_connections.consume(&me)?;
    checks::public_key(&new.public_key).and_then(|()| checks::card(&new.card))?;
    hub.write(move |tx| keys::set_key(tx, &me, &new)).await.map(done)
}

/// It needs no API key, because a thief may have replaced that.
pub(super) async fn revoke(
    State(hub): State<Shared>,
    origin: Origin,
    Body(revocation): Body<Revocation>,
) -> Result<Json<Done>> {
    hub.rates.registrations.consume(&origin.subnet())?;
    checks::public_key(&revocation.revoked_key)?;
    checks::public_key(&revocation.new.public_key)?;
    checks::card(&revocation.new.card)?;
    check_api_key(&NewApiKey { api_key: revocation.api_key.clone() })?;
    if !keys::has_signed(&revocation.revoked_key, &revocation.statement(), &revocation.signature) {
        return Err(Error::Forbidden("The revoked key has not signed this"));
    }
    hub.write(move |tx| keys::revoke(tx, revocation)).await.map(done)
}

fn check_api_key(key: &NewApiKey) -> Result<()> {
    if key.is_well_formed() {
        return Ok(());
    }
    Err(Error::malformed("apiKey", "it must be pak_ and 64 random hex digits"))
}

pub(super) async fn discover(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(search): Query<Search>,
) -> Result<Json<Directory>> {
    for (field, text) in
        [("q", search.q.trim()), ("capability", search.capability.as_deref().unwrap_or_default())]
    {
        checks::at_most(field, Some(text), ABOUT_CHARS)?;
    }
    hub.read(move |tx| directory::search(tx, &me, &search)).await.map(Json)
}
