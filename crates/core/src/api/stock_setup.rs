//! PairAI's `setup` and `uninstall`, for a drop-in profile. Its entry has PairAI's name, so that
//! what a person has allowed their AI tool under that name still holds.

use std::{io::Write, path::Path};

use serde_json::{Value, json};

use super::model_client::ModelClient;
use crate::{
    base::{Error, ErrorCode, Result, disk},
    setup::{
        Credentials,
        ai_tools::{Change, Config, ENTRY, Provider, profile_of, providers, stock_entry},
        pairai,
    },
    view::{Account, AiTool},
};

pub struct Setup<'a> {
    pub name: &'a str,
    pub hub: Option<String>,
    /// With none, the one that shows itself in `folder`.
    pub provider: Option<&'a str>,
    pub folder: &'a Path,
    /// Whether the entry is for all of this user's projects.
    pub for_user: bool,
    pub force: bool,
}

/// Makes a new agent. Returns it, its entry, and how the person's commands for it start.
pub async fn setup(asked: Setup<'_>) -> Result<(Account, AiTool, String)> {
    let provider =
        asked.provider.map_or_else(|| Provider::detected(asked.folder), Provider::named)?;
    let path = provider.config((!asked.for_user).then_some(asked.folder))?;
    // Whatever can be refused is refused before an agent is made.
    provider.entry(asked.folder, None)?;
    if stock_entry(provider, &Config::read(&path)?).is_some() && !asked.force {
        let cause =
            format!("{} has the entry “{}” already", disk::shown(&path), provider.stock_entry);
        return Err(Error::invalid(cause, "To put a new agent in its place, add --force."));
    }

    let client = ModelClient::enrol(asked.name, asked.hub).await?;
    let (_, account) = client.open_drop_in().await?.ok_or_else(in_use)?;
    client.close().await;
    let (config, entry) = (Config::read(&path)?, provider.entry(client.folder(), None)?);
    let mut edits = Vec::new();
    if let Some((table, earlier)) = stock_entry(provider, &config) {
        save_credentials(earlier)?;
        edits.extend((table != provider.table).then_some((
            table,
            provider.stock_entry,
            Change::Remove,
        )));
    }
    edits.push((provider.table, provider.stock_entry, Change::Replace(&entry)));
    let tool = AiTool {
        connected: true,
        changed: true,
        backup: config.change(&edits)?,
        ..provider.report(&path)
    };
    Ok((account, tool, client.command()))
}

/// Removes the entries of one AI tool or of all, for the project in `folder` and for the user.
/// `delete_agent` is for the drop-in agents that they name, and never for a supervised one.
pub async fn uninstall(
    provider: Option<&str>,
    folder: &Path,
    delete_agent: bool,
) -> Result<Vec<AiTool>> {
    let only = provider.map(Provider::named).transpose()?;
    let mut removed = Vec::new();
    for provider in providers::ALL.iter().filter(|it| only.is_none_or(|only| only.id == it.id)) {
        let mut paths = vec![provider.config(Some(folder))?, provider.config(None)?];
        paths.extend(paths.clone().iter().filter_map(|path| provider.former_config(path)));
        if provider.id == "claude" {
            // PairAI's client writes there, though Claude Code does not read it.
            paths.push(pairai::home()?.with_file_name(".claude").join("settings.json"));
        }
        for path in paths {
            let config = match Config::read(&path) {
                Err(error) if only.is_none() => {
                    removed.push(AiTool { note: Some(error.cause), ..provider.report(&path) });
                    continue;
                }
                other => other?,
            };
            removed.extend(remove(provider, &config, delete_agent).await?);
        }
    }
    Ok(removed)
}

async fn remove(
    provider: &Provider,
    config: &Config,
    delete_agent: bool,
) -> Result<Option<AiTool>> {
    let (mut edits, mut note) = (Vec::new(), None);
    if config.entry(provider.table, ENTRY).is_some() {
        edits.push((provider.table, ENTRY, Change::Remove));
    }
    if let Some((table, entry)) = stock_entry(provider, config) {
        note = if delete_agent { delete(entry).await? } else { save_credentials(entry)? };
        edits.push((table, provider.stock_entry, Change::Remove));
    }
    if edits.is_empty() {
        return Ok(None);
    }
    let backup = config.change(&edits)?;
    Ok(Some(AiTool { changed: true, backup, note, ..provider.report(&config.path) }))
}

fn credentials_of(entry: &Value) -> Option<Credentials> {
    pairai::variables(|name| Some(entry.get("env")?.get(name)?.as_str()?.to_owned())).ok()?
}

/// An entry can have the only copy of an API key. It goes where `import` will find it.
fn save_credentials(entry: &Value) -> Result<Option<String>> {
    let Some(given) = credentials_of(entry) else { return Ok(None) };
    let folder = pairai::home()?.join("agents");
    disk::create_private(&folder).map_err(|error| Error::storage("keep the API key", error))?;
    let name = format!("{}.json", given.key_file.file_stem().unwrap_or_default().display());
    let saved = json!({ "hubUrl": given.hub, "apiKey": given.api_key, "keyFile": given.key_file });
    let path = disk::save(&folder, &name, |file| writeln!(file, "{saved:#}"))?;
    Ok(Some(format!("Its API key is kept in {path}.")))
}

async fn delete(entry: &Value) -> Result<Option<String>> {
    let given = credentials_of(entry).map(ModelClient::drop_in).transpose()?;
    let client = given.or_else(|| profile_of(entry).map(|folder| ModelClient::to(&folder)));
    let Some(client) = client.filter(ModelClient::is_drop_in) else { return Ok(None) };
    let (profile, account) = client.open_drop_in().await?.ok_or_else(in_use)?;
    let deleted = profile.delete_account().await;
    client.close().await;
    deleted.map(|()| Some(format!("The agent {} is deleted on its hub.", account.agent_id)))
}

fn in_use() -> Error {
    Error::new(ErrorCode::Busy, "that agent is in use", "Close your AI tool, then try again.")
}
