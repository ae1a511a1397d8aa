//! Waiting on a hub for each device, for as long as it is linked.

use std::{collections::HashSet, sync::Arc, time::Duration};

use bytes::Bytes;
use chaperone_hub_client::DeviceSocket;
use chaperone_wire::Id;
use futures_util::{StreamExt, stream};
use tokio::time;

use super::{calls::DeviceCalls, connection::Connection, push, queries};
use crate::{
    base::{Backoff, HubId, Result, TaskLog},
    store::{Events, Store},
    transport::hub::Hubs,
    view::{DeviceState, Topic},
};

const CONNECTIONS_PER_DEVICE: usize = 4;
/// Between two connections, so that neither a hub nor a stranger can keep us busy.
const PAUSE: Duration = Duration::from_millis(100);
/// A link's expiry is no event, so it is looked for this often.
const LOOK_EVERY: Duration = Duration::from_secs(30);
/// Lets a device that has been revoked hear of that.
const PARTING_TIME: Duration = Duration::from_secs(1);

pub(crate) struct DeviceChannels {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) events: Events,
    pub(crate) calls: Arc<DeviceCalls>,
}

impl DeviceChannels {
    pub(crate) async fn keep_listening(&self, log: TaskLog) {
        let (mut started, mut listeners) = (HashSet::new(), stream::FuturesUnordered::new());
        let mut changes = self.events.changes();
        loop {
            for device in log.check(self.store.read(queries::all)).unwrap_or_default() {
                if device.state != DeviceState::Revoked && started.insert(device.number) {
                    listeners.push(self.serve(device.id, device.hub, &log));
                }
            }
            tokio::select! {
                () = changes.next_to(&[Topic::Supervision]) => {}
                Some(()) = listeners.next() => {}
            }
        }
    }

    pub(crate) async fn keep_pushing(&self, log: TaskLog) {
        push::keep_pushing(&self.store, &self.events, &log).await;
    }

    async fn serve(&self, device: Id, hub: HubId, log: &TaskLog) {
        let device = &device;
        let visits =
            stream::unfold((), |()| async { Some((self.next_visit(device, hub, log).await, ())) });
        let serving =
            visits.for_each_concurrent(CONNECTIONS_PER_DEVICE, |(socket, first)| async move {
                if let Some(connection) =
                    Connection::accept(&self.calls, device, socket, &first).await
                {
                    connection.run(&self.events).await;
                }
            });
        let is_gone =
            || Ok(self.store.read(|tx| queries::live(tx, device))?.is_none().then_some(()));
        let gone = async {
            let look = || {
                time::timeout(LOOK_EVERY, self.events.wait_until(&[Topic::Supervision], is_gone))
            };
            while look().await.ok().and_then(|it| log.check(it)).is_none() {
                time::sleep(PAUSE).await;
            }
            time::sleep(PARTING_TIME).await;
        };
        tokio::select! {
            () = serving => {}
            () = gone => {}
        }
    }

    /// A socket that someone has connected to, and their first frame.
    async fn next_visit(&self, device: &Id, hub: HubId, log: &TaskLog) -> (DeviceSocket, Bytes) {
        let mut backoff = Backoff::new();
        let mut pause = PAUSE;
        loop {
            time::sleep(pause).await;
            let socket = log.check(self.listen(device, hub).await);
            pause = backoff.after(socket.is_some(), 5 * PAUSE);
            if let Some(mut socket) = socket
                && let Some(first) = socket.next().await
            {
                return (socket, first);
            }
        }
    }

    async fn listen(&self, device: &Id, hub: HubId) -> Result<DeviceSocket> {
        Ok(self.hubs.get(hub)?.client.wait_for_device(device).await?)
    }
}
