//! What `chaperone doctor` looks at. Its report is for pasting in public, so every word in it is
//! one of ours: it has no name, path, address, id or key, and no other party's error.

use std::{
    env::consts::{ARCH, OS},
    path::Path,
    time::Duration,
};

use serde::Serialize;
use tokio::{task::spawn_blocking, time::timeout};

use super::Profile;
use crate::{
    base::{ErrorCode, LOG_FILE, Result},
    setup::ai_tools::health,
    view::{
        Level,
        doctor::{Finding, Health},
    },
};

const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Serialize)]
pub struct Report {
    pub version: &'static str,
    pub platform: String,
    pub checks: Vec<Finding>,
}

/// `opened` is how opening `profile` went. AI tools' configs are the user's, and those of
/// `project`.
pub async fn examine(profile: &Profile, opened: Result<()>, project: &Path) -> Report {
    let level = profile.level().await.ok();
    let mut checks =
        vec![of_profile(opened.map_err(|it| it.code), level), of_keychain(level).await];
    checks.extend(profile.examine_storage().await.unwrap_or_default());
    checks.extend(profile.examine_hub().await.unwrap_or_else(|_| {
        ["Hub", "Clock"]
            .map(|it| Health::Note.of(it, "Not checked, because the profile is not open."))
            .into()
    }));
    checks.extend(health::examine(project));
    checks.push(of_log());
    Report { version: env!("CARGO_PKG_VERSION"), platform: format!("{OS} {ARCH}"), checks }
}

fn of_profile(opened: Result<(), ErrorCode>, level: Option<Level>) -> Finding {
    let (state, text) = match (opened, level) {
        (Ok(()), Some(Level::Keychain)) => (Health::Ok, "It opens, with its keys in the keychain."),
        (Ok(()), Some(Level::Passphrase)) => (Health::Ok, "It opens, with its passphrase."),
        (Ok(()), _) => (Health::Note, "It opens. Its keys are in a file with no encryption."),
        (Err(ErrorCode::NotSetUp), _) => (
            Health::Note,
            "It is not set up yet. Open the app, or run `chaperone init NAME --host`.",
        ),
        (Err(ErrorCode::PassphraseNeeded), _) => (
            Health::Note,
            "It needs its passphrase. Run this at a terminal, or set CHAPERONE_PASSPHRASE_FILE.",
        ),
        (Err(ErrorCode::Locked | ErrorCode::InWindow), _) => {
            (Health::Note, "The running Chaperone is locked, or is set to take no commands.")
        }
        (Err(ErrorCode::WrongPassphrase), _) => {
            (Health::Problem, "The passphrase is wrong. If it is lost, restore a backup.")
        }
        (Err(ErrorCode::KeychainEmpty), _) => (
            Health::Problem,
            "The keychain does not hold its keys. Sign in to the desktop that it was made in, or \
             restore a backup.",
        ),
        (Err(ErrorCode::KeychainLocked | ErrorCode::KeychainMissing), _) => {
            (Health::Problem, "Its keys are in the keychain, which cannot be read.")
        }
        (Err(ErrorCode::Damaged), _) => (
            Health::Problem,
            "Its history.db is damaged or missing. Run `chaperone restore` with a backup.",
        ),
        (Err(_), _) => {
            (Health::Problem, "It does not open. `chaperone status` says why, and may name paths.")
        }
    };
    state.of("Profile", text)
}

async fn of_keychain(level: Option<Level>) -> Finding {
    let text = match timeout(PATIENCE, spawn_blocking(chaperone_vault::try_keychain)).await {
        Ok(Ok(Ok(()))) => {
            return Health::Ok.of("Keychain", "It stored an entry, and gave it back.");
        }
        Ok(Ok(Err(chaperone_vault::Error::KeychainLocked))) | Err(_) => "It is locked.",
        Ok(_) => "None is running, or it has no default keyring.",
    };
    match level {
        Some(Level::Keychain) => {
            Health::Problem.of("Keychain", format!("{text} Start or unlock your desktop's."))
        }
        Some(_) => Health::Note.of("Keychain", format!("{text} This profile does not need it.")),
        None => Health::Note.of("Keychain", format!("{text} A passphrase can take its place.")),
    }
}

fn of_log() -> Finding {
    let text = format!(
        "The app and the daemon note what goes wrong in {LOG_FILE}, in the profile's folder. It has \
         no names or content, so it can go into a bug report."
    );
    Health::Ok.of("Log", text)
}
