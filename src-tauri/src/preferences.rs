//! `window.json`: what the window needs before the vault is open. Nothing in it is private.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Mutex,
};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{lock, log_failure};

const FILE_NAME: &str = "window.json";
const VERSION: u64 = 1;

pub(crate) struct Preferences {
    /// None if the file is from a newer Chaperone, and must be left as it is.
    folder: Option<PathBuf>,
    stored: Mutex<Stored>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Stored {
    version: u64,
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) maximized: bool,
    pub(crate) has_been_hidden: bool,
    #[serde(flatten)]
    pub(crate) choices: Choices,
}

/// The part that the page shows and changes.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Choices {
    pub(crate) theme: Theme,
    pub(crate) keep_running: bool,
    /// In percent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    zoom: Option<u16>,
}

impl Choices {
    pub(crate) fn zoom_factor(self) -> f64 {
        f64::from(self.zoom.unwrap_or(100).clamp(50, 200)) / 100.0
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Theme {
    System,
    Light,
    Dark,
}

impl Theme {
    pub(crate) fn native(self) -> Option<tauri::Theme> {
        match self {
            Self::System => None,
            Self::Light => Some(tauri::Theme::Light),
            Self::Dark => Some(tauri::Theme::Dark),
        }
    }
}

impl Preferences {
    /// A file that is missing or cannot be read gives the defaults.
    pub(crate) fn load(folder: &Path) -> Self {
        let bytes = fs::read(folder.join(FILE_NAME)).unwrap_or_default();
        let json: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let is_newer = json.get("version").and_then(Value::as_u64) > Some(VERSION);
        let stored = Stored::deserialize(json).unwrap_or(Stored {
            version: VERSION,
            width: 1040,
            height: 720,
            maximized: false,
            has_been_hidden: false,
            choices: Choices { theme: Theme::System, keep_running: true, zoom: None },
        });
        Self { folder: (!is_newer).then(|| folder.to_owned()), stored: stored.into() }
    }

    /// Changes them in memory, and returns them as they then are.
    pub(crate) fn change(&self, change: impl FnOnce(&mut Stored)) -> Stored {
        let mut stored = lock(&self.stored);
        change(&mut stored);
        *stored
    }

    pub(crate) fn save(&self) {
        let write = |folder: &PathBuf| -> io::Result<()> {
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            file.write_all(&serde_json::to_vec_pretty(&*lock(&self.stored))?)?;
            file.persist(folder.join(FILE_NAME))?;
            Ok(())
        };
        if let Some(folder) = &self.folder {
            log_failure("saving window.json", write(folder));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_is_read_and_a_newer_one_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        let first = r#"{"version": 1, "width": 800, "height": 600, "maximized": false,
                        "hasBeenHidden": true, "theme": "dark", "keepRunning": false}"#;
        fs::write(&path, first).unwrap();
        Preferences::load(folder.path()).save();
        let json = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        assert_eq!(json(&fs::read_to_string(&path).unwrap()), json(first));

        fs::write(&path, r#"{"version": 2}"#).unwrap();
        Preferences::load(folder.path()).save();
        assert_eq!(fs::read_to_string(&path).unwrap(), r#"{"version": 2}"#);
    }
}
