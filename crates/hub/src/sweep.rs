//! Clearing away what has expired, at the start and then now and again. Every node does it.

use std::time::Duration;

use chaperone_wire::now;
use futures_util::StreamExt;

use crate::{
    Shared,
    error::{OrLog, Result},
    store::{deletion, files},
};

const EVERY: Duration = Duration::from_secs(10 * 60);
const DAY_MS: i64 = 24 * 60 * 60 * 1000;

pub(crate) async fn run(hub: Shared) {
    loop {
        sweep(&hub).await.or_log("clearing away old data");
        hub.storage.database.empty_log().await.or_log("emptying the database's log");
        tokio::time::sleep(EVERY).await;
    }
}

async fn sweep(hub: &Shared) -> Result<()> {
    hub.rates.sweep();
    hub.write(deletion::delete_expired).await?;
    if let Some(days) = hub.settings.retain_days {
        let since = now() - i64::from(days) * DAY_MS;
        for (task, initiator) in hub.read(move |tx| deletion::idle_tasks(tx, since)).await? {
            hub.storage
                .delete(move |tx| deletion::delete_if_idle(tx, &initiator, &task, since))
                .await?;
        }
    }
    hub.write(files::expire_uploads).await?;
    let (mut after, mut outcome) = (String::new(), Ok(()));
    loop {
        let blobs = hub.read(move |tx| files::expired_blobs(tx, &after)).await?;
        let Some(last) = blobs.last() else { return outcome };
        after = last.clone();
        // A blob that cannot be removed must not keep the others. It comes up again next time.
        let removals: Vec<_> = hub.storage.removals(blobs).collect().await;
        outcome = removals.into_iter().fold(outcome, Result::and);
    }
}
