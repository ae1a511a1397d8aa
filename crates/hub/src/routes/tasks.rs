//! Tasks and their messages.

use std::sync::Arc;

use axum::{Json, extract::State};
use chaperone_wire::{
    ENCRYPTED, Id, Message, NewMessage, NewTask, StatusChange, Task, TaskStatus,
    limits::{CONTENT_BYTES, TITLE_CHARS},
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    checks,
    extract::{Body, Caller, PathId, Query, SMALL_BODY},
    reply::{Created, Streamed},
};
use crate::{
    Shared,
    error::{Error, Result},
    store::{Pager, Submission, TaskFilter, messages, strip_content, tasks},
};

pub(super) const TEXT_BODY: usize = CONTENT_BYTES + SMALL_BODY;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Filter {
    status: Option<TaskStatus>,
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Paging {
    /// Start after the message with this id.
    after: Option<Id>,
    /// The most to give. With this, a page also ends once it holds 8 MiB.
    limit: Option<u64>,
    /// Leave out each message's content, keys and signature.
    #[serde(default, rename = "idsOnly")]
    ids_only: bool,
}

pub(super) async fn create(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(new): Body<NewTask, TEXT_BODY>,
) -> Result<Created<Task>> {
    hub.rates.sends.consume(&me)?;
    checks::length("title", &new.title, TITLE_CHARS)?;
    checks::size("description", new.description.as_ref().map_or(0, String::len), CONTENT_BYTES)?;
    checks::envelope(
        new.encrypted,
        new.description_keys.as_ref(),
        new.sender_signature.as_deref(),
    )?;
    if new.encrypted && (new.id.is_none() || new.description.is_none()) {
        return Err(Error::invalid(
            "An encrypted task needs the id and description that were signed",
        ));
    }
    hub.storage.ensure_space(0)?;
    let quota = hub.settings.quota;
    hub.write(move |tx| tasks::add(tx, &me, new, quota)).await.map(Created)
}

pub(super) async fn list(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(filter): Query<Filter>,
) -> Result<Streamed<Vec<Task>>> {
    let filter = filter.status.map_or(TaskFilter::All, TaskFilter::In);
    Streamed::list(hub, move |_| Ok(tasks::list(me, filter))).await
}

pub(super) async fn show(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Task>> {
    hub.read(move |tx| tasks::get(tx, &me, &id)).await.map(Json)
}

pub(super) async fn set_status(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(change): Body<StatusChange>,
) -> Result<Json<Task>> {
    hub.rates.sends.consume(&me)?;
    let quota = hub.settings.quota;
    hub.write(move |tx| tasks::set_status(tx, &me, &id, change.status, quota)).await.map(Json)
}

pub(super) async fn messages(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Query(page): Query<Paging>,
) -> Result<Streamed<Vec<Message>>> {
    let limit = page.limit.map(|limit| limit.try_into().unwrap_or(i64::MAX));
    Streamed::list(hub, move |tx| {
        let messages = messages::list(tx, &me, id, page.after.as_ref(), limit)?;
        Ok(if page.ids_only { without_content(messages) } else { messages })
    })
    .await
}

fn without_content(mut messages: Pager<Message>) -> Pager<Message> {
    Box::new(move |tx| {
        let mut page = messages(tx)?;
        page.items.iter_mut().for_each(strip_content);
        Ok(page)
    })
}

pub(super) async fn send(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(new): Body<NewMessage, TEXT_BODY>,
) -> Result<Created<Message>> {
    hub.rates.sends.consume(&me)?;
    check_message(&new)?;
    hub.storage.ensure_space(0)?;
    let message = Arc::new(Submission::new(me, id, &new));
    let stored = hub.groups.add_message(message.clone()).await?;
    Ok(Created(message.to_message(new, stored)))
}

pub(super) fn check_message(new: &NewMessage) -> Result<()> {
    let encrypted = match new.content_type.as_deref() {
        None | Some("text" | "json") => false,
        Some(ENCRYPTED) => true,
        Some(_) => {
            return Err(Error::malformed("contentType", "it must be text, json or encrypted"));
        }
    };
    checks::size("content", new.content.len(), CONTENT_BYTES)?;
    checks::envelope(encrypted, new.encrypted_keys.as_ref(), new.sender_signature.as_deref())
}
