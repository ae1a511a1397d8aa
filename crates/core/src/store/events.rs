//! Telling front ends, and workers that wait, what has changed.

use std::{sync::Mutex, time::Duration};

use tokio::sync::broadcast::{self, Receiver, error::RecvError};

use crate::{
    base::{Result, lock},
    view::{Event, Topic},
};

/// Lets a burst of changes count as one.
const SETTLE_TIME: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub(crate) struct Events(broadcast::Sender<Event>);

pub(crate) struct Changes(Receiver<Event>);

impl Events {
    pub(crate) fn new() -> Self {
        Self(broadcast::channel(512).0)
    }

    pub(crate) fn subscribe(&self) -> Receiver<Event> {
        self.0.subscribe()
    }

    /// The changes from now on.
    pub(crate) fn changes(&self) -> Changes {
        Changes(self.subscribe())
    }

    /// It is no fault if nobody listens.
    pub(crate) fn send(&self, event: Event) {
        self.0.send(event).ok();
    }

    pub(crate) fn changed(&self, topics: impl IntoIterator<Item = Topic>) {
        self.send(Event::Updated { topics: topics.into_iter().collect() });
        self.send(Event::Changed);
    }

    /// Sets something that only memory holds, and tells front ends if that is a change.
    pub(crate) fn set<T: PartialEq>(&self, topic: Topic, place: &Mutex<T>, value: T) {
        let mut current = lock(place);
        if *current != value {
            *current = value;
            self.changed([topic]);
        }
    }

    /// Looks again after each change to one of `topics`, until `look` finds something.
    pub(crate) async fn wait_until<T>(
        &self,
        topics: &[Topic],
        look: impl Fn() -> Result<Option<T>>,
    ) -> Result<T> {
        loop {
            let mut changes = self.changes();
            if let Some(found) = look()? {
                return Ok(found);
            }
            changes.next_to(topics).await;
            tokio::time::sleep(SETTLE_TIME).await;
        }
    }
}

impl Changes {
    /// Waits until one of `wanted` has changed, or may have.
    pub(crate) async fn next_to(&mut self, wanted: &[Topic]) {
        loop {
            match self.0.recv().await {
                Ok(Event::Updated { topics }) if topics.iter().any(|it| wanted.contains(it)) => {
                    return;
                }
                Ok(_) => {}
                Err(RecvError::Lagged(_)) => return,
                Err(RecvError::Closed) => std::future::pending().await,
            }
        }
    }
}

/// Gives nothing for a table that is only bookkeeping.
pub(super) fn topic_of(table: &str) -> Option<Topic> {
    Some(match table {
        "account" | "daily_backup" | "hubs" => Topic::Account,
        "networks" => Topic::Connection,
        "contacts" | "held" | "invitations" | "joins" | "known_keys" | "trust_history" => {
            Topic::Contacts
        }
        "drafts" | "messages" | "outbox" | "tasks" => Topic::Tasks,
        "downloads" | "files" | "transfers" | "watches" => Topic::Files,
        "ai_messages" | "allowed_pairs" | "audit" | "bridge" | "devices" | "news" | "requests"
        | "shared_folders" | "tools_label" => Topic::Supervision,
        _ => return None,
    })
}
