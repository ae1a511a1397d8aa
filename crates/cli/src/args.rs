//! What all commands share. Each subject's own arguments are beside its code, in `commands`.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use crate::commands::{Everyday, ai_tools, milo, run::Run, setup::Setup};

const AFTER_HELP: &str = "\
`chaperone help COMMAND` says more of each. CONTACT is an id, a name or an alias. TASK is an id,
the first four or more characters of one, or a title.

Environment:
  CHAPERONE_HOME             The profile folder
  CHAPERONE_PASSPHRASE_FILE  A file with the vault's passphrase. A new profile then uses it
  CHAPERONE_LOG              error, warn, info or debug";

/// End-to-end encrypted tasks, messages and files between people and their AI.
#[derive(Parser)]
#[command(name = "chaperone", version, after_help = AFTER_HELP)]
pub(crate) struct Args {
    /// Print one JSON value on standard output.
    #[arg(long)]
    pub(crate) json: bool,
    /// Do not look at the hub first, and only queue what is written.
    #[arg(long)]
    pub(crate) offline: bool,
    /// Use the profile with this name, in place of the default one or CHAPERONE_HOME.
    #[arg(long, value_name = "NAME")]
    pub(crate) profile: Option<String>,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Setup(Setup),
    #[command(flatten)]
    Everyday(Everyday),
    #[command(flatten)]
    AiTools(ai_tools::Command),
    /// Open and write Milo's encrypted messages, or import a history.
    #[command(subcommand)]
    Milo(milo::Command),
    /// List your profiles.
    Profiles,
    /// Stay online without a window, and run the built-in AI if it is on.
    Daemon,
    /// Be the MCP server of an AI tool, on standard input and output.
    ///
    /// With PAIRAI_HUB_URL, PAIRAI_AGENT_CRED and PAIRAI_KEY_FILE set, it stands in for PairAI's
    /// client. Otherwise it goes through the running app or daemon.
    Serve {
        /// The AI tool that starts it.
        #[arg(long, default_value = "claude")]
        provider: String,
        /// Use the profile even if PairAI's variables are set.
        #[arg(long)]
        ignore_pairai_env: bool,
        /// Show your AI this one contact, and nothing of any other.
        #[arg(long, allow_hyphen_values = true)]
        contact: Option<String>,
    },
    /// Start an AI tool in a sandbox, to work for one contact. Linux only.
    ///
    /// It has the working folder, its own settings, the network, and a Chaperone that shows that
    /// contact alone. It has no profile, keychain, display or other contact's files.
    Run(Run),
    #[cfg(target_os = "linux")]
    #[command(hide = true)]
    StartInSandbox(crate::sandbox::inside::Start),
    /// Check the keychain, the hub, the clock and your AI tools' configs, for a bug report.
    Doctor,
    /// Print the script that completes these commands in a shell.
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder, for packaging.
    #[command(hide = true)]
    Manual { folder: PathBuf },
    /// As --version.
    #[command(hide = true)]
    Version,
    /// Show the whole job between two throwaway profiles, and what their hub could see.
    Demo {
        /// A file to send. Without one, a sample is made.
        file: Option<PathBuf>,
    },
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_commands_are_well_formed() {
        <super::Args as clap::CommandFactory>::command().debug_assert();
    }
}
