//! Milo has no network that we could join. Its messages are opened and written by hand, with no
//! profile, and its histories are imported for reading.

mod fields;
mod history;
mod imports;
mod settings;

use std::path::{Path, PathBuf};

use chaperone_crypto::milo;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use self::settings::Settings;
use crate::{
    base::{Error, ErrorCode, Result, blocking, disk, text},
    view::choices::Secret,
};

const SETTINGS_BYTES: usize = 1024 * 1024;
const INPUT_BYTES: usize = 256 * 1024 * 1024;

/// An agent's settings as JSON, and what opens them: the password, or at level 2 the server's key.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "MiloAccess")]
pub struct Access {
    pub settings: String,
    pub password: Option<Secret>,
    pub server_key: Option<Secret>,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(tag = "job", rename_all = "camelCase")]
#[ts(rename = "MiloJob")]
pub enum Job {
    /// Makes settings with a new key.
    New {
        level: u8,
    },
    Check,
    /// Wraps the same key under another password.
    Rewrap {
        password: Secret,
    },
    /// `ENC:1:` text, or a message as JSON.
    Open {
        input: String,
    },
    /// With `message`, the input is JSON with `content`, `formData` or `fileData`.
    Write {
        input: String,
        message: bool,
    },
}

#[derive(Serialize, Deserialize, TS)]
#[ts(rename = "MiloOutcome")]
pub struct Outcome {
    pub text: String,
    /// What else the person should know.
    pub remark: Option<String>,
}

impl Job {
    pub fn run(self, access: &Access) -> Result<Outcome> {
        let settings = || Settings::parse(&access.settings);
        let (text, remark) = blocking(|| -> Result<_> {
            Ok(match self {
                Self::New { level } => (Settings::make(level, access)?, None),
                Self::Check => {
                    let settings = settings()?;
                    settings.unlock(access)?;
                    ("The password is right.".to_owned(), settings.remark())
                }
                Self::Rewrap { password } => {
                    let remark = "The key of the messages is the same, so whoever has had it can \
                        still read them.";
                    (settings()?.rewrap(access, &password)?, Some(remark.to_owned()))
                }
                Self::Open { input } => fields::open(&settings()?.unlock(access)?, &input)?,
                Self::Write { input, message } => {
                    (fields::write(&settings()?.unlock(access)?, &input, message)?, None)
                }
            })
        })?;
        Ok(Outcome { text, remark })
    }
}

/// Only the encryption settings in a file, which may be an agent's whole config.
pub fn read_settings(path: &Path) -> Result<String> {
    let bytes = disk::read(path, SETTINGS_BYTES, "Choose the agent's config.json.")?;
    Ok(Settings::parse(&text::decode_json(&bytes).0)?.to_json())
}

/// A file's text, and a remark if its encoding had to be guessed.
pub fn read_input(path: &Path) -> Result<(String, Option<String>)> {
    let (text, is_guess) = text::decode_json(&disk::read(path, INPUT_BYTES, "Split it.")?);
    let remark = "The file is not Unicode, and was read as Windows-1252. If letters look wrong, \
        save it as UTF-8.";
    Ok((text, is_guess.then(|| remark.to_owned())))
}

impl From<milo::Error> for Error {
    fn from(error: milo::Error) -> Self {
        let (code, next) = match error {
            milo::Error::WrongPassword => {
                (ErrorCode::KeyPassword, "Give the password that these settings were made with.")
            }
            milo::Error::WrongServerKey => (
                ErrorCode::KeyPassword,
                "Give the server's ENCRYPTION_MASTER_KEY, or the password.",
            ),
            milo::Error::Damaged(_) => (ErrorCode::Invalid, "Copy the settings again."),
            milo::Error::Plain => (
                ErrorCode::Invalid,
                "Give text that starts with ENC:1:, or a message that has some.",
            ),
            milo::Error::Version(_) => (ErrorCode::Invalid, "Open it with the Milo that wrote it."),
            _ => (
                ErrorCode::Invalid,
                "Check that it is whole, and that the settings are this agent's.",
            ),
        };
        Self::new(code, error, next)
    }
}

#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz(input: &[u8]) {
    let (json, _) = text::decode_json(input);
    if let Ok(stored) = Settings::parse(&json).map(|it| it.to_json()) {
        assert!(Settings::parse(&stored).is_ok());
    }
    let Ok(key) = milo::Dek::generate() else { return };
    assert!(fields::open(&key, &json).is_err(), "it opened under a key that is new");
    for message in history::messages_in(&json).unwrap_or_default() {
        let mut room = 1 << 20;
        for field in fields::FIELDS {
            history::part(Some(&key), &message, field, Default::default(), &mut room, 0);
        }
    }
}

/// The window's way to the jobs that need no profile.
pub(crate) struct MiloCalls;

impl MiloCalls {
    pub(crate) async fn milo_settings(&self, path: PathBuf) -> Result<String> {
        read_settings(&path)
    }

    pub(crate) async fn milo(&self, access: Access, job: Job) -> Result<Outcome> {
        job.run(&access)
    }
}
