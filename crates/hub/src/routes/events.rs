//! The event feed, and the WebSocket that says when to read it.

use std::time::Duration;

use axum::{
    Json,
    extract::{
        State, WebSocketUpgrade,
        ws::{Message, WebSocket, rejection::WebSocketUpgradeRejection},
    },
    response::Response,
};
use chaperone_wire::{Ack, EventPage};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{sync::mpsc, time};

use crate::{
    Shared,
    error::{Error, Result},
    extract::{Body, Caller, Query},
};

/// Keeps proxies from closing an idle socket, and finds clients that have gone.
const PING_EVERY: Duration = Duration::from_secs(30);

/// Clients have nothing to say on the socket but pings.
const FRAME_BYTES: usize = 1024;

#[derive(Deserialize)]
pub(super) struct Start {
    after: Option<i64>,
}

pub(super) async fn page(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(start): Query<Start>,
) -> Result<Json<EventPage>> {
    hub.store.run(move |tx| tx.events(&me, start.after)).await.map(Json)
}

pub(super) async fn acknowledge(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(ack): Body<Ack>,
) -> Result<Json<Value>> {
    hub.store.run(move |tx| tx.acknowledge(&me, ack.cursor)).await?;
    Ok(Json(json!({ "acknowledged": true })))
}

pub(super) async fn socket(
    State(hub): State<Shared>,
    Caller(me): Caller,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response> {
    let upgrade = upgrade.map_err(|error| Error::Invalid(error.body_text()))?;
    let hello = json!({ "type": "connected", "agentId": me }).to_string();
    let frames = hub.push.subscribe(me);
    Ok(upgrade
        .read_buffer_size(FRAME_BYTES)
        .max_frame_size(FRAME_BYTES)
        .max_message_size(FRAME_BYTES)
        .on_upgrade(move |socket| async move {
            hub.stopping.run_until_cancelled(forward(socket, hello, frames)).await;
        }))
}

/// Runs until the client goes away or stops reading.
async fn forward(
    mut socket: WebSocket,
    hello: String,
    mut frames: mpsc::Receiver<String>,
) -> Option<()> {
    let mut next = Message::text(hello);
    loop {
        time::timeout(PING_EVERY, socket.send(next)).await.ok()?.ok()?;
        next = loop {
            tokio::select! {
                frame = frames.recv() => break Message::text(frame?),
                () = time::sleep(PING_EVERY) => break Message::Ping(Default::default()),
                heard = socket.recv() => drop(heard?.ok()?),
            }
        };
    }
}
