//! Pausing, resuming and cancelling. Each only changes the history, which a running transfer
//! watches.

use super::{
    Files,
    queries::{content, transfers},
};
use crate::{
    base::{Error, Result},
    store::{deletion, messages},
    view::{Delivery, Id, Message, Transfer, TransferState},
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
            self.dispatch_file(&before.task_id, seq, wait).await?;
        } else if !wait || self.runner.run_patiently(seq).await.is_err() {
            self.wakers.transfers.wake();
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
        self.runner.clear_leftovers_of(&transfer.task_id, wait).await;
        // What waited behind it can go.
        self.outbox.dispatch_in(&transfer.task_id, false).await
    }

    pub(crate) async fn clear_transfers(&self) -> Result<()> {
        self.store.write(|tx| transfers::clear_finished(tx, 0))
    }

    /// As [`Outbox::dispatch_in`](crate::delivery::Outbox::dispatch_in), for a file that is to be sent.
    pub(super) async fn dispatch_file(&self, task: &Id, seq: i64, wait: bool) -> Result<()> {
        self.outbox.dispatch_in(task, wait).await?;
        let is_large = self.store.read(|tx| content::get(tx, seq)).is_ok_and(|file| !file.kept);
        if wait && is_large && self.runner.run_patiently(seq).await.is_ok() {
            self.outbox.dispatch_in(task, wait).await?;
        }
        self.wakers.transfers.wake();
        Ok(())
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
