//! Hands what was committed, on any node, to this node's WebSockets and its webhook caller.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use chaperone_wire::{EventKind, Id};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::sync::{Notify, mpsc};

use crate::lock;

const SOCKETS_PER_AGENT: usize = 16;

/// A frame only tells the client to poll, so a slow socket may miss those beyond this many.
const BACKLOG: usize = 128;

#[derive(Serialize, Deserialize)]
pub(crate) enum Notification {
    Frame(Id, EventKind, String),
    /// The agent's API key no longer counts.
    HangUp(Id),
    /// A webhook call is due.
    Delivery,
}

impl Notification {
    /// For where the whole of it does not fit.
    pub(crate) fn truncated(&self) -> Option<Self> {
        let Self::Frame(agent, kind, _) = self else { return None };
        let frame = json!({ "type": kind, "truncated": true });
        Some(Self::Frame(agent.clone(), *kind, frame.to_string()))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Push(Arc<Listeners>);

#[derive(Default)]
struct Listeners {
    sockets: Mutex<HashMap<Id, Vec<mpsc::Sender<String>>>>,
    deliveries: Notify,
    is_disconnected: AtomicBool,
}

pub(crate) struct Subscription {
    pub(crate) frames: mpsc::Receiver<String>,
    agent: Id,
    push: Push,
}

impl Push {
    /// Returns nothing while this node gets no notifications from the others.
    pub(crate) fn subscribe(&self, agent: Id) -> Option<Subscription> {
        let mut agents = lock(&self.0.sockets);
        if !self.is_connected() {
            return None;
        }
        let sockets = agents.entry(agent.clone()).or_default();
        if sockets.len() >= SOCKETS_PER_AGENT {
            // The oldest is most likely dead already, and must not lock its own agent out.
            sockets.remove(0);
        }
        let (sender, frames) = mpsc::channel(BACKLOG);
        sockets.push(sender);
        Some(Subscription { frames, agent, push: self.clone() })
    }

    pub(crate) fn publish(&self, notification: Notification) {
        match notification {
            Notification::Frame(agent, _, frame) => {
                for socket in lock(&self.0.sockets).get(&agent).into_iter().flatten() {
                    socket.try_send(frame.clone()).ok();
                }
            }
            Notification::HangUp(agent) => drop(lock(&self.0.sockets).remove(&agent)),
            Notification::Delivery => self.0.deliveries.notify_one(),
        }
    }

    pub(crate) async fn delivery_queued(&self) {
        self.0.deliveries.notified().await;
    }

    /// A socket that may have missed a frame is closed, so that its client polls.
    pub(crate) fn set_connected(&self, is_connected: bool) {
        let mut sockets = lock(&self.0.sockets);
        self.0.is_disconnected.store(!is_connected, Relaxed);
        sockets.clear();
        self.0.deliveries.notify_one();
    }

    pub(crate) fn is_connected(&self) -> bool {
        !self.0.is_disconnected.load(Relaxed)
    }

    pub(crate) fn sockets(&self) -> usize {
        lock(&self.0.sockets).values().map(Vec::len).sum()
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.frames.close();
        let mut agents = lock(&self.push.0.sockets);
        let Some(sockets) = agents.get_mut(&self.agent) else { return };
        sockets.retain(|socket| !socket.is_closed());
        if sockets.is_empty() {
            agents.remove(&self.agent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_socket_too_many_closes_the_oldest() {
        let (push, agent) = (Push::default(), Id::random());
        let mut sockets: Vec<_> =
            (0..=SOCKETS_PER_AGENT).filter_map(|_| push.subscribe(agent.clone())).collect();
        for (to, frame) in [(Id::random(), "for someone else"), (agent, "news")] {
            push.publish(Notification::Frame(to, EventKind::TaskCreated, frame.to_owned()));
        }
        assert!(sockets.remove(0).frames.is_closed());
        assert!(sockets.iter_mut().all(|it| it.frames.try_recv().unwrap() == "news"));
        drop(sockets);
        assert!(lock(&push.0.sockets).is_empty());
    }
}
