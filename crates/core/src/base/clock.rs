use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use chaperone_wire::format_time;

/// The time by which a profile dates things and lets them expire. A test can move it.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    ahead_ms: Arc<AtomicI64>,
}

impl Clock {
    /// Milliseconds since 1970.
    pub fn now(&self) -> i64 {
        chaperone_wire::now() + self.ahead_ms.load(Relaxed)
    }

    /// Moves this clock, and all its clones, into the future.
    pub fn advance(&self, by: Duration) {
        self.ahead_ms.fetch_add(by.as_millis() as i64, Relaxed);
    }
}

/// The date alone, for the name of a file.
pub(crate) fn format_date(millis: i64) -> String {
    format_time(millis).chars().take("2000-01-01".len()).collect()
}

/// An ISO 8601 time in UTC as people write it, to the minute.
pub(crate) fn format_minute(time: &str) -> String {
    format!("{} UTC", time.get(.."2000-01-01T00:00".len()).unwrap_or_default().replace('T', " "))
}
