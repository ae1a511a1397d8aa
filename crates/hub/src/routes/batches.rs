//! The routes for slow and distant networks.

use std::sync::Arc;

use axum::{Json, extract::State};
use chaperone_wire::batch::{
    BATCH_ITEMS, Batch, BatchRead, MessageBatch, MessageIds, UploadProgress,
};

use super::{
    extract::{Body, Caller, PathId},
    reply::Created,
    tasks::{TEXT_BODY, check_message},
};
use crate::{
    Shared,
    error::{Error, Result},
    sql::Tx,
    store::{Submission, batches, events, sending, tasks},
};

pub(super) async fn read(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(wanted): Body<BatchRead>,
) -> Result<Json<Batch>> {
    check_count("tasks", wanted.tasks.len())?;
    wanted.tasks.iter().try_for_each(|_| hub.rates.by_agent.consume(&me))?;
    let read = move |tx: &Tx| {
        let events =
            wanted.events_after.map(|after| events::page(tx, &me, Some(after))).transpose()?;
        let tasks = batches::read_tasks(tx, &me, wanted.tasks)?;
        let connections =
            wanted.connections_since.map_or(Ok(None), |it| batches::new_cards(tx, &me, &it))?;
        Ok(Batch { events, tasks, connections })
    };
    hub.read(read).await.map(Json)
}

pub(super) async fn send(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(MessageBatch { task_id, messages }): Body<MessageBatch, TEXT_BODY>,
) -> Result<Created<MessageIds>> {
    check_count("messages", messages.len())?;
    for message in &messages {
        hub.rates.sends.consume(&me)?;
        check_message(message)?;
    }
    hub.storage.ensure_space(0)?;
    let submit = |message| Arc::new(Submission::new(me.clone(), task_id.clone(), message));
    let messages: Vec<_> = messages.iter().map(submit).collect();
    let ids = messages.iter().map(|it| it.id().clone()).collect();
    if let [only] = messages.as_slice() {
        // This is how Chaperone sends most messages.
        hub.groups.add_message(only.clone()).await?;
        return Ok(Created(MessageIds { ids }));
    }
    let quota = hub.settings.quota;
    let add = move |tx: &Tx| {
        if messages.is_empty() {
            return tasks::header(tx, &me, &task_id).map(drop);
        }
        let outcomes = sending::add_messages(tx, messages.iter().map(Arc::as_ref), quota)?;
        // One refusal undoes them all.
        outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))
    };
    hub.write(add).await?;
    Ok(Created(MessageIds { ids }))
}

/// The id is random, and only its sender knows it.
pub(super) async fn upload_progress(
    State(hub): State<Shared>,
    Caller(_): Caller,
    PathId(id): PathId,
) -> Result<Json<UploadProgress>> {
    let received = hub.uploads.received(&id).ok_or(Error::NotFound("No such upload"))?;
    Ok(Json(UploadProgress { received }))
}

fn check_count(field: &str, count: usize) -> Result<()> {
    if count > BATCH_ITEMS {
        return Err(Error::malformed(field, &format!("a batch takes at most {BATCH_ITEMS}")));
    }
    Ok(())
}
