//! The audit log.

use std::path::PathBuf;

use chaperone_core::{Profile, Result};
use clap::Subcommand;
use serde_json::json;

use super::absolute;
use crate::{prompt::unlocking, render, terminal::Output};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Options {
    /// How many entries to show, newest first, up to 1,000.
    #[arg(long, value_name = "N", default_value_t = 50)]
    limit: u32,
    /// Start below the entry with this number.
    #[arg(long, value_name = "N")]
    before: Option<i64>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Check the log's hash chain, or that of an export and that the log still begins with it.
    Check { export: Option<PathBuf> },
    /// Save all of it, as one JSON value to a line.
    Export {
        /// A file or a folder. Nothing is overwritten.
        #[arg(default_value = ".")]
        path: PathBuf,
    },
}

impl Options {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        Ok(match self.command {
            None => {
                let entries = profile.audit_log(self.before, self.limit).await?;
                Output::new(&entries, render::audit(&entries, &profile.contacts().await?))
            }
            Some(Command::Check { export }) => {
                let check = match export.as_deref().map(absolute).transpose()? {
                    Some(path) => {
                        unlocking(profile, || profile.check_audit_file(path.clone())).await?
                    }
                    None => profile.check_audit().await?,
                };
                Output::new(
                    &check,
                    format!("The chain is whole. Entries: {}. Head: {}", check.entries, check.head),
                )
            }
            Some(Command::Export { path }) => {
                let path = absolute(&path)?;
                let path = unlocking(profile, || profile.export_audit(path.clone())).await?;
                Output::new(&json!({ "path": path }), format!("Saved {path}"))
            }
        })
    }
}
