//! The tray icon: a way back to a hidden window, and a sign that something is unread or waits.

use std::time::Duration;

use chaperone_core::{Error, Result, view::Status};
use tauri::{
    AppHandle, Manager,
    image::Image,
    menu::{Menu, MenuItem, PredefinedMenuItem},
    tray::{MouseButton, MouseButtonState, TrayIcon, TrayIconBuilder, TrayIconEvent},
};

use crate::{log_failure, quitting, state::AppState, tasks, window};

const ICON: Image = tauri::include_image!("../icons/128x128.png");

/// The least time between two looks at the unread count.
const PAUSE: Duration = Duration::from_millis(500);

/// With no tray, starting the app again is the way back.
pub(crate) fn start(app: &AppHandle, title: String) {
    match build(app, &title) {
        Ok(tray) => tasks::spawn(app, "update the tray", |_| keep_current(tray, title)),
        Err(error) => tracing::info!("there is no tray: {error}"),
    }
}

fn build(app: &AppHandle, title: &str) -> tauri::Result<TrayIcon> {
    let item = |id, text| MenuItem::with_id(app, id, text, true, None::<&str>);
    let (open, lock, quit) =
        (item("open", "Open Chaperone")?, item("lock", "Lock")?, item("quit", "Quit")?);
    TrayIconBuilder::new()
        .icon(ICON)
        .tooltip(title)
        .menu(&Menu::with_items(app, &[&open, &lock, &PredefinedMenuItem::separator(app)?, &quit])?)
        .show_menu_on_left_click(false)
        .on_menu_event(|app, event| match event.id.as_ref() {
            "open" => window::show(app),
            "lock" => tasks::spawn(app, "lock", async |app| {
                app.state::<AppState>().profile().await?.lock().await
            }),
            "quit" => tasks::spawn(app, "quit", async |app| {
                quitting::quit(app).await;
                Ok(())
            }),
            _ => {}
        })
        .on_tray_icon_event(|tray, event| {
            if let TrayIconEvent::Click {
                button: MouseButton::Left,
                button_state: MouseButtonState::Up,
                ..
            } = event
            {
                window::show(tray.app_handle());
            }
        })
        .build(app)
}

async fn keep_current(tray: TrayIcon, title: String) -> Result<()> {
    let state = tray.app_handle().state::<AppState>();
    let mut shown = title.clone();
    loop {
        state.refresh_tray.notified().await;
        let Some(profile) = state.profile_if_open() else { continue };
        let status = profile.status().await;
        let counts = async { Ok((profile.unread().await?, profile.supervision().await?.pending)) };
        let (unread, waiting) = match status {
            Ok(Status::New | Status::Locked) => (0, 0),
            _ => counts.await.unwrap_or_else(|error: Error| {
                tracing::warn!("counting for the tray failed: {:?}", error.code);
                (0, 0)
            }),
        };
        let tip = match status {
            Ok(Status::Locked) => format!("{title}: locked"),
            _ if waiting > 0 => format!("{title}: {waiting} to approve"),
            _ if unread > 0 => format!("{title}: {unread} unread"),
            Ok(Status::Ready { connection, .. }) if connection.problem.is_some() => {
                format!("{title}: offline")
            }
            _ => title.clone(),
        };
        if tip != shown {
            let icon = if unread + waiting > 0 { with_dot(&ICON) } else { ICON };
            log_failure("setting the tray's icon", tray.set_icon(Some(icon)));
            log_failure("setting the tray's tooltip", tray.set_tooltip(Some(&tip)));
            shown = tip;
        }
        tokio::time::sleep(PAUSE).await;
    }
}

/// The icon with a red dot in its top right corner.
fn with_dot(icon: &Image) -> Image<'static> {
    let (side, mut rgba) = (icon.width(), icon.rgba().to_vec());
    let radius = side / 5;
    for (at, pixel) in (0u32..).zip(rgba.as_chunks_mut().0) {
        let (across, down) = ((at % side).abs_diff(side - radius), (at / side).abs_diff(radius));
        if across.pow(2) + down.pow(2) <= radius.pow(2) {
            *pixel = [0xe5, 0x39, 0x35, 0xff];
        }
    }
    Image::new_owned(rgba, side, icon.height())
}
