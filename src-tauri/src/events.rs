//! Opens the profile at the start, and hands its events to the page, the tray and the desktop.

use std::path::Path;

use chaperone_core::{ErrorCode, Profile, Result, view::Event};
use tauri::{AppHandle, Manager};
use tokio::sync::{
    broadcast::{Receiver, error::RecvError},
    mpsc,
};

use crate::{notifications, state::AppState, tasks, window};

/// Takes the profile before the page has loaded. Of two apps started together, one gives way here.
pub(crate) async fn open_profile_early(app: AppHandle, link: Option<String>) -> Result<()> {
    let state = app.state::<AppState>();
    let opened = state.profile().await;
    state.refresh_tray.notify_one();
    let is_taken = opened.as_ref().is_err_and(|error| error.code == ErrorCode::Busy);
    if is_taken && hand_over(&state.folder, link.clone()).await {
        app.exit(0);
        return Ok(());
    }
    match (opened?, link) {
        (profile, Some(link)) => profile.show_link(link).await,
        (_, None) => Ok(()),
    }
}

/// Has the app that is already running show its window, and `link` in it. Returns whether there is one.
pub(crate) async fn hand_over(folder: &Path, link: Option<String>) -> bool {
    match link {
        Some(link) => Profile::show_link_in_running(folder, link).await,
        None => Profile::show_running(folder).await,
    }
}

/// Waits for the profile first. If that did not open, the page shows why, and can try again.
pub(crate) async fn dispatch(
    app: AppHandle,
    mut on_open: mpsc::Receiver<Receiver<Event>>,
) -> Result<()> {
    let Some(mut events) = on_open.recv().await else { return Ok(()) };
    tasks::spawn(&app, "built-in agent", async |app| {
        chaperone_agent::run_bridge(app.state::<AppState>().profile().await?).await;
        Ok(())
    });
    let state = app.state::<AppState>();
    loop {
        let event = match events.recv().await {
            Ok(event) => event,
            Err(RecvError::Lagged(_)) => Event::Changed,
            Err(RecvError::Closed) => return Ok(()),
        };
        match &event {
            Event::Notice { title, body, task, .. } => {
                notifications::show_news(&app, title, body, task.as_ref());
                continue;
            }
            Event::Request { title, body, .. } => {
                notifications::show_request(&app, title, body);
                continue;
            }
            Event::Show { .. } | Event::ShowApprovals => window::show(&app),
            Event::Changed => state.refresh_tray.notify_one(),
            _ => {}
        }
        state.send_to_page(|page| &page.events, event);
    }
}
