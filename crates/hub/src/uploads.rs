//! How much of each large request has arrived. Its sender cannot tell, because buffers on the way
//! take far more than a slow line carries.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use chaperone_wire::Id;

#[derive(Clone, Default)]
pub(crate) struct Uploads(Arc<Mutex<HashMap<Id, u64>>>);

/// It is listed until it is dropped.
pub(crate) struct Upload(Uploads, Id);

impl Uploads {
    pub(crate) fn begin(&self, id: Id) -> Upload {
        self.all().insert(id.clone(), 0);
        Upload(self.clone(), id)
    }

    pub(crate) fn received(&self, id: &Id) -> Option<u64> {
        self.all().get(id).copied()
    }

    fn all(&self) -> MutexGuard<'_, HashMap<Id, u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Upload {
    pub(crate) fn add(&self, bytes: usize) {
        if let Some(received) = self.0.all().get_mut(&self.1) {
            *received += bytes as u64;
        }
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.0.all().remove(&self.1);
    }
}
