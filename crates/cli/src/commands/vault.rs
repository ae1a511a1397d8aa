//! The commands that take the keys elsewhere: to another level, a backup or a key file, or out of
//! use.

use std::path::PathBuf;

use chaperone_core::{Profile, Protection, Result, Secret};
use clap::{Subcommand, ValueEnum};
use serde_json::json;

use super::absolute;
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Move your keys to another level, or with `passphrase` also change it. History is untouched.
    Vault {
        #[arg(ignore_case = true)]
        level: LevelName,
        /// A file with the new passphrase [default: ask]
        #[arg(long, value_name = "PATH")]
        new_passphrase_file: Option<PathBuf>,
    },
    /// Save your identity, contacts, trust and history in one encrypted file.
    Backup {
        /// A file or a folder. Nothing is overwritten.
        #[arg(default_value = ".")]
        path: PathBuf,
        /// A file with the backup's passphrase [default: CHAPERONE_PASSPHRASE_FILE, or ask]
        #[arg(long, value_name = "PATH")]
        passphrase_file: Option<PathBuf>,
        /// Also make one each day in that folder, and keep the last five.
        #[arg(long)]
        daily: bool,
        /// Only stop the daily ones.
        #[arg(long, conflicts_with_all = ["daily", "path", "passphrase_file"])]
        off: bool,
    },
    /// Save your private key as PEM.
    ExportKey {
        /// A file or a folder. Nothing is overwritten.
        #[arg(default_value = ".")]
        path: PathBuf,
        /// Protect it with the password in this file. PairAI's client cannot read such a key.
        #[arg(long, value_name = "PATH")]
        password_file: Option<PathBuf>,
    },
    /// Replace the key that signs you in to the hub. The old one stops working.
    RotateApiKey,
    /// Replace your RSA key. The old one endorses the new, so contacts need not check again.
    RotateKey,
    /// Replace your RSA key after it may have been stolen. Each contact must check the new one.
    RevokeOwnKey,
    /// Delete your account and its tasks from the hub, for good. Your history stays here.
    DeleteAccount,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum LevelName {
    /// In the system keychain
    Keychain,
    /// On disk, under a passphrase
    Passphrase,
    /// On disk with no encryption, for a server
    File,
}

impl LevelName {
    /// Asks for a passphrase if one is needed and none is `given`, as `option` would have.
    pub(super) fn protection(self, given: Option<Secret>, option: &str) -> Result<Protection> {
        Ok(match self {
            Self::Keychain => Protection::Keychain,
            Self::File => Protection::File,
            Self::Passphrase => {
                let ask = || prompt::new_passphrase("your key and history are lost", option);
                Protection::Passphrase { passphrase: given.map_or_else(ask, Ok)? }
            }
        })
    }
}

impl Command {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        Ok(match self {
            Self::Vault { level, new_passphrase_file } => {
                let option = "--new-passphrase-file";
                let protection = level.protection(prompt::file(new_passphrase_file, option)?, option)?;
                let account = unlocking(profile, || profile.set_level(protection.clone(), None)).await?;
                Output::new(&account, render::account(&account))
            }
            Self::Backup { off: true, .. } => {
                unlocking(profile, || profile.stop_daily_backups()).await?;
                let text = "Daily backups are off. Those that have been made stay.";
                Output::new(&json!({ "daily": false }), text.into())
            }
            Self::Backup { path, passphrase_file, daily, .. } => {
                let (path, option) = (absolute(&path)?, "--passphrase-file");
                let passphrase = prompt::file_or_named(passphrase_file, option)?
                    .map_or_else(|| prompt::new_passphrase("the backup cannot be opened", option), Ok)?;
                let back_up = async || match daily {
                    true => profile.back_up_daily(path.clone(), passphrase.clone(), None).await,
                    false => profile.back_up(path.clone(), passphrase.clone(), None).await,
                };
                if daily {
                    terminal::note("Daily backups are made while the app or a daemon runs, and by `chaperone sync`.");
                }
                saved(
                    &unlocking(profile, back_up).await?,
                    "Keep it away from this computer. Nobody can recover it without its passphrase.\n\
                     What happens from now on comes back only as far as the hub still holds it.",
                )
            }
            Self::ExportKey { path, password_file } => {
                let (path, password) = (absolute(&path)?, prompt::file(password_file, "--password-file")?);
                let export = || profile.export_key(path.clone(), password.clone(), None);
                saved(
                    &unlocking(profile, export).await?,
                    "Whoever has this key can pose as you, and read all that the hub holds for you.",
                )
            }
            Self::RotateKey => replace_key(profile, false).await?,
            Self::RevokeOwnKey => replace_key(profile, true).await?,
            Self::DeleteAccount => {
                prompt::confirm("Delete your account on the hub, for good?")?;
                unlocking(profile, || profile.delete_account()).await?;
                let text = "The account is deleted. Your history is still here to read.";
                Output::new(&json!({ "deleted": true }), text.into())
            }
            Self::RotateApiKey => Output::new(
                &unlocking(profile, || profile.rotate_api_key()).await?,
                "The API key is replaced. Earlier backups can no longer sign in to the hub, so run \
                 `chaperone backup` now."
                    .into(),
            ),
        })
    }
}

async fn replace_key(profile: &Profile, revoke: bool) -> Result<Output> {
    let (question, advice) = match revoke {
        true => (
            "Revoke your key, for good?",
            "Give each contact the new fingerprint, not by way of the hub.",
        ),
        false => ("Replace your key, for good?", "Your contacts are told."),
    };
    prompt::confirm(question)?;
    let replace = async |current: Option<Secret>| {
        unlocking(profile, || profile.replace_key(revoke, current.clone())).await
    };
    let account = prompt::with_passphrase(replace).await?;
    let backup = "Earlier backups have the old key, so run `chaperone backup` now.";
    Ok(Output::new(&account, format!("{}\n\n{advice} {backup}", render::account(&account))))
}

fn saved(path: &str, advice: &str) -> Output {
    Output::new(&json!({ "path": path }), format!("Saved {path}\n\n{advice}"))
}
