//! Inviting someone by a link, and using theirs.

use chaperone_core::{
    Error, ErrorCode, HubChoice, Profile, Result, quantity,
    view::{Contact, Pasted, Status},
};
use clap::Subcommand;
use serde_json::json;

use super::{
    new_vault::{NewVault, advise_on_flags},
    relay,
};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make a link that lets one person reach you, and verifies you both.
    Invite {
        /// What you call whoever uses it.
        #[arg(long = "for", value_name = "NAME")]
        for_name: Option<String>,
        /// How long it lasts: 30m, 12h or up to 90d [default: 7d]
        #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
        expires: Option<u32>,
        /// Which of your hubs it leads to [default: the default one]
        #[arg(long, value_name = "URL")]
        hub: Option<String>,
        /// Also show it as a QR code.
        #[arg(long)]
        qr: bool,
    },
    /// List your invitations, and those of others that you are still joining by.
    Invitations {
        #[command(subcommand)]
        change: Option<Change>,
    },
}

#[derive(Subcommand)]
pub(crate) enum Change {
    /// Cancel an invitation of yours, or stop joining by someone else's.
    Cancel {
        /// Its id in the list, or the link itself.
        id: String,
    },
    /// List only those of others that you are still joining by.
    Joining,
}

#[derive(clap::Args)]
pub(crate) struct Join {
    /// The link, with any text around it, or - for standard input. A code or a hub's address works too.
    #[arg(required = true)]
    link: Vec<String>,
    /// Set up this profile first, with the name that your contacts will see.
    #[arg(long)]
    name: Option<String>,
    /// Allow plain http to a hub on another computer.
    #[arg(long)]
    allow_http: bool,
    #[command(flatten)]
    vault: NewVault,
}

impl Command {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        Ok(match self {
            Self::Invite { for_name, expires, hub, qr } => {
                relay::offer(profile, hub.as_deref()).await?;
                let invite = || profile.invite(for_name.clone(), expires, hub.clone());
                let invitation = unlocking(profile, invite).await?;
                if invitation.hosted {
                    relay::warn_if_unreachable(profile).await?;
                }
                let rows = if qr {
                    profile.invitation_qr(invitation.id.to_string()).await?
                } else {
                    Vec::new()
                };
                Output::new(&invitation, render::invitation(&invitation, &rows))
            }
            Self::Invitations { change: None } => {
                let invitations = unlocking(profile, || profile.invitations()).await?;
                let (contacts, joins) = (profile.contacts().await?, profile.joins().await?);
                Output::new(&invitations, render::invitations(&invitations, &contacts, &joins))
            }
            Self::Invitations { change: Some(Change::Joining) } => {
                let joins = profile.joins().await?;
                Output::new(&joins, render::joins(&joins))
            }
            Self::Invitations { change: Some(Change::Cancel { id }) } => {
                if profile.joins().await?.iter().any(|join| join.id.as_str() == id.trim()) {
                    unlocking(profile, || profile.forget_join(id.clone())).await?;
                    return Ok(Output::new(
                        &json!({ "cancelled": true }),
                        "You are no longer joining.".into(),
                    ));
                }
                let invitation =
                    unlocking(profile, || profile.cancel_invitation(id.clone())).await?;
                Output::new(&invitation, "That link no longer works.".into())
            }
        })
    }
}

impl Join {
    /// For a link that was given to another command.
    pub(super) fn of(
        text: String,
        name: Option<String>,
        allow_http: bool,
        vault: NewVault,
    ) -> Self {
        Self { link: vec![text], name, allow_http, vault }
    }

