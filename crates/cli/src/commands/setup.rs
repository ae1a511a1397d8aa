//! The commands that come before an open profile: making, importing, restoring and unlocking one.

use std::{cell::RefCell, env, path::PathBuf};

use chaperone_core::{
    Error, ErrorCode, HubChoice, Profile, Protection, Result, Secret,
    view::{Account, Findings},
};
use clap::{ArgGroup, Subcommand};
use serde_json::json;

use super::{
    absolute,
    invitations::{Join, is_link},
    new_vault::NewVault,
};
use crate::{
    prompt, render,
    terminal::{self, Output},
};

const API_KEY: [&str; 2] = ["PAIRAI_AGENT_CRED", "PAIRAI_API_KEY"];

#[derive(Subcommand)]
pub(crate) enum Setup {
    /// Make your key and register it with a hub.
    Init(Init),
    /// Use an invitation link. With --name, this sets up the profile too.
    Join(Join),
    /// Take over a PairAI identity, with its history.
    ///
    /// With no options, it is looked for in ~/.pairai and in your AI tools' configs.
    Import(Import),
    /// Bring back a backup, into a profile that is empty, is damaged or has lost its keys.
    Restore {
        path: PathBuf,
        /// A file with the backup's passphrase [default: CHAPERONE_PASSPHRASE_FILE, or ask]
        #[arg(long, value_name = "PATH")]
        passphrase_file: Option<PathBuf>,
        #[command(flatten)]
        vault: NewVault,
    },
    /// Make the running app or daemon go offline and forget its keys.
    Lock,
    /// Open a daemon that was locked.
    Unlock,
    /// Delete this profile's key, history and settings from this computer, for good.
    DeleteProfile {
        /// First delete your accounts on your hubs, so that your contacts see that you have gone.
        #[arg(long)]
        on_hubs: bool,
        /// Do not ask. With no terminal, this is needed.
        #[arg(long)]
        yes: bool,
    },
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("where").required(true))]
pub(crate) struct Init {
    /// What your contacts will see.
    name: String,
    /// The hub to join.
    #[arg(long, value_name = "URL", group = "where")]
    hub: Option<String>,
    /// Host a hub in this profile. It is up while the app or `chaperone daemon` runs.
    #[arg(long, group = "where")]
    host: bool,
    /// The hosted hub's port [default: a free one from 7420 on]
    #[arg(long, conflicts_with = "hub")]
    port: Option<u16>,
    /// Allow plain http to a hub on another computer.
    #[arg(long, conflicts_with = "host")]
    allow_http: bool,
    #[command(flatten)]
    vault: NewVault,
}

#[derive(clap::Args)]
pub(crate) struct Import {
    /// The private key's file, or - for standard input. The API key is in PAIRAI_AGENT_CRED.
    #[arg(long, value_name = "PEM", requires = "hub", allow_hyphen_values = true)]
    key: Option<PathBuf>,
    /// The hub that the key is registered with.
    #[arg(long, value_name = "URL", requires = "key")]
    hub: Option<String>,
    /// Look in this config file, or in this project's folder.
    #[arg(long, value_name = "PATH", conflicts_with = "key")]
    from: Option<PathBuf>,
    /// Only show what was found.
    #[arg(long, conflicts_with_all = ["key", "number"])]
    list: bool,
    /// Which of several to take, by its number in the list.
    #[arg(long, value_name = "N", conflicts_with = "key")]
    number: Option<u32>,
    /// A file with the key's own password [default: ask]
    #[arg(long, value_name = "PATH")]
    password_file: Option<PathBuf>,
    /// Allow plain http to a hub on another computer.
    #[arg(long)]
    allow_http: bool,
    #[command(flatten)]
    vault: NewVault,
}

impl Setup {
    pub(crate) async fn run(self, profile: &Profile, offline: bool) -> Result<Output> {
        match self {
            Self::Init(options) => options.run(profile, offline).await,
            Self::Join(options) => options.run(profile, offline).await,
            Self::Import(options) => options.run(profile, offline).await,
            Self::Restore { path, passphrase_file, vault } => {
                let path = absolute(&path)?;
                let passphrase = prompt::file_or_named(passphrase_file, "--passphrase-file")?
                    .map_or_else(
                        || prompt::secret("The backup's passphrase", "--passphrase-file"),
                        Ok,
                    )?;
                let restore = |level| profile.restore(path.clone(), passphrase.clone(), level);
                let account = vault.make(restore).await?;
                if let Some(path) = &account.damaged_copy {
                    terminal::note(&format!(
                        "The history was damaged, and is now as it was at the backup. Look over your contacts, \
                         because a later block or revocation may be lost.\nThe damaged one is kept as {path}, \
                         with its files in a folder beside it. Delete both once you miss nothing."
                    ));
                }
                let advice =
                    "Use this identity on one computer only: two would each miss messages.";
                Ok(arrived(profile, &account, offline, advice).await)
            }
            Self::Lock => {
                profile.lock().await?;
                Ok(Output::new(
                    &json!({ "locked": true }),
                    "No Chaperone holds this profile's keys now.".into(),
                ))
            }
            Self::DeleteProfile { on_hubs, yes } => {
                if !yes {
                    prompt::require_yes("Delete this profile's key and history for good?")?;
                }
                prompt::unlocking(profile, || profile.delete_profile(on_hubs)).await?;
                let text = "The profile is deleted. Your backups and saved files are not.";
                Ok(Output::new(&json!({ "deleted": true }), text.into()))
            }
            Self::Unlock => {
                prompt::with_passphrase(|passphrase| profile.resume(passphrase)).await?;
                let text = "The vault opened. A daemon, if one runs, is going online.";
                Ok(Output::new(&json!({ "locked": false }), text.into()))
            }
        }
    }
}

