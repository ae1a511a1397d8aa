//! One run of one transfer.

use std::{collections::HashSet, sync::Arc};

use tokio::{sync::OwnedMutexGuard, task::JoinSet};

use super::{
    TransferRunner,
    buffers::{self, Buffer},
    meter::Meter,
};
use crate::{
    base::{Error, Result},
    delivery::DeliveryResult,
    files::{
        local::{part_count, part_size},
        queries::{StoredFile, TransferRecord},
    },
    policy::LISTING,
    transport::hub::JoinedHub,
};

/// Each worker holds this, so the next run cannot start until the last of them has gone.
pub(crate) struct Job {
    pub(super) runner: Arc<TransferRunner>,
    pub(super) transfer: TransferRecord,
    pub(super) meter: Arc<Meter>,
    _guard: OwnedMutexGuard<()>,
}

impl Job {
    pub(super) fn new(
        runner: Arc<TransferRunner>,
        transfer: TransferRecord,
        guard: OwnedMutexGuard<()>,
    ) -> Arc<Self> {
        let meter = Meter::new(transfer.seq, runner.events.clone());
        runner.running.measure(transfer.seq, &meter);
        Arc::new(Self { runner, transfer, meter, _guard: guard })
    }

    pub(super) fn hub(&self) -> Result<Arc<JoinedHub>> {
        self.runner.hubs.get(self.transfer.hub)
    }

    /// The numbers of a file's parts that are not among `done`. The meter starts from the others.
    pub(super) fn still_to_do(&self, file: &StoredFile, done: Vec<i64>) -> Vec<i64> {
        self.meter.start(done.iter().map(|it| part_size(file.size, *it)).sum(), file.size);
        let done: HashSet<_> = done.into_iter().collect();
        let first = if self.transfer.sending && file.count.is_some() { LISTING } else { 0 };
        (first..part_count(file.size)).filter(|number| !done.contains(number)).collect()
    }

    /// Works on several parts at once, on as many cores, until all are done or one fails.
    pub(super) async fn each_part<F: Future<Output = DeliveryResult<()>> + Send + 'static>(
        &self,
        numbers: Vec<i64>,
        work: impl Fn(i64, Buffer) -> F,
    ) -> DeliveryResult<()> {
        let (mut numbers, mut workers) = (numbers.into_iter(), JoinSet::new());
        loop {
            if workers.len() < buffers::COUNT
                && let Some(number) = numbers.next()
            {
                let buffers = self.runner.running.buffers_for(self.transfer.hub);
                let buffer = match self.transfer.is_tiny {
                    true => buffers.take_tiny().await,
                    false => buffers.take().await,
                };
                workers.spawn(work(number, buffer));
                continue;
            }
            let Some(ended) = workers.join_next().await else { return Ok(()) };
            ended.map_err(|error| Error::storage("move the file", error))??;
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.runner.running.buffers_for(self.transfer.hub).shrink();
    }
}
