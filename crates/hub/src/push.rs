//! Hands stored events to the agents that have a WebSocket open.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use chaperone_wire::Id;
use tokio::sync::mpsc;

use crate::lock;

const SOCKETS_PER_AGENT: usize = 16;

/// A frame is only a cue to poll, so a slow socket may miss those beyond this many.
const BACKLOG: usize = 32;

#[derive(Clone, Default)]
pub(crate) struct Push(Arc<Mutex<HashMap<Id, Vec<mpsc::Sender<String>>>>>);

impl Push {
    pub(crate) fn subscribe(&self, agent: Id) -> mpsc::Receiver<String> {
        let mut agents = lock(&self.0);
        let sockets = agents.entry(agent).or_default();
        sockets.retain(|socket| !socket.is_closed());
        if sockets.len() >= SOCKETS_PER_AGENT {
            // The oldest is most likely dead already, and must not lock its own agent out.
            sockets.remove(0);
        }
        let (sender, receiver) = mpsc::channel(BACKLOG);
        sockets.push(sender);
        receiver
    }

    pub(crate) fn close(&self, agent: &Id) {
        lock(&self.0).remove(agent);
    }

    pub(crate) fn send(&self, agent: &Id, frame: &str) {
        for socket in lock(&self.0).get(agent).into_iter().flatten() {
            socket.try_send(frame.to_owned()).ok();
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
            (0..=SOCKETS_PER_AGENT).map(|_| push.subscribe(agent.clone())).collect();
        push.send(&Id::random(), "for someone else");
        push.send(&agent, "news");
        assert!(sockets.remove(0).is_closed());
        assert!(sockets.iter_mut().all(|socket| socket.try_recv().unwrap() == "news"));
    }
}