    pub(super) async fn run(self, profile: &Profile, offline: bool) -> Result<Output> {
        let is_piped = self.link == ["-"];
        let text = if is_piped { prompt::input("link")? } else { self.link.join(" ") };
        let pasted = unlocking(profile, || profile.recognise(text.clone())).await?;
        if let Some(question) = announce(&pasted, &text) {
            let confirm = if is_piped { prompt::confirm_after_input } else { prompt::confirm };
            confirm(question)?;
        }
        let (allow_http, wait) = (self.allow_http, !offline);
        if !matches!(profile.status().await?, Status::New) {
            return use_in_open_profile(profile, pasted, text, allow_http, wait)
                .await
                .map_err(advise_on_flags);
        }
        let Some(name) = self.name else {
            let next = "Add --name, with the name that your contacts will see.";
            return Err(Error::new(ErrorCode::NotSetUp, "this profile is not set up yet", next));
        };
        match pasted {
            Pasted::Link { .. } => {
                let join = |level| {
                    profile.create_and_join(name.clone(), text.clone(), allow_http, level, wait)
                };
                joined(profile, &self.vault.make(join).await?).await
            }
            Pasted::Address { url, .. } => {
                let hub = HubChoice::Join { url, allow_http };
                let account = self
                    .vault
                    .make(|level| profile.create(name.clone(), hub.clone(), level))
                    .await?;
                Ok(Output::new(&account, render::account(&account)))
            }
            _ => Err(Error::new(
                ErrorCode::NotSetUp,
                "a pairing code works only on the hub that made it, and this profile has none yet",
                "Ask for an invitation link, or run `chaperone init NAME --hub URL` first.",
            )),
        }
    }
}

/// Says what will be contacted. Returns a question if the person may not have meant that.
fn announce(pasted: &Pasted, text: &str) -> Option<&'static str> {
    match pasted {
        Pasted::Link { name, host, moves, .. } => {
            terminal::note(&format!(
                "The link says that it is from {name}. Chaperone will contact {host}."
            ));
            let contact = moves.as_ref()?;
            terminal::note(&format!(
                "This moves your contact {contact}, and your tasks with them."
            ));
            Some("Did you expect that?")
        }
        // A mail has all sorts of addresses in it.
        Pasted::Address { url, .. } if text.split_whitespace().count() > 1 => {
            terminal::note(&format!(
                "That text has no invitation link, only the address {url}. Chaperone will \
                 register there, with your name."
            ));
            Some("Is that a hub that you want to use?")
        }
        _ => None,
    }
}

async fn use_in_open_profile(
    profile: &Profile,
    pasted: Pasted,
    text: String,
    allow_http: bool,
    wait: bool,
) -> Result<Output> {
    match pasted {
        Pasted::Address { url, .. } => {
            let hubs = unlocking(profile, || profile.add_hub(url.clone(), allow_http)).await?;
            Ok(Output::new(&hubs, render::hubs(&hubs)))
        }
        Pasted::Code { code, .. } => {
            let contact = unlocking(profile, || profile.pair(code.clone())).await?;
            Ok(Output::new(&contact, render::paired(&contact)))
        }
        _ => {
            joined(
                profile,
                &unlocking(profile, || profile.join(text.clone(), allow_http, wait)).await?,
            )
            .await
        }
    }
}

async fn joined(profile: &Profile, contact: &Contact) -> Result<Output> {
    let newest = profile.joins().await?.pop().filter(|_| contact.joining);
    Ok(Output::new(contact, render::joined(contact, newest.and_then(|join| join.problem))))
}

/// For commands whose answer would otherwise leave out someone whom the person has asked to join.
pub(super) async fn note_unfinished(profile: &Profile) {
    // An older daemon has no such call.
    let mut joins = profile.joins().await.unwrap_or_default();
    joins.retain(|join| join.contact.is_none());
    if !joins.is_empty() {
        terminal::note(&render::joins(&joins));
    }
}

/// Whether `text` has a whole invitation link in it.
pub(super) async fn is_link(profile: &Profile, text: &str) -> bool {
    match profile.recognise(text.to_owned()).await {
        Ok(pasted) => matches!(pasted, Pasted::Link { .. }),
        // Nothing but a link needs the profile to be open.
        Err(error) => error.code == ErrorCode::Locked,
    }
}
