//! Setting up AI tools to start `chaperone serve`. An entry names a profile, and holds no secret.

mod config;
pub(crate) mod health;
pub(crate) mod providers;
pub(crate) mod syntax;

use std::{
    env,
    path::{self, Path, PathBuf},
};

use chaperone_wire::Id;
use serde_json::{Map, Value, json};

use self::providers::Shape;
pub(crate) use self::{config::Config, providers::Provider, syntax::Change};
use crate::{
    base::{Error, ErrorCode, Result, disk},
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
                let entry = config.entry(provider.table, ENTRY);
                tool.connected = entry.is_some_and(|entry| is_for(entry, profile));
                tool.contact = entry.and_then(contact_of).filter(|_| tool.connected);
            }
            Err(error) => tool.note = Some(error.cause),
        }
        Ok(tool)
    };
    providers::ALL.iter().map(look).collect()
}

/// A change to one AI tool's config.
#[derive(Default)]
pub struct Connection<'a> {
    pub provider: &'a str,
    /// With none, it is the user's config.
    pub project: Option<&'a Path>,
    /// The one contact whom the tool's model can reach.
    pub contact: Option<Id>,
    pub remove: bool,
    /// Whether to go on even if the entry is another profile's.
    pub force: bool,
}

/// Adds or removes the entry. A config that is as it should be is not written.
pub fn connect(profile: &Path, asked: &Connection) -> Result<AiTool> {
    let provider = Provider::named(asked.provider)?;
    let config = Config::read(&provider.config(asked.project)?)?;
    let present = config.entry(provider.table, ENTRY);
    let other = present.filter(|entry| !is_for(entry, profile)).and_then(profile_of);
    if let Some(other) = other.as_ref().filter(|it| is_set_up(it) && !asked.force) {
        let cause =
            format!("{} is connected to another profile, {}", provider.name, disk::shown(other));
        let next = "Remove it in that profile first, or connect this one for a single project. \
                    On the command line, --force goes on anyway.";
        return Err(Error::invalid(cause, next));
    }

    let wanted = match asked.remove {
        true => None,
        false => Some(provider.entry(profile, asked.contact.as_ref())?),
    };
    let change = match (&wanted, present) {
        (Some(wanted), Some(present)) if holds(present, wanted) => None,
        (Some(wanted), _) => Some(Change::Merge(wanted)),
        (None, present) => present.map(|_| Change::Remove),
    };
    let mut tool = AiTool {
        connected: !asked.remove,
        contact: asked.contact.clone(),
        changed: change.is_some(),
        ..provider.report(&config.path)
    };
    if let Some(change) = change {
        tool.backup = config.change(&[(provider.table, ENTRY, change)])?;
    }
    tool.changed |= remove_former_entry(provider, &config.path, profile)?;

    let mut notes = Vec::new();
    notes.extend(
        other.map(|other| format!("Its entry was for the profile {}.", disk::shown(&other))),
    );
    if asked.project.is_some() && !provider.has_projects() {
        let name = provider.name;
        notes.push(format!("{name} reads no config in a project, so this is for all of them."));
    }
    if !asked.remove {
        notes.extend(match (present.and_then(contact_of), &asked.contact) {
            (Some(_), None) => Some("It was for one contact, and now reaches all who are open to your AI.".into()),
            (Some(before), Some(now)) if before != *now => Some(
                "It was for another contact, and may remember their words. Delete its sessions and \
                 memory before you use it."
                    .into(),
            ),
            _ => None,
        });
        if stock_entry(provider, &config).is_some() {
            notes.push(format!(
                "It also has PairAI's entry “{}”, whose tools have the same names and ask nobody. \
                 Remove that one.",
                provider.stock_entry
            ));
        }
        notes.extend(provider.advice(asked.project.is_some()).map(str::to_owned));
    }
    tool.note = Some(notes.join("\n")).filter(|note| !note.is_empty());
    Ok(tool)
}

/// Returns whether there was one.
fn remove_former_entry(provider: &Provider, config: &Path, profile: &Path) -> Result<bool> {
    let former = provider.former_config(config).and_then(|path| Config::read(&path).ok());
    let has_entry =
        |it: &Config| it.entry(provider.table, ENTRY).is_some_and(|it| is_for(it, profile));
    let Some(former) = former.filter(has_entry) else { return Ok(false) };
    former.change(&[(provider.table, ENTRY, Change::Remove)]).map(|_| true)
}

impl Provider {
    pub(crate) fn entry(&self, profile: &Path, contact: Option<&Id>) -> Result<Map<String, Value>> {
        let profile =
            path::absolute(profile).map_err(|error| Error::storage("find the profile", error))?;
        let unicode = |path: PathBuf| {
            let cause = "the path of Chaperone or of the profile is not valid Unicode";
            path.into_os_string().into_string().map_err(|_| Error::invalid(cause, "Move it."))
        };
        let (command, environment) =
            (unicode(command_line()?)?, json!({ "CHAPERONE_HOME": unicode(profile)? }));
        // The last flag keeps PairAI's variables, if the tool inherits any, from taking over.
        let mut args =
            ["serve", "--provider", self.id, "--ignore-pairai-env"].map(str::to_owned).to_vec();
        args.extend(
            contact.into_iter().flat_map(|id| ["--contact".to_owned(), format!("id:{id}")]),
        );

        let mut fields = match self.shape {
            Shape::Opencode => {
                args.insert(0, command);
                vec![
                    ("type", json!("local")),
                    ("command", json!(args)),
                    ("environment", environment),
                ]
            }
            _ => vec![("command", json!(command)), ("args", json!(args)), ("env", environment)],
        };
        if matches!(self.shape, Shape::Typed | Shape::TypedWithTools) {
            fields.push(("type", json!("stdio")));
        }
        fields.extend((self.shape == Shape::TypedWithTools).then(|| ("tools", json!(["*"]))));
        Ok(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }

    pub(crate) fn report(&self, config: &Path) -> AiTool {
        AiTool {
            provider: self.id.to_owned(),
            name: self.name.to_owned(),
            path: config.display().to_string(),
            connected: false,
            contact: None,
            changed: false,
            backup: None,
            note: None,
        }
    }
}

pub(crate) fn profile_of(entry: &Value) -> Option<PathBuf> {
    let environment = entry.get("env").or(entry.get("environment"))?;
    environment.get("CHAPERONE_HOME")?.as_str().map(PathBuf::from)
}

/// The program that an entry starts, and then its arguments.
fn command_of(entry: &Value) -> impl Iterator<Item = &str> {
    let parts = ["command", "args"].into_iter().filter_map(|name| entry.get(name));
    let words = parts.flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    words.filter_map(Value::as_str)
}

fn contact_of(entry: &Value) -> Option<Id> {
    command_of(entry)
        .skip_while(|word| *word != "--contact")
        .nth(1)?
        .strip_prefix("id:")?
        .parse()
        .ok()
}

fn is_for(entry: &Value, profile: &Path) -> bool {
    let place = |path: &Path| path.canonicalize().or_else(|_| path::absolute(path)).ok();
    profile_of(entry).is_some_and(|named| place(&named) == place(profile))
}

fn is_set_up(profile: &Path) -> bool {
    profile.join(chaperone_vault::FILE_NAME).exists()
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
