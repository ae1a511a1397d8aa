//! Checking a contact's key, and deciding about it.

use std::path::PathBuf;

use chaperone_core::{Profile, Result};
use clap::Subcommand;

use super::{Who, absolute};
use crate::{prompt::unlocking, render, terminal::Output};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Show the safety number, QR code and fingerprints to compare with a contact.
    Check(Who),
    /// Verify a contact by what they gave you, by some other way than the hub.
    Verify {
        #[command(flatten)]
        who: Who,
        /// Their whole fingerprint, or the whole safety number as digits or words.
        #[arg(required_unless_present = "picture")]
        fingerprint: Vec<String>,
        /// A picture of the QR code on their screen.
        #[arg(long, value_name = "PATH", conflicts_with = "fingerprint")]
        picture: Option<PathBuf>,
    },
    /// Go on with a contact's changed key without checking it. They are then unverified.
    Accept {
        #[command(flatten)]
        who: Who,
        /// The new fingerprint, as `chaperone contacts` shows it.
        #[arg(required = true)]
        fingerprint: Vec<String>,
    },
    /// Stop trusting a contact's key. Nothing is sent to it or taken from it.
    Revoke(Who),
    /// Stop requiring forward secrecy of a contact who has gone back to PairAI's client.
    ResetSecrecy(Who),
    /// Show each change of a contact's key and trust, with its cause.
    History(Who),
}

impl Command {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        Ok(match self {
            Self::Check(who) => {
                let (contact, name) = who.resolve(profile).await;
                let check = profile.key_check(contact).await?;
                Output::new(&check, format!("To check {name}:\n{}", render::key_check(&check)))
            }
            Self::Verify { who, fingerprint, picture } => {
                let picture = picture.as_deref().map(absolute).transpose()?;
                let verify = async || match picture.clone() {
                    Some(path) => profile.verify_picture(who.contact.clone(), path).await,
                    None => profile.verify(who.contact.clone(), fingerprint.join(" ")).await,
                };
                let contact = unlocking(profile, verify).await?;
                Output::new(
                    &contact,
                    format!("The fingerprint matches for {}.", render::named(&contact)),
                )
            }
            Self::Accept { who, fingerprint } => {
                let accept = || profile.accept_key(who.contact.clone(), fingerprint.join(" "));
                let contact = unlocking(profile, accept).await?;
                let (name, next) = (render::named(&contact), "To check it, see `chaperone check`");
                Output::new(&contact, format!("The new key is in use for {name}. {next}."))
            }
            Self::Revoke(who) => {
                let contact = unlocking(profile, || profile.revoke(who.contact.clone())).await?;
                Output::new(&contact, format!("Stopped trusting {}.", render::named(&contact)))
            }
            Self::ResetSecrecy(who) => {
                let contact =
                    unlocking(profile, || profile.reset_secrecy(who.contact.clone())).await?;
                let until = "until their Chaperone offers it again";
                Output::new(
                    &contact,
                    format!(
                        "There is no forward secrecy with {}, {until}.",
                        render::named(&contact)
                    ),
                )
            }
            Self::History(who) => {
                let (contact, name) = who.resolve(profile).await;
                let history = profile.trust_history(contact).await?;
                Output::new(&history, format!("History of {name}:\n{}", render::history(&history)))
            }
        })
    }
}
