//! Notifications between nodes. A node receives its own too, so all get them in commit order.

use std::time::Duration;

use futures_util::future::{BoxFuture, poll_fn};
use tokio::time::{self, sleep};
use tokio_postgres::{AsyncMessage, Client};

use super::{Address, WAIT};
use crate::{
    error::{Error, OrLog, Result},
    push::{Notification, Push},
    sql::{Value, tx::Backend},
};

/// PostgreSQL's own limit is just above this.
const PAYLOAD_BYTES: usize = 7_900;

const CHECK_EVERY: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_secs(1);

pub(super) fn announce(session: &impl Backend, notification: &Notification) -> Result<()> {
    let mut payload = serde_json::to_string(notification)?;
    if payload.len() > PAYLOAD_BYTES {
        payload = serde_json::to_string(&notification.truncated())?;
    }
    session.change("SELECT pg_notify('chaperone', ?1)", &[Value::Text(payload.into())]).map(drop)
}

pub(super) struct Listener {
    client: Client,
    /// Drives the connection and passes on what it hears. It ends when the connection does.
    reader: BoxFuture<'static, Result<()>>,
}

impl Listener {
    pub(super) async fn connect(address: &Address, push: &Push) -> Result<Self> {
        let (client, mut connection) = address.config.connect(address.tls.clone()).await?;
        let push = push.clone();
        let reader = Box::pin(async move {
            while let Some(message) = poll_fn(|context| connection.poll_message(context)).await {
                if let AsyncMessage::Notification(received) = message?
                    && let Some(notification) =
                        serde_json::from_str(received.payload()).or_log("reading a push")
                {
                    push.publish(notification);
                }
            }
            Err(Error::Unavailable("the connection was closed".to_owned()))
        });
        let mut listener = Self { client, reader };
        listener.execute("LISTEN chaperone").await?;
        Ok(listener)
    }

    /// What is sent during a break is not delivered later, so a break closes this node's sockets,
    /// and their clients poll.
    pub(super) async fn run(mut self, address: Address, push: Push) {
        loop {
            self.until_broken().await.or_log("the connection to PostgreSQL that carries pushes");
            push.set_connected(false);
            self = loop {
                sleep(RETRY).await;
                match time::timeout(WAIT, Self::connect(&address, &push)).await {
                    Ok(Ok(listener)) => break listener,
                    Ok(Err(error)) => tracing::info!("pushes are still off: {}", error.cause()),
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
