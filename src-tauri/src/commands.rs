//! The page's calls to the profile, and those that open and close the app.

use std::process::{Command, Stdio};

use chaperone_core::{
    Error, ErrorCode, Result,
    view::{Event, Status},
};
use serde_json::Value;
use tauri::{AppHandle, Manager, State, Window, ipc::Channel};

use crate::{
    confirm::{self, Confirmations},
    drag::Drag,
    lock, log_failure, notifications,
    picker::ChosenPaths,
    preferences::{Choices, Preferences},
    quitting,
    staging::Staging,
    state::{AppState, PageChannels},
    window,
};

#[tauri::command]
pub(crate) async fn call(window: Window, request: Value) -> Result<Value> {
    confirm::call(&window, request, None).await
}

#[tauri::command]
pub(crate) fn subscribe(
    app: AppHandle,
    events: Channel<Event>,
    drags: Channel<Drag>,
    problems: Channel<Error>,
) {
    // The page starts afresh at each lock, and what was said, chosen or agreed to goes with it.
    notifications::withdraw_all(&app);
    app.state::<ChosenPaths>().forget();
    app.state::<Staging>().clear();
    app.state::<Confirmations>().forget();
    *lock(&app.state::<AppState>().page) = Some(PageChannels { events, drags, problems });
}

/// Hides the window and stays online, if there is a profile to stay online and the person wants it.
#[tauri::command]
pub(crate) async fn close_window(window: Window) -> Result<()> {
    let (app, preferences) = (window.app_handle(), window.state::<Preferences>());
    let status = match window.state::<AppState>().profile_if_open() {
        Some(profile) => profile.status().await.ok(),
        None => None,
    };
    let stored = preferences.change(|_| {});
    if !stored.choices.keep_running || matches!(status, None | Some(Status::New)) {
        quitting::quit(app.clone()).await;
        return Ok(());
    }
    log_failure("hiding the window", window.hide());
    if !stored.has_been_hidden {
        notifications::say_still_running(app);
    }
    preferences.change(|stored| stored.has_been_hidden = true);
    preferences.save();
    Ok(())
}

/// Each profile has a process and a window of its own.
#[tauri::command]
pub(crate) fn open_profile(name: String) -> Result<()> {
    chaperone_core::named_folder(&name)?;
    let started = std::env::current_exe().and_then(|app| {
        Command::new(app).arg(format!("--profile={name}")).stdin(Stdio::null()).spawn()
    });
    let mut child = started.map_err(|error| {
        let next = "Start the app yourself, with --profile and the name.";
        Error::new(ErrorCode::Storage, format!("could not start another window: {error}"), next)
    })?;
    // This only collects the exit status. It is not joined, because that window may outlive ours.
    let reaper = std::thread::Builder::new().name("other window".to_owned());
    log_failure("watching the other window", reaper.spawn(move || child.wait()));
    Ok(())
}

#[tauri::command]
pub(crate) fn preferences(
    window: Window,
    preferences: State<'_, Preferences>,
    new: Option<Choices>,
) -> Choices {
    let stored = preferences.change(|stored| stored.choices = new.unwrap_or(stored.choices));
    if new.is_some() {
        log_failure("setting the theme", window.set_theme(stored.choices.theme.native()));
        window::apply_zoom(window.app_handle());
        preferences.save();
    }
    stored.choices
}
