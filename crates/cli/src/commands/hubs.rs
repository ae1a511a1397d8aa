//! The profile's hubs.

use chaperone_core::{Profile, Result};
use clap::Subcommand;

use super::{
    invitations::{Join, is_link},
    new_vault::{NewVault, advise_on_flags},
};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Register with another hub, under the same name and key.
    Add {
        url: String,
        /// Allow plain http to a hub on another computer.
        #[arg(long)]
        allow_http: bool,
    },
    /// Leave a hub, and delete your account there. Its contacts and your history stay.
    Remove { url: String },
    /// Follow a hub to its new address, which is sent your API key.
    Move {
        old: String,
        new: String,
        /// Allow plain http to a hub on another computer.
        #[arg(long)]
        allow_http: bool,
    },
    /// Choose the hub for invitations, codes and the directory.
    Default { url: String },
}

pub(super) async fn run(
    profile: &Profile,
    command: Option<Command>,
    offline: bool,
) -> Result<Output> {
    let hubs = match command {
        None if offline => profile.hubs().await,
        None => {
            // Each hub's own line says what went wrong.
            profile.refresh().await.ok();
            profile.hubs().await
        }
        Some(Command::Add { url, allow_http }) if is_link(profile, &url).await => {
            return Join::of(url, None, allow_http, NewVault::default())
                .run(profile, offline)
                .await;
        }
        Some(Command::Add { url, allow_http }) => {
            unlocking(profile, || profile.add_hub(url.clone(), allow_http)).await
        }
        Some(Command::Remove { url }) => {
            prompt::confirm(
                "Delete your account on that hub? Its contacts will need a new invitation.",
            )?;
            unlocking(profile, || profile.remove_hub(url.clone())).await
        }
        Some(Command::Move { old, new, allow_http }) => {
            prompt::confirm(&format!(
                "Send your API key to {new}? Whoever answers there can then use your account on {old}."
            ))?;
            unlocking(profile, || profile.move_hub(old.clone(), new.clone(), allow_http)).await
        }
        Some(Command::Default { url }) => {
            unlocking(profile, || profile.set_default_hub(url.clone())).await
        }
    };
    let hubs = hubs.map_err(advise_on_flags)?;
    Ok(Output::new(&hubs, render::hubs(&hubs)))
}
