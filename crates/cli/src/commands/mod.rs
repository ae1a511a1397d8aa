//! Each command as calls on a profile, by subject. Ids and texts may start with `-`, so those
//! arguments allow it.

mod ace;
pub(crate) mod ai_tools;
mod allowlist;
mod approvals;
mod asking;
mod audit;
mod bridge;
mod contacts;
mod devices;
mod directory;
pub(crate) mod doctor;
mod files;
mod hubs;
mod hypha;
mod invitations;
mod keys;
mod messages;
pub(crate) mod milo;
mod new_vault;
mod own;
mod relay;
pub(crate) mod run;
mod sending;
pub(crate) mod setup;
mod supervision;
mod tasks;
mod vault;
mod which_task;
mod whom;

use std::path::{self, Path, PathBuf};

use chaperone_core::{Error, ErrorCode, Profile, Result};
use clap::Subcommand;

use self::whom::Who;
use crate::{
    prompt, render,
    terminal::{self, Output},
};

/// The commands that do one thing with a profile that is set up.
#[derive(Subcommand)]
pub(crate) enum Everyday {
    #[command(flatten)]
    Invitations(invitations::Command),
    #[command(flatten)]
    Contacts(contacts::Command),
    /// Add, remove or move a hub. By itself, list yours.
    Hubs {
        #[command(subcommand)]
        change: Option<hubs::Command>,
    },
    /// Choose how people on other networks reach the hub that you host. By itself, show the choice.
    Relay(relay::Command),
    #[command(flatten)]
    Keys(keys::Command),
    /// Verify keys ahead of time, and refuse all others. By itself, show the list.
    Allowlist {
        #[command(subcommand)]
        change: Option<allowlist::Command>,
    },
    /// Find others on your hub, or be found.
    #[command(subcommand)]
    Directory(directory::Command),
    #[command(flatten)]
    Tasks(tasks::Command),
    #[command(flatten)]
    Messages(messages::Command),
    /// Reach contacts on ACE. By itself, show your id there and how you receive.
    Ace {
        #[command(subcommand)]
        command: Option<ace::Command>,
    },
    /// Reach contacts on a Hypha server. By itself, show your key and your inbox.
    Hypha {
        #[command(subcommand)]
        command: Option<hypha::Command>,
    },
    /// Say what your AI may do. By itself, show it.
    Ai {
        #[command(subcommand)]
        change: Option<supervision::Command>,
    },
    #[command(flatten)]
    Approvals(approvals::Command),
    /// Write to your own AI. No contact sees it.
    Ask(asking::Ask),
    /// Link a phone or another browser, to supervise your AI from. By itself, list them.
    Devices {
        #[command(subcommand)]
        change: Option<devices::Command>,
    },
    /// Show, check or export the record of what your AI did and what you decided.
    Audit(audit::Options),
    /// Set up the built-in AI, which runs in the app or daemon. By itself, show it.
    Bridge {
        #[command(subcommand)]
        change: Option<bridge::Command>,
    },
    #[command(flatten)]
    Own(own::Command),
    #[command(flatten)]
    Vault(vault::Command),
}

