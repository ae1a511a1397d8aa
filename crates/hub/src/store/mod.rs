//! Every rule that must hold inside one transaction. Routes check the shape of a request, and
//! who may do what is checked here.
//!
//! A write first locks the agents that it concerns, with [`Tx::lock`]. So the writes that concern
//! one agent commit one after another, on any number of nodes. An event takes its id under its
//! receiver's lock, and so no reader can see a later id before an earlier one.

mod agents;
mod approvals;
mod batches;
mod certificates;
mod connections;
mod deletion;
mod directory;
mod events;
mod files;
mod invitations;
pub(crate) mod keys;
mod messages;
mod pager;
mod pairing;
mod recovery;
mod relay_keys;
mod sending;
mod storage;
mod tasks;
mod tickets;
mod updates;
mod webhooks;

use chaperone_wire::Id;
use sha2::{Digest, Sha256};

pub(crate) use self::{
    deletion::Deleted,
    directory::Search,
    files::NewFile,
    messages::strip_content,
    pager::{Page, Pager},
    sending::{Stored, Submission},
    storage::Quota,
    tasks::TaskFilter,
    tickets::Ticket,
    webhooks::Delivery,
};
use crate::{error::Result, sql::Tx};

impl Tx<'_> {
    /// Waits until no other transaction concerns either agent. All take their locks in one order.
    fn lock(&self, one: &Id, other: &Id) -> Result<()> {
        self.lock_where("id IN (?1, ?2)", one, other)
    }

    /// Fails where `work` would wait long for another transaction. The commit still waits its turn.
    pub(crate) fn waiting_briefly<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.is_shared() {
            return work();
        }
        self.change("SET LOCAL lock_timeout = '100ms'", &[])?;
        let value = work()?;
        self.change("SET LOCAL lock_timeout = 0", &[])?;
        Ok(value)
    }

    fn lock_where(&self, condition: &str, one: &Id, other: &Id) -> Result<()> {
        if self.is_shared() {
            let sql =
                format!("SELECT 1 FROM agents WHERE {condition} ORDER BY id FOR NO KEY UPDATE");
            self.change(&sql, &[one, other])?;
        }
        Ok(())
    }
}

/// API keys and tickets are long and random, so a plain hash keeps them safe.
fn hash(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}
