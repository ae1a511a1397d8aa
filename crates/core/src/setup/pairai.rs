//! Finding what PairAI's client left on this computer. Nothing here writes or goes online.
//!
//! The client keeps the key in `~/.pairai/keys`, and the API key only in the AI tool's config.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use serde_json::Value;
use zeroize::Zeroizing;

use super::drop_in::Credentials;
use crate::{
    base::{Error, Result, disk, text},
    view::{Findings, FoundIdentity},
};

const CONFIG_BYTES: usize = 64 * 1024 * 1024;
/// What the client uses when its config names no hub.
pub(crate) const DEFAULT_HUB: &str = "https://pairai.pro";
/// Each setting's names: in an AI tool's config and its older form, in what `uninstall` saves,
/// and in the bridge's config.
const HUB: [&str; 4] = ["PAIRAI_HUB_URL", "PAIRAI_URL", "hubUrl", "hub_url"];
const API_KEY: [&str; 4] = ["PAIRAI_AGENT_CRED", "PAIRAI_API_KEY", "apiKey", "api_key"];
const KEY_FILE: [&str; 4] = ["PAIRAI_KEY_FILE", "PAIRAI_PRIVATE_KEY_PATH", "keyFile", "key_file"];
/// Below a project's folder or the home folder.
const CONFIGS: [&str; 13] = [
    ".mcp.json",
    ".claude.json",
    ".claude/settings.json",
    ".gemini/settings.json",
    ".cursor/mcp.json",
    ".vscode/mcp.json",
    ".codeium/windsurf/mcp_config.json",
    ".codex/config.toml",
    ".amazonq/default.json",
    ".aws/amazonq/default.json",
    ".pairai/bridge.yaml",
    ".pairai-bridge/config.yaml",
    ".pairai/agents",
];

#[derive(Clone)]
pub(crate) struct Found {
    pub(crate) hub: String,
    pub(crate) key: FoundKey,
    pub(crate) api_keys: Vec<Zeroizing<String>>,
    source: String,
}

#[derive(Clone, PartialEq)]
pub(crate) enum FoundKey {
    File(PathBuf),
    /// Someone put the key itself in the variable.
    Text(Zeroizing<String>),
}

#[derive(Default)]
pub(crate) struct Search {
    pub(crate) found: Vec<Found>,
    problems: Vec<String>,
    home: PathBuf,
}

impl Search {
    /// Looks in the environment, the working folder, the home folder and Claude Code's projects.
    pub(crate) fn usual_places() -> Self {
        let mut search = Self::new();
        let variables =
            HUB.iter().chain(&API_KEY).chain(&KEY_FILE).filter(|name| name.starts_with("PAIRAI"));
        let variables = variables.filter_map(|name| Some((*name, env::var(name).ok()?)));
        search.take(&variables.collect(), "the environment", Path::new("."));

        let claude = load(&search.home.join(".claude.json")).ok().flatten().unwrap_or_default();
        let projects = claude.get("projects").and_then(Value::as_object).into_iter().flatten();
        let mut folders: Vec<_> =
            env::current_dir().into_iter().chain([search.home.clone()]).collect();
        folders.extend(projects.map(|(folder, _)| PathBuf::from(folder)));
        folders.iter().for_each(|folder| search.look_in(folder));

        for key in files_in(&search.home.join(".pairai/keys")) {
            if !search.found.iter().any(|found| found.key == FoundKey::File(key.clone())) {
                search.problems.push(format!(
                    "{} is a key, but its API key is in the config of the project that it was set \
                     up in.",
                    disk::shown(&key)
                ));
            }
        }
        search
    }

    /// Looks in one config file, or one project's folder.
    pub(crate) fn at(place: &Path) -> Result<Self> {
        let mut search = Self::new();
        if place.is_dir() {
            search.look_in(place);
        } else {
            disk::open(place)?;
            search.read(place, place.parent().unwrap_or(place));
        }
        Ok(search)
    }

    pub(crate) fn findings(&self) -> Findings {
        let identity = |(number, found): (u32, &Found)| FoundIdentity {
            number,
            agent: match &found.key {
                FoundKey::File(path) => disk::shown(path.file_stem().unwrap_or_default().as_ref()),
                FoundKey::Text(_) => "(a key with no file)".to_owned(),
            },
            hub: text::label(&found.hub, 200),
            source: found.source.clone(),
        };
        Findings {
            identities: (1..).zip(&self.found).map(identity).collect(),
            problems: self.problems.clone(),
        }
    }

    fn new() -> Self {
        Self { home: dirs::home_dir().unwrap_or_default(), ..Self::default() }
    }

    fn look_in(&mut self, folder: &Path) {
        for place in CONFIGS.map(|name| folder.join(name)) {
            let files = if place.is_file() { vec![place] } else { files_in(&place) };
            files.iter().for_each(|file| self.read(file, folder));
        }
    }