impl Everyday {
    pub(crate) async fn run(mut self, profile: &Profile, offline: bool) -> Result<Output> {
        if let Self::Bridge { change: Some(bridge::Command::Import(import)) } = &self {
            import.take_identity(profile).await?;
        }
        let account = prompt::unlocking(profile, || profile.account()).await?;
        // News is looked for first, so that nobody has to remember `sync`.
        if self.needs_news()
            && !offline
            && let Err(error) = profile.refresh().await
        {
            terminal::note(&format!("warning: Could not look for news. {}", error.cause));
        }
        for task in self.tasks_named() {
            which_task::resolve(profile, task).await?;
        }
        // `sync` makes one that is due, and `status` shows this anyway.
        let is_told = matches!(
            self,
            Self::Tasks(tasks::Command::Sync) | Self::Own(own::Command::Status) | Self::Vault(_)
        );
        render::warn_of_backups(account.daily_backup.as_ref().filter(|_| !is_told));
        match self {
            Self::Invitations(command) => command.run(profile).await,
            Self::Contacts(command) => command.run(profile, &account, offline).await,
            Self::Hubs { change } => hubs::run(profile, change, offline).await,
            Self::Relay(command) => command.run(profile).await,
            Self::Keys(command) => command.run(profile).await,
            Self::Allowlist { change } => allowlist::run(profile, change).await,
            Self::Directory(command) => command.run(profile).await,
            Self::Tasks(command) => command.run(profile, !offline).await,
            Self::Messages(command) => command.run(profile, !offline).await,
            Self::Ace { command } => ace::run(profile, command, !offline).await,
            Self::Hypha { command } => hypha::run(profile, command, !offline).await,
            Self::Ai { change } => supervision::run(profile, change).await,
            Self::Approvals(command) => command.run(profile, !offline).await,
            Self::Ask(command) => command.run(profile).await,
            Self::Devices { change } => devices::run(profile, change).await,
            Self::Audit(options) => options.run(profile).await,
            Self::Bridge { change } => bridge::run(profile, change).await,
            Self::Own(command) => command.run(profile, account, offline).await,
            Self::Vault(command) => command.run(profile).await,
        }
    }

    /// The arguments that name a task.
    fn tasks_named(&mut self) -> Vec<&mut String> {
        use messages::Command as Messages;
        use tasks::{Command as Tasks, Task};

        let task = match self {
            Self::Tasks(Tasks::Inspect { of, .. })
            | Self::Tasks(Tasks::Task(
                Task::Show(of)
                | Task::Retry(of)
                | Task::Unread(of)
                | Task::Edit { of, .. }
                | Task::Status { of, .. }
                | Task::Archive { of, .. }
                | Task::Mute { of, .. }
                | Task::Export { of, .. }
                | Task::Delete { of, .. },
            ))
            | Self::Messages(Messages::Send { of, .. })
            | Self::Ace {
                command: Some(ace::Command::Info { of, .. } | ace::Command::Save { of, .. }),
            } => Some(&mut of.task),
            Self::Messages(Messages::Forward { which, to_task }) => {
                return vec![&mut which.of.task, to_task];
            }
            Self::Messages(
                Messages::Edit { which, .. }
                | Messages::Delete { which, .. }
                | Messages::Revisions(which),
            ) => Some(&mut which.of.task),
            Self::Tasks(Tasks::File(command)) => command.task_named(),
            Self::Hypha { command: Some(hypha::Command::Call { task, .. }) }
            | Self::Ask(asking::Ask { task, .. })
            | Self::Ai { change: Some(supervision::Command::Chat(asking::Chat { task, .. })) } => {
                task.as_mut()
            }
            _ => None,
        };
        task.into_iter().collect()
    }

    fn needs_news(&self) -> bool {
        match self {
            Self::Contacts(command) => !matches!(command, contacts::Command::Pair { .. }),
            Self::Tasks(tasks::Command::File(command)) => command.needs_news(),
            Self::Tasks(command) => !matches!(command, tasks::Command::Sync),
            Self::Keys(_)
            | Self::Messages(_)
            | Self::Invitations(invitations::Command::Invitations {
                change: None | Some(invitations::Change::Joining),
            })
            | Self::Approvals(_)
            | Self::Ai { change: Some(supervision::Command::Policy { .. }) } => true,
            _ => false,
        }
    }
}

/// The app or daemon that may get this path has another working folder.
pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    if is_dash(path) {
        let cause = "this command cannot use standard input or output, which is what - stands for";
        return Err(Error::new(
            ErrorCode::Invalid,
            cause,
            "Give a path. For a file called -, write ./-",
        ));
    }
    path::absolute(path).map_err(|error| {
        Error::new(ErrorCode::Invalid, format!("that is not a path: {error}"), "Give a path.")
    })
}

pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}
