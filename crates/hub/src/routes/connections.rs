//! Making and ending connections, and blocks.

use std::net::SocketAddr;

use axum::{
    Json,
    extract::{ConnectInfo, State},
};
use chaperone_wire::{Block, CodeRequest, Connection, Paired, PairingCode};
use serde_json::{Value, json};

use super::{Created, created, done};
use crate::{
    Shared,
    error::Result,
    extract::{Body, Caller, PathId},
};

pub(super) async fn generate_code(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Created<PairingCode>> {
    hub.store.run(move |tx| tx.add_code(&me)).await.map(created)
}

pub(super) async fn redeem_code(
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

pub(super) async fn list(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Json<Vec<Connection>>> {
    hub.store.run(move |tx| tx.connections(&me)).await.map(Json)
}

pub(super) async fn connect(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(peer): PathId,
) -> Result<Created<Paired>> {
    hub.rates.guesses_by_agent.spend(&me)?;
    hub.store.run(move |tx| tx.connect_directly(&me, &peer)).await.map(created)
}

pub(super) async fn disconnect(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Value>> {
    let cancelled = hub.store.run(move |tx| tx.disconnect(&me, &id)).await?;
    Ok(Json(json!({ "cancelledTasks": cancelled })))
}

pub(super) async fn block(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(block): Body<Block>,
) -> Result<Json<Value>> {
    hub.store.run(move |tx| tx.block(&me, &block.agent_id)).await.map(done)
}

pub(super) async fn unblock(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(other): PathId,
) -> Result<Json<Value>> {
    hub.store.run(move |tx| tx.unblock(&me, &other)).await.map(done)
}
