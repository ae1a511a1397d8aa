//! Choosing how people on other networks reach the hub that this profile hosts.

use chaperone_core::{Error, ErrorCode, Profile, Result, view::Hosting};

use super::new_vault::advise_on_flags;
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

const QUESTION: &str = "People on other networks can reach you only with the help of a relay. The public \
    one is run by number 0,\nthe makers of iroh, with no promise that it stays up. It learns both \
    network addresses, and when and\nhow much you send. It cannot read anything.\n\
    Use the public relay?";

#[derive(clap::Args)]
pub(crate) struct Command {
    /// `public`, `none`, or the address of a hub that runs with --relay, or an invitation to that hub.
    /// With `off`, nobody can connect until your next invitation.
    relay: Option<String>,
    /// Allow plain http to a hub on another computer.
    #[arg(long)]
    allow_http: bool,
}

impl Command {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        let hosting = match self.relay {
            Some(relay) => {
                let set = || profile.set_relay(relay.clone(), self.allow_http);
                unlocking(profile, set).await.map_err(advise_on_flags)?
            }
            None => hosting(profile).await?.ok_or_else(|| {
                let cause = "this profile hosts no hub, so it needs no relay";
                Error::new(ErrorCode::Invalid, cause, "`chaperone hubs` lists those that it uses.")
            })?,
        };
        warn_if_unreachable(profile).await?;
        Ok(Output::new(&hosting, render::relay(&hosting)))
    }
}

pub(super) async fn warn_if_unreachable(profile: &Profile) -> Result<()> {
    if let Some(problem) = profile.hosting_problem().await? {
        terminal::note(&format!("warning: {problem}"));
    }
    Ok(())
}

async fn hosting(profile: &Profile) -> Result<Option<Hosting>> {
    Ok(profile.account().await?.hosting)
}

/// At a terminal, asks before the first invitation to the hosted hub. A script is never asked, and
/// gets no relay.
pub(super) async fn offer(profile: &Profile, hub: Option<&str>) -> Result<()> {
    let is_unasked = hosting(profile).await?.is_some_and(|hosting| hosting.relay.is_none());
    let hubs = profile.hubs().await?;
    let is_hosted = hubs.iter().any(|it| it.hosted && hub.map_or(it.default, |url| url == it.url));
    if is_unasked && is_hosted && prompt::is_possible() && prompt::confirm(QUESTION).is_ok() {
        unlocking(profile, || profile.set_relay("public".to_owned(), false)).await?;
    }
    Ok(())
}
