//! Saving and opening a task's files. The page never names a path.

use std::path::{Path, PathBuf};

use chaperone_core::Result;
use tauri::{Manager, State, Window};
use tokio::sync::oneshot;

use crate::{
    confirm::{Question, ask},
    launching::{can_run, launch},
    picker::dialog,
    state::AppState,
};

/// Saves into the download folder, or with `choose` into one that the person picks. Returns the
/// path, or nothing if they cancel.
#[tauri::command]
pub(crate) async fn save_file(
    window: Window,
    task: String,
    file: String,
    choose: bool,
) -> Result<Option<String>> {
    let profile = window.state::<AppState>().inner().profile().await?;
    let folder = match profile.settings().await?.download_folder {
        Some(folder) if !choose => Some(folder.into()),
        _ => {
            let (chosen, choice) = oneshot::channel();
            dialog(&window, "Save into folder").pick_folder(|folder| drop(chosen.send(folder)));
            choice.await.ok().flatten().and_then(|folder| folder.into_path().ok())
        }
    };
    let Some(folder) = folder else { return Ok(None) };
    profile.save_file(task, file, folder).await.map(Some)
}

/// Saves the file first, unless it is on the disk already.
#[tauri::command]
pub(crate) async fn open_file(window: Window, task: String, file: String) -> Result<()> {
    let profile = window.state::<AppState>().inner().profile().await?;
    let path = match profile.path_of(task.clone(), file.clone()).await? {
        Some(path) => Some(path),
        None => save_file(window.clone(), task, file, false).await?.map(PathBuf::from),
    };
    match path {
        Some(path) if !can_run(&path) || ask(&window, warning(&path)).await => {
            launch(&path, "file", &format!("It is saved as {}.", path.display()))
        }
        _ => Ok(()),
    }
}

fn warning(path: &Path) -> Question {
    let name = path.file_name().unwrap_or_default().display();
    let text = format!(
        "A file of this kind may be able to run on your computer, and then read or change all that \
         you can. Open it only if you expected it, and trust whoever made it.\n\n{name}"
    );
    Question { title: "Open a file that can run?", text, verb: "Open it" }
}

/// Opens the folder that a file was saved into, and never the file.
#[tauri::command]
pub(crate) async fn show_in_folder(
    state: State<'_, AppState>,
    task: String,
    file: String,
) -> Result<()> {
    let folder = state.profile().await?.folder_of(task, file).await?;
    launch(&folder, "folder", &format!("Look in {folder}."))
}
