//! Setting up AI tools to start `chaperone serve`. An entry names a profile, and holds no secret.

mod config;
pub(crate) mod health;
pub(crate) mod providers;
pub(crate) mod syntax;

use std::{
    env,
    path::{self, Path, PathBuf},
};

use serde_json::{Map, Value, json};

pub(crate) use self::{config::Config, providers::Provider, syntax::Change};
use crate::{
    base::{Error, ErrorCode, Result},
    view::AiTool,
};

pub(crate) const ENTRY: &str = "chaperone";

/// The id of the AI tool that was typed.
pub fn provider_id(typed: &str) -> Result<&'static str> {
    Provider::named(typed).map(|provider| provider.id)
}

/// How each tool's config for this user stands with the profile in `profile`.
pub fn list(profile: &Path) -> Result<Vec<AiTool>> {
    let look = |provider: &Provider| {
        let path = provider.config(None)?;
        let mut tool = provider.report(&path);
        match Config::read(&path) {
            Ok(config) => {
                let home = config.entry(provider.table, ENTRY).and_then(profile_of);
                tool.connected =
                    home.is_some_and(|home| Some(home) == path::absolute(profile).ok());
            }
            Err(error) => tool.note = Some(error.cause),
        }
        Ok(tool)
    };
    providers::ALL.iter().map(look).collect()
}

/// Adds or removes the entry in a project's config, or with none in the user's. A config that is
/// as it should be is not written.
pub fn connect(
    profile: &Path,
    provider: &str,
    project: Option<&Path>,
    connected: bool,
) -> Result<AiTool> {
    let provider = Provider::named(provider)?;
    let config = Config::read(&provider.config(project)?)?;
    let (mut tool, present) = (provider.report(&config.path), config.entry(provider.table, ENTRY));
    let wanted = connected.then(|| provider.entry(profile)).transpose()?;
    let change = match (&wanted, present) {
        (Some(wanted), Some(present)) if holds(present, wanted) => None,
        (Some(wanted), _) => Some(Change::Merge(wanted)),
        (None, present) => present.map(|_| Change::Remove),
    };
    (tool.connected, tool.changed) = (connected, change.is_some());
    if let Some(change) = change {
        tool.backup = config.change(&[(provider.table, ENTRY, change)])?;
    }
    if connected && stock_entry(provider, &config).is_some() {
        let name = provider.stock_entry;
        tool.note = Some(format!(
            "It also has PairAI's entry “{name}”, whose tools have the same names and ask nobody. \
             Remove that one."
        ));
    } else if project.is_some() && !provider.has_projects() {
        tool.note = Some(format!(
            "{} reads no config in a project, so this is for all of them.",
            provider.name
        ));
    }
    Ok(tool)
}

impl Provider {
    /// The last flag keeps PairAI's variables, if the tool inherits any, from taking over.
    pub(crate) fn entry(&self, profile: &Path) -> Result<Map<String, Value>> {
        let profile =
            path::absolute(profile).map_err(|error| Error::storage("find the profile", error))?;
        let unicode = |path: PathBuf| {
            let cause = "the path of Chaperone or of the profile is not valid Unicode";
            path.into_os_string().into_string().map_err(|_| Error::invalid(cause, "Move it."))
        };
        let fields = [
            ("command", json!(unicode(command_line()?)?)),
            ("args", json!(["serve", "--provider", self.id, "--ignore-pairai-env"])),
            ("env", json!({ "CHAPERONE_HOME": unicode(profile)? })),
        ];
        let typed = self.is_typed.then(|| ("type", json!("stdio")));
        Ok(fields.into_iter().chain(typed).map(|(name, value)| (name.to_owned(), value)).collect())
    }

    pub(crate) fn report(&self, config: &Path) -> AiTool {
        AiTool {
            provider: self.id.to_owned(),
            name: self.name.to_owned(),
            path: config.display().to_string(),
            connected: false,
            changed: false,
            backup: None,
            note: None,
        }
    }
}

pub(crate) fn profile_of(entry: &Value) -> Option<PathBuf> {
    entry.pointer("/env/CHAPERONE_HOME")?.as_str().map(PathBuf::from)
}

/// Whether `entry` has all that is `wanted`, whatever else the person has added.
fn holds(entry: &Value, wanted: &Map<String, Value>) -> bool {
    wanted.iter().all(|(name, value)| match (entry.get(name), value) {
        (Some(inner), Value::Object(wanted)) => holds(inner, wanted),
        (present, _) => present == Some(value),
    })
}

/// An AI tool may start servers with no `PATH` to speak of, so it is given the whole path.
fn command_line() -> Result<PathBuf> {
    let name = format!("chaperone{}", env::consts::EXE_SUFFIX);
    let beside = env::current_exe().ok().and_then(|path| Some(path.parent()?.to_owned()));
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = beside.into_iter().chain(env::split_paths(&path).filter(|it| it.is_absolute()));
    folders.map(|folder| folder.join(&name)).find(|path| path.is_file()).ok_or_else(|| {
        let next = "Install it beside the app, or in a folder on your PATH.";
        Error::new(ErrorCode::NotFound, "the chaperone command was not found", next)
    })
}

/// The entry with PairAI's name, and its table. PairAI's client uses one table for all JSON.
pub(crate) fn stock_entry<'a>(
    provider: &Provider,
    config: &'a Config,
) -> Option<(&'static str, &'a Value)> {
    let within = |table| Some((table, config.entry(table, provider.stock_entry)?));
    within(provider.table).or_else(|| within("mcpServers"))
}
