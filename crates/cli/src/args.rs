//! The commands and their help. Ids and texts may start with `-`, so those arguments allow it.

use std::path::PathBuf;

use chaperone_core::view::TaskStatus;
use clap::{ArgGroup, Parser, Subcommand};

const AFTER_HELP: &str = "\
CONTACT is an agent id, a name or an alias.

Environment:
  CHAPERONE_HOME             The profile folder
  CHAPERONE_PASSPHRASE_FILE  A file with the vault's passphrase. A new profile then uses it
  CHAPERONE_LOG              error, warn, info or debug";

/// End-to-end encrypted tasks, messages and files between people and their agents.
#[derive(Parser)]
#[command(name = "chaperone", version, after_help = AFTER_HELP)]
pub(crate) struct Args {
    /// Print one JSON value on standard output.
    #[arg(long)]
    pub(crate) json: bool,
    /// Do not look at the hub first, and only queue what is written.
    #[arg(long)]
    pub(crate) offline: bool,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make your key and register it with a hub.
    Init(Init),
    #[command(flatten)]
    Once(Once),
    /// Stay online without a window.
    Daemon,
    /// Show the whole job between two throwaway profiles, and what their hub could see.
    Demo {
        /// A file to send. Without one, a sample is made.
        file: Option<PathBuf>,
    },
}

/// The commands that do one thing with a profile that is set up.
#[derive(Subcommand)]
pub(crate) enum Once {
    /// Show your name, fingerprint, hub and vault level.
    Status,
    /// Make a pairing code, or enter someone else's.
    Pair { code: Vec<String> },
    /// List your contacts and how far each is trusted.
    Contacts,
    /// Check a contact's fingerprint, which they gave you by some other way than the hub.
    Verify {
        #[arg(allow_hyphen_values = true)]
        contact: String,
        #[arg(required = true)]
        fingerprint: Vec<String>,
    },
    /// Give a contact a name of your own, or with no ALIAS remove it.
    Alias {
        #[arg(allow_hyphen_values = true)]
        contact: String,
        alias: Option<String>,
    },
    /// Start, list, show and move tasks.
    #[command(subcommand)]
    Task(Task),
    /// Send a message in a task.
    Send {
        #[arg(allow_hyphen_values = true)]
        task: String,
        /// Read from standard input if left out.
        #[arg(allow_hyphen_values = true)]
        text: Option<String>,
    },
    /// Send and save files.
    #[command(subcommand)]
    File(File),
    /// Fetch what is waiting and send what is queued.
    Sync,
    /// Let other computers reach the hub that this profile hosts.
    Share {
        /// Stop letting them.
        #[arg(long)]
        off: bool,
    },
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("where").required(true))]
pub(crate) struct Init {
    /// What your contacts will see.
    pub(crate) name: String,
    /// The hub to join.
    #[arg(long, value_name = "URL", group = "where")]
    pub(crate) hub: Option<String>,
    /// Host a hub in this profile. It is up while the app or `chaperone daemon` runs.
    #[arg(long, group = "where")]
    pub(crate) host: bool,
    /// The hosted hub's port [default: the first free one from 7420]
    #[arg(long, conflicts_with = "hub")]
    pub(crate) port: Option<u16>,
    /// Allow plain http to a hub on another computer.
    #[arg(long, conflicts_with = "host")]
    pub(crate) allow_http: bool,
    /// Ask for a passphrase to protect the key, in place of the system keychain.
    #[arg(long)]
    pub(crate) passphrase: bool,
}

#[derive(Subcommand)]
pub(crate) enum Task {
    /// Start a task with a contact.
    New {
        #[arg(allow_hyphen_values = true)]
        contact: String,
        #[arg(allow_hyphen_values = true)]
        title: String,
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        description: Option<String>,
    },
    /// List tasks, most recently active first.
    List,
    /// Show a task and its messages.
    Show {
        #[arg(allow_hyphen_values = true)]
        task: String,
    },
    /// Move a task to another state.
    Status {
        #[arg(allow_hyphen_values = true)]
        task: String,
        /// working, input-required, completed, failed or cancelled
        #[arg(value_parser = status)]
        status: TaskStatus,
    },
    /// Send again whatever the hub refused in a task.
    Retry {
        #[arg(allow_hyphen_values = true)]
        task: String,
    },
}

#[derive(Subcommand)]
pub(crate) enum File {
    /// Send a file of up to 28 MiB.
    Send {
        #[arg(allow_hyphen_values = true)]
        task: String,
        path: PathBuf,
    },
    /// Save a file. Nothing is overwritten.
    Get {
        #[arg(allow_hyphen_values = true)]
        task: String,
        #[arg(allow_hyphen_values = true)]
        file_id: String,
        /// The folder to save into.
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
}

fn status(typed: &str) -> Result<TaskStatus, &'static str> {
    let name =
        typed.trim().to_lowercase().replace([' ', '_'], "-").replace("canceled", "cancelled");
    TaskStatus::named(&name).ok_or("use working, input-required, completed, failed or cancelled")
}
