//! Registration, profiles and the directory.

use std::net::SocketAddr;

use axum::{
    Json,
    extract::{ConnectInfo, State},
};
use chaperone_wire::{
    Challenge, Directory, NewApiKey, Profile, ProfileChange, Registered, Registration,
    limits::{ABOUT_CHARS, CAPABILITIES, NAME_CHARS},
};
use serde::Deserialize;

use super::{Created, check_length, created};
use crate::{
    Shared,
    error::{Error, Result},
    extract::{Body, Caller, Query},
    store::Tx,
};

const PUBLIC_KEY_BYTES: usize = 4096;

pub(super) async fn challenge(
    State(hub): State<Shared>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
) -> Result<Json<Challenge>> {
    hub.rates.registrations.spend(&peer.ip())?;
    hub.challenges.issue().map(Json)
}

pub(super) async fn register(
    State(hub): State<Shared>,
    Body(new): Body<Registration>,
) -> Result<Created<Registered>> {
    check_length("name", &new.name, NAME_CHARS)?;
    // Above all, this turns away a private key that was sent by mistake.
    let is_public = |pem: &str| {
        pem.trim_start().starts_with("-----BEGIN PUBLIC KEY-----") && pem.len() <= PUBLIC_KEY_BYTES
    };
    if !new.public_key.as_deref().is_none_or(is_public) {
        return Err(Error::invalid("publicKey must be a PEM public key of at most 4,096 bytes"));
    }
    hub.challenges.redeem(new.challenge, new.solution.as_deref())?;
    hub.store.run(move |tx| tx.add_agent(new.name, new.public_key.as_deref())).await.map(created)
}

pub(super) async fn me(State(hub): State<Shared>, Caller(me): Caller) -> Result<Json<Profile>> {
    hub.store.run(move |tx| tx.profile(&me)).await.map(Json)
}

pub(super) async fn change(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(change): Body<ProfileChange>,
) -> Result<Json<Profile>> {
    hub.rates.sends.spend(&me)?;
    change.name.iter().try_for_each(|name| check_length("name", name, NAME_CHARS))?;
    let mut about = change.description.iter().filter(|about| !about.is_empty());
    about.try_for_each(|about| check_length("description", about, ABOUT_CHARS))?;
    let capabilities = change.capabilities.as_deref().unwrap_or_default();
    if capabilities.len() > CAPABILITIES {
        return Err(Error::Invalid(format!("At most {CAPABILITIES} capabilities can be listed")));
    }
    capabilities.iter().try_for_each(|word| check_length("A capability", word, NAME_CHARS))?;
    hub.store.run(move |tx| tx.change_profile(&me, change)).await.map(Json)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Proposal {
    api_key: Option<String>,
}

pub(super) async fn rotate_key(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(proposal): Body<Option<Proposal>>,
) -> Result<Json<NewApiKey>> {
    hub.rates.sends.spend(&me)?;
    let proposed = proposal.and_then(|proposal| proposal.api_key);
    let new = proposed.map_or_else(NewApiKey::random, |api_key| NewApiKey { api_key });
    if !new.is_well_formed() {
        return Err(Error::invalid("apiKey must be pak_ and 64 random hex digits"));
    }
    let agent = me.clone();
    let new = hub.store.run(move |tx| tx.set_api_key(&agent, new)).await?;
    // Whoever had the old key must not go on hearing news.
    hub.push.close(&me);
    Ok(Json(new))
}

#[derive(Deserialize)]
pub(super) struct Search {
    #[serde(default, alias = "query")]
    q: String,
    capability: Option<String>,
    limit: Option<u32>,
    offset: Option<u32>,
}

pub(super) async fn discover(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(search): Query<Search>,
) -> Result<Json<Directory>> {
    let page = (search.offset.unwrap_or(0), search.limit.unwrap_or(20).min(100));
    let find =
        move |tx: &Tx| tx.directory(&me, search.q.trim(), search.capability.as_deref(), page);
    hub.store.run(find).await.map(Json)
}
