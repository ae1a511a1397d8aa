//! Hands stored events to the agents that have a WebSocket open.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use chaperone_wire::Id;
use tokio::sync::mpsc;

use crate::{
    error::{Error, Result},
    lock,
};

const SOCKETS_PER_AGENT: usize = 16;

/// A frame is only a cue to poll, so a slow socket may miss those beyond this many.
const BACKLOG: usize = 32;

#[derive(Clone, Default)]
pub(crate) struct Push(Arc<Mutex<HashMap<Id, Vec<mpsc::Sender<String>>>>>);

impl Push {
    pub(crate) fn subscribe(&self, agent: Id) -> Result<mpsc::Receiver<String>> {
        let mut agents = lock(&self.0);
        let sockets = agents.entry(agent).or_default();
        sockets.retain(|socket| !socket.is_closed());
        if sockets.len() >= SOCKETS_PER_AGENT {
            return Err(Error::TooMany("open sockets", Duration::from_secs(30)));
        }
        let (sender, receiver) = mpsc::channel(BACKLOG);
        sockets.push(sender);
        Ok(receiver)
    }

    pub(crate) fn send(&self, agent: &Id, frame: &str) {
        for socket in lock(&self.0).get(agent).into_iter().flatten() {
            socket.try_send(frame.to_owned()).ok();
        }
    }
}
