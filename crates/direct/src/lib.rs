//! QUIC streams to a hub that is known by its public key, with `iroh`. What goes over them is the
//! hub's ordinary HTTP, one request to a stream, and is left to others.
//!
//! Nothing is contacted but the addresses and the relay that a [`KeyAddress`] names, and the local
//! network. There is no port mapping, and no public directory of keys.
//!
//! This crate is private to the workspace.

#![doc(hidden)]

mod address;
mod dialer;
mod discovery;
mod endpoint;
mod listener;

use iroh::endpoint::{RecvStream, SendStream};

pub use self::{
    address::{AddressError, Key, KeyAddress, Relay, SCHEME},
    dialer::{DialError, Dialer},
    endpoint::Network,
    listener::{Caller, ListenOptions, Listener, RELAY_HOST_TOKEN, RelayFault, Streams},
};

pub type Stream = tokio::io::Join<RecvStream, SendStream>;
