//! The commands about the profile itself: who it is, and how it is set.

use std::path::PathBuf;

use chaperone_core::{
    Profile, Result, quantity,
    view::{Account, Connection, Notifications, Status},
};
use clap::{Subcommand, builder::BoolishValueParser};
use serde::Serialize;

use super::absolute;
use crate::{prompt::unlocking, render, terminal::Output};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Show your name, fingerprint, hub, vault level, backup and connection.
    Status,
    /// Show or change your name, locking, notifications, downloads and read receipts.
    Settings {
        /// The name that new contacts see. Those you have keep the one that they first saw.
        #[arg(long)]
        name: Option<String>,
        /// Where the window saves files.
        #[arg(long, value_name = "DIR")]
        download_folder: Option<PathBuf>,
        /// on or off: tell contacts when you have read their messages, and see when they have.
        #[arg(long, value_name = "SWITCH", value_parser = BoolishValueParser::new())]
        read_receipts: Option<bool>,
        /// Lock the app or daemon after this long unused: 90s, 15m, 8h, 2d or never.
        #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
        lock_after: Option<u32>,
        /// off, plain (only that something came), name (also from whom) or text.
        #[arg(long, value_name = "DETAIL", value_parser = notifications)]
        notifications: Option<Notifications>,
        /// Download verified contacts' files automatically, up to this size: 500KB, 28MiB, 1GiB or never.
        #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
        fetch_up_to: Option<u64>,
    },
    /// Show what uses the space, on this computer and on your hubs.
    Storage,
    /// Let other computers reach the hub that this profile hosts.
    Share {
        /// Stop letting them.
        #[arg(long)]
        off: bool,
    },
}

#[derive(Serialize)]
struct Standing<'a> {
    #[serde(flatten)]
    account: &'a Account,
    connection: &'a Connection,
}

impl Command {
    pub(super) async fn run(
        self,
        profile: &Profile,
        account: Account,
        offline: bool,
    ) -> Result<Output> {
        Ok(match self {
            Self::Status => {
                let connection = &match profile.status().await? {
                    Status::Ready { connection, .. } => connection,
                    _ => Connection::default(),
                };
                let text =
                    format!("{}\n{}", render::account(&account), render::connection(connection));
                Output::new(&Standing { account: &account, connection }, text)
            }
            Self::Settings {
                name,
                download_folder,
                read_receipts,
                lock_after,
                notifications,
                fetch_up_to,
            } => {
                if let Some(path) = download_folder.as_deref().map(absolute).transpose()? {
                    unlocking(profile, || profile.set_download_folder(path.clone())).await?;
                }
                if let Some(on) = read_receipts {
                    unlocking(profile, || profile.set_read_receipts(on)).await?;
                }
                if let Some(bytes) = fetch_up_to {
                    unlocking(profile, || profile.set_fetch_up_to(bytes)).await?;
                }
                if let Some(seconds) = lock_after {
                    unlocking(profile, || profile.set_lock_after(seconds)).await?;
                }
                if let Some(level) = notifications {
                    unlocking(profile, || profile.set_notifications(level)).await?;
                }
                let account = match name.map(crate::prompt::unless_dash).transpose()? {
                    Some(name) => unlocking(profile, || profile.set_name(name.clone())).await?,
                    None => account,
                };
                let settings = profile.settings().await?;
                Output::new(&settings, render::settings(&account.name, &settings))
            }
            Self::Storage => {
                let storage = profile.storage_use(!offline).await?;
                Output::new(&storage, render::storage(&storage))
            }
            Self::Share { off } => {
                let account = unlocking(profile, || profile.share_hub(!off)).await?;
                Output::new(&account, render::account(&account))
            }
        })
    }
}

fn notifications(typed: &str) -> Result<Notifications, &'static str> {
    serde_json::from_value(typed.trim().to_lowercase().into())
        .or(Err("use off, plain, name or text"))
}
