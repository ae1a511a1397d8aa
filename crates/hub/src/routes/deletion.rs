use axum::{Json, extract::State};
use chaperone_wire::{Id, Release, StorageUse, TaskDeleted};

use super::{
    extract::{Body, Caller, PathId},
    reply::{Done, done},
};
use crate::{
    Shared,
    error::Result,
    store::{deletion, storage},
};

pub(super) async fn agent(State(hub): State<Shared>, Caller(me): Caller) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| deletion::delete_agent(tx, &me)).await.map(done)
}

pub(super) async fn task(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<TaskDeleted>> {
    let deleted = hub.storage.delete(move |tx| deletion::delete_task(tx, &me, &id)).await?;
    Ok(Json(TaskDeleted { deleted_messages: deleted.messages, deleted_files: deleted.blobs.len() }))
}

pub(super) async fn message(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId((task, id)): PathId<(Id, Id)>,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| deletion::delete_message(tx, &me, &task, &id)).await.map(done)
}

pub(super) async fn file(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| deletion::delete_file(tx, &me, &id)).await.map(done)
}

pub(super) async fn release_task(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(Release { through }): Body<Release>,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| deletion::release_task(tx, &me, &id, through)).await.map(done)
}

pub(super) async fn release_file(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Done>> {
    hub.storage.delete(move |tx| deletion::release_file(tx, &me, &id)).await.map(done)
}

pub(super) async fn storage_use(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Json<StorageUse>> {
    let quota = hub.settings.quota;
    hub.read(move |tx| storage::usage(tx, &me, quota)).await.map(Json)
}
