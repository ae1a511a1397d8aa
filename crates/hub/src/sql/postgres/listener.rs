//! Notifications between nodes. A node receives its own too, so all get them in commit order.

use std::{sync::Arc, time::Duration};

use deadpool_postgres::Pool;
use futures_util::future::{BoxFuture, poll_fn};
use tokio::{
    sync::Notify,
    time::{self, sleep},
};
use tokio_postgres::{AsyncMessage, Client};

use super::{Address, WAIT};
use crate::{
    StartError,
    error::{Error, OrLog, Result},
    push::{Notification, Push},
    sql::{Param, Tx},
};

/// PostgreSQL's own limit is just above this.
const PAYLOAD_BYTES: usize = 7_900;

/// Carries only the test that a new listener must pass.
const PROBE_CHANNEL: &str = "chaperone_probe";
/// From the commit of that test's notification until it is given up as lost.
const PROBE_WAIT: Duration = Duration::from_secs(5);

const CHECK_EVERY: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_secs(1);

pub(super) fn announce(tx: &Tx, notifications: &[Notification]) -> Result<()> {
    let payloads = notifications.iter().map(payload_of).collect::<Result<Vec<_>>>()?;
    let sql = "SELECT pg_notify('chaperone', column1) FROM (VALUES ...) AS payloads";
    tx.change_rows(sql, ["TEXT"], payloads.iter().map(|payload| [payload as &dyn Param])).map(drop)
}

fn payload_of(notification: &Notification) -> Result<String> {
    let whole = serde_json::to_string(notification)?;
    if whole.len() > PAYLOAD_BYTES {
        return Ok(serde_json::to_string(&notification.truncated())?);
    }
    Ok(whole)
}

pub(super) struct Listener {
    client: Client,
    /// Drives the connection and passes on what it hears. It ends when the connection does.
    reader: BoxFuture<'static, Result<()>>,
}

/// A notification that a new listener sends itself. The token tells it from other nodes' probes.
struct Probe {
    token: String,
    heard: Notify,
}

impl Listener {
    /// Succeeds only once the listener has heard a notification from another connection. A pooler
    /// in transaction mode accepts LISTEN, and then delivers nothing.
    pub(super) async fn connect(
        address: &Address,
        pool: &Pool,
        push: &Push,
    ) -> Result<Self, StartError> {
        let failed = |error: Error| StartError::Postgres(error.cause());
        let probe =
            Arc::new(Probe { token: rand::random::<u64>().to_string(), heard: Notify::new() });
        let mut listener =
            Self::listen(address, push.clone(), probe.clone()).await.map_err(failed)?;
        let sender = pool.get().await.map_err(|error| failed(error.into()))?;
        sender.batch_execute(&format!("NOTIFY {PROBE_CHANNEL}, '{}'", probe.token)).await?;
        drop(sender);
        // The listener must send nothing now. A pooler would lend it a server connection for each
        // statement, and that could be the one with the notification.
        tokio::select! {
            biased;
            Err(error) = &mut listener.reader => Err(failed(error)),
            () = probe.heard.notified() => Ok(listener),
            () = sleep(PROBE_WAIT) => Err(StartError::Setting(
                "PostgreSQL's notifications do not reach the hub, so it could push no message"
                    .to_owned(),
                "A pooler in transaction or statement mode drops them. Point --database at \
                 PostgreSQL itself, or set pool_mode = session in PgBouncer.",
            )),
        }
    }

    async fn listen(address: &Address, push: Push, probe: Arc<Probe>) -> Result<Self> {
        let (client, mut connection) = address.config.connect(address.tls.clone()).await?;
        let reader = Box::pin(async move {
            while let Some(message) = poll_fn(|context| connection.poll_message(context)).await {
                let AsyncMessage::Notification(received) = message? else { continue };
                if received.channel() == PROBE_CHANNEL {
                    if received.payload() == probe.token {
                        probe.heard.notify_one();
                    }
                } else if let Some(notification) =
                    serde_json::from_str(received.payload()).or_log("reading a push")
                {
                    push.publish(notification);
                }
            }
            Err(Error::Unavailable("the connection was closed".to_owned()))
        });
        let mut listener = Self { client, reader };
        listener.execute(&format!("LISTEN chaperone; LISTEN {PROBE_CHANNEL}")).await?;
        Ok(listener)
    }

    /// What is sent during a break is not delivered later, so a break closes this node's sockets,
    /// and their clients poll.
    pub(super) async fn run(mut self, address: Address, pool: Pool, push: Push) {
        loop {
            self.until_broken().await.or_log("the connection to PostgreSQL that carries pushes");
            push.set_connected(false);
            self = loop {
                sleep(RETRY).await;
                match time::timeout(WAIT, Self::connect(&address, &pool, &push)).await {
                    Ok(Ok(listener)) => break listener,
                    Ok(Err(error)) => tracing::info!("pushes are still off: {error}"),
                    Err(_) => tracing::info!("pushes are still off: PostgreSQL does not answer"),
                }
            };
            tracing::info!("pushes are back");
            push.set_connected(true);
        }
    }

    async fn until_broken(mut self) -> Result<()> {
        loop {
            match time::timeout(CHECK_EVERY, &mut self.reader).await {
                Ok(ended) => return ended,
                Err(_) => self.execute("SELECT 1").await?,
            }
        }
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        tokio::select! {
            ended = &mut self.reader => ended,
            done = self.client.batch_execute(sql) => Ok(done?),
            () = sleep(WAIT) => Err(Error::Unavailable("PostgreSQL does not answer".to_owned())),
        }
    }
}
