//! Moving files. All that a transfer has done is in the history, so it can be stopped at any
//! point, by the person or by a crash, and go on from its last whole part.

mod blob;
mod buffers;
mod download;
mod job;
mod leftovers;
mod meter;
mod saving;
mod upload;

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use futures_util::future::join_all;

pub(crate) use self::job::Job;
use self::{buffers::Buffers, meter::Meter};
use crate::{
    base::{HubId, KeyedLock, Result, TaskLog, lock},
    delivery::{DeliveryError, DeliveryResult, Notifier, OwnIdentity, Wakers},
    files::queries::{TransferQueue, transfers},
    policy::AT_ONCE,
    store::{Events, Store},
    transport::hub::{Hubs, JoinedHub},
    view::{Topic, Transfer, TransferState},
};

/// How long a call that waits for a transfer bears with a hub that it has lost midway.
const PATIENCE: [Duration; 4] = [
    Duration::from_secs(1),
    Duration::from_secs(2),
    Duration::from_secs(4),
    Duration::from_secs(8),
];

const LOOK_FOR_ROOM: Duration = Duration::from_secs(10);
const WORKERS_TIME: Duration = Duration::from_secs(10);

pub(crate) struct TransferRunner {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) events: Events,
    /// The profile's own.
    pub(crate) folder: PathBuf,
    pub(crate) running: Running,
}

/// What exists of transfers only while they run, by the `seq` of their file.
pub(crate) struct Running {
    locks: KeyedLock<i64>,
    meters: Mutex<HashMap<i64, Weak<Meter>>>,
    /// Each hub has its own, so that one that stalls keeps none from the others.
    buffers: Mutex<HashMap<HubId, Arc<Buffers>>>,
}

impl Running {
    pub(crate) fn new() -> Self {
        Self { locks: KeyedLock::new(), meters: Mutex::default(), buffers: Mutex::default() }
    }

    fn buffers_for(&self, hub: HubId) -> Arc<Buffers> {
        lock(&self.buffers).entry(hub).or_default().clone()
    }

    fn measure(&self, seq: i64, meter: &Arc<Meter>) {
        let mut meters = lock(&self.meters);
        meters.retain(|_, meter| meter.strong_count() > 0);
        meters.insert(seq, Arc::downgrade(meter));
    }
}

impl TransferRunner {
    pub(crate) fn list(&self) -> Result<Vec<Transfer>> {
        let mut transfers = self.store.read(|tx| transfers::list(tx, None))?;
        let meters = lock(&self.running.meters);
        for transfer in transfers.iter_mut().filter(|it| it.state == TransferState::Waiting) {
            if let Some(meter) = meters.get(&transfer.seq).and_then(Weak::upgrade) {
                meter.describe(transfer);
            }
        }
        Ok(transfers)
    }

    pub(crate) fn is_running(&self, seq: i64) -> bool {
        self.running.locks.is_locked(seq)
    }

    /// Runs each transfer in a queue once. One that fails for good says so itself.
    pub(crate) async fn run_queue(
        self: &Arc<Self>,
        hub: &JoinedHub,
        queue: TransferQueue,
    ) -> DeliveryResult<()> {
        let (mut result, queued) =
            (Ok(()), self.store.peek(|tx| transfers::in_queue(tx, hub.id, queue))?);
        let mut rest = queued.as_slice();
        while !rest.is_empty() {
            let (together, later) = rest.split_at(self.count_tiny(rest)?.max(1));
            rest = later;
            for ended in join_all(together.iter().map(|seq| self.run(*seq))).await {
                match ended {
                    Err(error) if needs_person(&error) => {}
                    Err(error) if error.is_outage() => return Err(error),
                    other => result = result.and(other),
                }
            }
        }
        if !queued.is_empty() {
            result = result.and(hub.account.acknowledge().await);
        }
        result
    }

    /// How many at the start of `queued` can be fetched at once. Those that are saved go in turn, so
    /// that two of one name are numbered in their order.
    fn count_tiny(&self, queued: &[i64]) -> Result<usize> {
        self.store.peek(|tx| {
            let is_tiny = |seq: &&i64| {
                transfers::ready(tx, **seq)
                    .is_ok_and(|it| it.is_some_and(|it| it.is_tiny && it.target.is_none()))
            };
            Ok(queued.iter().take(AT_ONCE).take_while(is_tiny).count())
        })
    }

