//! How often, and how much at once, an address or an agent may do things on this node. Each rate
//! is also its burst.

use std::{
    collections::HashMap,
    hash::Hash,
    net::IpAddr,
    num::NonZeroU32,
    sync::{Arc, Mutex},
    time::Duration,
};

use chaperone_wire::Id;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter, clock::Clock};
use tokio::sync::Semaphore;

use crate::{
    error::{Error, Result},
    lock,
    settings::Settings,
};

pub(crate) struct RateLimits {
    pub(crate) by_address: RateLimit<IpAddr>,
    pub(crate) by_agent: RateLimit<Id>,
    pub(crate) registrations: RateLimit<IpAddr>,
    pub(crate) direct_connections: RateLimit<Id>,
    pub(crate) sends: RateLimit<Id>,
    pub(crate) exports: RateLimit<Id>,
    pub(crate) channel_frames: RateLimit<Id>,
    pub(crate) channels_by_agent: ConcurrencyLimit<Id>,
    pub(crate) connections: ConcurrencyLimit<()>,
    pub(crate) connections_by_address: ConcurrencyLimit<IpAddr>,
    pub(crate) requests_by_agent: ConcurrencyLimit<Id>,
    /// Pieces of JSON uploads that are being decoded at once.
    pub(crate) decoding: Semaphore,
}

pub(crate) struct RateLimit<K: Hash + Eq + Clone> {
    what: &'static str,
    limiter: Option<DefaultKeyedRateLimiter<K>>,
}

/// How many of something each key may hold at once.
pub(crate) struct ConcurrencyLimit<K> {
    what: &'static str,
    limit: usize,
    in_use: Arc<Mutex<HashMap<K, usize>>>,
}

/// Is given back when it is dropped.
pub(crate) struct Permit<K: Hash + Eq>(K, Arc<Mutex<HashMap<K, usize>>>);

impl RateLimits {
    pub(crate) fn new(settings: &Settings) -> Self {
        let all = settings.max_connections;
        let (per_address, per_agent) =
            if settings.no_limits { (all, all) } else { (all.div_ceil(4), 128) };
        let by_agent = |count, what| RateLimit::per_minute(settings, count, what);
        Self {
            by_address: RateLimit::per_minute(settings, 120_000, "requests from your address"),
            by_agent: by_agent(30_000, "requests"),
            registrations: RateLimit::per_minute(settings, 120, "registration attempts"),
            direct_connections: by_agent(30, "direct connections and new keys"),
            sends: by_agent(6_000, "tasks, messages, files and changes"),
            exports: by_agent(3, "exports"),
            channel_frames: by_agent(6_000, "frames to and from devices"),
            channels_by_agent: ConcurrencyLimit::new(64, "channels to devices"),
            connections: ConcurrencyLimit::new(all, "connections to this hub"),
            connections_by_address: ConcurrencyLimit::new(
                per_address,
                "connections from your address",
            ),
            requests_by_agent: ConcurrencyLimit::new(per_agent, "requests at once"),
            decoding: Semaphore::new(2),
        }
    }

    /// Forgets the keys that are back at their full allowance.
    pub(crate) fn sweep(&self) {
        [&self.by_address, &self.registrations].into_iter().for_each(RateLimit::sweep);
        let by_agent = [
            &self.by_agent,
            &self.direct_connections,
            &self.sends,
            &self.exports,
            &self.channel_frames,
        ];
        by_agent.into_iter().for_each(RateLimit::sweep);
    }
}

impl<K: Hash + Eq + Clone> RateLimit<K> {
    fn per_minute(settings: &Settings, count: u32, what: &'static str) -> Self {
        let count = NonZeroU32::new(count).filter(|_| !settings.no_limits);
        Self { what, limiter: count.map(|count| RateLimiter::keyed(Quota::per_minute(count))) }
    }

    /// Uses up one of `key`'s allowance, or says how long to wait.
    pub(crate) fn consume(&self, key: &K) -> Result<()> {
        let Some(limiter) = &self.limiter else { return Ok(()) };
        limiter
            .check_key(key)
            .map_err(|until| Error::TooMany(self.what, until.wait_time_from(limiter.clock().now())))
    }

    fn sweep(&self) {
        if let Some(limiter) = &self.limiter {
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    }
}

impl<K: Hash + Eq + Clone> ConcurrencyLimit<K> {
    pub(crate) fn new(limit: usize, what: &'static str) -> Self {
        Self { what, limit, in_use: Arc::default() }
    }

    pub(crate) fn acquire(&self, key: &K) -> Result<Permit<K>> {
        let mut in_use = lock(&self.in_use);
        let count = in_use.get(key).copied().unwrap_or(0);
        if count >= self.limit {
            return Err(Error::TooMany(self.what, Duration::ZERO));
        }
        in_use.insert(key.clone(), count + 1);
        Ok(Permit(key.clone(), self.in_use.clone()))
    }

    pub(crate) fn in_use(&self) -> usize {
        lock(&self.in_use).values().sum()
    }
}

impl<K: Hash + Eq> Drop for Permit<K> {
    fn drop(&mut self) {
        let mut in_use = lock(&self.1);
        match in_use.get_mut(&self.0) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(in_use.remove(&self.0)),
        }
    }
}
