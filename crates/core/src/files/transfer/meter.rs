//! How far a running transfer has come, and how fast.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use chaperone_hub_client::Progress;

use crate::{
    base::lock,
    store::Events,
    view::{Event, Transfer, TransferState},
};

const REPORT_EVERY: Duration = Duration::from_millis(250);
/// The speed is that since the oldest of this many reports.
const SAMPLES: usize = 20;

pub(super) struct Meter {
    seq: i64,
    events: Events,
    reading: Mutex<Reading>,
}

#[derive(Default)]
struct Reading {
    done: u64,
    total: Option<u64>,
    samples: VecDeque<(Instant, u64)>,
}

impl Meter {
    pub(super) fn new(seq: i64, events: Events) -> Arc<Self> {
        Arc::new(Self { seq, events, reading: Mutex::default() })
    }

    pub(super) fn start(&self, done: u64, total: u64) {
        *lock(&self.reading) = Reading { done, total: Some(total), samples: VecDeque::new() };
    }

    pub(super) fn add(&self, bytes: u64) {
        let (mut reading, now) = (lock(&self.reading), Instant::now());
        reading.done += bytes;
        let Reading { done, total, .. } = *reading;
        let is_due = reading.samples.back().is_none_or(|(at, _)| now - *at >= REPORT_EVERY);
        if is_due {
            reading.samples.push_back((now, done));
            if reading.samples.len() > SAMPLES {
                reading.samples.pop_front();
            }
        }
        if is_due || bytes > 0 && Some(done) == total {
            self.events.send(Event::Progress { seq: self.seq, done, total });
        }
    }

    /// Follows one request, which stands for `share` bytes of the file, or with none for it all.
    pub(super) fn follow(self: &Arc<Self>, share: Option<u64>) -> Progress {
        let (meter, counted) = (Arc::downgrade(self), AtomicU64::new(0));
        Arc::new(move |done, total| {
            let Some(meter) = meter.upgrade() else { return };
            if share.is_none() {
                lock(&meter.reading).total = total;
            }
            let scaled =
                share.zip(total).and_then(|(share, total)| (done * share).checked_div(total));
            let done = scaled.unwrap_or(done).min(share.unwrap_or(done));
            meter.add(done.saturating_sub(counted.fetch_max(done, Relaxed)));
        })
    }

    /// A transfer counts as moving from its first byte.
    pub(super) fn describe(&self, transfer: &mut Transfer) {
        let reading = lock(&self.reading);
        let Some((since, before)) = reading.samples.front() else { return };
        (transfer.state, transfer.problem) = (TransferState::Moving, None);
        (transfer.done, transfer.size) = (reading.done, reading.total);
        if since.elapsed() >= REPORT_EVERY {
            let speed = ((reading.done - before) as f64 / since.elapsed().as_secs_f64()) as u64;
            let left =
                reading.total.filter(|_| speed > 0).map(|it| it.saturating_sub(reading.done));
            transfer.bytes_per_second = Some(speed);
            transfer.seconds_left = left.map(|left| left.div_ceil(speed));
        }
    }
}
