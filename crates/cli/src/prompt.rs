//! Asking the person at the terminal. No secret is ever an argument.

use std::io::{self, IsTerminal, Read};

use chaperone_core::{Error, ErrorCode, Profile, Result, Secret, decode_text};

use crate::terminal;

/// More than the longest message takes in any encoding.
const INPUT_BYTES: u64 = 8 * 1024 * 1024;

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
    let refuse =
        |cause| Error::new(ErrorCode::Invalid, cause, "Send it with `chaperone file send`.");
    let mut bytes = Vec::new();
    let read = io::stdin().take(INPUT_BYTES).read_to_end(&mut bytes);
    if read.map_err(|_| refuse("could not read standard input"))? as u64 == INPUT_BYTES {
        return Err(refuse("the message is over the limit of 1 MiB"));
    }
    let text =
        decode_text(&bytes).ok_or_else(|| refuse("standard input is not UTF-8 or UTF-16 text"))?;
    Ok(text.trim_end_matches('\n').to_owned())
}
