//! Noticing what looks like a credential. It catches accidents and the obvious: a model that sets
//! out to hide one can. What happens next is for the caller to decide.
//!
//! ```
//! use chaperone_credentials::{by_name, find};
//!
//! assert_eq!(find(b"**Password:** otter7Marsh", &[]), Some("a password or secret"));
//! assert_eq!(find(b"the token is base64-encoded", &[]), None);
//! assert_eq!(by_name(".env"), Some("a file of credentials"));
//! ```
//!
//! This crate is private to the workspace.
#![doc(hidden)]

mod archive;
mod encoding;
mod file_name;
mod finding;
mod office;
mod pattern;
mod search;
mod text;

use self::{finding::Finding, search::Search};

/// What `content` seems to hold, in words that complete "This looks like it holds …".
///
/// `own` are this profile's secrets, which count in any shape. An archive that cannot be looked
/// into is reported too. One that is cut short is looked at as far as it goes.
pub fn find(content: &[u8], own: &[&[u8]]) -> Option<&'static str> {
    Search::new(own).file(content).err().map(Finding::description)
}

/// Whether a file with this name, or this path, is there to hold credentials.
pub fn by_name(name: &str) -> Option<&'static str> {
    file_name::check(name).err().map(Finding::description)
}
