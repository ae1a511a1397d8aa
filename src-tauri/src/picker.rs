//! Files that a form needs. The path stays here: the page learns only the name, and says when to
//! use it.

use std::{collections::HashMap, path::PathBuf, sync::Mutex};

use chaperone_core::{Error, ErrorCode, Result};
use serde::Deserialize;
use serde_json::Value;
use tauri::{Manager, Window, Wry};
use tauri_plugin_dialog::{DialogExt, FileDialogBuilder};
use tokio::sync::oneshot;

use crate::{lock, state::AppState};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Purpose {
    Picture,
    Allowlist,
    Key,
    Project,
    Backup,
    /// A folder that models may send files from.
    Shared,
    BridgeConfig,
    AuditLog,
    /// A folder to save something into.
    Destination,
    /// A task's outbox or inbox, or a folder of envelopes.
    Watched,
    Registration,
    Envelope,
    MiloSettings,
    MiloHistory,
}

#[derive(Default)]
pub(crate) struct ChosenPaths(Mutex<HashMap<Purpose, PathBuf>>);

impl ChosenPaths {
    /// Returns the name to show.
    pub(crate) fn set(&self, purpose: Purpose, path: PathBuf) -> String {
        let name = path.file_name().unwrap_or(path.as_os_str()).display().to_string();
        lock(&self.0).insert(purpose, path);
        name
    }
}

/// Returns the name of what was chosen, or nothing if the person cancels.
#[tauri::command]
pub(crate) async fn choose(window: Window, purpose: Purpose) -> Option<String> {
    let (chosen, choice) = oneshot::channel();
    let done = |path| drop(chosen.send(path));
    match purpose {
        Purpose::Picture => dialog(&window, "Choose a picture of their code").pick_file(done),
        Purpose::Allowlist => dialog(&window, "Choose a list of fingerprints").pick_file(done),
        Purpose::Key => dialog(&window, "Choose your private key").pick_file(done),
        Purpose::Project => dialog(&window, "Choose the project's folder").pick_folder(done),
        Purpose::Backup => dialog(&window, "Choose your backup").pick_file(done),
        Purpose::Shared => dialog(&window, "Choose a folder to share").pick_folder(done),
        Purpose::BridgeConfig => dialog(&window, "Choose bridge.yaml").pick_file(done),
        Purpose::AuditLog => dialog(&window, "Choose an exported audit log").pick_file(done),
        Purpose::Watched => dialog(&window, "Choose a folder").pick_folder(done),
        Purpose::Registration => dialog(&window, "Choose their ace.json").pick_file(done),
        Purpose::Envelope => dialog(&window, "Choose an envelope").pick_file(done),
        Purpose::MiloSettings => dialog(&window, "Choose the agent's settings").pick_file(done),
        Purpose::MiloHistory => dialog(&window, "Choose an exported history").pick_file(done),
        Purpose::Destination => dialog(&window, "Save into folder").pick_folder(done),
    }
    let path = choice.await.ok()??.into_path().ok()?;
    Some(window.state::<ChosenPaths>().set(purpose, path))
}

#[tauri::command]
pub(crate) async fn call_on_chosen(
    window: Window,
    purpose: Purpose,
    request: Value,
) -> Result<Value> {
    let path = lock(&window.state::<ChosenPaths>().0).get(&purpose).cloned();
    let path = path
        .ok_or_else(|| Error::new(ErrorCode::Invalid, "no file was chosen", "Choose one first."))?;
    window.state::<AppState>().profile().await?.call_on_file(request, &path).await
}

/// Starts in the home folder. GTK's own start, "Recent", accepts no folder at all.
pub(crate) fn dialog(window: &Window, title: &str) -> FileDialogBuilder<Wry> {
    let home = window.path().home_dir().unwrap_or_default();
    window.dialog().file().set_parent(window).set_title(title).set_directory(home)
}
