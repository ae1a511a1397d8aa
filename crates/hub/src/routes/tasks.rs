//! Tasks and their messages.

use axum::{Json, extract::State};
use chaperone_wire::{
    ENCRYPTED, Id, Message, NewMessage, NewTask, StatusChange, Task, TaskStatus,
    limits::{CONTENT_BYTES, TITLE_CHARS},
};
use serde::Deserialize;

use super::{Created, check_envelope, check_length, created};
use crate::{
    Shared,
    error::{Error, Result},
    extract::{Body, Caller, PathId, Query},
};

#[derive(Deserialize)]
pub(super) struct Filter {
    status: Option<TaskStatus>,
}

#[derive(Deserialize)]
pub(super) struct Page {
    after: Option<Id>,
    limit: Option<usize>,
}

pub(super) async fn create(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(new): Body<NewTask>,
) -> Result<Created<Task>> {
    hub.rates.sends.spend(&me)?;
    check_length("title", &new.title, TITLE_CHARS)?;
    check_size("description", new.description.as_deref().unwrap_or_default())?;
    check_envelope(new.encrypted, new.description_keys.as_ref(), new.sender_signature.as_deref())?;
    if new.encrypted && (new.id.is_none() || new.description.is_none()) {
        return Err(Error::invalid(
            "An encrypted task needs the id and description that were signed",
        ));
    }
    hub.store.run(move |tx| tx.add_task(&me, new)).await.map(created)
}

pub(super) async fn list(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Query(filter): Query<Filter>,
) -> Result<Json<Vec<Task>>> {
    hub.store.run(move |tx| tx.tasks(&me, filter.status)).await.map(Json)
}

pub(super) async fn show(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Task>> {
    hub.store.run(move |tx| tx.task(&me, &id)).await.map(Json)
}

pub(super) async fn set_status(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(change): Body<StatusChange>,
) -> Result<Json<Task>> {
    hub.rates.sends.spend(&me)?;
    hub.store.run(move |tx| tx.move_task(&me, &id, change.status)).await.map(Json)
}

pub(super) async fn messages(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Query(page): Query<Page>,
) -> Result<Json<Vec<Message>>> {
    hub.store.run(move |tx| tx.messages(&me, &id, page.after.as_ref(), page.limit)).await.map(Json)
}

pub(super) async fn send(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(new): Body<NewMessage>,
) -> Result<Created<Message>> {
    hub.rates.sends.spend(&me)?;
    let encrypted = match new.content_type.as_deref() {
        None | Some("text" | "json") => false,
        Some(ENCRYPTED) => true,
        Some(_) => return Err(Error::invalid("contentType must be text, json or encrypted")),
    };
    check_size("content", &new.content)?;
    check_envelope(encrypted, new.encrypted_keys.as_ref(), new.sender_signature.as_deref())?;
    hub.store.run(move |tx| tx.add_message(&me, &id, new)).await.map(created)
}

fn check_size(field: &str, text: &str) -> Result<()> {
    if text.len() > CONTENT_BYTES {
        return Err(Error::too_large(field, CONTENT_BYTES));
    }
    Ok(())
}
