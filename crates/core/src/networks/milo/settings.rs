//! An agent's encryption settings, as its config or Milo's web app holds them.

use chaperone_crypto::{
    SecretKey,
    milo::{self, Dek, Wrapped},
};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::Access;
use crate::{
    base::{Error, ErrorCode, Result, text},
    view::choices::Secret,
};

const STORED_PASSWORD: &str = "encryptedPassword";
/// The agent's name for a field, and the web app's.
const NAMES: [(&str, &str); 6] = [
    ("level", "encryptionLevel"),
    ("salt", "passwordSalt"),
    ("verifier", "passwordVerifier"),
    ("wrappedDEK", "wrappedDEK"),
    ("wrappedDEKIV", "wrappedDEKIV"),
    (STORED_PASSWORD, STORED_PASSWORD),
];

pub(super) struct Settings {
    /// Under the agent's names.
    fields: Map<String, Value>,
    is_from_web: bool,
}

impl Settings {
    pub(super) fn parse(json: &str) -> Result<Self> {
        let json: Value = serde_json::from_str(json)
            .map_err(|error| unusable(&format!("are not JSON at line {}", error.line())))?;
        let given = ["encryption", "agent"]
            .iter()
            .find_map(|name| json.get(name).filter(|it| it.is_object()));
        let given = given.unwrap_or(&json);
        let fields = NAMES.iter().filter_map(|(own, web)| {
            let value = given.get(own).or(given.get(web)).filter(|it| !it.is_null())?;
            Some(((*own).to_owned(), value.clone()))
        });
        let settings =
            Self { fields: fields.collect(), is_from_web: given.get("passwordSalt").is_some() };
        match settings.level() {
            _ if settings.fields.is_empty() => Err(unusable("have no level and no wrappedDEK")),
            Some(0 | 4..) => Err(unusable("have another level than 1, 2 or 3")),
            _ => Ok(settings),
        }
    }

    pub(super) fn make(level: u8, access: &Access) -> Result<String> {
        let settings = Self {
            fields: Map::from_iter([("level".to_owned(), json!(level))]),
            is_from_web: false,
        };
        match level {
            1 => Ok(settings.to_json()),
            2 if server_key(access)?.is_none() => Err(needs_server_key()),
            2 | 3 => settings.wrapping(&Dek::generate()?, access.password.as_ref(), access),
            _ => Err(Error::invalid("Milo has no such level", "Choose 1, 2 or 3.")),
        }
    }

    pub(super) fn rewrap(self, access: &Access, password: &Secret) -> Result<String> {
        if self.fields.contains_key(STORED_PASSWORD) && server_key(access)?.is_none() {
            return Err(needs_server_key());
        }
        let key = self.unlock(access)?;
        self.wrapping(&key, Some(password), access)
    }

    /// Milo takes a password byte for byte. So after that, it is tried as another system would
    /// have composed it, and without the spaces that a paste picks up.
    pub(super) fn unlock(&self, access: &Access) -> Result<Dek> {
        let wrapped = self.wrapped()?;
        let stored = self.fields.get(STORED_PASSWORD).and_then(Value::as_str);
        let typed = match (
            access.password.as_ref().filter(|it| !it.0.is_empty()),
            stored.zip(server_key(access)?),
        ) {
            (Some(typed), _) => typed.0.clone(),
            (None, Some((stored, server))) => milo::stored_password(stored, &server)?,
            (None, None) => return Err(needs_password()),
        };
        let others = [typed.trim().to_owned(), typed.nfc().collect(), typed.nfd().collect()];
        let others = others.map(Zeroizing::new);
        let mut result = wrapped.unwrap(&typed);
        for other in others.iter().filter(|it| **it != typed) {
            if matches!(result, Err(milo::Error::WrongPassword)) {
                result = wrapped.unwrap(other);
            }
        }
        Ok(result?)
    }

    pub(super) fn remark(&self) -> Option<String> {
        let remark = "These settings have no verifier, so it was checked by unwrapping the key.";
        (!self.fields.contains_key("verifier")).then(|| remark.to_owned())
    }

    pub(super) fn to_json(&self) -> String {
        let fields = NAMES.iter().filter_map(|&(own, web)| {
            Some((if self.is_from_web { web } else { own }, self.fields.get(own)?.clone()))
        });
        format!("{:#}", fields.collect::<Value>())
    }

    fn level(&self) -> Option<u64> {
        self.fields.get("level").and_then(Value::as_u64)
    }

    fn wrapped(&self) -> Result<Wrapped> {
        if self.level() == Some(1) && !self.fields.contains_key("wrappedDEK") {
            let next = "Nothing is written or opened as plain text. Use settings of level 2 or 3.";
            return Err(Error::invalid("these settings are of level 1, which has no key", next));
        }
        Wrapped::deserialize(&json!(self.fields)).map_err(|_| {
            unusable("lack a salt, a wrappedDEK or a wrappedDEKIV in base64, of the right length")
        })
    }

    fn wrapping(mut self, key: &Dek, password: Option<&Secret>, access: &Access) -> Result<String> {
        let password = password.map(|it| it.0.as_str()).filter(|it| !it.is_empty());
        let password = password.ok_or_else(needs_password)?;
        if let Value::Object(wrapped) = json!(key.wrap(password)?) {
            self.fields.extend(wrapped);
        }
        let is_stored = self.fields.remove(STORED_PASSWORD).is_some() || self.level() == Some(2);
        if let Some(server) = server_key(access)?.filter(|_| is_stored && self.level() != Some(3)) {
            self.fields.insert(
                STORED_PASSWORD.to_owned(),
                milo::store_password(password, &server)?.into(),
            );
        }
        Ok(self.to_json())
    }
}

/// It may come as a line of an environment file.
fn server_key(access: &Access) -> Result<Option<SecretKey>> {
    let Some(typed) = access.server_key.as_ref().filter(|it| !it.0.trim().is_empty()) else {
        return Ok(None);
    };
    let line = Zeroizing::new(text::pasted(&typed.0));
    let digits = line.rsplit('=').next().unwrap_or_default().trim_matches(['"', '\'', ' ']);
    let key = hex::decode(digits).ok().and_then(|it| SecretKey::from_bytes(&Zeroizing::new(it)));
    key.map(Some).ok_or_else(|| {
        Error::invalid("a server key has 64 hex digits", "Give the value of ENCRYPTION_MASTER_KEY.")
    })
}

fn unusable(why: &str) -> Error {
    Error::invalid(
        format!("the settings {why}"),
        "Use the agent's config.json, or its encryption settings from the web app.",
    )
}

fn needs_password() -> Error {
    Error::new(ErrorCode::KeyPassword, "the agent's password is needed", "Give it.")
}

fn needs_server_key() -> Error {
    let cause = "level 2 keeps the password under the server's key, and that was not given";
    Error::invalid(cause, "Give the server's ENCRYPTION_MASTER_KEY.")
}
