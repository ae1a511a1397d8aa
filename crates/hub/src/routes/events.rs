//! The two ways to poll for news.

use axum::{Json, extract::State};
use chaperone_wire::{Ack, Acknowledged, EventPage, Updates};
use schemars::JsonSchema;
use serde::Deserialize;

use super::extract::{Body, Caller, Query};
use crate::{Shared, error::Result};

#[derive(Deserialize, JsonSchema)]
pub(super) struct Start {
    /// Start after this event, and not after the last one that was acknowledged.
    after: Option<i64>,
}

pub(super) async fn page(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(start): Query<Start>,
) -> Result<Json<EventPage>> {
    hub.read(move |tx| tx.events(&me, start.after)).await.map(Json)
}

pub(super) async fn acknowledge(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(ack): Body<Ack>,
) -> Result<Json<Acknowledged>> {
    hub.write(move |tx| tx.acknowledge_events(&me, ack.cursor)).await.map(acknowledged)
}

pub(super) async fn updates(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Json<Updates>> {
    hub.read(move |tx| tx.updates(&me)).await.map(Json)
}

pub(super) async fn acknowledge_updates(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(ack): Body<Ack>,
) -> Result<Json<Acknowledged>> {
    hub.write(move |tx| tx.acknowledge_updates(&me, ack.cursor)).await.map(acknowledged)
}

fn acknowledged((): ()) -> Json<Acknowledged> {
    Json(Acknowledged { acknowledged: true })
}
