//! The desktop's notifications. How much each may say has been decided by core.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use chaperone_core::view::Id;
use tauri::{AppHandle, Manager};
use tauri_plugin_notification::NotificationExt;

use crate::{door::Door, lock, window};

/// A burst of messages gives one notification in this time.
const PAUSE: Duration = Duration::from_secs(3);

#[derive(Default)]
struct LastShown {
    news: Mutex<Option<Instant>>,
    request: Mutex<Option<Instant>>,
}

/// A click on a notification shows its task, or the approvals.
pub(crate) fn start(app: &AppHandle) {
    app.manage(LastShown::default());
    let handle = app.clone();
    let listening = app.notification().on_action(move |click| {
        let task =
            click.notification().and_then(|it| it.extra().get("task")?.as_str()?.parse().ok());
        let is_request = click.notification().is_some_and(|it| it.extra().contains_key("request"));
        let app = handle.clone();
        tauri::async_runtime::spawn(async move {
            let door = app.state::<Door>();
            let profile = door.profile().await?;
            if is_request { profile.show_approvals().await } else { profile.show(task).await }
        });
    });
    listening.ok();
}

/// One that is about no task is a warning, and is never left out.
pub(crate) fn show(app: &AppHandle, title: &str, body: &str, task: Option<&Id>) {
    if !window::is_in_front(app) && (is_due(&app.state::<LastShown>().news) || task.is_none()) {
        app.notification().builder().title(title).body(inert(body)).extra("task", task).show().ok();
    }
}

/// A model's reply comes on the heels of what it answers, so requests are paced by themselves.
pub(crate) fn show_request(app: &AppHandle, title: &str, body: &str) {
    if !window::is_in_front(app) && is_due(&app.state::<LastShown>().request) {
        app.notification()
            .builder()
            .title(title)
            .body(inert(body))
            .extra("request", true)
            .show()
            .ok();
    }
}

fn is_due(last: &Mutex<Option<Instant>>) -> bool {
    let mut last = lock(last);
    let is_due = last.is_none_or(|at| at.elapsed() > PAUSE);
    if is_due {
        *last = Some(Instant::now());
    }
    is_due
}

pub(crate) fn say_still_running(app: &AppHandle) {
    let body =
        "You stay online. Open it from the tray, or start it again. Ctrl+Q in its window quits.";
    app.notification().builder().title("Chaperone is still running").body(body).show().ok();
}

/// Takes back what is still on show, once the person has come or the profile is locked.
pub(crate) fn withdraw(app: &AppHandle) {
    let app = app.clone();
    tauri::async_runtime::spawn_blocking(move || app.notification().remove_all_active());
}

/// Linux desktops read a notification's body as markup, with links and pictures.
fn inert(text: &str) -> String {
    if !cfg!(target_os = "linux") {
        return text.to_owned();
    }
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
