//! The window. It carries calls, drops and dialogs to `chaperone-core`, and decides nothing.
#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod door;
mod files;

use std::error::Error;

use tauri::{App, Manager, RunEvent, Url, WebviewUrl, WebviewWindowBuilder, WindowEvent};

use crate::{door::Door, files::Drops};

fn main() -> Result<(), Box<dyn Error>> {
    #[cfg(target_os = "linux")]
    avoid_blank_window();
    chaperone_core::start_logging();

    let app = tauri::Builder::default()
        .plugin(tauri_plugin_dialog::init())
        .manage(Door::new(chaperone_core::default_folder()?))
        .manage(Drops::default())
        .invoke_handler(tauri::generate_handler![
            door::call,
            door::subscribe,
            files::aim_drops,
            files::pick_files,
            files::save_file,
        ])
        .on_window_event(|window, event| {
            if let WindowEvent::DragDrop(drag) = event {
                files::dragged(window.app_handle(), drag);
            }
        })
        .setup(|app| Ok(open_window(app)?))
        .build(tauri::generate_context!())?;

    let handle = app.handle().clone();
    tauri::async_runtime::spawn(async move {
        chaperone_core::interrupted().await;
        handle.exit(0);
    });
    app.run(|app, event| {
        if let RunEvent::Exit = event {
            tauri::async_runtime::block_on(app.state::<Door>().close());
        }
    });
    Ok(())
}

fn open_window(app: &App) -> tauri::Result<()> {
    WebviewWindowBuilder::new(app, "main", WebviewUrl::default())
        .title("Chaperone")
        .inner_size(1040.0, 720.0)
        .min_inner_size(720.0, 520.0)
        .on_navigation(is_our_page)
        .build()
        .map(drop)
}

fn is_our_page(url: &Url) -> bool {
    matches!(
        (url.scheme(), url.host_str()),
        ("tauri", Some("localhost")) | ("http", Some("tauri.localhost"))
    )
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
