//! Opens the profile at the start, and hands its events to the page, the tray and the desktop.

use chaperone_core::{ErrorCode, Profile, Result, view::Event};
use tauri::{AppHandle, Manager};
use tokio::sync::{
    broadcast::{Receiver, error::RecvError},
    mpsc,
};

use crate::{notifications, state::AppState, tasks, window};

/// Takes the profile before the page has loaded. Of two apps started together, one gives way here.
pub(crate) async fn open_profile_early(app: AppHandle) -> Result<()> {
    let state = app.state::<AppState>();
    let opened = state.profile().await;
    state.refresh_tray.notify_one();
    let is_taken = opened.as_ref().is_err_and(|error| error.code == ErrorCode::Busy);
    if is_taken && Profile::show_running(&state.folder).await {
        app.exit(0);
        return Ok(());
    }
    opened.map(drop)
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
