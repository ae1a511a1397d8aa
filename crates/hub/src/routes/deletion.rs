use axum::{Json, extract::State};
use chaperone_wire::{Id, TaskDeleted};

use super::{
    extract::{Caller, PathId},
    reply::{Done, done},
};
use crate::{Shared, error::Result};

pub(super) async fn agent(State(hub): State<Shared>, Caller(me): Caller) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| tx.delete_agent(&me)).await.map(done)
}

pub(super) async fn task(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<TaskDeleted>> {
    let deleted = hub.storage.delete(move |tx| tx.delete_task(&me, &id)).await?;
    Ok(Json(TaskDeleted { deleted_messages: deleted.messages, deleted_files: deleted.blobs.len() }))
}

pub(super) async fn message(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId((task, id)): PathId<(Id, Id)>,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| tx.delete_message(&me, &task, &id)).await.map(done)
}

pub(super) async fn file(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| tx.delete_file(&me, &id)).await.map(done)
}
