use std::{borrow::Cow, fmt, ops::Deref, str::FromStr};

use rand::distr::{Alphanumeric, SampleString};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

const MAX_LENGTH: usize = 64;

/// The id of an agent, task, message or file: 1 to 64 characters of `A-Z a-z 0-9 _ -`.
///
/// Ids come from other parties and end up in URLs, logs and file names. The alphabet makes that
/// safe with no escaping.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, TS)]
#[serde(try_from = "String")]
pub struct Id(String);

#[derive(Debug, thiserror::Error)]
#[error("an id is 1 to {MAX_LENGTH} letters, digits, `_` or `-`")]
pub struct InvalidId;

impl Id {
    /// A new id as long as a nanoid. It has no `-`, so no command line takes it for a flag.
    pub fn random() -> Self {
        Self(Alphanumeric.sample_string(&mut rand::rng(), 21))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Id {
    type Error = InvalidId;

    fn try_from(text: String) -> Result<Self, InvalidId> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
        if (1..=MAX_LENGTH).contains(&text.len()) && text.bytes().all(allowed) {
            Ok(Self(text))
        } else {
            Err(InvalidId)
        }
    }
}

impl FromStr for Id {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        text.to_owned().try_into()
    }
}

impl JsonSchema for Id {
    fn schema_name() -> Cow<'static, str> {
        "Id".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "pattern": format!("^[A-Za-z0-9_-]{{1,{MAX_LENGTH}}}$") })
    }
}

impl Deref for Id {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_cannot_leave_its_path_segment() {
        for text in ["", "..", "a/b", "a?b", "a b", "é", "a\n", &"a".repeat(65)] {
            assert!(text.parse::<Id>().is_err(), "{text:?}");
        }
        assert!("-aPa-BSRLp6FEOBzCGr_w".parse::<Id>().is_ok());
    }
}
