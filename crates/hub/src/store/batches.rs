//! Several reads at once, and telling a client that its list of connections still holds.

use chaperone_wire::{
    Connection, Id, Task,
    batch::{NewCards, PAGE_MESSAGES, TaskToRead, TaskWithMessages},
};
use sha2::{Digest, Sha256};

use super::{connections, keys, messages, recovery, strip_content, tasks};
use crate::{
    error::{Error, Result},
    sql::Tx,
};

/// A batch ends with the task that takes it past this. That task's page is given whole.
const BATCH_BYTES: usize = 1024 * 1024;

/// How much older than the newest a card can be when it is committed. Nodes' clocks differ too.
const LATE_CARD_MS: i64 = 60_000;

pub(crate) fn read_tasks(
    tx: &Tx,
    agent: &Id,
    wanted: Vec<TaskToRead>,
) -> Result<Vec<TaskWithMessages>> {
    let (mut tasks, mut bytes) = (Vec::new(), 0);
    for wanted in wanted {
        let read = match read_task(tx, agent, wanted) {
            Err(Error::NotFound(_)) => TaskWithMessages { task: None, messages: Vec::new() },
            other => other?,
        };
        bytes += read.messages.iter().map(|it| it.content.len()).sum::<usize>();
        bytes += read.task.as_ref().and_then(|it| it.description.as_ref()).map_or(0, String::len);
        tasks.push(read);
        if bytes >= BATCH_BYTES {
            break;
        }
    }
    Ok(tasks)
}

fn read_task(tx: &Tx, agent: &Id, wanted: TaskToRead) -> Result<TaskWithMessages> {
    let mut task = tasks::get(tx, agent, &wanted.id)?;
    if wanted.is_known {
        task = Task { description: None, description_keys: None, sender_signature: None, ..task };
    }
    let limit = Some(PAGE_MESSAGES as i64);
    let mut pager = messages::list(tx, agent, wanted.id, wanted.after.as_ref(), limit)?;
    let mut messages = pager(tx)?.items;
    // A client tells a full page by its size, so a large one is left as it is.
    if messages.iter().map(|it| it.content.len()).sum::<usize>() < BATCH_BYTES {
        messages.iter_mut().filter(|it| wanted.have.contains(&it.id)).for_each(strip_content);
    }
    Ok(TaskWithMessages { task: Some(task), messages })
}

/// A digest of who is connected, under which keys and rules. Then the time of the newest card,
/// and the sum of all their times, which shows a card that was committed after a newer one.
pub(crate) fn connections_version(tx: &Tx, agent: &Id) -> Result<String> {
    let rows = tx.all(
        "SELECT c.id, c.approval, back.approval, a.public_key, cards.updated_at
         FROM connections c JOIN agents a ON a.id = c.peer_id
         LEFT JOIN connections back ON back.agent_id = c.peer_id AND back.peer_id = c.agent_id
         LEFT JOIN cards ON cards.agent_id = c.peer_id
         WHERE c.agent_id = ?1 ORDER BY c.peer_id",
        &[agent],
        |row| {
            let (id, own_rule, their_rule): (String, String, Option<String>) =
                (row.at(0)?, row.at(1)?, row.at(2)?);
            let facts = (id, own_rule, their_rule, row.packed("public_key")?);
            Ok((serde_json::to_vec(&facts)?, row.at::<Option<i64>>(4)?))
        },
    )?;
    let digest = rows.iter().fold(Sha256::new(), |digest, (facts, _)| digest.chain_update(facts));
    let times = || rows.iter().filter_map(|(_, time)| *time);
    let (newest, sum) = (times().max().unwrap_or(0), times().fold(0, i64::wrapping_add));
    Ok(format!("{}.{newest}.{sum}", hex::encode(digest.finalize())))
}

/// Gives nothing if more than cards has changed since the version `known`.
pub(crate) fn new_cards(tx: &Tx, agent: &Id, known: &str) -> Result<Option<NewCards>> {
    let version = connections_version(tx, agent)?;
    let mut known_parts = known.split('.');
    let is_same = known_parts.next() == version.split('.').next();
    let newest = known_parts.next().and_then(|time| time.parse::<i64>().ok());
    let Some(newest) = newest.filter(|_| is_same) else { return Ok(None) };
    let since = newest.saturating_sub(LATE_CARD_MS);
    let mut changed = Vec::new();
    if version != known {
        let is_new = "EXISTS (SELECT 1 FROM cards WHERE cards.agent_id = c.peer_id
                              AND updated_at > CAST(CAST(?2 AS TEXT) AS BIGINT))";
        changed = connections::list_where(tx, is_new, agent, &since.to_string())?;
        add_cards(tx, agent, &mut changed)?;
    }
    Ok(Some(NewCards { version, changed }))
}

/// Adds the certificates too.
pub(crate) fn add_cards(tx: &Tx, agent: &Id, connections: &mut [Connection]) -> Result<()> {
    for connection in connections.iter_mut() {
        connection.card = keys::card_of(tx, &connection.agent_id)?;
    }
    recovery::add_certificates(tx, agent, connections)
}
