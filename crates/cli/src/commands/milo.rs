//! Milo's messages and settings. Only importing needs a profile.

use std::path::{Path, PathBuf};

use chaperone_core::{
    Profile, Result,
    milo::{self, Access, Job},
};
use clap::Subcommand;

use super::absolute;
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

const PASSWORD_FILE: &str = "--password-file";
const LOSS: &str = "the agent's messages are lost";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Keep an exported history as conversations to read.
    Import(Import),
    #[command(flatten)]
    Alone(Alone),
}

#[derive(Subcommand)]
pub(crate) enum Alone {
    /// Decrypt ENC:1: text, or a message's content, form data and file data.
    Open(Conversion),
    /// Encrypt text, or a message.
    Write {
        #[command(flatten)]
        of: Conversion,
        /// The input is JSON with content, formData or fileData.
        #[arg(long)]
        message: bool,
    },
    /// Check a password against the settings' verifier.
    Check(Agent),
    /// Print the settings for a new password. No message changes.
    Password {
        #[command(flatten)]
        agent: Agent,
        /// [default: ask]
        #[arg(long, value_name = "PATH")]
        new_password_file: Option<PathBuf>,
    },
    /// Print new settings, with a new key.
    New {
        /// 1 has no encryption, 2 keeps the password under the server's key, 3 is end to end.
        #[arg(long, value_parser = clap::value_parser!(u8).range(1..=3))]
        level: u8,
        #[command(flatten)]
        secrets: Secrets,
    },
}

#[derive(clap::Args)]
pub(crate) struct Secrets {
    /// A file with the agent's password [default: ask]
    #[arg(long, value_name = "PATH")]
    password_file: Option<PathBuf>,
    /// A file with the server's ENCRYPTION_MASTER_KEY, for level 2.
    #[arg(long, value_name = "PATH")]
    server_key_file: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Agent {
    /// The agent's config.json, or its encryption settings.
    settings: PathBuf,
    #[command(flatten)]
    secrets: Secrets,
}

#[derive(clap::Args)]
pub(crate) struct Conversion {
    #[command(flatten)]
    agent: Agent,
    /// [default: standard input]
    input: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Import {
    history: PathBuf,
    /// What to call the agent.
    #[arg(long, default_value = "Milo")]
    name: String,
    /// The agent's config.json, or its encryption settings. A plain history needs none.
    #[arg(long, value_name = "PATH")]
    settings: Option<PathBuf>,
    #[command(flatten)]
    secrets: Secrets,
}

impl Alone {
    pub(crate) fn run(self) -> Result<Output> {
        let (access, job) = match self {
            Self::Open(of) => (of.agent.access()?, Job::Open { input: of.input()? }),
            Self::Write { of, message } => {
                (of.agent.access()?, Job::Write { input: of.input()?, message })
            }
            Self::Check(agent) => (agent.access()?, Job::Check),
            Self::Password { agent, new_password_file } => {
                let (access, option) = (agent.access()?, "--new-password-file");
                let password = prompt::file(new_password_file, option)?;
                let password = password.map_or_else(|| prompt::new_passphrase(LOSS, option), Ok)?;
                (access, Job::Rewrap { password })
            }
            Self::New { level, secrets } => {
                let mut access = secrets.read(String::new())?;
                if level > 1 && access.password.is_none() {
                    access.password = Some(prompt::new_passphrase(LOSS, PASSWORD_FILE)?);
                }
                (access, Job::New { level })
            }
        };
        let outcome = job.run(&access)?;
        remark(&outcome.remark);
        Ok(Output::new(&outcome, outcome.text.clone()))
    }
}

impl Import {
    pub(crate) async fn run(self, profile: &Profile) -> Result<Output> {
        let access = self.settings.map(|settings| self.secrets.access(&settings)).transpose()?;
        let path = absolute(&self.history)?;
        let import = || profile.import_milo(path.clone(), self.name.clone(), access.clone());
        let report = unlocking(profile, import).await?;
        remark(&report.remark);
        Ok(Output::new(&report, render::imported(&report)))
    }
}

impl Secrets {
    fn read(&self, settings: String) -> Result<Access> {
        let password = prompt::file(self.password_file.clone(), PASSWORD_FILE)?;
        let server_key = prompt::file(self.server_key_file.clone(), "--server-key-file")?;
        Ok(Access { settings, password, server_key })
    }

    fn access(&self, settings: &Path) -> Result<Access> {
        let mut access = self.read(milo::read_settings(settings)?)?;
        if access.password.is_none() && access.server_key.is_none() {
            access.password = Some(prompt::secret("The agent's password", PASSWORD_FILE)?);
        }
        Ok(access)
    }
}

impl Agent {
    fn access(&self) -> Result<Access> {
        self.secrets.access(&self.settings)
    }
}

impl Conversion {
    fn input(&self) -> Result<String> {
        let Some(path) = self.input.as_ref().filter(|it| !super::is_dash(it)) else {
            return prompt::input("text");
        };
        let (text, guess) = milo::read_input(path)?;
        remark(&guess);
        Ok(text.trim_end_matches('\n').to_owned())
    }
}

fn remark(remark: &Option<String>) {
    remark.iter().for_each(|it| terminal::note(&format!("note: {it}")));
}
