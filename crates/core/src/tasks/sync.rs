//! One round of each worker's job, for a command, which has no workers. The hubs take their turns
//! side by side.

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;
use tokio::time;

use crate::{
    base::{Error, Result},
    contacts::Joining,
    delivery::{DeliveryResult, Notifier, Outbox},
    files::{queries::TransferQueue, transfer::TransferRunner, watch::WatchedFolders},
    store::{OutboxQueue, Store, outbox},
    transport::{
        ace::Ace,
        hub::{Hubs, JoinedHub},
    },
    view::SyncReport,
};

const REFRESH_TIME: Duration = Duration::from_secs(5);

pub(crate) struct Synchronizer {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) joining: Arc<Joining>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) ace: Arc<Ace>,
    pub(crate) runner: Arc<TransferRunner>,
    pub(crate) folders: Arc<WatchedFolders>,
    pub(crate) notifier: Arc<Notifier>,
    /// Whether this process has workers after all.
    pub(crate) stays_online: bool,
}

impl Synchronizer {
    pub(crate) async fn refresh(&self) -> Result<()> {
        self.ace.look_in_folder()?;
        let hubs = self.hubs.all();
        let refresh = async |hub: &JoinedHub| match hub.state.connection().problem {
            // Its worker is trying it, and those who ask about the others should not wait.
            Some(problem) if self.stays_online && hubs.len() > 1 => Err(problem),
            _ if self.stays_online => self.refresh_hub(hub).await,
            _ => {
                let result = self.refresh_hub(hub).await;
                hub.state.set_problem(result.as_ref().err().cloned());
                result
            }
        };
        let join = async {
            if !self.stays_online {
                time::timeout(REFRESH_TIME, self.joining.connect_pending()).await.ok();
            }
        };
        let (results, ()) = tokio::join!(join_all(hubs.iter().map(|hub| refresh(hub))), join);
        results.into_iter().collect()
    }

    async fn refresh_hub(&self, hub: &JoinedHub) -> Result<()> {
        let Ok(read) = time::timeout(REFRESH_TIME, hub.inbox.read_all()).await else {
            return Err(hub.explain_silence().await);
        };
        read?;
        let rest = async {
            let fetched = self.runner.run_queue(hub, TransferQueue::SmallIn).await;
            if !self.stays_online {
                // What is not done now is still due next time.
                self.follow_up(hub).await.ok();
            }
            fetched
        };
        // A slow file is no failure: it shows as being received, and saving it waits for it.
        Ok(time::timeout(REFRESH_TIME, rest).await.unwrap_or(Ok(()))?)
    }

    /// Answers joiners, asks for what is missing, sends again what is lost, and sends the receipts.
    async fn follow_up(&self, hub: &JoinedHub) -> DeliveryResult<()> {
        hub.checks.run(false).await?;
        self.outbox.prepare(&OutboxQueue::Hub(hub.id)).await?;
        hub.reports.send_all().await?;
        self.runner.clear_leftovers(hub).await
    }

    /// Fails only if every hub does.
    pub(crate) async fn sync(&self) -> Result<SyncReport> {
        let (before, hubs) = (self.notifier.totals(), self.hubs.all());
        self.ace.look_in_folder()?;
        let emptied = self.folders.empty_outboxes().await;
        let (results, joined, sent_externally) = tokio::join!(
            join_all(hubs.iter().map(|hub| self.sync_hub(hub))),
            self.joining.connect_pending(),
            self.outbox.flush_external()
        );
        let problems: Vec<Error> =
            results.into_iter().filter_map(|it| Some(it.err()?.into())).collect();
        if let Some(problem) = problems.first().filter(|_| problems.len() == hubs.len()) {
            return Err(problem.clone());
        }
        emptied?;
        joined?;
        sent_externally?;
        let ((queued, failed), after) = (self.store.peek(outbox::counts)?, self.notifier.totals());
        Ok(SyncReport {
            received: after.received - before.received,
            rejected: after.rejected - before.rejected,
            sent: after.sent - before.sent,
            queued,
            failed,
            problems,
        })
    }

    async fn sync_hub(&self, hub: &JoinedHub) -> DeliveryResult<()> {
        let queue = OutboxQueue::Hub(hub.id);
        hub.inbox.recheck_rejected().await?;
        let read = hub.inbox.read_all().await;
        if let Err(error) = &read
            && hub.inbox.is_down(error).await
        {
            return read;
        }
        // Each step is taken even if one before it has failed, and the first failure is reported.
        let mut steps = vec![read, hub.checks.run(true).await, self.outbox.flush(&queue).await];
        for transfers in TransferQueue::ALL {
            steps.push(self.runner.run_queue(hub, transfers).await);
        }
        if steps.iter().all(Result::is_ok) {
            // The message that names a large file follows its last part.
            self.outbox.flush(&queue).await?;
        }
        steps.push(hub.reports.send_all().await);
        steps.push(self.runner.clear_leftovers(hub).await);
        steps.into_iter().collect()
    }

    /// Tries the hubs now, in place of waiting for the next turn.
    pub(crate) async fn reconnect(&self) -> Result<()> {
        self.hubs.wake_all();
        Ok(())
    }
}
