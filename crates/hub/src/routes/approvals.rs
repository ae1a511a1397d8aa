//! A target's say over a task: approving or rejecting it, and reporting its cost.

use axum::{Json, extract::State};
use chaperone_wire::{Approval, Rejection, Task, Usage, UsageTotal};

use super::{
    checks,
    extract::{Body, Caller, PathId},
    reply::Streamed,
};
use crate::{
    Shared,
    error::{Error, Result},
    store::{TaskFilter, approvals, tasks},
};

const REASON_CHARS: usize = 2_000;

pub(super) async fn list(
    State(hub): State<Shared>,
    Caller(me): Caller,
) -> Result<Streamed<Vec<Task>>> {
    Streamed::list(hub, |_| Ok(tasks::list(me, TaskFilter::Held))).await
}

pub(super) async fn approve(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Task>> {
    hub.write(move |tx| approvals::decide(tx, &me, &id, Approval::Approved, None)).await.map(Json)
}

pub(super) async fn reject(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(rejection): Body<Option<Rejection>>,
) -> Result<Json<Task>> {
    let reason = rejection.and_then(|it| it.reason).filter(|reason| !reason.trim().is_empty());
    checks::at_most("reason", reason.as_deref(), REASON_CHARS)?;
    hub.write(move |tx| approvals::decide(tx, &me, &id, Approval::Rejected, reason)).await.map(Json)
}

pub(super) async fn report_usage(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
    Body(usage): Body<Usage>,
) -> Result<Json<UsageTotal>> {
    hub.rates.sends.consume(&me)?;
    if usage.cost < 0.0 {
        return Err(Error::malformed("cost", "it cannot be negative"));
    }
    hub.write(move |tx| approvals::add_usage(tx, &me, &id, usage.cost)).await.map(Json)
}
