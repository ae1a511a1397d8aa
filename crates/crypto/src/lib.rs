//! PairAI's end-to-end encryption: keys, fingerprints and envelopes. No I/O happens here, and
//! deciding whose key to trust is left to the caller.
//!
//! ```
//! use chaperone_crypto::{Identity, MessageContent, Sealed};
//!
//! let (alice, bob) = (Identity::generate()?, Identity::generate()?);
//! let readers = [("alice", alice.public_key()), ("bob", bob.public_key())];
//! let sealed = Sealed::new(&alice, "task-1", &MessageContent::text("Hello"), readers)?;
//!
//! // Only a checked signature leads to plaintext.
//! let signed = sealed.verify(alice.public_key(), "task-1")?;
//! assert_eq!(signed.open::<MessageContent>(&bob, "bob")?.body, "Hello");
//!
//! // The signature binds the task, so a hub cannot move the message to another.
//! assert!(sealed.verify(alice.public_key(), "task-2").is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod ace;
mod amendment;
mod base64_text;
#[doc(hidden)]
pub mod card;
mod content;
#[doc(hidden)]
pub mod device;
mod envelope;
mod extension;
mod fingerprint;
#[doc(hidden)]
pub mod hypha;
mod identity;
mod join;
mod key_file;
#[doc(hidden)]
pub mod manifest;
#[doc(hidden)]
pub mod milo;
#[doc(hidden)]
pub mod part;
mod primitives;
mod public_key;
#[doc(hidden)]
pub mod ratchet;
mod report;
mod safety_number;
mod secret_key;

#[doc(hidden)]
pub use amendment::{Amendment, ReplyTo};
pub use content::{FileContent, MessageContent, TaskContent};
pub use envelope::{OpenError, Sealed, Signed, Verified};
pub use extension::Extension;
#[doc(hidden)]
pub use extension::{AuthenticatedHeader, RetransmitRequest};
pub use fingerprint::{Fingerprint, FingerprintError};
pub use identity::Identity;
#[doc(hidden)]
pub use join::{JoinAnswer, JoinOutcome, JoinRequest};
pub use key_file::KeyFileError;
pub use public_key::{KeyError, PublicKey};
#[doc(hidden)]
pub use report::{Report, ReportKind};
pub use safety_number::SafetyNumber;
pub use secret_key::SecretKey;

/// The cryptographic library failed on valid input, which in practice means no system randomness.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the system's cryptography failed")]
pub struct Failure;

impl From<aws_lc_rs::error::Unspecified> for Failure {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self
    }
}
