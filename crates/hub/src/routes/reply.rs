//! What routes answer with, where plain `Json` will not do.

use std::marker::PhantomData;

use axum::{
    Json, body,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, future, stream};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Shared,
    blobs::Chunks,
    error::{Error, Result},
    sql::{Tx, Work},
    store::Pager,
};

pub(super) struct Created<T>(pub(super) T);

/// Stock clients parse every success as JSON, so even one with nothing to say has a body.
#[derive(Serialize, JsonSchema)]
pub(super) struct Done {
    ok: bool,
}

/// The JSON of a `T` that may be too long for memory, and so is written as it is read.
pub(super) struct Streamed<T>(body::Body, PhantomData<T>);

pub(super) fn done<T>(_: T) -> Json<Done> {
    Json(Done { ok: true })
}

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

impl<T> IntoResponse for Streamed<T> {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

impl<T> Streamed<T> {
    /// An error part of the way breaks the connection off, so no client takes it for the end.
    pub(super) fn of(chunks: Chunks) -> Self {
        let log = |error: &Error| tracing::error!("a reply broke off: {}", error.cause());
        Self(body::Body::from_stream(chunks.inspect_err(log)), PhantomData)
    }
}

impl<T: Serialize + 'static> Streamed<Vec<T>> {
    /// The first page is read before the reply starts, so that a refusal gets its status.
    pub(super) async fn list(hub: Shared, start: impl Work<Pager<T>>) -> Result<Self> {
        let (first, rest) = hub.read(|tx| Array::new(start(tx)?).next(tx)).await?;
        Ok(match rest {
            None => Self(first.into(), PhantomData),
            Some(rest) => Self::of(stream::once(future::ok(first)).chain(rest.chunks(hub)).boxed()),
        })
    }
}

/// Writes the pages of a list as one JSON array.
pub(super) struct Array<T> {
    pager: Pager<T>,
    has_started: bool,
}

impl<T: Serialize + 'static> Array<T> {
    pub(super) fn new(pager: Pager<T>) -> Self {
        Self { pager, has_started: false }
    }

    pub(super) fn chunks(self, hub: Shared) -> Chunks {
        let next = move |array: Option<Self>| {
            let hub = hub.clone();
            async move {
                let Some(array) = array else { return Ok(None) };
                hub.read(|tx| array.next(tx)).await.map(Some)
            }
        };
        stream::try_unfold(Some(self), next).boxed()
    }

    /// The text of one page, and itself unless that was the last.
    fn next(mut self, tx: &Tx) -> Result<(Bytes, Option<Self>)> {
        let (page, mut json) = ((self.pager)(tx)?, Vec::new());
        for item in &page.items {
            json.push(if self.has_started { b',' } else { b'[' });
            serde_json::to_writer(&mut json, item)?;
            self.has_started = true;
        }
        if !page.has_more {
            json.extend(if self.has_started { "]" } else { "[]" }.bytes());
        }
        Ok((json.into(), page.has_more.then_some(self)))
    }
}
