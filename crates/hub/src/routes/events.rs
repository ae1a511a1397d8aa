//! The two ways to poll for news.

use axum::{Json, extract::State};
use chaperone_wire::{Ack, Acknowledged, EventPage, Updates};
use schemars::JsonSchema;
use serde::Deserialize;

use super::extract::{Body, Caller, Query};
use crate::{
    Shared,
    error::Result,
    store::{events, updates},
};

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
    hub.read(move |tx| events::page(tx, &me, start.after)).await.map(Json)
}

pub(super) async fn acknowledge(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(ack): Body<Ack>,
) -> Result<Json<Acknowledged>> {
    hub.write(move |tx| events::acknowledge(tx, &me, ack.cursor)).await.map(acknowledged)
}

pub(super) async fn updates(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Json<Updates>> {
    hub.read(move |tx| updates::list(tx, &me)).await.map(Json)
}

pub(super) async fn acknowledge_updates(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(ack): Body<Ack>,
) -> Result<Json<Acknowledged>> {
    hub.write(move |tx| events::acknowledge_updates(tx, &me, ack.cursor)).await.map(acknowledged)
}

fn acknowledged((): ()) -> Json<Acknowledged> {
    Json(Acknowledged { acknowledged: true })
}
