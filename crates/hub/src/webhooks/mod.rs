//! Calls agents' webhooks. The calls wait in the database, so they outlast a node, and any node
//! can make them. A node makes one at a time for each agent, so a slow receiver delays only itself.

mod call;
mod guard;

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use chaperone_wire::{Id, now};
use tokio::{task::JoinSet, time::sleep};

use self::call::WebhookClient;
pub(crate) use self::guard::Allowlist;
use crate::{
    Shared,
    error::{OrLog, Result},
    store::webhooks,
};

const AGENTS_AT_ONCE: usize = 256;
const CALLS_PER_BATCH: usize = 20;

/// A node that died holding a call tells nobody.
const LOOK_EVERY_MS: i64 = 30_000;
const AFTER_ERROR: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct CallCounts {
    pub(crate) delivered: AtomicU64,
    pub(crate) failed: AtomicU64,
}

pub(crate) async fn run(hub: Shared) {
    if hub.settings.webhooks.is_off() {
        return;
    }
    let client = Arc::new(WebhookClient::new(hub.settings.webhooks.clone()));
    let (mut batches, mut busy) = (JoinSet::new(), HashMap::new());
    loop {
        let next = hub.read(|tx| webhooks::next_deliveries(tx, 2 * AGENTS_AT_ONCE as i64)).await;
        let Some(next) = next.or_log("looking for webhook calls") else {
            sleep(AFTER_ERROR).await;
            continue;
        };
        let mut wait = LOOK_EVERY_MS;
        for (agent, due) in next {
            if due > now() {
                wait = wait.min(due - now());
            } else if busy.len() < AGENTS_AT_ONCE && !busy.values().any(|it| *it == agent) {
                let batch = deliver_batch(hub.clone(), client.clone(), agent.clone());
                busy.insert(batches.spawn(hub.tasks.tracker.track_future(batch)).id(), agent);
            }
        }
        tokio::select! {
            () = hub.push.delivery_queued() => {}
            () = sleep(Duration::from_millis(wait.max(0) as u64)) => {}
            Some(ended) = batches.join_next_with_id() => {
                busy.remove(&ended.as_ref().map_or_else(|error| error.id(), |(id, ())| *id));
                ended.or_log("an agent's webhook calls");
            }
        }
    }
}

async fn deliver_batch(hub: Shared, client: Arc<WebhookClient>, agent: Id) {
    for _ in 0..CALLS_PER_BATCH {
        match call_next(&hub, &client, agent.clone()).await.or_log("recording a webhook call") {
            Some(true) => {}
            Some(false) => return,
            None => return sleep(AFTER_ERROR).await,
        }
    }
}

/// Says whether there was one.
async fn call_next(hub: &Shared, client: &WebhookClient, agent: Id) -> Result<bool> {
    let owner = agent.clone();
    let Some(delivery) = hub.write(move |tx| webhooks::claim_delivery(tx, &owner)).await? else {
        return Ok(false);
    };
    let arrived = client.call(&delivery).await.is_some();
    let count = if arrived { &hub.webhook_calls.delivered } else { &hub.webhook_calls.failed };
    count.fetch_add(1, Relaxed);
    hub.write(move |tx| webhooks::record_attempt(tx, &agent, &delivery, arrived))
        .await
        .map(|()| true)
}
