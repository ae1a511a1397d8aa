//! One way in and one way out, whichever transport carries the message.
//!
//! In: a transport hands what it has fetched to [`Ingest`], which verifies, decrypts and stores it.
//! Out: a feature writes to the history, the [`Outbox`] gives each item to its [`Transport`] in
//! order, and the [`Sealer`] encrypts it. Both ways ask [`trust`] which key to use.

pub(crate) mod amending;
pub(crate) mod cards;
pub(crate) mod confirmation;
mod error;
pub(crate) mod expiry;
pub(crate) mod ingest;
pub(crate) mod introductions;
mod notifier;
mod own_identity;
pub(crate) mod payload;
pub(crate) mod pins;
pub(crate) mod plain_form;
pub(crate) mod reporting;
pub(crate) mod retransmission;
mod round;
mod seal;
mod sending;
mod transport;
pub(crate) mod trust;
mod wakers;

pub(crate) use self::{
    error::{DeliveryError, DeliveryResult},
    notifier::{Notice, Notifier, Outcome},
    own_identity::OwnIdentity,
    seal::{Destination, Sealer},
    sending::{Outbox, Transports},
    transport::Transport,
    wakers::{Waker, Wakers, Wakeups},
};
