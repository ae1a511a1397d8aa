//! Hypha: encrypted calls by way of a server, which is trusted no more than a hub.

mod calling;
mod connection;
mod request;
mod sign_in;
mod values;

use std::sync::{Arc, Mutex};

use chaperone_crypto::hypha::Caller;
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use tokio::{sync::Notify, time};
use zeroize::Zeroizing;

use self::connection::{HyphaConnection, services};
pub(crate) use self::request::{Call, INBOX, Service};
use crate::{
    base::{Backoff, Error, ErrorCode, Result, TaskGroup, TaskLog, lock},
    delivery::{DeliveryResult, Transport},
    store::{OutboxItem, account},
    transport::external::ExternalNetworks,
    view::{NetworkName, Topic},
};

const NAME: NetworkName = NetworkName::Hypha;
/// A connection that lasted this long counts as sound, and the next is made at once.
const SOUND_TIME: time::Duration = time::Duration::from_secs(5);

/// Stored as JSON, so a field can be added but never renamed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct HyphaSettings {
    pub(crate) server: String,
    pub(crate) token: Option<Zeroizing<String>>,
    /// The one that the person chose.
    pub(crate) workspace: Option<String>,
    pub(crate) inbox: bool,
    /// The server's token for coming back under the same name, and that name.
    pub(crate) ticket: Option<Zeroizing<String>>,
    pub(crate) client: Option<String>,
}

pub(crate) struct Hypha {
    networks: Arc<ExternalNetworks>,
    tasks: TaskGroup,
    /// Whether this process stays online, and so can offer an inbox.
    stays_online: bool,
    changed: Notify,
    connecting: tokio::sync::Mutex<()>,
    connection: Mutex<Option<Arc<HyphaConnection>>>,
    /// Whether the app or daemon is connected, or why not.
    pub(crate) online: Mutex<Option<Result<(), String>>>,
}

impl Transport for Hypha {
    fn send<'a>(
        &'a self,
        item: &'a OutboxItem,
        _: &'a [OutboxItem],
    ) -> BoxFuture<'a, DeliveryResult<bool>> {
        Box::pin(async move {
            let Some(outbound) = self.networks.outbound(item)? else { return Ok(false) };
            let answer = calling::send(self, &outbound).await?;
            self.networks.record_delivery(&outbound, answer)?;
            Ok(true)
        })
    }
}

impl Hypha {
    pub(crate) fn new(
        networks: Arc<ExternalNetworks>,
        tasks: TaskGroup,
        stays_online: bool,
    ) -> Self {
        let (changed, connecting, connection, online) = Default::default();
        Self { networks, tasks, stays_online, changed, connecting, connection, online }
    }

    /// Nothing is changed unless the server lets us in.
    pub(crate) async fn join(&self, mut new: HyphaSettings) -> Result<()> {
        let _connecting = self.connecting.lock().await;
        let is_same = |old: &HyphaSettings| {
            (&old.server, &old.token, &old.workspace) == (&new.server, &new.token, &new.workspace)
        };
        new.ticket = self.settings()?.filter(is_same).and_then(|old| old.ticket);
        // The server takes one connection for each name.
        self.disconnect();
        self.connect(new).await?;
        self.changed.notify_one();
        Ok(())
    }

    pub(crate) async fn leave(&self) -> Result<()> {
        let _connecting = self.connecting.lock().await;
        self.disconnect();
        self.networks
            .store
            .write(|tx| account::set_network_settings(tx, NAME, &None::<HyphaSettings>))?;
        self.show(None);
        self.changed.notify_one();
        Ok(())
    }

    pub(crate) async fn keep_connected(&self, log: TaskLog) {
        loop {
            tokio::select! {
                () = self.stay_connected(&log) => {}
                () = self.changed.notified() => {}
            }
        }
    }

    async fn stay_connected(&self, log: &TaskLog) {
        let mut backoff = Backoff::new();
        while !matches!(self.settings(), Ok(None)) {
            let problem = match self.connection().await {
                Ok(connection) => {
                    let since = time::Instant::now();
                    log.check(Ok::<_, Error>(()));
                    self.show(Some(Ok(())));
                    self.networks.ingest.wakers.wake_senders();
                    connection.closed.cancelled().await;
                    if since.elapsed() > SOUND_TIME {
                        backoff = Backoff::new();
                    }
                    away("the connection was lost")
                }
                Err(error) => error,
            };
            self.show(Some(Err(problem.cause.clone())));
            log.check(Err::<(), _>(problem));
            time::sleep(backoff.next()).await;
        }
        self.show(None);
        std::future::pending().await
    }

    /// The open connection, or else a new one.
    async fn connection(&self) -> Result<Arc<HyphaConnection>> {
        let _connecting = self.connecting.lock().await;
        if let Some(connection) =
            lock(&self.connection).clone().filter(|it| !it.closed.is_cancelled())
        {
            return Ok(connection);
        }
        let not_joined =
            || Error::new(ErrorCode::NotSetUp, "you have not joined a Hypha server", "Join one.");
        self.connect(self.settings()?.ok_or_else(not_joined)?).await
    }

    /// Connects, offers our services, and only then keeps `settings`. The caller holds
    /// `connecting`.
    async fn connect(&self, mut settings: HyphaSettings) -> Result<Arc<HyphaConnection>> {
        let (connection, ticket) = HyphaConnection::open(self, &settings).await?;
        let unfinished = connection.closed.clone().drop_guard();
        services::offer(&connection).await?;
        (settings.ticket, settings.client) = (ticket, Some(connection.name.clone()));
        self.networks.store.write(|tx| account::set_network_settings(tx, NAME, &settings))?;
        unfinished.disarm();
        self.disconnect();
        *lock(&self.connection) = Some(connection.clone());
        Ok(connection)
    }

    fn disconnect(&self) {
        if let Some(connection) = lock(&self.connection).take() {
            connection.closed.cancel();
        }
    }

    fn show(&self, online: Option<Result<(), String>>) {
        self.networks.events.set(Topic::Connection, &self.online, online);
    }

    pub(crate) fn settings(&self) -> Result<Option<HyphaSettings>> {
        self.networks.store.peek(|tx| account::network_settings(tx, NAME))
    }

    pub(crate) fn caller(&self) -> Result<Caller> {
        caller(&self.networks)
    }
}

fn caller(networks: &ExternalNetworks) -> Result<Caller> {
    Ok(Caller::new(&networks.root_key.derive("hypha"))?)
}

fn away(cause: impl std::fmt::Display) -> Error {
    let cause = format!("could not reach the Hypha server: {cause}");
    Error::new(ErrorCode::Unreachable, cause, "Check its address, and that it is running.")
}

#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz(input: &[u8]) {
    use chaperone_crypto::hypha;
    use connection::pieces;

    let typed = String::from_utf8_lossy(input);
    if let Ok(stored) = Service::parse(&typed).map(|service| service.to_string()) {
        assert!(Service::parse(&stored).is_ok());
    }
    request::Call::typed("name", &typed).ok();
    let Some(frame) = hypha::Frame::parse(input) else { return };
    hypha::Boxed::of(&frame.body);
    assert!(values::shown(&frame.body).1.len() <= 64 * input.len());
    let mut cache = pieces::Pieces::default();
    for verb in pieces::VERBS {
        cache.apply(frame.says("from"), verb, connection::arguments(&frame.body)).ok();
    }
}
