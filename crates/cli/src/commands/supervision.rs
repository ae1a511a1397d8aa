//! What models may do.

use std::path::PathBuf;

use chaperone_core::{
    Profile, Result,
    view::{Policy, Supervision},
};
use clap::{Subcommand, ValueEnum};

use super::{Who, absolute, asking::Chat};
use crate::{prompt::unlocking, render, terminal::Output};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Say how far your AI may go with one contact.
    Policy {
        #[command(flatten)]
        who: Who,
        #[arg(ignore_case = true)]
        policy: PolicyName,
        /// The budget for `run` [default: 20]
        #[arg(long, value_name = "N")]
        replies_per_hour: Option<u32>,
    },
    /// Show your private conversation with your AI, and its questions.
    Chat(Chat),
    /// Stop your AI.
    Pause,
    /// Let it go on.
    Resume,
    /// Let your AI send files from a folder, wherever it may send without asking.
    Share {
        folder: PathBuf,
        /// Share it for this contact alone. What is in it then counts as theirs.
        #[arg(long, allow_hyphen_values = true)]
        contact: Option<String>,
    },
    /// Stop sharing a folder.
    Unshare { folder: PathBuf },
    /// Say that your AI tools have forgotten what they read, as after deleting their sessions.
    Clear,
    /// Let your AI pass content between two contacts without asking you.
    Allow(Pair),
    /// Have your AI ask again before content passes between two contacts.
    Disallow(Pair),
    /// Say whether commands may read and send with no secret, through the app or a daemon.
    Commands {
        /// on or off
        #[arg(action = clap::ArgAction::Set, value_parser = clap::builder::BoolishValueParser::new())]
        allowed: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Pair {
    #[arg(value_name = "CONTACT", allow_hyphen_values = true)]
    one: String,
    #[arg(value_name = "OTHER", allow_hyphen_values = true)]
    other: String,
}

impl Pair {
    async fn allow(&self, profile: &Profile, allowed: bool) -> Result<Supervision> {
        unlocking(profile, || profile.allow_pair(self.one.clone(), self.other.clone(), allowed))
            .await
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum PolicyName {
    /// No AI access
    Off,
    /// Ask before your AI reads, and before it sends
    #[value(alias = "askAlways")]
    AskAlways,
    /// AI drafts, you approve
    #[value(alias = "askToSend")]
    AskToSend,
    /// It replies by itself, within a budget
    Run,
    /// `ask-to-send` while they are verified, and otherwise `off`
    Default,
}

pub(super) async fn run(profile: &Profile, change: Option<Command>) -> Result<Output> {
    let supervision = match change {
        Some(Command::Policy { who, policy, replies_per_hour }) => {
            let policy = match policy {
                PolicyName::Off => Some(Policy::Off),
                PolicyName::AskAlways => Some(Policy::AskAlways),
                PolicyName::AskToSend => Some(Policy::AskToSend),
                PolicyName::Run => Some(Policy::Run),
                PolicyName::Default => None,
            };
            let set = || profile.set_policy(who.contact.clone(), policy, replies_per_hour);
            let contact = unlocking(profile, set).await?;
            return Ok(Output::new(&contact, render::policy(&contact)));
        }
        Some(Command::Chat(chat)) => return chat.run(profile).await,
        Some(Command::Pause) => unlocking(profile, || profile.pause_models(true)).await?,
        Some(Command::Resume) => unlocking(profile, || profile.pause_models(false)).await?,
        Some(Command::Commands { allowed }) => {
            unlocking(profile, || profile.allow_commands(allowed)).await?
        }
        Some(Command::Share { folder, contact: None }) => {
            let folder = absolute(&folder)?;
            unlocking(profile, || profile.share_folder(folder.clone())).await?
        }
        Some(Command::Share { folder, contact }) => {
            let folder = absolute(&folder)?;
            unlocking(profile, || profile.share_folder_for(contact.clone(), folder.clone())).await?
        }
        Some(Command::Clear) => unlocking(profile, || profile.clear_label()).await?,
        Some(Command::Allow(pair)) => pair.allow(profile, true).await?,
        Some(Command::Disallow(pair)) => pair.allow(profile, false).await?,
        Some(Command::Unshare { folder }) => {
            let folder = absolute(&folder)?.display().to_string();
            unlocking(profile, || profile.unshare_folder(folder.clone())).await?
        }
        None => profile.supervision().await?,
    };
    Ok(Output::new(&supervision, render::supervision(&supervision, &profile.contacts().await?)))
}
