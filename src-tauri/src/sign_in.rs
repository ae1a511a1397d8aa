//! Starting the app when the person signs in to their desktop. The system keeps the setting.

use auto_launch::{AutoLaunch, AutoLaunchBuilder};
use chaperone_core::{Error, ErrorCode, Result};
use tauri::{AppHandle, Manager, State};

use crate::{state::AppState, window};

/// The profile that this process was started with, by its name.
pub(crate) struct ProfileName(pub(crate) Option<String>);

/// Says whether the app starts at sign-in, after changing that if `on` is given.
#[tauri::command]
pub(crate) fn start_at_sign_in(profile: State<'_, ProfileName>, on: Option<bool>) -> Result<bool> {
    let change = || {
        let entry = entry(profile.0.as_deref())?;
        match on {
            Some(true) => entry.enable()?,
            Some(false) => entry.disable()?,
            None => {}
        }
        entry.is_enabled()
    };
    change().map_err(|error| {
        let next = "Add Chaperone to the start-up programs in your system's settings.";
        Error::new(
            ErrorCode::Storage,
            format!("could not set what starts at sign-in: {error}"),
            next,
        )
    })
}

/// Nobody can reach a profile that is locked, so one that needs the person gets its window.
pub(crate) async fn show_unless_online(app: AppHandle) -> Result<()> {
    let state = app.state::<AppState>();
    if async { state.profile().await?.unlock(None).await }.await.is_err() {
        window::show(&app);
    }
    Ok(())
}

fn entry(profile: Option<&str>) -> auto_launch::Result<AutoLaunch> {
    // An AppImage runs from a new folder each time.
    let program =
        std::env::var_os("APPIMAGE").map_or_else(std::env::current_exe, |it| Ok(it.into()))?;
    let mut words = vec![program.to_string_lossy().into_owned(), "--hidden".to_owned()];
    words.extend(profile.map(|name| format!("--profile={name}")));
    let words: Vec<_> = words.iter().map(|word| quoted(word)).collect();
    let (program, args) = words.split_first().ok_or(auto_launch::Error::AppPathNotSpecified)?;
    let name = profile.map_or("Chaperone".to_owned(), |name| format!("Chaperone {name}"));
    AutoLaunchBuilder::new().set_app_name(&name).set_app_path(program).set_args(args).build()
}

/// Except on macOS, the words are joined into one line, which the system splits again.
fn quoted(word: &str) -> String {
    if cfg!(target_os = "macos") {
        return word.to_owned();
    }
    if cfg!(windows) {
        return format!("\"{word}\"");
    }
    // A desktop entry's line is unescaped twice: as a string, and then as a command.
    let escape = |c| match c {
        '\\' => r"\\\\".to_owned(),
        '"' | '`' | '$' => format!(r"\\{c}"),
        '%' => "%%".to_owned(),
        '\n' => r"\n".to_owned(),
        _ => c.to_string(),
    };
    format!("\"{}\"", word.chars().map(escape).collect::<String>())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn a_path_stays_one_word() {
        assert_eq!(super::quoted("/opt/My Apps/100%/$x"), r#""/opt/My Apps/100%%/\\$x""#);
    }
}
