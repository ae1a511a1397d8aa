//! Notices between nodes. A node hears its own this way too, so all hear them in commit order.

use std::time::Duration;

use futures_util::future::poll_fn;
use tokio::{
    task::JoinHandle,
    time::{self, sleep},
};
use tokio_postgres::{AsyncMessage, Client};
use tokio_util::task::AbortOnDropHandle;

use super::{Address, WAIT};
use crate::{
    StartError,
    error::Result,
    push::{Notice, Push},
    sql::{Value, tx::Backend},
};

/// PostgreSQL's own limit is just above this.
const PAYLOAD_BYTES: usize = 7_900;

const CHECK_EVERY: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_secs(1);

pub(super) fn announce(session: &impl Backend, notice: &Notice) -> Result<()> {
    let mut payload = serde_json::to_string(notice)?;
    if payload.len() > PAYLOAD_BYTES {
        payload = serde_json::to_string(&notice.truncated())?;
    }
    session.change("SELECT pg_notify('chaperone', ?1)", &[Value::Text(payload.into())]).map(drop)
}

/// Listens until the task is aborted. What is sent during a break is not heard later, so a break
/// closes this node's sockets, and their clients poll.
pub(super) async fn start(address: Address, push: Push) -> Result<JoinHandle<()>, StartError> {
    let mut line = Line::open(&address, &push).await?;
    Ok(tokio::spawn(async move {
        loop {
            line.broken().await;
            tracing::warn!("lost the connection to PostgreSQL that carries pushes");
            push.set_hearing(false);
            line = loop {
                sleep(RETRY).await;
                if let Ok(Ok(line)) = time::timeout(WAIT, Line::open(&address, &push)).await {
                    break line;
                }
            };
            tracing::info!("pushes are back");
            push.set_hearing(true);
        }
    }))
}

struct Line {
    client: Client,
    reader: AbortOnDropHandle<()>,
}

impl Line {
    async fn open(address: &Address, push: &Push) -> Result<Self, tokio_postgres::Error> {
        let (client, mut connection) = address.config.connect(address.tls.clone()).await?;
        let push = push.clone();
        let reader = AbortOnDropHandle::new(tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await
            {
                if let AsyncMessage::Notification(heard) = message
                    && let Ok(notice) = serde_json::from_str(heard.payload())
                {
                    push.hear(notice);
                }
            }
        }));
        client.batch_execute("LISTEN chaperone").await?;
        Ok(Self { client, reader })
    }

    async fn broken(mut self) {
        while time::timeout(CHECK_EVERY, &mut self.reader).await.is_err() {
            let check = time::timeout(WAIT, self.client.batch_execute("SELECT 1")).await;
            if !matches!(check, Ok(Ok(()))) {
                break;
            }
        }
    }
}
