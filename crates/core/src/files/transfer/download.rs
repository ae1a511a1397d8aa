//! Fetching a file's parts, into the history or straight to the disk.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use chaperone_crypto::{PublicKey, part};
use chaperone_hub_client::HubError;

use super::{buffers::Buffer, job::Job};
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    delivery::{DeliveryError, DeliveryResult, Outcome, ingest::outcome, trust},
    files::{
        local::{Layout, StagedSave, ensure_room, part_count, part_size},
        queries::{SavedCopy, StoredFile, blobs, content, parts, saved, transfers},
    },
    policy::{Barred, LISTING, PART_BYTES},
    store::{chunks, contacts, conversations, messages, receipts},
    view::Barrier,
};

struct Download {
    job: Arc<Job>,
    file: StoredFile,
}

impl Job {
    pub(super) async fn download(self: Arc<Self>) -> DeliveryResult<()> {
        let (store, transfer) = (&self.runner.store, &self.transfer);
        if let Some(blob) = store.read(|tx| blobs::find(tx, transfer.seq))?
            && !self.fetch_blob(&blob).await?
        {
            return Ok(());
        }
        let file = store.read(|tx| content::get(tx, transfer.seq))?;
        let download = Arc::new(Download { job: self.clone(), file });
        let mut layout = download.layout().await?;
        layout.set_attributes(0, download.file.attributes);
        if !download.file.kept && (download.file.is_small() || transfer.staged.is_none()) {
            download.keep().await?;
        }
        let path = match (&transfer.staged, &transfer.target) {
            // A crash came between the rename and its record.
            (Some(staged), Some(path)) if path.exists() && !staged.exists() => Some(path.clone()),
            (Some(staged), _) => Some(download.save(staged, layout).await?),
            (None, _) => None,
        };
        let copy = path.map(SavedCopy::at);
        store.write(|tx| {
            if let Some(copy) = &copy {
                saved::record(tx, transfer.seq, copy)?;
            }
            transfers::finish(tx, transfer)
        })?;
        Ok(())
    }

    /// The key that the file must be from, or what stands in the way.
    pub(super) fn sender(&self) -> Result<Result<PublicKey, Barrier>> {
        if self.transfer.is_own {
            return Ok(Ok(self.runner.identity.public_key().clone()));
        }
        self.runner.store.read(|tx| {
            contacts::find(tx, &self.transfer.contact)?
                .map_or(Ok(Err(Barrier::Blocked)), |record| trust::signing_key(tx, &record))
        })
    }
}

impl Download {
    async fn layout(&self) -> DeliveryResult<Layout> {
        let StoredFile { seq, size, count, .. } = self.file;
        if count.is_none() {
            return Ok(Layout::of_file(size));
        }
        let Job { runner, transfer, .. } = &*self.job;
        let mut buffer = runner.running.buffers_for(transfer.hub).take().await;
        let listing = self.content(LISTING, &mut buffer).await?;
        let layout =
            blocking(|| Layout::from_listing(listing)).map_err(|cause| self.reject(cause))?;
        if (layout.size(), layout.files()) != (size, count) {
            return Err(self.reject("its list of files does not match what was offered"));
        }
        runner.store.write(|tx| {
            if chunks::numbers(tx, seq)?.contains(&LISTING) {
                return Ok(());
            }
            content::keep_listing(tx, seq, listing, &layout)?;
            content::set_remarks(tx, seq, &layout.remarks(), layout.disabled().count())
        })?;
        Ok(layout)
    }

    async fn keep(self: &Arc<Self>) -> DeliveryResult<()> {
        let (runner, seq) = (&self.job.runner, self.file.seq);
        let numbers =
            self.job.still_to_do(&self.file, runner.store.read(|tx| chunks::numbers(tx, seq))?);
        let missing = self.file.size.min(numbers.len() as u64 * PART_BYTES);
        ensure_room(&runner.folder, missing)?;
        let keep = |number, mut buffer: Buffer| {
            let this = self.clone();
            async move {
                let content = this.content(number, &mut buffer).await?;
                Ok(this
                    .job
                    .runner
                    .store
                    .write_quietly(|tx| chunks::write(tx, seq, number, content))?)
            }
        };
        self.job.each_part(numbers, keep).await?;
        Ok(runner.store.write(|tx| content::set_kept(tx, seq))?)
    }

