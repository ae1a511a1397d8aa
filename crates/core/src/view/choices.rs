//! What the person chooses or types when they set up a profile.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use zeroize::Zeroizing;

/// Which hub a new profile registers with.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[non_exhaustive]
pub enum HubChoice {
    /// Run one inside this profile. With no `port`, a free one from 7420 on is kept.
    Host {
        port: Option<u16>,
        shared: bool,
    },
    Join {
        url: String,
        allow_http: bool,
    },
}

/// Where a profile's keys are to rest.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(tag = "level", rename_all = "camelCase")]
#[non_exhaustive]
pub enum Protection {
    Keychain,
    Passphrase {
        passphrase: Secret,
    },
    /// In a file with no encryption, for a server that must start by itself.
    File,
}

/// A passphrase or key as it was typed, wiped when dropped.
#[derive(Clone, Serialize, Deserialize, TS)]
pub struct Secret(#[ts(type = "string")] pub(crate) Zeroizing<String>);

impl From<String> for Secret {
    fn from(typed: String) -> Self {
        Self(Zeroizing::new(typed))
    }
}
