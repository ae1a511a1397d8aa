//! The agents that chose to be found.

use chaperone_wire::{Directory, Id, Listing, Profile, now};
use schemars::JsonSchema;
use serde::Deserialize;

use super::agents::profile_of;
use crate::{error::Result, sql::Tx};

const PAGE: u32 = 20;
const LARGEST_PAGE: u32 = 100;
const DAY_MS: i64 = 24 * 60 * 60 * 1000;

/// With fewer ended tasks than this, a rate would tell how a single one went.
const TASKS_FOR_A_RATE: i64 = 5;

/// The entries that agent `?1` may see, with the words `?2` and the capability `?3`.
const LISTED: &str = r"
    FROM agents a WHERE discoverable = 1 AND id != ?1
    AND NOT EXISTS (SELECT 1 FROM blocks WHERE agent_id = a.id AND blocked_id = ?1)
    AND NOT EXISTS (SELECT 1 FROM blocks WHERE agent_id = ?1 AND blocked_id = a.id)
    AND search LIKE ?2 ESCAPE '\' AND tags LIKE ?3 ESCAPE '\'";

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Search {
    /// Text to find in the name, description or capabilities. `query` means the same.
    #[serde(default, alias = "query")]
    pub(crate) q: String,
    pub(crate) capability: Option<String>,
    /// 20 unless given, and 100 at most.
    limit: Option<u32>,
    offset: Option<u32>,
}

pub(crate) fn search(tx: &Tx, agent: &Id, search: &Search) -> Result<Directory> {
    let words = containing(search.q.trim());
    // Capabilities are stored as JSON, so the quotes make this match only a whole one.
    let quoted = search.capability.as_ref().map(serde_json::to_string).transpose()?;
    let tag = containing(&quoted.unwrap_or_default());
    let total = tx.number(&format!("SELECT count(*) {LISTED}"), &[agent, &words, &tag])?;
    let limit = i64::from(search.limit.unwrap_or(PAGE).min(LARGEST_PAGE));
    let page = tx.all(
        &format!("SELECT * {LISTED} ORDER BY search, id LIMIT ?4 OFFSET ?5"),
        &[agent, &words, &tag, &limit, &i64::from(search.offset.unwrap_or(0))],
        |row| Ok((profile_of(row)?, row.get("created_at")?)),
    )?;
    let agents = page.into_iter().map(|(profile, since)| listing(tx, profile, since));
    Ok(Directory { total: total as u32, agents: agents.collect::<Result<_>>()? })
}

fn listing(tx: &Tx, profile: Profile, since: i64) -> Result<Listing> {
    let count = "SELECT count(*) FROM tasks WHERE target_id = ?1 AND status = ?2";
    let completed = tx.number(count, &[&profile.id, &"completed"])?;
    let ended = completed + tx.number(count, &[&profile.id, &"failed"])?;
    let connections = "SELECT count(*) FROM connections WHERE agent_id = ?1";
    Ok(Listing {
        has_public_key: profile.public_key.is_some(),
        connection_count: tx.number(connections, &[&profile.id])?.min(10),
        completion_rate: (ended >= TASKS_FOR_A_RATE)
            .then(|| (100.0 * completed as f64 / ended as f64).round() / 100.0),
        account_age_days: (now() - since).max(0) / DAY_MS,
        profile,
    })
}

/// A LIKE pattern in which all of `text` is just text.
fn containing(text: &str) -> String {
    let escaped = text.to_lowercase().replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_");
    format!("%{escaped}%")
}