    /// As [`Self::run`], for someone who is waiting for it.
    pub(crate) async fn run_patiently(self: &Arc<Self>, seq: i64) -> DeliveryResult<()> {
        let moved = || self.store.peek(|tx| Ok(transfers::find(tx, seq)?.map(|it| it.done)));
        let (mut before, mut waits) = (moved()?, [].iter());
        loop {
            let Err(error) = self.run(seq).await else { return Ok(()) };
            if moved()? > before {
                (before, waits) = (moved()?, PATIENCE.iter());
            }
            match waits.next().filter(|_| !needs_person(&error)) {
                Some(wait) => tokio::time::sleep(*wait).await,
                None => return Err(error),
            }
        }
    }

    /// Runs a file's transfer until it ends, fails or is stopped. Does nothing unless it is ready.
    pub(crate) async fn run(self: &Arc<Self>, seq: i64) -> DeliveryResult<()> {
        let work = |job: Arc<Job>| async move {
            if job.transfer.sending {
                Box::pin(job.upload()).await
            } else {
                Box::pin(job.download()).await
            }
        };
        self.run_as_transfer(seq, work).await
    }

    /// Does `work` as the file's transfer, if that is ready and until it is stopped.
    pub(crate) async fn run_as_transfer<F: Future<Output = DeliveryResult<()>>>(
        self: &Arc<Self>,
        seq: i64,
        work: impl FnOnce(Arc<Job>) -> F,
    ) -> DeliveryResult<()> {
        let guard = self.running.locks.lock(seq).await;
        let Some(transfer) = self.store.peek(|tx| transfers::ready(tx, seq))? else {
            return Ok(());
        };
        let job = Job::new(self.clone(), transfer, guard);
        let is_stopped = || {
            let current = self.store.peek(|tx| transfers::ready(tx, seq))?;
            Ok(current.is_none_or(|it| it.id != job.transfer.id).then_some(()))
        };
        let result = tokio::select! {
            biased;
            result = work(job.clone()) => result,
            stopped = self.events.wait_until(&[Topic::Files, Topic::Tasks], is_stopped) => Ok(stopped?),
        };
        self.wakers.cleanup.wake();
        if let Err(error) = &result {
            // A contact who is barred may yet be sent to, but nothing of theirs is fetched unasked.
            let is_barred =
                !job.transfer.sending && error.awaits_person() && !error.is_key_change();
            self.store.write(|tx| {
                let problem = error.worded();
                // Nobody is there to ask again, so it goes on by itself once there is room.
                let waits = problem.is_disk_full && transfers::is_unattended(tx, &job.transfer)?;
                let is_final = is_barred || has_failed(error) && !waits;
                transfers::set_problem(tx, &job.transfer, Some(&problem), is_final)
            })?;
        }
        result
    }

    /// Nothing tells of a disk that has room again.
    pub(crate) async fn keep_looking_for_room(&self, log: TaskLog) {
        loop {
            tokio::time::sleep(LOOK_FOR_ROOM).await;
            if log
                .check(self.store.peek(transfers::waiting_for_room))
                .is_some_and(|it| !it.is_empty())
            {
                self.wakers.transfers.wake();
            }
        }
    }

    /// A part that is being encrypted or written cannot be stopped at once. Its worker must have
    /// gone before the runtime does.
    pub(crate) async fn wait_for_workers(&self) {
        let running: Vec<_> = lock(&self.running.meters).keys().copied().collect();
        let ended = join_all(running.into_iter().map(|seq| self.running.locks.lock(seq)));
        tokio::time::timeout(WORKERS_TIME, ended).await.ok();
    }
}

/// A fault of this computer's disk ends a transfer too.
fn has_failed(error: &DeliveryError) -> bool {
    error.is_final() || matches!(error, DeliveryError::Local(_))
}

/// Whether trying again is of no use until the person has done something about it.
fn needs_person(error: &DeliveryError) -> bool {
    has_failed(error) || error.awaits_person()
}
