//! The one way in: verify, decrypt, store.
//!
//! Others' content reaches the history only as a [`Verified`] value, by way of [`outcome::accept`].
//! Whatever fails a check ends in [`outcome::reject`], which keeps its cause and none of its
//! content.

mod admission;
mod cause;
mod effects;
mod external;
pub(crate) mod outcome;
mod receiving;

use std::sync::Arc;

use chaperone_crypto::{
    Sealed, Verified,
    manifest::{AnyMessage, Manifest},
};
use chaperone_protocol::Requirements;

pub(crate) use self::{
    admission::{Admission, SealedTask, TaskReader},
    cause::RejectionCause,
    external::{ExternalMessage, answer_to, external_arrival},
    receiving::{PendingMessage, SealedMessage, run_protocol},
};
use crate::{
    base::Result,
    delivery::{
        notifier::{Notifier, Outcome},
        own_identity::OwnIdentity,
        wakers::Wakers,
    },
    store::{Arrival, Store, Tx},
};

pub(crate) struct Ingest {
    pub(crate) store: Arc<Store>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) files: &'static dyn FileReceiver,
}

/// Takes over once a message has turned out to stand for a file.
pub(crate) trait FileReceiver: Sync {
    /// A file in PairAI's form is one blob, which is checked only when it has been fetched.
    fn expect_blob(
        &self,
        tx: &Tx,
        arrival: &Arrival,
        envelope: &Sealed,
        requirements: Requirements,
    ) -> Result<Outcome>;

    fn receive_manifest(
        &self,
        tx: &Tx,
        arrival: &Arrival,
        message: &Verified<AnyMessage>,
        manifest: &Manifest,
    ) -> Result<Outcome>;
}
