//! Making, changing and ending connections, and blocks.

use axum::{Json, extract::State, http::HeaderMap};
use chaperone_wire::{
    Block, CodeRequest, Connection, ConnectionChange, Disconnected, Paired, PairingCode,
    batch::CONNECTIONS_VERSION, limits::NAME_CHARS,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    checks,
    extract::{Body, Caller, Member, PathId, Query},
    reply::{Created, Done, done},
};
use crate::{
    Shared, code,
    error::{OrLog, Result},
    origin::Origin,
    sql::Tx,
    store::{batches, connections, pairing},
};

#[derive(Deserialize, JsonSchema)]
pub(super) struct Extras {
    /// Add each contact's card, and each connection's certificate.
    #[serde(default)]
    cards: bool,
}

pub(super) async fn generate_code(
    State(hub): State<Shared>,
    Member(me): Member,
) -> Result<Created<PairingCode>> {
    hub.rates.sends.consume(&me)?;
    hub.write(move |tx| pairing::add_code(tx, &me)).await.map(Created)
}

pub(super) async fn redeem_code(
    State(hub): State<Shared>,
    Member(me): Member,
    origin: Origin,
    Body(request): Body<CodeRequest>,
) -> Result<Created<Paired>> {
    hub.rates.sends.consume(&me)?;
    let (code, subnet) = (code::normalize(&request.code), origin.subnet());
    let (guesser, redeemer, is_limited) = (me.clone(), me.clone(), !hub.settings.no_limits);
    if is_limited {
        hub.write(move |tx| pairing::count_guess(tx, &guesser, subnet)).await?;
    }
    let paired = hub.write(move |tx| pairing::redeem_code(tx, &me, &code)).await?;
    if is_limited {
        hub.write(move |tx| pairing::refund_guess(tx, &redeemer, subnet))
            .await
            .or_log("refunding a guess");
    }
    Ok(Created(paired))
}

pub(super) async fn connect(
    State(hub): State<Shared>,
    Member(me): Member,
    PathId(peer): PathId,
) -> Result<Created<Paired>> {
    hub.rates.direct_connections.consume(&me)?;
    hub.write(move |tx| connections::connect_directly(tx, &me, &peer)).await.map(Created)
}

pub(super) async fn list(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(extras): Query<Extras>,
) -> Result<(HeaderMap, Json<Vec<Connection>>)> {
    let list = move |tx: &Tx| {
        // Before the list, so that a change between the two is found next time.
        let version = extras.cards.then(|| batches::connections_version(tx, &me)).transpose()?;
        let (mut headers, mut connections) = (HeaderMap::new(), connections::list(tx, &me)?);
        if let Some(version) = version.and_then(|it| it.parse().ok()) {
            headers.insert(CONNECTIONS_VERSION, version);
            batches::add_cards(tx, &me, &mut connections)?;
        }
        Ok((headers, Json(connections)))
    };
    hub.read(list).await
}

pub(super) async fn change(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(change): Body<ConnectionChange>,
) -> Result<Json<Connection>> {
    hub.rates.sends.consume(&me)?;
    checks::at_most("alias", change.alias.as_ref().and_then(Option::as_deref), NAME_CHARS)?;
    hub.write(move |tx| connections::change(tx, &me, &id, change)).await.map(Json)
}

pub(super) async fn end(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Disconnected>> {
    let cancelled_tasks = hub.write(move |tx| connections::disconnect(tx, &me, &id)).await?;
    Ok(Json(Disconnected { cancelled_tasks }))
}

pub(super) async fn block(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(block): Body<Block>,
) -> Result<Json<Done>> {
    hub.write(move |tx| connections::block(tx, &me, &block.agent_id)).await.map(done)
}

pub(super) async fn unblock(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(other): PathId,
) -> Result<Json<Done>> {
    hub.write(move |tx| connections::unblock(tx, &me, &other)).await.map(done)
}
