//! Files that are dragged over the window and dropped. The page hears where, and never a path.

use std::{
    path::PathBuf,
    sync::Mutex,
    time::{Duration, Instant},
};

use chaperone_core::{Error, ErrorCode, Result};
use serde::Deserialize;
use tauri::{AppHandle, DragDropEvent, Manager, PhysicalPosition, State, Window};

use crate::{
    drag::Drag,
    lock,
    picker::{ChosenPaths, Purpose},
    preferences::Preferences,
    staging::Staging,
    state::AppState,
    tasks,
};

/// Some desktops report one drop twice, this close together.
const DUPLICATE_TIME: Duration = Duration::from_millis(500);

/// What would take a file where the pointer is.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum DropTarget {
    Contact,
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

pub(crate) fn on_drag(window: &Window, drag: &DragDropEvent) {
    let state = window.state::<AppState>();
    let news = match drag {
        DragDropEvent::Enter { paths, position } => {
            let (x, y) = on_page(window, *position);
            Ok(Drag::Entered { count: paths.len(), x, y })
        }
        DragDropEvent::Over { position } => {
            let (x, y) = on_page(window, *position);
            Ok(Drag::Moved { x, y })
        }
        DragDropEvent::Drop { paths, .. } => take(window.app_handle(), paths),
        _ => Ok(Drag::Ended),
    };
    let news = news.unwrap_or_else(|error| {
        state.send_to_page(|page| &page.problems, error);
        Drag::Ended
    });
    state.send_to_page(|page| &page.drags, news);
}

/// The position is called physical everywhere, but only on Windows is it so.
fn on_page(window: &Window, position: PhysicalPosition<f64>) -> (f64, f64) {
    let screen = if cfg!(windows) { window.scale_factor().unwrap_or(1.0) } else { 1.0 };
    let scale = screen * window.state::<Preferences>().change(|_| {}).choices.zoom_factor();
    (position.x / scale, position.y / scale)
}

fn take(app: &AppHandle, paths: &[PathBuf]) -> Result<Drag> {
    let drops = app.state::<Drops>();
    let Some(first) = paths.first().filter(|_| !drops.is_duplicate(paths, Instant::now())) else {
        return Ok(Drag::Ended);
    };
    match lock(&drops.target).clone() {
        Some(DropTarget::Contact) => Ok(Drag::Staged { files: app.state::<Staging>().add(paths)? }),
        Some(DropTarget::Envelopes) => {
            tasks::spawn(app, "open dropped envelopes", |app| open_envelopes(app, paths.to_vec()));
            Ok(Drag::Ended)
        }
        Some(DropTarget::Form(purpose)) if purpose.takes_drops() => {
            Ok(Drag::Chosen { name: app.state::<ChosenPaths>().set(purpose, first.clone()) })
        }
        Some(DropTarget::Form(_)) | None => {
            let next = "Drop it on a contact in the list, or on an open conversation.";
            Err(Error::new(ErrorCode::Invalid, "the file was not sent", next))
        }
    }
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
