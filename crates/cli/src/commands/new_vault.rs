//! Choosing where a new profile's keys rest.

use chaperone_core::{Error, ErrorCode, Protection, Result};

use super::vault::LevelName;
use crate::{prompt, terminal};

#[derive(Default, clap::Args)]
pub(crate) struct NewVault {
    /// Ask for a passphrase to protect the key, in place of the system keychain.
    #[arg(long, conflicts_with = "level")]
    passphrase: bool,
    /// Where the keys rest [default: keychain, or passphrase with CHAPERONE_PASSPHRASE_FILE]
    #[arg(long, ignore_case = true)]
    level: Option<LevelName>,
}

impl NewVault {
    /// Makes the profile, and offers a passphrase if there turns out to be no keychain.
    pub(super) async fn make<T>(
        &self,
        make: impl AsyncFn(Option<Protection>) -> Result<T>,
    ) -> Result<T> {
        let typed = || LevelName::Passphrase.protection(None, prompt::PASSPHRASE_FILE).map(Some);
        let chosen = match self.level {
            _ if self.passphrase => typed()?,
            Some(level) => {
                Some(level.protection(prompt::named_passphrase()?, prompt::PASSPHRASE_FILE)?)
            }
            None => None,
        };
        let needs_one = |error: &Error| {
            matches!(error.code, ErrorCode::KeychainMissing | ErrorCode::PassphraseNeeded)
        };
        let made = match make(chosen).await {
            Err(error) if needs_one(&error) && prompt::is_possible() => {
                terminal::note(&error.to_string());
                make(typed()?).await
            }
            other => other,
        };
        made.map_err(advise_on_flags)
    }
}

/// Adds what only the command line can advise.
pub(super) fn advise_on_flags(mut error: Error) -> Error {
    error.next += match error.code {
        ErrorCode::KeychainMissing => " Name a file that holds one in CHAPERONE_PASSPHRASE_FILE.",
        ErrorCode::InsecureHub => " The flag is --allow-http.",
        _ => "",
    };
    error
}