    async fn save(self: &Arc<Self>, staged: &Path, layout: Layout) -> DeliveryResult<PathBuf> {
        let (Job { runner, transfer, .. }, seq) = (&*self.job, self.file.seq);
        let staging = Arc::new(StagedSave::new(staged, layout));
        if !staging.is_prepared() {
            runner.store.write_quietly(|tx| parts::forget_progress(tx, seq))?;
            staging.prepare()?;
        }
        let numbers =
            self.job.still_to_do(&self.file, runner.store.read(|tx| parts::done(tx, seq))?);
        let write = |number, mut buffer: Buffer| {
            let (this, staging) = (self.clone(), staging.clone());
            async move {
                staging.write(number, this.content(number, &mut buffer).await?)?;
                // Losing this mark costs only the part again.
                Ok(this
                    .job
                    .runner
                    .store
                    .write_bookkeeping(|tx| parts::set_done(tx, seq, number))?)
            }
        };
        self.job.each_part(numbers, write).await?;
        Ok(runner.reveal(&staging, &self.file, Some(transfer))?)
    }

    /// One part's content, from the history if that has it, and else from the hub and checked.
    async fn content<'a>(&self, number: i64, buffer: &'a mut Vec<u8>) -> DeliveryResult<&'a [u8]> {
        let (Job { runner, meter, .. }, seq) = (&*self.job, self.file.seq);
        let size = part_size(self.file.size, number);
        let (chunk, name) = runner
            .store
            .read(|tx| Ok((chunks::read(tx, seq, number)?, parts::name(tx, seq, number)?)))?;
        if let Some(chunk) = chunk {
            meter.add(size);
            buffer.clone_from(&chunk);
            return Ok(buffer);
        }
        self.job.sender()?.map_err(sender_is_barred)?;
        let unknown = || Error::storage("fetch the file", "its parts are not all known");
        let (name, key) = name.zip(self.file.key.as_ref()).ok_or_else(unknown)?;
        let id = name.id.parse().map_err(|_| unknown())?;

        let which = match number {
            LISTING => "its list of files".to_owned(),
            _ => format!("part {} of {}", number + 1, part_count(self.file.size)),
        };
        let wrong = || self.reject(&format!("{which} is not the one that its sender signed"));
        let limit = if number == LISTING { PART_BYTES } else { size } as usize + part::OVERHEAD;
        match self
            .job
            .hub()?
            .client
            .files()
            .download(&id, buffer, limit, Some(&meter.follow(Some(size))))
            .await
        {
            Err(error) if error.is_not_found() => {
                self.ask_again()?;
                return Err(self.reject(&format!("the hub does not have {which}")));
            }
            Err(HubError::TooLong(_)) => return Err(wrong()),
            other => other?,
        }
        let content = blocking(|| part::open(buffer, key, &name)).ok();
        content.filter(|it| number == LISTING || it.len() as u64 == size).ok_or_else(wrong)
    }

    /// A Chaperone that sends receipts uploads again the parts that the hub has lost.
    fn ask_again(&self) -> Result<()> {
        let Job { runner, transfer, .. } = &*self.job;
        runner.store.write(|tx| {
            if transfer.is_own || !receipts::are_exchanged(tx, &transfer.contact)? {
                return Ok(());
            }
            let id = messages::own_id(tx, transfer.seq)?;
            conversations::with_task(tx, &transfer.task, |task| task.gaps.ask_again(&id, tx.now()))
        })?;
        runner.wakers.outbox.wake();
        Ok(())
    }

    /// Records a rejection, and has what was saved so far deleted. The offer stays, because a
    /// hub may yet hand over a sound copy.
    fn reject(&self, cause: &str) -> DeliveryError {
        let Job { runner, transfer, .. } = &*self.job;
        let next = "Nothing of it was saved. Try again, or ask your contact to send it again.";
        let error = Error::new(ErrorCode::Refused, format!("the file was rejected: {cause}"), next);
        let recorded = runner.store.write(|tx| {
            // Several parts can fail at once, and the first speaks for all.
            let is_first = transfers::ready(tx, transfer.seq)?.is_some_and(|it| it.staged == transfer.staged);
            if is_first {
                tracing::warn!(task = %transfer.task, id = %self.file.id, "rejected a file: {cause}");
                outcome::audit_rejection(tx, &transfer.task, &error.cause)?;
                transfers::unstage(tx, transfer)?;
                transfers::set_problem(tx, transfer, Some(&error), true)?;
            }
            Ok(is_first)
        });
        if recorded == Ok(true) {
            runner.notifier.report(&transfer.task, &[Outcome::Rejected]);
        }
        DeliveryError::Refused(error)
    }
}

pub(super) fn sender_is_barred(barrier: Barrier) -> Barred {
    Barred { barrier, name: "its sender".to_owned() }
}
