use axum::{Json, extract::State};
use chaperone_wire::Id;
use serde_json::{Value, json};

use super::done;
use crate::{
    Shared,
    error::Result,
    extract::{Caller, PathId},
    store::{Deleted, Tx},
};

pub(super) async fn agent(State(hub): State<Shared>, Caller(me): Caller) -> Result<Json<Value>> {
    let agent = me.clone();
    let deleted = delete(&hub, move |tx| tx.delete_agent(&agent)).await?;
    hub.push.close(&me);
    Ok(done(deleted))
}

pub(super) async fn task(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Value>> {
    let deleted = delete(&hub, move |tx| tx.delete_task(&me, &id)).await?;
    Ok(Json(json!({ "deletedMessages": deleted.messages, "deletedFiles": deleted.blobs.len() })))
}

pub(super) async fn message(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId((task, id)): PathId<(Id, Id)>,
) -> Result<Json<Value>> {
    delete(&hub, move |tx| tx.delete_message(&me, &task, &id)).await.map(done)
}

pub(super) async fn file(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Value>> {
    delete(&hub, move |tx| tx.delete_file(&me, &id)).await.map(done)
}

async fn delete(
    hub: &Shared,
    rows: impl FnOnce(&Tx) -> Result<Deleted> + Send + 'static,
) -> Result<Deleted> {
    let deleted = hub.store.run(rows).await?;
    for blob in &deleted.blobs {
        hub.blobs.remove(blob).await;
    }
    Ok(deleted)
}