    fn read(&mut self, file: &Path, base: &Path) {
        match load(file) {
            Ok(config) => self.take(&config.unwrap_or_default(), &disk::shown(file), base),
            Err(problem) if !self.problems.contains(&problem) => self.problems.push(problem),
            Err(_) => {}
        }
    }

    /// Takes every object, at any depth, that has both an API key and a key file.
    fn take(&mut self, value: &Value, source: &str, base: &Path) {
        let Some(object) = value.as_object() else { return };
        let get = |names: [&str; 4]| {
            names.iter().find_map(|name| object.get(*name)?.as_str().filter(|it| !it.is_empty()))
        };
        let (Some(api_key), Some(key)) = (get(API_KEY), get(KEY_FILE)) else {
            return object.values().for_each(|inner| self.take(inner, source, base));
        };
        let (hub, key) = (get(HUB).unwrap_or(DEFAULT_HUB), self.key(key, base));
        let api_key = Zeroizing::new(api_key.to_owned());
        match self.found.iter_mut().find(|found| found.hub == hub && found.key == key) {
            Some(found) if found.api_keys.contains(&api_key) => {}
            Some(found) => found.api_keys.push(api_key),
            None => self.found.push(Found {
                hub: hub.to_owned(),
                key,
                api_keys: vec![api_key],
                source: source.to_owned(),
            }),
        }
    }

    /// A config that came from another computer may name a home folder that is not this one.
    fn key(&self, named: &str, base: &Path) -> FoundKey {
        if named.len() > 400 {
            return FoundKey::Text(named.to_owned().into());
        }
        let path =
            named.strip_prefix("~/").map_or_else(|| base.join(named), |rest| self.home.join(rest));
        let moved =
            self.home.join(".pairai/keys").join(named.rsplit(['/', '\\']).next().unwrap_or(named));
        FoundKey::File(if !path.exists() && moved.is_file() { moved } else { path })
    }
}

/// `~/.pairai`.
pub(crate) fn home() -> Result<PathBuf> {
    let missing = || Error::invalid("this user has no home folder", "Set HOME.");
    Ok(dirs::home_dir().ok_or_else(missing)?.join(".pairai"))
}

/// What the client's variables say, if there is an API key among them.
pub(crate) fn variables(get: impl Fn(&str) -> Option<String>) -> Result<Option<Credentials>> {
    let get = |names: [&str; 4]| {
        names.iter().take(2).find_map(|name| get(name).filter(|value| !value.trim().is_empty()))
    };
    let Some(api_key) = get(API_KEY) else { return Ok(None) };
    let named = get(KEY_FILE).ok_or_else(|| {
        let cause = "PAIRAI_KEY_FILE is not set, and Chaperone sends nothing unencrypted";
        Error::invalid(cause, "Set it to the path of the agent's key, which is in ~/.pairai/keys.")
    })?;
    let base = env::current_dir().unwrap_or_default();
    let FoundKey::File(key_file) = Search::new().key(named.trim().trim_matches(['"', '\'']), &base)
    else {
        let cause = "PAIRAI_KEY_FILE holds a key itself, where a path belongs";
        return Err(Error::invalid(cause, "Save the key in a file, and name that."));
    };
    let hub = get(HUB).unwrap_or_else(|| DEFAULT_HUB.to_owned());
    Ok(Some(Credentials { hub, api_key: api_key.into(), key_file }))
}

fn load(file: &Path) -> Result<Option<Value>, String> {
    parse(&Zeroizing::new(disk::read(file, CONFIG_BYTES, "").map_err(|error| error.cause)?), file)
}

/// Gives nothing for a file that has nothing to do with PairAI, whether or not it can be parsed.
fn parse(bytes: &[u8], file: &Path) -> Result<Option<Value>, String> {
    let content = Zeroizing::new(text::decode_loosely(bytes));
    let parsed = match file.extension().and_then(|ending| ending.to_str()) {
        Some("toml") => toml::from_str(&content).ok(),
        Some("yaml" | "yml") => serde_saphyr::from_str(&content).ok(),
        _ => jsonc_parser::parse_to_serde_value(&content, &Default::default()).ok(),
    };
    // A parser's own words are left out, because they can quote the API key.
    match parsed {
        None if API_KEY.iter().any(|name| content.contains(name)) => {
            Err(format!("{} has a syntax error, so it was not read.", disk::shown(file)))
        }
        parsed => Ok(parsed),
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> =
        entries.map(|entry| entry.path()).filter(|path| path.is_file()).collect();
    files.sort();
    files
}

#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz(input: &[u8]) {
    let mut search = Search::default();
    for file in ["config.json", "config.toml", "config.yaml"].map(Path::new) {
        let config = parse(input, file).ok().flatten().unwrap_or_default();
        search.take(&config, "", Path::new("."));
    }
    for FoundIdentity { agent, hub, .. } in search.findings().identities {
        assert!(!(agent + &hub).contains(char::is_control));
    }
    crate::supervision::bridge::pairai_config::parse(input, Path::new("bridge.yaml")).ok();
}
