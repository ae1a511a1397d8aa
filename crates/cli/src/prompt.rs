//! Asking the person at the terminal. No secret is ever an argument.

use std::{
    env,
    fs::{self, File},
    io::{self, BufRead, BufReader, IsTerminal, Read},
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use chaperone_core::{Error, ErrorCode, Profile, Result, Secret, decode_text};

use crate::terminal;

pub(crate) const PASSPHRASE_FILE: &str = "CHAPERONE_PASSPHRASE_FILE";

const KEYBOARD: &str = if cfg!(windows) { "CONIN$" } else { "/dev/tty" };

/// More than the longest message or list takes in any encoding.
const INPUT_BYTES: u64 = 8 * 1024 * 1024;
/// The most that the history keeps of a file that is sent.
const CONTENT_BYTES: u64 = 28 * 1024 * 1024;

pub(crate) fn is_possible() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Opens a vault with `open`, and asks for the passphrase only if there is no other way.
pub(crate) async fn with_passphrase<T>(
    open: impl AsyncFn(Option<Secret>) -> Result<T>,
) -> Result<T> {
    match open(None).await {
        Err(error) if error.code == ErrorCode::PassphraseNeeded && is_possible() => {
            open(Some(secret("Passphrase", PASSPHRASE_FILE)?)).await
        }
        other => other,
    }
}

/// Makes a call, and opens the vault only if that turns out to be needed. Through a running
/// daemon, only decisions need it.
pub(crate) async fn unlocking<T>(
    profile: &Profile,
    call: impl AsyncFn() -> Result<T>,
) -> Result<T> {
    match call().await {
        Err(error) if error.code == ErrorCode::Locked => {
            with_passphrase(|passphrase| profile.unlock(passphrase)).await?;
            call().await
        }
        other => other,
    }
}

/// The secret in the file that `option` named, if it was given.
pub(crate) fn file(path: Option<PathBuf>, option: &str) -> Result<Option<Secret>> {
    path.map(|path| Secret::from_file(&path, option)).transpose()
}

pub(crate) fn named_passphrase() -> Result<Option<Secret>> {
    file(
        env::var_os(PASSPHRASE_FILE).filter(|path| !path.is_empty()).map(PathBuf::from),
        PASSPHRASE_FILE,
    )
}

pub(crate) fn file_or_named(path: Option<PathBuf>, option: &str) -> Result<Option<Secret>> {
    if path.is_some() { file(path, option) } else { named_passphrase() }
}

/// Asks twice. `loss` says what happens if it is forgotten.
pub(crate) fn new_passphrase(loss: &str, option: &str) -> Result<Secret> {
    terminal::note(&format!("Nobody can reset this passphrase. Without it, {loss}."));
    let passphrase = hidden("A new passphrase", option)?;
    if let Some(warning) = chaperone_core::passphrase_warning(&passphrase) {
        terminal::note(&format!("warning: {warning} Ctrl-C lets you start again."));
    }
    if passphrase != hidden("Once more", option)? {
        return Err(Error::new(
            ErrorCode::Invalid,
            "the two passphrases differ",
            "Run the command again.",
        ));
    }
    Ok(passphrase.into())
}

/// Asks without showing what is typed. `option` is the way to give it with no terminal.
pub(crate) fn secret(what: &str, option: &str) -> Result<Secret> {
    hidden(what, option).map(Secret::from)
}

/// Whether a shell has started this with `&`. Only Linux is asked.
fn is_in_background() -> bool {
    let status = fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<_> = status.rsplit(") ").next().unwrap_or_default().split(' ').collect();
    matches!(fields.as_slice(), [_, _, group, _, _, foreground, ..] if group != foreground && *foreground != "-1")
}

fn hidden(what: &str, option: &str) -> Result<String> {
    // It would be stopped while it has the profile, and the shell would get what is typed.
    if is_in_background() {
        let cause = format!("{what} is needed, and a command in the background cannot ask for it");
        let next =
            format!("Run it in a terminal of its own, or name a file that holds it in {option}.");
        return Err(Error::new(ErrorCode::Invalid, cause, next));
    }
    let is_attended = io::stdin().is_terminal() || io::stderr().is_terminal();
    let typed = is_attended.then(|| rpassword::prompt_password(format!("{what}: ")));
    typed.and_then(Result::ok).ok_or_else(|| {
        let cause = format!("{what} is needed, and there is no terminal to ask at");
        Error::new(ErrorCode::Invalid, cause, format!("Name a file that holds it in {option}."))
    })
}

/// A person at a terminal is asked before what cannot be undone. A script is not.
pub(crate) fn confirm(question: &str) -> Result<()> {
    if !is_possible() {
        return Ok(());
    }
    ask(question, io::stdin().lock())
}

/// As [`confirm`], for what not even a script may do by mistake.
pub(crate) fn require_yes(question: &str) -> Result<()> {
    if !is_possible() {
        let cause = "there is no terminal to ask at, and nothing was changed";
        return Err(Error::new(ErrorCode::Invalid, cause, "To go on, add --yes."));
    }
    confirm(question)
}

/// As [`confirm`], for a command whose standard input was its data. The terminal is still there.
pub(crate) fn confirm_after_input(question: &str) -> Result<()> {
    match File::open(KEYBOARD) {
        Ok(keyboard) if io::stderr().is_terminal() => ask(question, BufReader::new(keyboard)),
        _ => Ok(()),
    }
}

fn ask(question: &str, mut keyboard: impl BufRead) -> Result<()> {
    terminal::note(&format!("{question} [y/N]"));
    let mut answer = String::new();
    keyboard.read_line(&mut answer).ok();
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::new(ErrorCode::Invalid, "nothing was changed", "To go on, answer y.")),
    }
}

