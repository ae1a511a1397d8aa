//! The window. It carries calls, drops and dialogs to `chaperone-core`, and decides nothing.
#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod commands;
mod confirm;
mod drag;
mod drops;
mod events;
mod launching;
mod links;
mod notifications;
mod picker;
mod preferences;
mod quitting;
mod saving;
mod sign_in;
mod staging;
mod state;
mod tasks;
mod tray;
mod window;

use std::process::ExitCode;

use chaperone_core::{default_folder, named_folder};
use clap::Parser;
use tauri::{Manager, RunEvent, Window, WindowEvent, async_runtime};

use crate::{
    confirm::Confirmations, drops::Drops, picker::ChosenPaths, preferences::Preferences,
    staging::Staging, state::AppState, tasks::Tasks,
};

/// Chaperone's window. Starting it again shows the one that is already running.
#[derive(Parser)]
#[command(name = "chaperone-desktop", version)]
struct Args {
    /// Use the profile with this name, in place of the default one or CHAPERONE_HOME.
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// Start with the window closed, as at sign-in.
    #[arg(long)]
    hidden: bool,
    /// An invitation link to show. Nothing is contacted until you choose to join.
    link: Option<String>,
}

fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    avoid_blank_window();
    chaperone_core::limit_malloc_arenas();
    chaperone_core::start_logging();
    let Err(error) = run(Args::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn run(Args { profile, hidden, link }: Args) -> Result<(), Box<dyn std::error::Error>> {
    let folder = profile.as_deref().map_or_else(default_folder, named_folder)?;
    if async_runtime::block_on(events::hand_over(&folder, link.clone())) {
        return Ok(());
    }
    #[cfg(target_os = "linux")]
    open_display()?;
    let started_with = sign_in::ProfileName(profile.clone());
    let name = profile.and(folder.file_name()).filter(|name| *name != "default");
    let title =
        name.map_or("Chaperone".to_owned(), |name| format!("Chaperone ({})", name.display()));

    let (on_open, opened) = tokio::sync::mpsc::channel(1);
    let app = tauri::Builder::default()
        .plugin(tauri_plugin_dialog::init())
        .plugin(tauri_plugin_notification::init())
        .manage(Preferences::load(&folder))
        .manage(Drops::default())
        .manage(Staging::default())
        .manage(AppState::new(folder, on_open))
        .manage(ChosenPaths::default())
        .manage(Confirmations::default())
        .manage(Tasks::default())
        .manage(started_with)
        .invoke_handler(tauri::generate_handler![
            commands::call,
            commands::subscribe,
            commands::open_profile,
            commands::close_window,
            quitting::quit,
            sign_in::start_at_sign_in,
            drops::aim_drops,
            staging::pick_files,
            staging::send_staged,
            staging::discard_staged,
            saving::save_file,
            saving::open_file,
            saving::show_in_folder,
            picker::choose,
            picker::call_on_chosen,
            links::open_link,
            commands::preferences,
        ])
        .on_window_event(on_window_event)
        .setup(move |app| {
            let app = app.handle();
            notifications::start(app);
            window::open(app, &title, hidden)?;
            tray::start(app, title);
            tasks::spawn(app, "dispatch events", |app| events::dispatch(app, opened));
            tasks::spawn(app, "open the profile", |app| events::open_profile_early(app, link));
            if hidden {
                tasks::spawn(app, "unlock at sign-in", sign_in::show_unless_online);
            }
            Ok(())
        })
        .build(tauri::generate_context!())?;

    tasks::spawn(app.handle(), "quit on a signal", async |app| {
        chaperone_core::interrupted().await;
        app.exit(0);
        Ok(())
    });
    app.run(|app, event| match event {
        RunEvent::Exit => async_runtime::block_on(async {
            app.state::<Preferences>().save();
            app.state::<Tasks>().stop().await;
            if let Some(profile) = app.state::<AppState>().profile_if_open() {
                profile.close().await;
            }
        }),
        #[cfg(target_os = "macos")]
        RunEvent::Reopen { .. } => window::show(app),
        #[cfg(target_os = "macos")]
        RunEvent::Opened { urls } => {
            let link = urls.first().map(ToString::to_string);
            tasks::spawn(app, "show a link", |app| events::open_profile_early(app, link));
        }
        _ => {}
    });
    Ok(())
}

fn on_window_event(window: &Window, event: &WindowEvent) {
    let app = window.app_handle();
    match event {
        WindowEvent::DragDrop(drag) => drops::on_drag(window, drag),
        WindowEvent::Focused(true) => notifications::withdraw_all(app),
        WindowEvent::Resized(size) => window::remember_size(window, *size),
        WindowEvent::CloseRequested { api, .. } => {
            api.prevent_close();
            tasks::spawn(app, "close the window", |_| commands::close_window(window.clone()));
        }
        _ => {}
    }
}

/// For a failure of the desktop that the app can only go on from.
fn log_failure<T>(doing: &str, result: Result<T, impl std::fmt::Display>) {
    if let Err(error) = result {
        tracing::warn!("{doing} failed: {error}");
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Tauri would panic where this fails.
#[cfg(target_os = "linux")]
fn open_display() -> Result<(), &'static str> {
    gtk::init().or(Err("The display could not be opened, so Chaperone cannot show its window.\n\
        Start it from a desktop, or check DISPLAY and WAYLAND_DISPLAY. With no screen, use `chaperone daemon`."))
}

/// WebKitGTK's DMA-BUF renderer draws nothing on some NVIDIA and Wayland systems.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn avoid_blank_window() {
    const VARIABLE: &str = "WEBKIT_DISABLE_DMABUF_RENDERER";
    if std::env::var_os(VARIABLE).is_none() {
        // SAFETY: this is the first thing that `main` does, so there is no other thread.
        unsafe { std::env::set_var(VARIABLE, "1") };
    }
}
