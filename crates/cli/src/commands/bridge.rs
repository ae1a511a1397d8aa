//! Setting up the built-in agent.

use std::{env, path::PathBuf};

use chaperone_core::{
    Error, ErrorCode, Profile, Result, Secret,
    view::{Bridge, Status},
};
use clap::Subcommand;

use super::absolute;
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Set it up or change it, and switch it on. What is left out stays as it is.
    Setup(Setup),
    /// Take over PairAI's bridge.yaml. An empty profile takes over its identity too.
    Import(Import),
    /// Switch it on.
    On,
    /// Switch it off.
    Off,
    /// Forget its settings and its key.
    Remove,
}

#[derive(clap::Args)]
pub(crate) struct Setup {
    /// An OpenAI-compatible address, like https://openrouter.ai/api/v1 or localhost:11434.
    #[arg(long)]
    url: Option<String>,
    #[arg(long)]
    model: Option<String>,
    /// A file with the provider's key [default: ask, unless it has one for this address]
    #[arg(long, value_name = "PATH")]
    key_file: Option<PathBuf>,
    /// Instructions for your AI.
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    system_prompt: Option<String>,
    /// A model that makes pictures.
    #[arg(long, value_name = "MODEL")]
    image_model: Option<String>,
    #[arg(long)]
    temperature: Option<f64>,
    #[arg(long, value_name = "N")]
    max_reply_tokens: Option<u32>,
    #[arg(long, value_name = "N")]
    max_history_tokens: Option<u32>,
    /// For one call of the model.
    #[arg(long, value_name = "N")]
    timeout_seconds: Option<u32>,
    /// Allow plain http to another computer.
    #[arg(long)]
    allow_http: bool,
}

#[derive(clap::Args)]
pub(crate) struct Import {
    /// [default: ~/.pairai/bridge.yaml]
    path: Option<PathBuf>,
    /// The provider's address [default: OpenRouter's]
    #[arg(long)]
    url: Option<String>,
    /// Allow plain http to a hub on another computer.
    #[arg(long)]
    allow_http: bool,
}

pub(super) async fn run(profile: &Profile, change: Option<Command>) -> Result<Output> {
    let bridge = match change {
        Some(Command::Setup(setup)) => setup.run(profile).await?,
        Some(Command::Import(import)) => {
            let path = import.path()?;
            unlocking(profile, || profile.import_bridge(path.clone(), import.url.clone())).await?
        }
        Some(Command::On) => unlocking(profile, || profile.enable_bridge(true)).await?,
        Some(Command::Off) => unlocking(profile, || profile.enable_bridge(false)).await?,
        Some(Command::Remove) => unlocking(profile, || profile.remove_bridge()).await?,
        None => profile.bridge().await?,
    };
    Ok(Output::new(&bridge, render::bridge(&bridge)))
}

impl Setup {
    async fn run(self, profile: &Profile) -> Result<Bridge> {
        let mut settings = profile.bridge().await?.settings;
        if settings.url.is_empty() && self.url.is_none() {
            let next = "Give --url and --model.";
            return Err(Error::new(
                ErrorCode::Invalid,
                "the built-in AI has no provider yet",
                next,
            ));
        }
        let is_moved = self.url.as_ref().is_some_and(|url| *url != settings.url);
        let key: Option<Secret> = match prompt::file(self.key_file, "--key-file")? {
            None if is_moved && prompt::is_possible() => {
                Some(prompt::secret("The provider's key, if it needs one", "--key-file")?)
            }
            given => given,
        };
        settings.allow_http = self.allow_http || settings.allow_http && !is_moved;
        settings.url = self.url.unwrap_or(settings.url);
        settings.model = self.model.unwrap_or(settings.model);
        settings.system_prompt = self.system_prompt.unwrap_or(settings.system_prompt);
        settings.image_model = self.image_model.unwrap_or(settings.image_model);
        settings.temperature = self.temperature.unwrap_or(settings.temperature);
        settings.max_reply_tokens = self.max_reply_tokens.unwrap_or(settings.max_reply_tokens);
        settings.max_history_tokens =
            self.max_history_tokens.unwrap_or(settings.max_history_tokens);
        settings.timeout_seconds = self.timeout_seconds.unwrap_or(settings.timeout_seconds);
        unlocking(profile, || profile.set_bridge(settings.clone(), key.clone())).await
    }
}

impl Import {
    /// Does nothing for a profile that has an identity already.
    pub(super) async fn take_identity(&self, profile: &Profile) -> Result<()> {
        if !matches!(profile.status().await, Ok(Status::New)) {
            return Ok(());
        }
        let findings = profile.find_identities_in(self.path()?).await?;
        let number = super::setup::the_only(&findings)?;
        profile.import_found(number, None, self.allow_http, None).await?;
        // Before the bridge is on, so that it answers nothing a second time.
        profile.sync().await.map(drop)
    }

    fn path(&self) -> Result<PathBuf> {
        let usual = || env::home_dir().unwrap_or_default().join(".pairai/bridge.yaml");
        absolute(&self.path.clone().unwrap_or_else(usual))
    }
}
