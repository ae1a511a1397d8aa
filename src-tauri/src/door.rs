//! The one door between the page and the profile.

use std::{path::PathBuf, sync::Mutex, time::Duration};

use chaperone_core::{Error, ErrorCode, Profile, Result, Role, view::Event};
use serde_json::Value;
use tauri::{AppHandle, Manager, State, ipc::Channel};
use tokio::sync::{
    Notify, OnceCell,
    broadcast::{Receiver, error::RecvError},
};

use crate::{lock, notices, window};

pub(crate) struct Door {
    app: AppHandle,
    folder: PathBuf,
    profile: OnceCell<Profile>,
    page: Mutex<Option<Page>>,
    /// Wakes the tray.
    pub(crate) changed: Notify,
}

/// The ways to reach the page. Channels need no permission, as Tauri's events would, and those
/// events would show the page the paths of dropped files.
#[derive(Clone)]
pub(crate) struct Page {
    events: Channel<Event>,
    /// How many files are being held over the window.
    pub(crate) dragging: Channel<usize>,
    /// The name of a file that was dropped for a form.
    pub(crate) dropped: Channel<String>,
    /// What went wrong in work that the page did not ask for.
    pub(crate) problems: Channel<Error>,
}

impl Door {
    pub(crate) fn new(app: AppHandle, folder: PathBuf) -> Self {
        Self {
            app,
            folder,
            profile: OnceCell::new(),
            page: Mutex::default(),
            changed: Notify::new(),
        }
    }

    /// Opens the profile on first use, so that a failure can be shown and tried again.
    pub(crate) async fn profile(&self) -> Result<&Profile> {
        let open = || async {
            let profile = Profile::open(&self.folder, Role::App).await?;
            tauri::async_runtime::spawn(relay(self.app.clone(), profile.events()));
            Ok(profile)
        };
        self.profile.get_or_try_init(open).await
    }

    pub(crate) fn opened(&self) -> Option<&Profile> {
        self.profile.get()
    }

    pub(crate) fn page(&self) -> Option<Page> {
        lock(&self.page).clone()
    }

    pub(crate) async fn close(&self) {
        if let Some(profile) = self.opened() {
            profile.close().await;
        }
    }
}

/// Takes the profile before the page has loaded, and runs its built-in agent. Of two apps started
/// together, one gives way here.
pub(crate) fn open_early(app: AppHandle) {
    tauri::async_runtime::spawn(async move {
        let door = app.state::<Door>();
        let is_taken = door.profile().await.is_err_and(|error| error.code == ErrorCode::Busy);
        if is_taken && Profile::show_running(&door.folder).await {
            app.exit(0);
        }
        door.changed.notify_one();
        // If the profile did not open, the page shows why, and can try again.
        while door.opened().is_none() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        if let Some(profile) = door.opened() {
            chaperone_agent::run_bridge(profile).await;
        }
    });
}

async fn relay(app: AppHandle, mut events: Receiver<Event>) {
    let door = app.state::<Door>();
    loop {
        let event = match events.recv().await {
            Ok(event) => event,
            Err(RecvError::Lagged(_)) => Event::Changed,
            Err(RecvError::Closed) => break,
        };
        match &event {
            Event::Notice { title, body, task, .. } => {
                notices::show(&app, title, body, task.as_ref());
                continue;
            }
            Event::Request { title, body, .. } => {
                notices::show_request(&app, title, body);
                continue;
            }
            Event::Show { .. } | Event::ShowApprovals => window::show(&app),
            Event::Changed => door.changed.notify_one(),
            _ => {}
        }
        door.page().map(|page| page.events.send(event));
    }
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
    dropped: Channel<String>,
    problems: Channel<Error>,
) {
    // The page starts afresh at each lock, and what notifications said goes with it.
    notices::withdraw(&door.app);
    *lock(&door.page) = Some(Page { events, dragging, dropped, problems });
}
