//! Files that a form needs. The path stays here: the page learns only the name, and says when to
//! use it. A path serves the one call that it was chosen for, once.

use std::{collections::HashMap, path::PathBuf, sync::Mutex};

use chaperone_core::{Error, ErrorCode, Result};
use serde::Deserialize;
use serde_json::Value;
use tauri::{Manager, Window, Wry};
use tauri_plugin_dialog::{DialogExt, FileDialogBuilder};
use tokio::sync::oneshot;

use crate::{confirm, lock};

/// The call that a path is chosen for.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    VerifyPicture,
    LinkInPicture,
    AllowFile,
    ImportKey,
    Restore,
    ImportBridge,
    CheckAuditFile,
    AddAceContact,
    OpenEnvelope,
    MiloSettings,
    ImportMilo,
    FindIdentitiesIn,
    ConnectProject,
    ShareFolder,
    ShareFolderFor,
    SetOutbox,
    SetInbox,
    WatchForAce,
    BackUp,
    BackUpDaily,
    ExportKey,
    ExportAudit,
    ExportAce,
    SaveEnvelopes,
    SaveProposedFile,
    ExportConversation,
    SetDownloadFolder,
}

enum Kind {
    File,
    Folder,
}

impl Purpose {
    /// The title is all that tells the person, beyond the page's word, what they are choosing for.
    fn picker(self) -> (Kind, &'static str) {
        match self {
            Self::VerifyPicture => (Kind::File, "Choose a picture of their code"),
            Self::LinkInPicture => (Kind::File, "Choose a picture of the invitation"),
            Self::AllowFile => (Kind::File, "Choose a list of fingerprints"),
            Self::ImportKey => (Kind::File, "Choose your private key"),
            Self::Restore => (Kind::File, "Choose your backup"),
            Self::ImportBridge => (Kind::File, "Choose bridge.yaml"),
            Self::CheckAuditFile => (Kind::File, "Choose an exported audit log"),
            Self::AddAceContact => (Kind::File, "Choose their ace.json"),
            Self::OpenEnvelope => (Kind::File, "Choose an envelope"),
            Self::MiloSettings => (Kind::File, "Choose Milo's settings"),
            Self::ImportMilo => (Kind::File, "Choose an exported history"),
            Self::FindIdentitiesIn => (Kind::Folder, "Choose the project's folder"),
            Self::ConnectProject => (Kind::Folder, "Choose the project for this AI tool"),
            Self::ShareFolder | Self::ShareFolderFor => (Kind::Folder, "Choose a folder to share"),
            Self::SetOutbox => (Kind::Folder, "Choose a folder whose new files are sent"),
            Self::SetInbox => (Kind::Folder, "Choose a folder for files that arrive"),
            Self::WatchForAce => (Kind::Folder, "Choose a folder to watch for envelopes"),
            Self::BackUp => (Kind::Folder, "Save the backup into folder"),
            Self::BackUpDaily => (Kind::Folder, "Choose a folder for daily backups"),
            Self::ExportKey => (Kind::Folder, "Save your private key into folder"),
            Self::ExportAudit => (Kind::Folder, "Save the audit log into folder"),
            Self::ExportAce => (Kind::Folder, "Save your ace.json into folder"),
            Self::SaveEnvelopes => (Kind::Folder, "Save the envelopes into folder"),
            Self::SaveProposedFile => (Kind::Folder, "Save a copy into folder"),
            Self::ExportConversation => (Kind::Folder, "Save the conversation into folder"),
            Self::SetDownloadFolder => (Kind::Folder, "Choose your download folder"),
        }
    }

    /// A drop has no title, so none chooses where something is written or what is watched.
    pub(crate) fn takes_drops(self) -> bool {
        matches!(self.picker().0, Kind::File)
            || matches!(self, Self::FindIdentitiesIn | Self::ShareFolder)
    }

    /// Whether the form keeps its choice after this failure, for the person to correct the rest.
    fn outlasts(self, failure: ErrorCode) -> bool {
        match self {
            Self::ImportKey | Self::Restore | Self::MiloSettings => true,
            Self::BackUp | Self::BackUpDaily | Self::ExportKey => {
                !matches!(failure, ErrorCode::Storage | ErrorCode::Declined)
            }
            _ => false,
        }
    }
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

    pub(crate) fn forget(&self) {
        lock(&self.0).clear();
    }

    /// The path is out while its call runs, so that two calls at once cannot share it.
    fn take(&self, request: &Value) -> Option<(Purpose, PathBuf)> {
        let purpose = Purpose::deserialize(request.get("call")?).ok()?;
        lock(&self.0).remove_entry(&purpose)
    }

    /// A newer choice stays.
    fn put_back(&self, purpose: Purpose, path: PathBuf, failure: ErrorCode) {
        if purpose.outlasts(failure) {
            lock(&self.0).entry(purpose).or_insert(path);
        }
    }
}

/// Returns the name of what was chosen, or nothing if the person cancels.
#[tauri::command]
pub(crate) async fn choose(window: Window, purpose: Purpose) -> Option<String> {
    let (chosen, choice) = oneshot::channel();
    let done = |path| drop(chosen.send(path));
    match purpose.picker() {
        (Kind::File, title) => dialog(&window, title).pick_file(done),
        (Kind::Folder, title) => dialog(&window, title).pick_folder(done),
    }
    let path = choice.await.ok()??.into_path().ok()?;
    Some(window.state::<ChosenPaths>().set(purpose, path))
}

#[tauri::command]
pub(crate) async fn call_on_chosen(window: Window, request: Value) -> Result<Value> {
    let chosen = window.state::<ChosenPaths>().inner();
    let (purpose, path) = chosen
        .take(&request)
        .ok_or_else(|| Error::new(ErrorCode::Invalid, "no file was chosen", "Choose one first."))?;
    let reply = confirm::call(&window, request, Some(&path)).await;
    reply.inspect_err(|error| chosen.put_back(purpose, path, error.code))
}

/// Starts in the home folder. GTK's own start, "Recent", accepts no folder at all.
pub(crate) fn dialog(window: &Window, title: &str) -> FileDialogBuilder<Wry> {
    let home = window.path().home_dir().unwrap_or_default();
    window.dialog().file().set_parent(window).set_title(title).set_directory(home)
}
