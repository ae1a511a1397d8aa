//! The allowlist. Every command here ends by showing all of it.

use std::path::PathBuf;

use chaperone_core::{Profile, Result};
use clap::Subcommand;
use serde_json::json;

use super::{absolute, is_dash};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Add a fingerprint, with a name after it if you like. With neither, read standard input.
    Add {
        fingerprint: Vec<String>,
        /// A text file with one fingerprint to a line, or a table with a header.
        #[arg(long, value_name = "PATH", conflicts_with = "fingerprint")]
        file: Option<PathBuf>,
    },
    /// Take a fingerprint off the list.
    Remove {
        #[arg(required = true)]
        fingerprint: Vec<String>,
    },
    /// Refuse every key that is not on the list, also of contacts whom you have verified.
    Only {
        /// Take other keys again.
        #[arg(long)]
        off: bool,
    },
}

pub(super) async fn run(profile: &Profile, change: Option<Command>) -> Result<Output> {
    let keys = match change {
        Some(Command::Add { file: Some(path), .. }) if !is_dash(&path) => {
            let path = absolute(&path)?;
            unlocking(profile, || profile.allow_file(path.clone())).await?
        }
        Some(Command::Add { fingerprint, .. }) => {
            let list = if fingerprint.is_empty() || fingerprint == ["-"] {
                prompt::input("list")?
            } else {
                fingerprint.join(" ")
            };
            unlocking(profile, || profile.allow(list.clone())).await?
        }
        Some(Command::Remove { fingerprint }) => {
            unlocking(profile, || profile.disallow(fingerprint.join(" "))).await?
        }
        Some(Command::Only { off }) => {
            unlocking(profile, || profile.set_allowlist_only(!off)).await?;
            profile.allowlist().await?
        }
        None => profile.allowlist().await?,
    };
    let only = profile.settings().await?.allowlist_only;
    Ok(Output::new(&json!({ "only": only, "keys": keys }), render::allowlist(&keys, only)))
}
