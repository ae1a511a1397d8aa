//! Registration and pairing.

use std::net::SocketAddr;

use axum::{
    Json,
    extract::{ConnectInfo, State},
};
use chaperone_wire::{
    Challenge, CodeRequest, Connection, Paired, PairingCode, Profile, Registered, Registration,
    limits::NAME_CHARS,
};

use super::{Created, check_length, created};
use crate::{
    Shared,
    error::{Error, Result},
    extract::{Body, Caller},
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

pub(super) async fn generate_code(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Created<PairingCode>> {
    hub.store.run(move |tx| tx.add_code(&me)).await.map(created)
}

pub(super) async fn connect(
    State(hub): State<Shared>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    Caller(me): Caller,
    Body(request): Body<CodeRequest>,
) -> Result<Created<Paired>> {
    hub.rates.guesses_by_agent.spend(&me)?;
    hub.rates.guesses_by_address.spend(&peer.ip())?;
    let code = request.code.trim().to_uppercase();
    hub.store.run(move |tx| tx.redeem_code(&me, &code)).await.map(created)
}

pub(super) async fn connections(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Json<Vec<Connection>>> {
    hub.store.run(move |tx| tx.connections(&me)).await.map(Json)
}