/// A message from standard input, less the line end that closes it.
pub(crate) fn message() -> Result<String> {
    let next = "Send it with `chaperone file send`.";
    read("message", "1 MiB").map_err(|cause| Error::new(ErrorCode::Invalid, cause, next))
}

/// An argument, or for `-` a message from standard input.
pub(crate) fn unless_dash(text: String) -> Result<String> {
    static WAS_READ: AtomicBool = AtomicBool::new(false);
    if text != "-" {
        return Ok(text);
    }
    if WAS_READ.swap(true, Relaxed) {
        let cause = "standard input can be read only once";
        return Err(Error::new(ErrorCode::Invalid, cause, "Give - once."));
    }
    message()
}

/// A small file's bytes, from standard input.
pub(crate) fn content() -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let cause = match io::stdin().take(CONTENT_BYTES + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 <= CONTENT_BYTES => return Ok(bytes),
        Ok(_) => "at most 28 MiB can be sent from standard input",
        Err(_) => "could not read standard input",
    };
    Err(Error::new(ErrorCode::Invalid, cause, "Save it as a file, and send that."))
}

/// Other text from standard input.
pub(crate) fn input(what: &str) -> Result<String> {
    let next = format!("Save the {what} in a file, and give its path.");
    read(what, "8 MiB").map_err(|cause| Error::new(ErrorCode::Invalid, cause, next))
}

fn read(what: &str, limit: &str) -> Result<String, String> {
    if is_possible() {
        terminal::note(&format!("Type the {what}, then Ctrl-D on a line of its own."));
    }
    let mut bytes = Vec::new();
    let read = io::stdin().take(INPUT_BYTES).read_to_end(&mut bytes);
    if read.or(Err("could not read standard input"))? as u64 == INPUT_BYTES {
        return Err(format!("the {what} is over the limit of {limit}"));
    }
    let text = decode_text(&bytes).ok_or("standard input is not UTF-8 or UTF-16 text")?;
    Ok(text.trim_end_matches('\n').to_owned())
}
