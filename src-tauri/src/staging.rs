//! Files that have been dropped or picked, until the person sends them or changes their mind. The
//! paths stay here, and the page knows each file by a number.

use std::{
    collections::BTreeMap,
    fs,
    path::PathBuf,
    sync::{
        Mutex,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use chaperone_core::{Error, ErrorCode, Result};
use tauri::{Manager, State, Window};
use tokio::sync::oneshot;

use crate::{drag::StagedFile, lock, picker::dialog, state::AppState};

const MAX_FILES: usize = 1_000;

#[derive(Default)]
pub(crate) struct Staging {
    paths: Mutex<BTreeMap<u32, PathBuf>>,
    last_id: AtomicU32,
}

impl Staging {
    pub(crate) fn add(&self, paths: &[PathBuf]) -> Result<Vec<StagedFile>> {
        let mut staged = lock(&self.paths);
        if staged.len() + paths.len() > MAX_FILES {
            let cause = "at most 1,000 files can be sent at once";
            return Err(Error::new(
                ErrorCode::Invalid,
                cause,
                "Put them in a folder, and send that.",
            ));
        }
        let stage = |path: &PathBuf| {
            let id = self.last_id.fetch_add(1, Relaxed);
            staged.insert(id, path.clone());
            let name = path.file_name().unwrap_or(path.as_os_str()).display().to_string();
            let size = (!path.is_dir()).then(|| fs::metadata(path).map_or(0, |it| it.len()));
            StagedFile { id, name, size }
        };
        Ok(paths.iter().map(stage).collect())
    }

    pub(crate) fn clear(&self) {
        lock(&self.paths).clear();
    }
}

#[tauri::command]
pub(crate) async fn pick_files(window: Window, folders: bool) -> Result<Vec<StagedFile>> {
    let (chosen, choice) = oneshot::channel();
    let done = |files| drop(chosen.send(files));
    match folders {
        true => dialog(&window, "Send a folder").pick_folders(done),
        false => dialog(&window, "Send files").pick_files(done),
    }
    let files = choice.await.ok().flatten().unwrap_or_default();
    let paths: Vec<_> = files.into_iter().filter_map(|file| file.into_path().ok()).collect();
    window.state::<Staging>().add(&paths)
}

/// A file that cannot be sent stays staged.
#[tauri::command]
pub(crate) async fn send_staged(window: Window, task: String, id: u32) -> Result<()> {
    let staging = window.state::<Staging>().inner();
    let profile = window.state::<AppState>().inner().profile().await?;
    let path = lock(&staging.paths).remove(&id).ok_or_else(|| {
        Error::new(ErrorCode::Invalid, "that file is no longer waiting", "Drop or pick it again.")
    })?;
    let sent = profile.send_file(task, path.clone(), false).await;
    sent.map(drop).inspect_err(|_| drop(lock(&staging.paths).insert(id, path)))
}

#[tauri::command]
pub(crate) fn discard_staged(staging: State<'_, Staging>, ids: Vec<u32>) {
    lock(&staging.paths).retain(|id, _| !ids.contains(id));
}
