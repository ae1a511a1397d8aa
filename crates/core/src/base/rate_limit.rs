use std::{collections::HashMap, hash::Hash, sync::Mutex};

use super::lock;

/// Allows so many uses for each key in each minute of the clock.
pub(crate) struct RateLimit<K> {
    per_minute: u32,
    window: Mutex<Window<K>>,
}

struct Window<K> {
    minute: i64,
    uses: HashMap<K, u32>,
}

impl<K: Eq + Hash> RateLimit<K> {
    pub(crate) fn per_minute(per_minute: u32) -> Self {
        Self { per_minute, window: Mutex::new(Window { minute: 0, uses: HashMap::new() }) }
    }

    /// Counts one use, and returns whether it is within the limit.
    pub(crate) fn allows(&self, key: K, now: i64) -> bool {
        let (minute, mut window) = (now / 60_000, lock(&self.window));
        if window.minute != minute {
            *window = Window { minute, uses: HashMap::new() };
        }
        let uses = window.uses.entry(key).or_default();
        *uses = uses.saturating_add(1);
        *uses <= self.per_minute
    }
}
