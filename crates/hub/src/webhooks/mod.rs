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

use self::call::Caller;
pub(crate) use self::guard::Reach;
use crate::{
    Shared,
    error::{OrLog, Result},
};

const AGENTS_AT_ONCE: usize = 256;
const CALLS_PER_TURN: usize = 20;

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
    let caller = Arc::new(Caller::new(hub.settings.webhooks.clone()));
    let (mut turns, mut busy) = (JoinSet::new(), HashMap::new());
    loop {
        let next = hub.read(|tx| tx.next_deliveries(2 * AGENTS_AT_ONCE as i64)).await;
        let Some(next) = next.or_log("looking for webhook calls") else {
            sleep(AFTER_ERROR).await;
            continue;
        };
        let mut wait = LOOK_EVERY_MS;
        for (agent, due) in next {
            if due > now() {
                wait = wait.min(due - now());
            } else if busy.len() < AGENTS_AT_ONCE && !busy.values().any(|it| *it == agent) {
                let turn = take_turn(hub.clone(), caller.clone(), agent.clone());
                busy.insert(turns.spawn(hub.tasks.tracker.track_future(turn)).id(), agent);
            }
        }
        tokio::select! {
            () = hub.push.delivery_queued() => {}
            () = sleep(Duration::from_millis(wait.max(0) as u64)) => {}
            Some(ended) = turns.join_next_with_id() => {
                busy.remove(&ended.as_ref().map_or_else(|error| error.id(), |(id, ())| *id));
                ended.or_log("an agent's webhook calls");
            }
        }
    }
}

async fn take_turn(hub: Shared, caller: Arc<Caller>, agent: Id) {
    for _ in 0..CALLS_PER_TURN {
        match call_next(&hub, &caller, agent.clone())
            .await
            .or_log("keeping track of a webhook call")
        {
            Some(true) => {}
            Some(false) => return,
            None => return sleep(AFTER_ERROR).await,
        }
    }
}

/// Says whether there was one.
async fn call_next(hub: &Shared, caller: &Caller, agent: Id) -> Result<bool> {
    let owner = agent.clone();
    let Some(delivery) = hub.write(move |tx| tx.claim_delivery(&owner)).await? else {
        return Ok(false);
    };
    let arrived = caller.call(&delivery).await.is_some();
    let count = if arrived { &hub.webhook_calls.delivered } else { &hub.webhook_calls.failed };
    count.fetch_add(1, Relaxed);
    hub.write(move |tx| tx.settle_delivery(&agent, &delivery, arrived)).await.map(|()| true)
}
