//! Channels between an agent and their linked devices. The hub joins two WebSockets, and passes
//! their frames on. It stores nothing, so both must reach the same node.

use std::{collections::HashMap, sync::Mutex, time::Duration};

use axum::extract::ws::{Message, WebSocket};
use chaperone_wire::Id;
use futures_util::{SinkExt, Stream, StreamExt, stream::SplitSink};
use tokio::{
    sync::{Notify, oneshot},
    time,
};

use crate::{lock, rates::RateLimit};

/// The agent opens its next socket just after each device has connected.
const AGENT_TIME: Duration = Duration::from_secs(2);
/// A socket is pinged this often, and closed after twice as long with no frame.
const IDLE_TIME: Duration = Duration::from_secs(30);

/// An agent, and one of its channels.
pub(crate) type ChannelName = (Id, Id);

#[derive(Default)]
pub(crate) struct Channels {
    waiting: Mutex<HashMap<ChannelName, oneshot::Sender<WebSocket>>>,
    agent_came: Notify,
}

impl Channels {
    /// Waits for a device, and then carries frames until either side goes. A later socket for the
    /// same channel takes this one's place.
    pub(crate) async fn serve(
        &self,
        name: ChannelName,
        mut agent: WebSocket,
        rate: &RateLimit<Id>,
    ) {
        let (sender, device) = oneshot::channel();
        lock(&self.waiting).insert(name.clone(), sender);
        self.agent_came.notify_waiters();
        let is_allowed = || rate.consume(&name.0).is_ok();
        let stays = async {
            // The agent pings while it waits, and has nothing else to say.
            while let Ok(Some(Ok(Message::Ping(_)))) =
                time::timeout(3 * IDLE_TIME, agent.next()).await
                && is_allowed()
            {}
        };
        let device = tokio::select! {
            device = device => device.ok(),
            () = stays => None,
        };
        let Some(device) = device else {
            let mut waiting = lock(&self.waiting);
            if waiting.get(&name).is_some_and(oneshot::Sender::is_closed) {
                waiting.remove(&name);
            }
            return;
        };
        let ((to_agent, from_agent), (to_device, from_device)) = (agent.split(), device.split());
        tokio::select! {
            _ = forward(from_agent, to_device, &is_allowed) => {}
            _ = forward(from_device, to_agent, &is_allowed) => {}
        }
    }

    /// If no agent waits there, the socket is closed. That does not tell whether the agent exists.
    pub(crate) async fn connect(&self, name: &ChannelName, device: WebSocket) {
        let take = async {
            loop {
                let came = self.agent_came.notified();
                if let Some(agent) = lock(&self.waiting).remove(name) {
                    return agent;
                }
                came.await;
            }
        };
        if let Ok(agent) = time::timeout(AGENT_TIME, take).await {
            agent.send(device).ok();
        }
    }
}

/// It pings the side that it writes to. The answer keeps the other direction from timing out.
async fn forward(
    mut from: impl Stream<Item = Result<Message, axum::Error>> + Unpin,
    mut to: SplitSink<WebSocket, Message>,
    is_allowed: &impl Fn() -> bool,
) -> Option<()> {
    let mut pings = time::interval_at(time::Instant::now() + IDLE_TIME, IDLE_TIME);
    let mut heard_at = time::Instant::now();
    loop {
        let next = tokio::select! {
            frame = from.next() => {
                heard_at = time::Instant::now();
                match frame?.ok().filter(|_| is_allowed())? {
                    frame @ Message::Binary(_) => frame,
                    Message::Ping(_) | Message::Pong(_) => continue,
                    Message::Text(_) | Message::Close(_) => return None,
                }
            }
            _ = pings.tick() => Message::Ping(Default::default()),
            () = time::sleep_until(heard_at + 2 * IDLE_TIME) => return None,
        };
        time::timeout(IDLE_TIME, to.send(next)).await.ok()?.ok()?;
    }
}
