//! The routes that save round trips. Only a newer Chaperone hub has them, and each call gives
//! nothing with any other.

use std::sync::atomic::Ordering::Relaxed;

use chaperone_wire::{
    EventPage, Id,
    batch::{BatchRead, MessageBatch, MessageIds, NewCards},
};
use serde::Deserialize;
use serde_json::Value;

use crate::{HubClient, HubError, Result};

/// Several times what Chaperone's hub gives.
pub(crate) const VERSION_BYTES: usize = 256;

/// Tasks and messages are left as JSON here, so that one that is malformed spoils no other.
#[derive(Deserialize)]
pub struct Batch {
    pub events: Option<EventPage<Value>>,
    pub tasks: Vec<FetchedTask>,
    pub connections: Option<NewCards>,
}

#[derive(Deserialize)]
pub struct FetchedTask {
    pub task: Option<Value>,
    pub messages: Vec<Value>,
}

impl HubClient {
    pub fn has_batches(&self) -> bool {
        self.has_batches.load(Relaxed)
    }

    pub fn set_has_batches(&self, has_batches: bool) {
        self.has_batches.store(has_batches, Relaxed);
    }

    pub async fn read_batch(&self, wanted: &BatchRead) -> Result<Option<Batch>> {
        let mut batch: Option<Batch> =
            self.if_has_batches(self.post("/batch/read", wanted)).await?;
        if let Some(batch) = &mut batch {
            batch.connections.take_if(|it| it.version.len() > VERSION_BYTES);
        }
        Ok(batch)
    }

    /// Returns the id that the hub gave each message.
    pub async fn send_batch(&self, batch: &MessageBatch) -> Result<Option<Vec<Id>>> {
        let count = batch.messages.len();
        let post = self.revision().count_many(count as i64, self.post("/batch/messages", batch));
        match self.if_has_batches(post).await? {
            Some(MessageIds { ids }) if ids.len() != count => {
                Err(HubError::BadReply("does not name each message that was sent".to_owned()))
            }
            reply => Ok(reply.map(|it| it.ids)),
        }
    }

    /// A hub can go back to an earlier version.
    async fn if_has_batches<T>(
        &self,
        request: impl Future<Output = Result<T>>,
    ) -> Result<Option<T>> {
        if !self.has_batches() {
            return Ok(None);
        }
        match request.await {
            Err(error) if error.is_no_route() => {
                self.set_has_batches(false);
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}
