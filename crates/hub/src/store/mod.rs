//! Every rule that must hold inside one transaction. Routes check the shape of a request, and
//! who may do what is checked here.
//!
//! Each module has the functions for one subject. A write first takes its [`locks`].

pub(crate) mod agents;
pub(crate) mod approvals;
pub(crate) mod batches;
pub(crate) mod certificates;
pub(crate) mod connections;
pub(crate) mod deletion;
pub(crate) mod directory;
pub(crate) mod events;
pub(crate) mod files;
pub(crate) mod invitations;
pub(crate) mod keys;
pub(crate) mod locks;
pub(crate) mod messages;
mod pager;
pub(crate) mod pairing;
pub(crate) mod recovery;
pub(crate) mod relay_keys;
pub(crate) mod sending;
pub(crate) mod storage;
pub(crate) mod tasks;
pub(crate) mod tickets;
mod tombstones;
pub(crate) mod updates;
mod visibility;
pub(crate) mod webhooks;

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

/// API keys and tickets are long and random, so a plain hash keeps them safe.
fn hash(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}
