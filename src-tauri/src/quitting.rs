//! Quitting, with a warning if others depend on the hub that this profile hosts.

use tauri::{AppHandle, Manager};

use crate::{
    confirm::{self, Question},
    state::AppState,
    window,
};

#[tauri::command]
pub(crate) async fn quit(app: AppHandle) {
    let state = app.state::<AppState>();
    let is_needed = match state.profile_if_open() {
        Some(profile) => profile.has_guests().await.unwrap_or(false),
        None => false,
    };
    if let Some(window) = window::main(&app).filter(|_| is_needed) {
        window::show(&app);
        let text = "Those you have invited reach you through this computer. Until you start \
                    Chaperone again, nothing passes between you, and your links do not work. What \
                    they write is kept on their side.";
        let question = Question { title: "Quit Chaperone?", text: text.to_owned(), verb: "Quit" };
        if !confirm::ask(&window, question).await {
            return;
        }
    }
    app.exit(0);
}
