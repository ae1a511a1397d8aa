//! The one door between the page and the profile.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use chaperone_core::{Error, Profile, Result, Role, view::Event};
use serde_json::Value;
use tauri::{State, ipc::Channel};
use tokio::sync::{OnceCell, broadcast::error::RecvError};

pub(crate) struct Door {
    folder: PathBuf,
    profile: OnceCell<Profile>,
    page: Arc<Mutex<Option<Page>>>,
}

/// The ways to reach the page. Channels need no permission, as Tauri's events would, and those
/// events would show the page the paths of dropped files.
#[derive(Clone)]
pub(crate) struct Page {
    events: Channel<Event>,
    /// How many files are being held over the window.
    pub(crate) dragging: Channel<usize>,
    /// What went wrong in work that the page did not ask for.
    pub(crate) problems: Channel<Error>,
}

impl Door {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self { folder, profile: OnceCell::new(), page: Arc::default() }
    }

    /// Opens the profile on first use, so that a failure can be shown and tried again.
    pub(crate) async fn profile(&self) -> Result<&Profile> {
        let open = || async {
            let profile = Profile::open(&self.folder, Role::App).await?;
            let (mut events, page) = (profile.events(), self.page.clone());
            tauri::async_runtime::spawn(async move {
                loop {
                    let event = match events.recv().await {
                        Ok(event) => event,
                        Err(RecvError::Lagged(_)) => Event::Changed,
                        Err(RecvError::Closed) => break,
                    };
                    current(&page).map(|page| page.events.send(event));
                }
            });
            Ok(profile)
        };
        self.profile.get_or_try_init(open).await
    }

    pub(crate) fn page(&self) -> Option<Page> {
        current(&self.page)
    }

    pub(crate) async fn close(&self) {
        if let Some(profile) = self.profile.get() {
            profile.close().await;
        }
    }
}

fn current(page: &Mutex<Option<Page>>) -> Option<Page> {
    page.lock().ok()?.clone()
}

#[tauri::command]
pub(crate) async fn call(door: State<'_, Door>, request: Value) -> Result<Value> {
    door.profile().await?.call_from_page(request).await
}

#[tauri::command]
pub(crate) fn subscribe(
    door: State<'_, Door>,
    events: Channel<Event>,
    dragging: Channel<usize>,
    problems: Channel<Error>,
) {
    if let Ok(mut page) = door.page.lock() {
        *page = Some(Page { events, dragging, problems });
    }
}
