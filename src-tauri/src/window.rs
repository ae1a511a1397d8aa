//! The one window: opening, hiding and showing it.

use std::process::{Command, Stdio};

use chaperone_core::{Error, ErrorCode, Result, view::Status};
use tauri::{AppHandle, Manager, Url, WebviewUrl, WebviewWindowBuilder, Window, WindowEvent};

use crate::{door::Door, files, notices, preferences::Preferences};

const LABEL: &str = "main";
const SMALLEST: (f64, f64) = (720.0, 520.0);

pub(crate) fn open(app: &AppHandle, title: &str) -> tauri::Result<()> {
    let stored = app.state::<Preferences>().change(|_| {});
    WebviewWindowBuilder::new(app, LABEL, WebviewUrl::default())
        .title(title)
        .inner_size(
            f64::from(stored.width).max(SMALLEST.0),
            f64::from(stored.height).max(SMALLEST.1),
        )
        .min_inner_size(SMALLEST.0, SMALLEST.1)
        // The size may be from a larger screen.
        .prevent_overflow()
        .maximized(stored.maximized)
        .theme(stored.choices.theme.native())
        .on_navigation(is_our_page)
        .build()
        .map(drop)
}

pub(crate) fn show(app: &AppHandle) {
    if let Some(window) = app.get_webview_window(LABEL) {
        window.show().and(window.unminimize()).and(window.set_focus()).ok();
    }
}

/// Whether the person is looking at it.
pub(crate) fn is_in_front(app: &AppHandle) -> bool {
    let window = app.get_webview_window(LABEL);
    window.is_some_and(|it| it.is_visible().unwrap_or(false) && it.is_focused().unwrap_or(false))
}

pub(crate) fn happened(window: &Window, event: &WindowEvent) {
    let app = window.app_handle();
    match event {
        WindowEvent::DragDrop(drag) => files::dragged(app, drag),
        WindowEvent::Focused(true) => notices::withdraw(app),
        WindowEvent::Resized(size) if !window.is_minimized().unwrap_or(false) => {
            let size = size.to_logical(window.scale_factor().unwrap_or(1.0));
            let maximized = window.is_maximized().unwrap_or(false);
            app.state::<Preferences>().change(|stored| {
                stored.maximized = maximized;
                if !maximized {
                    (stored.width, stored.height) = (size.width, size.height);
                }
            });
        }
        WindowEvent::CloseRequested { api, .. } => {
            api.prevent_close();
            tauri::async_runtime::spawn(close_window(window.clone()));
        }
        _ => {}
    }
}

/// Hides the window and stays online, if there is a profile to stay online and the person wants it.
#[tauri::command]
pub(crate) async fn close_window(window: Window) {
    let (app, preferences) = (window.app_handle(), window.state::<Preferences>());
    let status = match window.state::<Door>().opened() {
        Some(profile) => profile.status().await.ok(),
        None => None,
    };
    let stored = preferences.change(|_| {});
    if !stored.choices.keep_running || matches!(status, None | Some(Status::New)) {
        return app.exit(0);
    }
    window.hide().ok();
    if !stored.has_been_hidden {
        notices::say_still_running(app);
    }
    preferences.change(|stored| stored.has_been_hidden = true);
    preferences.save();
}

#[tauri::command]
pub(crate) fn quit(app: AppHandle) {
    app.exit(0);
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
    std::thread::spawn(move || child.wait());
    Ok(())
}

fn is_our_page(url: &Url) -> bool {
    matches!(
        (url.scheme(), url.host_str()),
        ("tauri", Some("localhost")) | ("http", Some("tauri.localhost"))
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_window_goes_nowhere_else() {
        let allowed = |url: &str| super::is_our_page(&url.parse().unwrap());
        assert!(allowed("tauri://localhost/index.html"));
        for url in
            ["https://example.org", "http://tauri.localhost.example.org", "file:///etc/passwd"]
        {
            assert!(!allowed(url), "{url}");
        }
    }
}
