//! Meeting contacts, naming them, and parting from them.

use chaperone_core::{
    Profile, Result,
    view::{Account, Contact},
};
use clap::Subcommand;
use serde_json::json;

use super::{
    Who,
    invitations::{Join, is_link, note_unfinished},
    new_vault::NewVault,
};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make a pairing code, or enter someone else's.
    Pair {
        code: Vec<String>,
        /// Which of your hubs the code is for [default: the default one]
        #[arg(long, value_name = "URL")]
        hub: Option<String>,
    },
    /// List your contacts and how far each is trusted.
    Contacts,
    /// Give a contact a name of your own, or with no ALIAS remove it.
    Alias {
        #[command(flatten)]
        who: Who,
        alias: Option<String>,
    },
    /// Say where a contact on ACE or Hypha is sent to, or with no ADDRESS that there is nowhere.
    Address {
        #[command(flatten)]
        who: Who,
        /// An ACE endpoint, or a Hypha service as workspace/client:service#function.
        address: Option<String>,
        /// Allow plain http to another computer.
        #[arg(long)]
        allow_http: bool,
    },
    /// Have no notification of what a contact sends, and keep that out of the inbox.
    Mute {
        #[command(flatten)]
        who: Who,
        #[arg(long)]
        off: bool,
    },
    /// End a connection, and cancel its open tasks. The history stays.
    Disconnect(Who),
    /// Disconnect, and take nothing more from them.
    Block(Who),
    /// Lift a block, so that you can pair again.
    Unblock(Who),
    /// Disconnect, and delete the contact with all their tasks.
    Remove(Who),
}

impl Command {
    pub(super) async fn run(
        self,
        profile: &Profile,
        account: &Account,
        offline: bool,
    ) -> Result<Output> {
        let did = |contact: Contact, verb: &str, next: &str| {
            Output::new(&contact, format!("{verb} {}.{next}", render::named(&contact)))
        };
        Ok(match self {
            Self::Pair { code, hub } if code.is_empty() => {
                let code = profile.create_code_on(hub).await?;
                Output::new(&code, render::code(&code.code, account))
            }
            Self::Pair { code, hub } => {
                let text = code.join(" ");
                if is_link(profile, &text).await {
                    return Join::of(text, None, false, NewVault::default())
                        .run(profile, offline)
                        .await;
                }
                let contact = profile.pair_on(text, hub).await?;
                Output::new(&contact, render::paired(&contact))
            }
            Self::Contacts => {
                let contacts = profile.contacts().await?;
                note_unfinished(profile).await;
                Output::new(&contacts, render::contacts(&contacts))
            }
            Self::Alias { who, alias } => {
                let alias = alias.map(crate::prompt::unless_dash).transpose()?;
                let rename = || profile.set_alias(who.contact.clone(), alias.clone());
                let contact = unlocking(profile, rename).await?;
                Output::new(
                    &contact,
                    format!("{} is called {}.", contact.agent_id, render::named(&contact)),
                )
            }
            Self::Address { who, address, allow_http } => {
                let address = address.unwrap_or_default();
                let set = || profile.set_address(who.contact.clone(), address.clone(), allow_http);
                let contact = unlocking(profile, set).await?;
                Output::new(&contact, render::contacts(std::slice::from_ref(&contact)))
            }
            Self::Mute { who, off } => {
                let mute = || profile.mute_contact(who.contact.clone(), !off);
                let (contact, not) =
                    (unlocking(profile, mute).await?, if off { "not " } else { "" });
                Output::new(&contact, format!("{} is {not}muted.", render::named(&contact)))
            }
            Self::Disconnect(who) => did(
                unlocking(profile, || profile.disconnect(who.contact.clone())).await?,
                "Disconnected from",
                "",
            ),
            Self::Block(who) => {
                did(unlocking(profile, || profile.block(who.contact.clone())).await?, "Blocked", "")
            }
            Self::Unblock(who) => did(
                unlocking(profile, || profile.unblock(who.contact.clone())).await?,
                "Unblocked",
                " To talk, invite them or pair again.",
            ),
            Self::Remove(who) => {
                let (contact, name) = who.resolve(profile).await;
                prompt::confirm(&format!("Delete {name} and all their tasks for good?"))?;
                unlocking(profile, || profile.remove_contact(contact.clone())).await?;
                Output::new(&json!({ "deleted": true }), format!("Deleted {name} and their tasks."))
            }
        })
    }
}
