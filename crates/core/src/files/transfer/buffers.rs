//! The memory for parts. All transfers on one hub share a few buffers, which is what keeps memory flat.

use std::{
    ops::{Deref, DerefMut},
    sync::{Arc, Mutex},
};

use chaperone_crypto::part::OVERHEAD;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{
    base::lock,
    policy::{AT_ONCE, MIB, PART_BYTES},
};

/// Enough to keep two cores, the disk and the network busy.
pub(super) const COUNT: usize = 4;

/// When a block of up to 32 MiB is freed, glibc keeps it for the thread that asked for it. Each
/// transfer starts on another thread, so a daemon would come to hold many sets of buffers. A larger
/// block goes back to the system, and its pages cost nothing until they are written.
const CAPACITY: usize = if cfg!(all(target_os = "linux", target_env = "gnu")) {
    33 * MIB as usize
} else {
    PART_BYTES as usize + OVERHEAD
};

pub(super) struct Buffers {
    slots: Semaphore,
    tiny_slots: Arc<Semaphore>,
    free: Mutex<Vec<Vec<u8>>>,
}

pub(super) struct Buffer {
    bytes: Vec<u8>,
    /// Nothing for a tiny file's, which is not used again.
    home: Option<Arc<Buffers>>,
    _tiny_slot: Option<OwnedSemaphorePermit>,
}

impl Default for Buffers {
    fn default() -> Self {
        Self {
            slots: Semaphore::new(COUNT),
            tiny_slots: Semaphore::new(AT_ONCE).into(),
            free: Mutex::default(),
        }
    }
}

impl Buffers {
    /// Waits for its turn.
    pub(super) async fn take(self: &Arc<Self>) -> Buffer {
        self.slots.acquire().await.into_iter().for_each(|slot| slot.forget());
        let fresh = || Vec::with_capacity(CAPACITY);
        Buffer {
            bytes: lock(&self.free).pop().unwrap_or_else(fresh),
            home: Some(self.clone()),
            _tiny_slot: None,
        }
    }

    /// Tiny files have turns of their own, which keep them within a hub's limit on requests at once.
    pub(super) async fn take_tiny(&self) -> Buffer {
        let slot = self.tiny_slots.clone().acquire_owned().await.ok();
        Buffer { bytes: Vec::new(), home: None, _tiny_slot: slot }
    }

    /// Gives back the memory of those that are not in use.
    pub(super) fn shrink(&self) {
        lock(&self.free).clear();
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(home) = &self.home {
            lock(&home.free).push(std::mem::take(&mut self.bytes));
            home.slots.add_permits(1);
        }
    }
}

impl Deref for Buffer {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.bytes
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
