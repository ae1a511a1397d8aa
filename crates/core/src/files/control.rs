//! Pausing, resuming and cancelling. Each only changes the history, which a running transfer
//! watches.

use super::{
    Files,
    queries::{content, transfers},
};
use crate::{
    base::{Error, Result},
    delivery::OutboxQueue,
    store::{deletion, messages},
    view::{Delivery, Message, Transfer, TransferState},
};

impl Files {
    pub(crate) async fn transfers(&self) -> Result<Vec<Transfer>> {
        self.runner.list()
    }

    pub(crate) async fn pause_transfer(&self, task: String, file: String) -> Result<Transfer> {
        let (message, _) = self.unfinished(&task, &file)?;
        self.store.write(|tx| transfers::pause(tx, message.seq))?;
        Ok(self.unfinished(&task, &file)?.1)
    }

    pub(crate) async fn resume_transfer(
        &self,
        task: String,
        file: String,
        wait: bool,
    ) -> Result<Transfer> {
        let (Message { seq, .. }, before) = self.unfinished(&task, &file)?;
        self.store.write(|tx| transfers::resume(tx, seq))?;
        if before.sending {
            self.dispatch_file(seq, wait).await;
        } else if !wait || self.runner.run_patiently(seq).await.is_err() {
            self.wakers.wake_transfers();
        }
        self.store.write(|tx| {
            transfers::mark_reported(tx, seq)?;
            Ok(transfers::find(tx, seq)?.unwrap_or(before))
        })
    }

    /// A file that was being sent leaves the conversation. One that was being fetched stays on
    /// offer.
    pub(crate) async fn cancel_transfer(
        &self,
        task: String,
        file: String,
        wait: bool,
    ) -> Result<()> {
        let (message, transfer) = self.unfinished(&task, &file)?;
        self.store.write(|tx| match messages::get(tx, message.seq)?.delivery {
            Delivery::Sent if transfer.sending => Err(ended()),
            _ if transfer.sending => deletion::hide_message(tx, &transfer.task_id, message.seq),
            _ => transfers::cancel_fetching(tx, message.seq),
        })?;
        if !wait || self.runner.clear_leftovers().await.is_err() {
            self.wakers.wake_cleanup();
        }
        // What waited behind it can go.
        self.outbox.dispatch(&OutboxQueue::Hub, false).await;
        Ok(())
    }

    pub(crate) async fn clear_transfers(&self) -> Result<()> {
        self.store.write(|tx| transfers::clear_finished(tx, 0))
    }

    /// As [`Outbox::dispatch`](crate::delivery::Outbox::dispatch), for a file that is to be sent.
    pub(super) async fn dispatch_file(&self, seq: i64, wait: bool) {
        self.outbox.dispatch(&OutboxQueue::Hub, wait).await;
        let is_large = self.store.read(|tx| content::get(tx, seq)).is_ok_and(|file| !file.kept);
        if wait && is_large && self.runner.run_patiently(seq).await.is_ok() {
            self.outbox.dispatch(&OutboxQueue::Hub, wait).await;
        }
        self.wakers.wake_transfers();
    }

    fn unfinished(&self, task: &str, file: &str) -> Result<(Message, Transfer)> {
        self.store.read(|tx| {
            let message = content::named(tx, task, file)?;
            let transfer =
                transfers::find(tx, message.seq)?.filter(|it| it.state != TransferState::Done);
            Ok((message, transfer.ok_or_else(ended)?))
        })
    }
}

fn ended() -> Error {
    Error::invalid(
        "this file is not on its way",
        "`chaperone file transfers` lists those that are.",
    )
    .naming_command()
}
