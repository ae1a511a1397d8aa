//! Forward secrecy between Chaperones. The caller stores each [`Device`] and [`SessionRecord`],
//! and gives the time in milliseconds.
//!
//! ```
//! use chaperone_crypto::{Identity, ratchet::{Device, SessionRecord}};
//!
//! let [alice, bob] = [Identity::generate()?, Identity::generate()?].map(|it| it.public_key().fingerprint());
//! let (hers, mut his) = (Device::generate(0)?, Device::generate(0)?);
//! let (mut to_bob, mut to_alice) = (SessionRecord::default(), SessionRecord::default());
//!
//! to_bob.start((&hers, alice), &his.bundle(bob)?, 0)?;
//! let message = to_bob.encrypt(b"Hello", "task-1", 0)?;
//! let text = to_alice.accept(&mut his, (&message, alice), "task-1", 0);
//! assert_eq!(text.as_deref().map(Vec::as_slice), Some(b"Hello".as_slice()));
//!
//! // Its key is gone.
//! assert!(to_alice.decrypt(&message, "task-1", 0).is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod device;
mod double;
mod handshake;
mod outer;
mod sessions;

pub use self::{
    device::Device,
    double::{MAX_SKIP, Position},
    handshake::Bundle,
    outer::{Content, open_outer, seal_outer},
    sessions::{Message, SessionRecord},
};
pub use crate::primitives::Public;

/// How long a key waits for a message that may still come.
pub const KEPT_MS: i64 = 30 * 24 * 60 * 60 * 1000;
