use std::sync::{
    Mutex,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use chaperone_wire::Id;

use crate::{
    base::{Error, lock},
    delivery::Waker,
    store::Events,
    view::{Connection, Topic},
};

/// What is known of one hub just now, and only in memory.
pub(crate) struct HubState {
    events: Events,
    connection: Mutex<Connection>,
    /// The task that the last push notification named, which is read before all else.
    pushed_task: Mutex<Option<Id>>,
    /// Whether the list of contacts was fetched after the socket last said anything of them.
    pub(super) contacts_are_fresh: AtomicBool,
    /// Whether the hub is to be asked where it thinks that we are among its events.
    pub(super) doubts_cursor: AtomicBool,
    /// Wakes this hub's reader, and no other's, because a read shows on the network.
    pub(super) reader: Waker,
    /// Has the socket opened anew.
    pub(super) socket: Waker,
    /// Held by whoever sends lost things again. Sending to any contact can lead to that.
    pub(super) retransmitting: tokio::sync::Mutex<()>,
}

impl HubState {
    pub(crate) fn new(events: Events) -> Self {
        let (connection, pushed_task, contacts_are_fresh, doubts_cursor, reader, socket) =
            Default::default();
        Self {
            events,
            connection,
            pushed_task,
            contacts_are_fresh,
            doubts_cursor,
            reader,
            socket,
            retransmitting: Default::default(),
        }
    }

    pub(super) fn reconnect(&self) {
        self.socket.wake();
    }

    pub(crate) fn connection(&self) -> Connection {
        lock(&self.connection).clone()
    }

    /// Has the contacts fetched again, with their cards, before anything more is sent or stored.
    pub(crate) fn expire_contacts(&self) {
        self.contacts_are_fresh.store(false, Relaxed);
    }

    /// A push notification that names no task may be about contacts.
    pub(super) fn record_push(&self, task: Option<Id>) {
        if task.is_none() {
            self.expire_contacts();
        }
        *lock(&self.pushed_task) = task;
    }

    pub(super) fn take_pushed_task(&self) -> Option<Id> {
        lock(&self.pushed_task).take()
    }

    /// For a command's look at the hub. A worker says more than this.
    pub(crate) fn set_problem(&self, problem: Option<Error>) {
        self.update_connection(|connection| connection.problem = problem);
    }

    pub(super) fn update_connection(&self, change: impl FnOnce(&mut Connection)) {
        let mut connection = lock(&self.connection);
        let before = connection.clone();
        change(&mut connection);
        if *connection != before {
            self.events.changed([Topic::Connection]);
        }
    }
}
