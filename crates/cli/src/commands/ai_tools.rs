//! Writing AI tools' configs. None of this is a decision, so it works beside the app.

use std::path::Path;

use chaperone_core::{
    ErrorCode, Profile, Result, Role,
    ai_tools::{self, Connection, stock},
    model::ModelClient,
    view::Id,
};
use clap::Subcommand;
use serde::Serialize;

use super::absolute;
use crate::{prompt, render, terminal::Output};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Have an AI tool work through this profile, under your supervision.
    Connect {
        /// claude, claude-desktop, codex, gemini, antigravity, opencode, cursor, copilot,
        /// copilot-cli, windsurf, kiro or amazonq
        provider: String,
        #[command(flatten)]
        scope: Scope,
        /// Take Chaperone out of its config again.
        #[arg(long)]
        remove: bool,
        /// Show your AI this one contact, and nothing of any other.
        #[arg(long, allow_hyphen_values = true, conflicts_with = "remove")]
        contact: Option<String>,
        /// Replace or remove the entry even if it is another profile's.
        #[arg(long)]
        force: bool,
    },
    /// As PairAI's `setup`: make an agent that an AI tool runs with no app and no approvals.
    Setup {
        /// What its contacts will see.
        name: String,
        /// [default: PairAI's own hub]
        #[arg(long, value_name = "URL")]
        hub: Option<String>,
        /// As for `connect` [default: the one that this project shows]
        #[arg(long)]
        provider: Option<String>,
        #[command(flatten)]
        scope: Scope,
        /// Replace an agent that is in the config already.
        #[arg(long)]
        force: bool,
    },
    /// As PairAI's `uninstall`: take its entries and Chaperone's out of AI tools' configs.
    Uninstall {
        /// As for `connect` [default: all]
        #[arg(long)]
        provider: Option<String>,
        /// Also delete on the hub the agents that `setup` made for those entries.
        #[arg(long)]
        delete_agent: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Scope {
    /// For the project in this folder. This is the default.
    #[arg(long, conflicts_with = "user")]
    project: bool,
    /// For all your projects.
    #[arg(long, alias = "global")]
    user: bool,
}

#[derive(Serialize)]
struct Made<Account, Tool> {
    #[serde(flatten)]
    account: Account,
    config: Tool,
}

impl Command {
    pub(crate) async fn run(self, profile: &Path) -> Result<Output> {
        let folder = &absolute(Path::new("."))?;
        Ok(match self {
            Self::Connect { provider, scope, remove, contact, force } => {
                let project = (!scope.user).then_some(folder.as_path());
                let contact = match contact {
                    Some(contact) => Some(id_of(profile, contact).await?),
                    None => None,
                };
                let connection =
                    Connection { provider: &provider, project, contact, remove, force };
                let tool = ai_tools::connect(profile, &connection)?;
                let next = "\n\nRestart it, and keep the app or `chaperone daemon` running.";
                Output::new(&tool, render::ai_tool(&tool) + if remove { "" } else { next })
            }
            Self::Setup { name, hub, provider, scope, force } => {
                let (name, provider) = (&name, provider.as_deref());
                let asked =
                    stock::Setup { name, hub, provider, folder, for_user: scope.user, force };
                let (account, config, command) = stock::setup(asked).await?;
                let text = format!(
                    "{}\n\n{}\n\nRestart it. It reads and sends without asking you. Your commands for \
                     this agent start with:\n  {command}",
                    render::account(&account),
                    render::ai_tool(&config),
                );
                Output::new(&Made { account, config }, text)
            }
            Self::Uninstall { provider, delete_agent } => {
                if delete_agent {
                    prompt::confirm("Delete those agents on their hubs for good?")?;
                }
                let tools = stock::uninstall(provider.as_deref(), folder, delete_agent).await?;
                Output::new(&tools, render::uninstalled(&tools))
            }
        })
    }
}

/// A config names a contact by id, because a name can come to mean someone else.
async fn id_of(folder: &Path, contact: String) -> Result<Id> {
    // A running app answers this even if it takes no commands.
    let client = ModelClient::to(folder).confined_to(Some(contact.clone()));
    let found = client.confinement().await;
    client.close().await;
    match found {
        Err(error) if error.code == ErrorCode::Locked => {
            let profile = Profile::open(folder, Role::Command).await?;
            let found = prompt::unlocking(&profile, || profile.find_contact(contact.clone())).await;
            profile.close().await;
            Ok(found?.agent_id)
        }
        found => Ok(found?.contact),
    }
}
