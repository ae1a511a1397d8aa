//! The one window: opening and showing it.

use tauri::{
    AppHandle, LogicalSize, Manager, PhysicalSize, Url, WebviewUrl, WebviewWindowBuilder, Window,
};

use crate::{log_failure, preferences::Preferences};

const LABEL: &str = "main";
/// Half of a screen that is 1366 pixels wide holds it.
const SMALLEST: (f64, f64) = (660.0, 520.0);

pub(crate) fn open(app: &AppHandle, title: &str, is_hidden: bool) -> tauri::Result<()> {
    let stored = app.state::<Preferences>().change(|_| {});
    WebviewWindowBuilder::new(app, LABEL, WebviewUrl::default())
        .title(title)
        .visible(!is_hidden)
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
        .build()?;
    apply_zoom(app);
    Ok(())
}

/// The narrowest window grows with the text, so that the page always has the same room across.
pub(crate) fn apply_zoom(app: &AppHandle) {
    let Some(window) = app.get_webview_window(LABEL) else { return };
    let factor = app.state::<Preferences>().change(|_| {}).choices.zoom_factor();
    let smallest = LogicalSize::new(SMALLEST.0 * factor, SMALLEST.1);
    for step in [window.set_zoom(factor), window.set_min_size(Some(smallest))] {
        log_failure("zooming", step);
    }
}

pub(crate) fn main(app: &AppHandle) -> Option<Window> {
    app.get_webview_window(LABEL).map(|window| window.as_ref().window())
}

pub(crate) fn show(app: &AppHandle) {
    if let Some(window) = app.get_webview_window(LABEL) {
        for step in [window.show(), window.unminimize(), window.set_focus()] {
            log_failure("showing the window", step);
        }
    }
}

/// Whether the person is looking at it.
pub(crate) fn is_in_front(app: &AppHandle) -> bool {
    let window = app.get_webview_window(LABEL);
    window.is_some_and(|it| it.is_visible().unwrap_or(false) && it.is_focused().unwrap_or(false))
}

pub(crate) fn remember_size(window: &Window, size: PhysicalSize<u32>) {
    if window.is_minimized().unwrap_or(false) {
        return;
    }
    let size = size.to_logical(window.scale_factor().unwrap_or(1.0));
    let maximized = window.is_maximized().unwrap_or(false);
    window.state::<Preferences>().change(|stored| {
        stored.maximized = maximized;
        if !maximized {
            (stored.width, stored.height) = (size.width, size.height);
        }
    });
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
