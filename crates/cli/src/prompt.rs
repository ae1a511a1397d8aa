//! Asking the person at the terminal. No secret is ever an argument.

use std::io::{self, IsTerminal, Read};

use chaperone_core::{Error, ErrorCode, Profile, Result, Secret};

use crate::terminal;

/// Past the limit on a message, so that core is the one to refuse it.
const INPUT_BYTES: u64 = 2 * 1024 * 1024;

pub(crate) fn is_possible() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

async fn unlock(profile: &Profile) -> Result<()> {
    match profile.unlock(None).await {
        Err(error) if error.code == ErrorCode::PassphraseNeeded && is_possible() => {
            profile.unlock(Some(hidden("Passphrase: ")?.into())).await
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
            unlock(profile).await?;
            call().await
        }
        other => other,
    }
}

pub(crate) fn new_passphrase() -> Result<Secret> {
    terminal::note("Nobody can reset this passphrase. Without it, your key and history are lost.");
    let passphrase = hidden("New passphrase: ")?;
    if passphrase != hidden("Once more: ")? {
        return Err(Error::new(
            ErrorCode::Invalid,
            "the two passphrases differ",
            "Run the command again.",
        ));
    }
    Ok(passphrase.into())
}

fn hidden(prompt: &str) -> Result<String> {
    rpassword::prompt_password(prompt).map_err(|error| {
        let next = "Name a file that holds it in CHAPERONE_PASSPHRASE_FILE.";
        Error::new(
            ErrorCode::PassphraseNeeded,
            format!("could not ask for the passphrase: {error}"),
            next,
        )
    })
}

/// A message from standard input, less the line end that closes it.
pub(crate) fn message() -> Result<String> {
    if is_possible() {
        terminal::note("Type the message, then Ctrl-D on a line of its own.");
    }
    let mut text = String::new();
    io::stdin().take(INPUT_BYTES).read_to_string(&mut text).map_err(|_| {
        let cause = "standard input is not UTF-8 text of at most 1 MiB";
        Error::new(ErrorCode::Invalid, cause, "Save it as UTF-8, or use `chaperone file send`.")
    })?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned())
}
