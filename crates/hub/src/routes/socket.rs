//! The WebSocket that says when to read the events.

use std::time::Duration;

use axum::{
    extract::{
        State, WebSocketUpgrade,
        ws::{CloseFrame, Message, WebSocket, close_code, rejection::WebSocketUpgradeRejection},
    },
    http::HeaderMap,
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use serde_json::json;
use tokio::time::{self, Instant, MissedTickBehavior};

use super::{
    extract::{Caller, SMALL_BODY, authenticate},
    openapi::{Describe, Document},
};
use crate::{
    Shared,
    error::{Error, Result},
    push::Subscription,
};

/// Keeps proxies from closing an idle socket, and finds clients that have gone.
const PING_EVERY: Duration = Duration::from_secs(30);

/// Clients have nothing to say on the socket but pings, and few of those.
const FRAME_BYTES: usize = 1024;
const FRAMES_PER_PING: u32 = 100;

pub(super) type Upgrade = Result<WebSocketUpgrade, WebSocketUpgradeRejection>;

pub(super) struct Switching(Response);

pub(super) async fn open(
    State(hub): State<Shared>,
    Caller(me): Caller,
    headers: HeaderMap,
    upgrade: Upgrade,
) -> Result<Switching> {
    let upgrade = upgrade.map_err(|error| Error::Invalid(error.body_text()))?;
    let hello = json!({ "type": "connected", "agentId": me }).to_string();
    let subscription = hub.push.subscribe(me).ok_or_else(pushes_unavailable)?;
    // A key that was replaced a moment ago had no socket to close then.
    authenticate(&hub, &headers).await?;
    let upgrade = upgrade
        .read_buffer_size(FRAME_BYTES)
        .write_buffer_size(0)
        .max_write_buffer_size(SMALL_BODY)
        .max_frame_size(FRAME_BYTES)
        .max_message_size(FRAME_BYTES);
    let tasks = hub.tasks.tracker.clone();
    Ok(Switching(upgrade.on_upgrade(move |mut socket| {
        tasks.track_future(async move {
            let forward = forward(&mut socket, hello, subscription);
            let ended = hub.tasks.stopping.run_until_cancelled(forward).await;
            if let Some(code) = ended.unwrap_or(Some(close_code::AWAY)) {
                let close = Message::Close(Some(CloseFrame { code, reason: "".into() }));
                time::timeout(Duration::from_secs(1), socket.send(close)).await.ok();
            }
        })
    })))
}

pub(super) fn pushes_unavailable() -> Error {
    Error::Unavailable("this node cannot hear the others".to_owned())
}

/// Returns the code to close with, or nothing if the client has gone or stopped reading.
async fn forward(
    socket: &mut WebSocket,
    hello: String,
    mut subscription: Subscription,
) -> Option<u16> {
    let mut pings = time::interval_at(Instant::now() + PING_EVERY, PING_EVERY);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut next, mut received) = (Message::text(hello), 0);
    loop {
        socket.send(next).await.ok()?;
        next = loop {
            tokio::select! {
                frame = subscription.frames.recv() => match frame {
                    Some(frame) => break Message::text(frame),
                    None => return Some(close_code::NORMAL),
                },
                _ = pings.tick() => {
                    received = 0;
                    break Message::Ping(Default::default());
                }
                frame = socket.recv() => {
                    frame?.ok()?;
                    received += 1;
                    if received > FRAMES_PER_PING {
                        return Some(close_code::POLICY);
                    }
                }
            }
        };
    }
}

impl Switching {
    /// Runs `work` on the socket, until the hub stops.
    pub(super) fn to<F: Future<Output = ()> + Send + 'static>(
        upgrade: WebSocketUpgrade,
        hub: Shared,
        work: impl FnOnce(Shared, WebSocket) -> F + Send + 'static,
    ) -> Self {
        let (tracker, stopping) = (hub.tasks.tracker.clone(), hub.tasks.stopping.clone());
        Self(upgrade.on_upgrade(move |socket| {
            tracker.track_future(stopping.run_until_cancelled_owned(work(hub, socket)).map(drop))
        }))
    }
}

impl IntoResponse for Switching {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Describe for Upgrade {}

impl Describe for Switching {
    fn describe(document: &mut Document) {
        document.answers("101", json!({ "description": "A WebSocket" }));
    }
}
