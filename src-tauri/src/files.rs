//! Where paths come from: real drops and native dialogs. The page never names one.

use std::{
    path::PathBuf,
    sync::Mutex,
    time::{Duration, Instant},
};

use chaperone_core::{Error, ErrorCode, Result};
use serde::Deserialize;
use tauri::{AppHandle, DragDropEvent, Manager, State, Window};
use tokio::sync::oneshot;

use crate::{
    lock,
    picker::{ChosenPaths, Purpose, dialog},
    state::AppState,
    tasks,
};

/// Some desktops report one drop twice, this close together.
const DUPLICATE_TIME: Duration = Duration::from_millis(500);

/// What is on screen that can take a file.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum DropTarget {
    Task(String),
    Form(Purpose),
    Envelopes,
}

#[derive(Default)]
pub(crate) struct Drops {
    target: Mutex<Option<DropTarget>>,
    last: Mutex<Option<(Vec<PathBuf>, Instant)>>,
}

impl Drops {
    fn is_duplicate(&self, paths: &[PathBuf], now: Instant) -> bool {
        let before = lock(&self.last).replace((paths.to_vec(), now));
        before.is_some_and(|(same, at)| same == paths && now - at < DUPLICATE_TIME)
    }
}

#[tauri::command]
pub(crate) fn aim_drops(drops: State<'_, Drops>, aim: Option<DropTarget>) {
    *lock(&drops.target) = aim;
}

pub(crate) fn on_drag(app: &AppHandle, drag: &DragDropEvent) {
    let (state, drops) = (app.state::<AppState>(), app.state::<Drops>());
    let held = match drag {
        DragDropEvent::Over { .. } => return,
        DragDropEvent::Enter { paths, .. } => paths.len(),
        _ => 0,
    };
    state.send_to_page(|page| &page.dragging, held);

    let DragDropEvent::Drop { paths, .. } = drag else { return };
    let Some(first) = paths.first() else { return };
    if drops.is_duplicate(paths, Instant::now()) {
        return;
    }
    match lock(&drops.target).clone() {
        Some(DropTarget::Task(task)) => {
            tasks::spawn(app, "send dropped files", |app| send_files(app, task, paths.clone()));
        }
        Some(DropTarget::Envelopes) => {
            tasks::spawn(app, "open dropped envelopes", |app| open_envelopes(app, paths.clone()));
        }
        Some(DropTarget::Form(purpose)) if purpose.takes_drops() => {
            let name = app.state::<ChosenPaths>().set(purpose, first.clone());
            state.send_to_page(|page| &page.dropped, name);
        }
        Some(DropTarget::Form(_)) | None => {
            let next = "Open a task that takes messages, then drop it again.";
            let error = Error::new(ErrorCode::Invalid, "the file was not sent", next);
            state.send_to_page(|page| &page.problems, error);
        }
    }
}

#[tauri::command]
pub(crate) async fn pick_files(window: Window, task: String, folders: bool) -> Result<()> {
    let (chosen, choice) = oneshot::channel();
    let done = |files| drop(chosen.send(files));
    match folders {
        true => dialog(&window, "Send a folder").pick_folders(done),
        false => dialog(&window, "Send files").pick_files(done),
    }
    let files = choice.await.ok().flatten().unwrap_or_default();
    let paths = files.into_iter().filter_map(|file| file.into_path().ok()).collect();
    send_files(window.app_handle().clone(), task, paths).await
}

/// Saves into the downloads folder, or with `choose` into one that the person picks. Returns the
/// path, or nothing if they cancel.
#[tauri::command]
pub(crate) async fn save_file(
    window: Window,
    task: String,
    file: String,
    choose: bool,
) -> Result<Option<String>> {
    let places = window.path();
    let downloads =
        places.download_dir().or_else(|_| places.home_dir().map(|home| home.join("Downloads")));
    let folder = match downloads {
        Ok(folder) if !choose => Some(folder),
        _ => {
            let (chosen, choice) = oneshot::channel();
            dialog(&window, "Save into folder").pick_folder(|folder| drop(chosen.send(folder)));
            choice.await.ok().flatten().and_then(|folder| folder.into_path().ok())
        }
    };
    let Some(folder) = folder else { return Ok(None) };
    window.state::<AppState>().profile().await?.save_file(task, file, folder).await.map(Some)
}

/// Opens the folder that a file was saved into, and never the file.
#[tauri::command]
pub(crate) async fn show_in_folder(
    state: State<'_, AppState>,
    task: String,
    file: String,
) -> Result<()> {
    let folder = state.profile().await?.folder_of(task, file).await?;
    open::that_detached(&folder).map_err(|error| {
        let cause = format!("the folder could not be opened: {error}");
        Error::new(ErrorCode::Invalid, cause, format!("Look in {folder}."))
    })
}

/// One file that cannot be sent does not hold back the others.
async fn send_files(app: AppHandle, task: String, paths: Vec<PathBuf>) -> Result<()> {
    let state = app.state::<AppState>();
    for path in paths {
        let queued = async { state.profile().await?.send_file(task.clone(), path, false).await };
        if let Err(error) = queued.await {
            state.send_to_page(|page| &page.problems, error);
        }
    }
    Ok(())
}

async fn open_envelopes(app: AppHandle, paths: Vec<PathBuf>) -> Result<()> {
    let state = app.state::<AppState>();
    for path in paths {
        let shown = async {
            let profile = state.profile().await?;
            profile.show(Some(profile.open_envelope(path).await?.task_id)).await
        };
        if let Err(error) = shown.await {
            state.send_to_page(|page| &page.problems, error);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drop_that_fires_twice_counts_once() {
        let (drops, start) = (Drops::default(), Instant::now());
        assert!(!drops.is_duplicate(&["a".into()], start));
        assert!(drops.is_duplicate(&["a".into()], start + DUPLICATE_TIME / 10));
        assert!(!drops.is_duplicate(&["a".into()], start + DUPLICATE_TIME * 2));
        assert!(!drops.is_duplicate(&["b".into()], start + DUPLICATE_TIME * 2));
    }
}