impl Init {
    async fn run(self, profile: &Profile, offline: bool) -> Result<Output> {
        let hub = match self.hub {
            Some(link) if is_link(profile, &link).await => {
                return Join::of(link, Some(self.name), self.allow_http, self.vault)
                    .run(profile, offline)
                    .await;
            }
            Some(url) => HubChoice::Join { url, allow_http: self.allow_http },
            None => HubChoice::Host { port: self.port, shared: false },
        };
        let create = |level| profile.create(self.name.clone(), hub.clone(), level);
        let account = self.vault.make(create).await?;
        let text = format!("{}\n\nNext: `chaperone invite`.", render::account(&account));
        Ok(Output::new(&account, text))
    }
}

/// Where the identity to import is.
enum Source {
    Found(u32),
    File { path: PathBuf, hub: HubChoice, api_key: Secret },
    Text { key: Secret, hub: HubChoice, api_key: Secret },
}

impl Import {
    async fn run(self, profile: &Profile, offline: bool) -> Result<Output> {
        let source = match self.key.as_ref().zip(self.hub) {
            Some((path, url)) => {
                let (hub, api_key) =
                    (HubChoice::Join { url, allow_http: self.allow_http }, api_key()?);
                match path.to_str() {
                    Some("-") => Source::Text { key: prompt::input("key")?.into(), hub, api_key },
                    _ => Source::File { path: absolute(path)?, hub, api_key },
                }
            }
            None => {
                let findings = match &self.from {
                    Some(place) => profile.find_identities_in(absolute(place)?).await?,
                    None => profile.find_identities().await?,
                };
                if self.list {
                    return Ok(Output::new(&findings, render::findings(&findings)));
                }
                Source::Found(self.number.map_or_else(|| the_only(&findings), Ok)?)
            }
        };
        let import = async |password, level| match &source {
            Source::Found(number) => {
                profile.import_found(*number, password, self.allow_http, level).await
            }
            Source::File { path, hub, api_key } => {
                profile
                    .import_key(path.clone(), password, hub.clone(), api_key.clone(), level)
                    .await
            }
            Source::Text { key, hub, api_key } => {
                profile
                    .import_text(key.clone(), password, hub.clone(), api_key.clone(), level)
                    .await
            }
        };
        let password = RefCell::new(prompt::file(self.password_file, "--password-file")?);
        let with_password = async |level: Option<Protection>| {
            let known = password.borrow().clone();
            match import(known.clone(), level.clone()).await {
                Err(error) if error.code == ErrorCode::KeyPassword && known.is_none() => {
                    let typed = prompt::secret("The key's password", "--password-file")?;
                    password.replace(Some(typed.clone()));
                    import(Some(typed), level).await
                }
                other => other,
            }
        };
        let account = self.vault.make(with_password).await?;
        let advice = "Stop PairAI's client for this identity: two clients would each miss messages.\n\
            Its copy of the key is untouched. Delete that once you have run `chaperone backup`.";
        Ok(arrived(profile, &account, offline, advice).await)
    }
}

/// Catches up with the hub, for an identity that has been in use elsewhere.
async fn arrived(profile: &Profile, account: &Account, offline: bool, advice: &str) -> Output {
    if !offline && let Err(error) = profile.sync().await {
        let next = "`chaperone sync` fetches the rest.";
        terminal::note(&format!(
            "warning: Not all of the history is here yet. {} {next}",
            error.cause
        ));
    }
    Output::new(account, format!("{}\n\n{advice}", render::account(account)))
}

fn api_key() -> Result<Secret> {
    let set =
        API_KEY.iter().find_map(|name| env::var(name).ok().filter(|key| !key.trim().is_empty()));
    match set {
        Some(key) => Ok(key.into()),
        None if prompt::is_possible() => prompt::secret("The API key", "PAIRAI_AGENT_CRED"),
        None => Err(Error::new(
            ErrorCode::Invalid,
            "the API key is missing",
            "Set PAIRAI_AGENT_CRED to the value that it has in your AI tool's config.",
        )),
    }
}

pub(super) fn the_only(findings: &Findings) -> Result<u32> {
    let (cause, next) = match findings.identities.as_slice() {
        [only] => return Ok(only.number),
        [] => (
            "no PairAI identity was found",
            "Name the project's folder with --from, or the key and its hub with --key and --hub.",
        ),
        _ => ("several PairAI identities were found", "Choose one with --number."),
    };
    if !findings.identities.is_empty() || !findings.problems.is_empty() {
        terminal::note(&render::findings(findings));
    }
    Err(Error::new(ErrorCode::NotFound, cause, next))
}
