//! Putting a file's parts on the hub. The outbox then sends the message that lists them.
//!
//! Every attempt at a part has a new id, and with that a new key, as well as a new nonce.

use std::sync::Arc;

use bytes::Bytes;
use chaperone_crypto::{
    SecretKey,
    part::{self, Label},
};
use chaperone_hub_client::Progress;
use chaperone_wire::Id;

use super::{buffers::Buffer, job::Job};
use crate::{
    base::{Error, ErrorCode, Result, blocking, format_size},
    delivery::{DeliveryError, DeliveryResult, Destination},
    files::{
        local::{OutgoingFile, Source, changed, part_size},
        queries::{StoredFile, content, parts, transfers},
    },
    policy::rules,
    store::{chunks, conversations},
};

struct Upload {
    job: Arc<Job>,
    file: StoredFile,
    key: SecretKey,
    /// Nothing if the history has all of it.
    source: Option<Source>,
    /// Whether no part has gone before, so that the first may have the file's own id.
    is_first: bool,
}

impl Job {
    pub(super) async fn upload(self: Arc<Self>) -> DeliveryResult<()> {
        let (runner, seq) = (&self.runner, self.transfer.seq);
        let kept = runner.store.read(|tx| content::get(tx, seq))?.kept;
        if !kept {
            // A changed key must stop it. For a small file, the outbox has just looked.
            self.hub()?.contacts.refresh().await?;
        }
        let source = if kept { None } else { Some(self.source()?) };
        let mut file = runner.store.read(|tx| content::get(tx, seq))?;
        self.receiver(&file)?;
        if !kept
            && let Some(limit) =
                self.hub()?.client.storage_limit().await.filter(|it| *it < file.size)
        {
            let cause = format!("the hub keeps at most {} for each account", format_size(limit));
            let next = "Ask whoever runs the hub for more, or send less.";
            return Err(DeliveryError::Refused(Error::invalid(cause, next)));
        }

        let is_first = file.key.is_none() && !self.transfer.attempted;
        let key = file.key.take().map_or_else(SecretKey::generate, Ok)?;
        let done = runner.store.write(|tx| {
            transfers::set_problem(tx, &self.transfer, None, false)?;
            parts::set_file_key(tx, seq, &key)?;
            parts::done(tx, seq)
        })?;
        let numbers = self.still_to_do(&file, done);
        let upload = Arc::new(Upload { job: self.clone(), file, key, source, is_first });
        self.each_part(numbers, |number, buffer| upload.clone().send(number, buffer)).await?;

        // What was read early may have been written to since.
        if let Some(source) = &upload.source
            && Source::scan(&source.root, &runner.folder)?.stamp() != source.stamp()
        {
            return Err(DeliveryError::Refused(changed(&source.root)));
        }
        runner.store.write(|tx| transfers::finish(tx, &self.transfer))?;
        runner.wakers.outbox.wake();
        Ok(())
    }

    /// The source, if it is as it was when it was queued or the person has asked to try again.
    fn source(&self) -> Result<Source> {
        let (store, seq) = (&self.runner.store, self.transfer.seq);
        let path = store.read(|tx| content::get(tx, seq))?.path.unwrap_or_default();
        let source = Source::scan(&path, &self.runner.folder)?;
        let has_changed = Some(source.stamp()) != self.transfer.stamp;
        if has_changed && !self.transfer.renew {
            return Err(changed(&path));
        }
        store.write(|tx| {
            if has_changed {
                parts::discard(tx, seq)?;
                content::describe_source(tx, seq, &source)?;
            }
            transfers::end_renewal(tx, seq)
        })?;
        Ok(source)
    }

    /// Whom the next part may be sealed for.
    fn receiver(&self, file: &StoredFile) -> DeliveryResult<Destination<'static>> {
        let store = &self.runner.store;
        let to = Destination::of(store, &self.transfer.task, None)?;
        rules::check_bound(self.transfer.fingerprint.as_deref(), to.key.fingerprint())
            .map_err(DeliveryError::Refused)?;
        if store.peek(|tx| conversations::takes_parts(tx, &self.transfer.contact))? {
            return Ok(to);
        }
        Err(DeliveryError::Refused(if file.is_small() {
            let cause = "the contact no longer takes files in this form";
            Error::new(ErrorCode::Refused, cause, "Cancel it, and send it again.")
        } else {
            OutgoingFile::too_large(&file.name, file.size, "this contact")
        }))
    }

    /// Follows a request that carries all of a file of this size.
    pub(crate) fn follow_whole(&self, size: u64) -> Progress {
        self.meter.start(0, size);
        self.meter.follow(Some(size))
    }
}

impl Upload {
    async fn send(self: Arc<Self>, number: i64, mut blob: Buffer) -> DeliveryResult<()> {
        let Job { runner, transfer, meter, .. } = &*self.job;
        let (seq, share) = (transfer.seq, part_size(self.file.size, number));
        // Losing this mark costs only the question below.
        let set_done =
            || Ok(runner.store.write_bookkeeping(|tx| parts::set_done(tx, seq, number))?);
        let earlier = runner.store.read(|tx| parts::name(tx, seq, number))?;
        if let Some(id) = earlier.and_then(|name| name.id.parse().ok())
            && self.job.hub()?.client.files().info(&id).await?.is_some()
        {
            meter.add(share);
            return set_done();
        }

        let id = if self.is_first && number == 0 { self.file.id.clone() } else { Id::random() };
        let (me, to) = (&runner.identity.keys.identity, self.job.receiver(&self.file)?);
        let readers = to.readers(me.public_key());
        // Under the ratchet, only the manifest may lead to a part's key.
        let is_ratcheted =
            runner.store.read(|tx| conversations::can_ratchet(tx, &transfer.contact))?;
        let decoy = if is_ratcheted { Some(SecretKey::generate()?) } else { None };
        let (name, label) = blocking(|| {
            self.fill(number, &mut blob)?;
            let name = part::seal(&mut blob, &self.key, &id)?;
            let label = Label::new(
                me,
                &transfer.task,
                (decoy.as_ref().unwrap_or(&self.key), &name),
                readers,
            )?;
            Ok::<_, Error>((name, label))
        })?;
        // Losing this one costs only a stray blob on the hub.
        runner.store.write_bookkeeping(|tx| parts::insert(tx, seq, number, &name))?;
        let progress = meter.follow(Some(share));
        self.job
            .hub()?
            .client
            .files()
            .upload_part(&transfer.task, &id, &label, Bytes::from_owner(blob), &progress)
            .await?;
        set_done()
    }

    fn fill(&self, number: i64, blob: &mut Vec<u8>) -> Result<()> {
        if let Some(source) = self.source.as_ref().filter(|_| number >= 0) {
            return source
                .read(number, part::room(blob, part_size(source.size(), number) as usize));
        }
        let chunk = self.job.runner.store.read(|tx| chunks::read(tx, self.file.seq, number))?;
        let chunk = chunk.ok_or_else(|| Error::storage("read the file", "it is gone"))?;
        part::room(blob, chunk.len()).copy_from_slice(&chunk);
        Ok(())
    }
}
