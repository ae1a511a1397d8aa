//! All that the hub holds for one agent, but for the bytes of its files.

use axum::extract::State;
use bytes::Bytes;
use chaperone_wire::{
    Account, Card, Connection, Event, FileInfo, Id, Message, Task, format_time, now,
};
use futures_util::{StreamExt, future, stream};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    extract::Caller,
    reply::{Array, Streamed},
};
use crate::{
    Shared,
    blobs::Chunks,
    error::Result,
    sql::Tx,
    store::{TaskFilter, agents, connections, events, files, keys, messages, tasks},
};

/// The parts that are small enough to read at once.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Head {
    version: u32,
    exported_at: String,
    profile: Account,
    card: Option<Card>,
    connections: Vec<Connection>,
    blocks: Vec<Id>,
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only describes what `all` writes piece by piece")]
pub(super) struct Export {
    #[serde(flatten)]
    head: Head,
    tasks: Vec<Task>,
    messages: Vec<Message>,
    files: Vec<FileInfo>,
    events: Vec<Event>,
}

pub(super) async fn all(State(hub): State<Shared>, Caller(me): Caller) -> Result<Streamed<Export>> {
    hub.rates.exports.consume(&me)?;
    let agent = me.clone();
    let start = move |tx: &Tx| {
        let head = Head {
            version: 1,
            exported_at: format_time(now()),
            profile: agents::account(tx, &agent)?,
            card: keys::card_of(tx, &agent)?,
            connections: connections::list(tx, &agent)?,
            blocks: connections::blocks(tx, &agent)?,
        };
        Ok((serde_json::to_string(&head)?, messages::all(tx, &agent)?, files::all(tx, &agent)?))
    };
    let (mut head, messages, files) = hub.read(start).await?;
    // Its closing brace moves to the very end.
    head.pop();
    let text =
        |text: &str| -> Chunks { stream::once(future::ok(Bytes::from(text.to_owned()))).boxed() };
    let pieces = [
        text(&head),
        text(r#","tasks":"#),
        Array::new(tasks::list(me.clone(), TaskFilter::All)).chunks(hub.clone()),
        text(r#","messages":"#),
        Array::new(messages).chunks(hub.clone()),
        text(r#","files":"#),
        Array::new(files).chunks(hub.clone()),
        text(r#","events":"#),
        Array::new(events::all(me)).chunks(hub),
        text("}"),
    ];
    Ok(Streamed::of(stream::iter(pieces).flatten().boxed()))
}
