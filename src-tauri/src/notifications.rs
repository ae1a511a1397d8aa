//! The desktop's notifications. How much each may say has been decided by core.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use chaperone_core::view::Id;
use tauri::{AppHandle, Manager, Wry, async_runtime};
use tauri_plugin_notification::{NotificationBuilder, NotificationExt};

use crate::{lock, log_failure, state::AppState, tasks, window};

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
        let extra = |name| click.notification()?.extra().get(name);
        let task = extra("task").and_then(|id| id.as_str()?.parse().ok());
        let is_request = extra("request").is_some();
        tasks::spawn(&handle, "show what was clicked", async move |app| {
            let profile = app.state::<AppState>().inner().profile().await?;
            if is_request { profile.show_approvals().await } else { profile.show(task).await }
        });
    });
    log_failure("listening for clicks on notifications", listening);
}

/// One that is about no task is a warning, and is never left out.
pub(crate) fn show_news(app: &AppHandle, title: &str, body: &str, task: Option<&Id>) {
    if !window::is_in_front(app) && (is_due(&app.state::<LastShown>().news) || task.is_none()) {
        show(app.notification().builder().extra("task", task), title, body);
    }
}

/// A model's reply comes on the heels of what it answers, so requests are paced by themselves.
pub(crate) fn show_request(app: &AppHandle, title: &str, body: &str) {
    if !window::is_in_front(app) && is_due(&app.state::<LastShown>().request) {
        show(app.notification().builder().extra("request", true), title, body);
    }
}

fn show(notification: NotificationBuilder<Wry>, title: &str, body: &str) {
    log_failure("a notification", notification.title(title).body(escape_markup(body)).show());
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
    show(app.notification().builder(), "Chaperone is still running", body);
}

/// Takes back what is still on show, once the person has come or the profile is locked. On
/// macOS and Windows the plugin cannot, and this does nothing.
pub(crate) fn withdraw_all(app: &AppHandle) {
    tasks::spawn(app, "withdraw notifications", async |app| {
        let withdraw = move || log_failure("withdrawing", app.notification().remove_all_active());
        log_failure("withdrawing", async_runtime::spawn_blocking(withdraw).await);
        Ok(())
    });
}

/// Linux desktops read a notification's body as markup, with links and pictures.
fn escape_markup(text: &str) -> String {
    if !cfg!(target_os = "linux") {
        return text.to_owned();
    }
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
