//! One round of each worker's job, for a command, which has no workers.

use std::{sync::Arc, time::Duration};

use tokio::time;

use crate::{
    base::{Error, ErrorCode, Result},
    delivery::{DeliveryError, DeliveryResult, Notifier, Outbox, OutboxQueue, Wakers},
    files::{queries::TransferQueue, transfer::TransferRunner, watch::WatchedFolders},
    store::{Store, outbox},
    transport::{
        ace::Ace,
        hub::{
            incoming::HubInbox,
            outgoing::{DeliveryChecks, HubTransport, ReportSender},
        },
    },
    view::SyncReport,
};

const REFRESH_TIME: Duration = Duration::from_secs(5);

pub(crate) struct Synchronizer {
    pub(crate) store: Arc<Store>,
    pub(crate) inbox: Arc<HubInbox>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) hub_transport: Arc<HubTransport>,
    pub(crate) checks: Arc<DeliveryChecks>,
    pub(crate) reports: Arc<ReportSender>,
    pub(crate) ace: Arc<Ace>,
    pub(crate) runner: Arc<TransferRunner>,
    pub(crate) folders: Arc<WatchedFolders>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) wakers: Arc<Wakers>,
    /// Whether this process has workers after all.
    pub(crate) stays_online: bool,
}

impl Synchronizer {
    pub(crate) async fn refresh(&self) -> Result<()> {
        self.ace.look_in_folder()?;
        let Ok(read) = time::timeout(REFRESH_TIME, self.inbox.read_all()).await else {
            let cause = "the hub is slow to answer, or has much to send";
            return Err(Error::new(
                ErrorCode::Unreachable,
                cause,
                "`chaperone sync` waits for all of it.",
            ));
        };
        read?;
        let rest = async {
            let fetched = self.runner.run_queue(TransferQueue::SmallIn).await;
            if !self.stays_online {
                // What is not done now is still due next time.
                self.follow_up().await.ok();
            }
            fetched
        };
        // A slow file is no failure: it shows as being received, and saving it waits for it.
        Ok(time::timeout(REFRESH_TIME, rest).await.unwrap_or(Ok(()))?)
    }

    /// Asks for what is missing, sends again what is lost, and sends the receipts.
    async fn follow_up(&self) -> DeliveryResult<()> {
        self.checks.run(false).await?;
        let _sending = self.outbox.lock(&OutboxQueue::Hub).await;
        self.hub_transport.retransmit().await?;
        self.reports.send_all().await
    }

    pub(crate) async fn sync(&self) -> Result<SyncReport> {
        let before = self.notifier.totals();
        self.ace.look_in_folder()?;
        self.inbox.recheck_rejected().await?;
        let (read, sent_externally) =
            tokio::join!(self.inbox.read_all(), self.outbox.flush_external());
        if let Err(error) = &read
            && self.inbox.is_down(error).await
        {
            return Err(error.worded());
        }
        sent_externally?;
        // Each step is taken even if one before it has failed, and the first failure is reported.
        let mut steps = vec![
            read,
            self.checks.run(true).await,
            self.folders.empty_outboxes().await.map_err(DeliveryError::from),
            self.outbox.flush(&OutboxQueue::Hub).await,
        ];
        for queue in TransferQueue::ALL {
            steps.push(self.runner.run_queue(queue).await);
        }
        if steps.iter().all(Result::is_ok) {
            // The message that names a large file follows its last part.
            self.outbox.flush(&OutboxQueue::Hub).await?;
        }
        steps.push(self.reports.send_all().await);
        steps.push(self.runner.clear_leftovers().await);
        steps.into_iter().collect::<DeliveryResult<()>>()?;
        let ((queued, failed), after) = (self.store.peek(outbox::counts)?, self.notifier.totals());
        Ok(SyncReport {
            received: after.received - before.received,
            rejected: after.rejected - before.rejected,
            sent: after.sent - before.sent,
            queued,
            failed,
        })
    }

    /// Tries the hub now, in place of waiting for the next turn.
    pub(crate) async fn reconnect(&self) -> Result<()> {
        self.wakers.wake_all();
        Ok(())
    }
}
