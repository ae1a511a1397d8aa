//! How often an address or an agent may do things. Each limit is also its burst.

use std::{hash::Hash, net::IpAddr, num::NonZeroU32};

use chaperone_wire::Id;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter, clock::Clock};

use crate::{
    Limits,
    error::{Error, Result},
};

/// Past this many keys, a limiter forgets those that are back at their full allowance.
const SWEEP_AT: usize = 10_000;

pub(crate) struct Rates {
    pub(crate) requests: Rate<IpAddr>,
    pub(crate) registrations: Rate<IpAddr>,
    pub(crate) guesses_by_address: Rate<IpAddr>,
    pub(crate) guesses_by_agent: Rate<Id>,
    pub(crate) sends: Rate<Id>,
}

pub(crate) struct Rate<K: Hash + Eq + Clone> {
    what: &'static str,
    limiter: Option<DefaultKeyedRateLimiter<K>>,
}

impl Rates {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            requests: Rate::per_minute(limits, 12_000, "requests"),
            registrations: Rate::per_minute(limits, 60, "registration attempts"),
            guesses_by_address: Rate::per_minute(limits, 60, "pairing attempts"),
            guesses_by_agent: Rate::per_minute(limits, 10, "pairing attempts"),
            sends: Rate::per_minute(limits, 1_200, "tasks, messages and files"),
        }
    }
}

impl<K: Hash + Eq + Clone> Rate<K> {
    fn per_minute(limits: Limits, count: u32, what: &'static str) -> Self {
        let count = NonZeroU32::new(count).filter(|_| limits == Limits::On);
        Self { what, limiter: count.map(|count| RateLimiter::keyed(Quota::per_minute(count))) }
    }

    /// Uses up one of `key`'s allowance, or says how long to wait.
    pub(crate) fn spend(&self, key: &K) -> Result<()> {
        let Some(limiter) = &self.limiter else { return Ok(()) };
        if limiter.len() > SWEEP_AT {
            limiter.retain_recent();
        }
        limiter
            .check_key(key)
            .map_err(|until| Error::TooMany(self.what, until.wait_time_from(limiter.clock().now())))
    }
}
