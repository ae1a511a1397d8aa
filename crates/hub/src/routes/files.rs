//! Reading files.

use axum::{
    Json, body,
    extract::State,
    http::{HeaderValue, header},
    response::{IntoResponse, Response},
};
use chaperone_wire::{FileInfo, MASKED_MIME_TYPE};
use serde_json::json;

use super::{
    extract::{Caller, PathId},
    openapi::{Describe, Document},
};
use crate::{
    Shared,
    blobs::{Chunks, missing},
    error::Result,
    store::files,
};

pub(super) struct Download(FileInfo, Chunks);

pub(super) async fn info(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<FileInfo>> {
    Ok(Json(hub.read(move |tx| files::get(tx, &me, &id)).await?.0))
}

pub(super) async fn download(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Download> {
    let find = || {
        let (me, id) = (me.clone(), id.clone());
        hub.read(move |tx| files::get(tx, &me, &id))
    };
    let (file, blob) = find().await?;
    let Some(chunks) = hub.storage.blobs.get(&blob).await? else {
        // Either it was deleted this moment, or this node does not share the others' files.
        find().await?;
        return Err(missing(&blob));
    };
    Ok(Download(file, chunks))
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let Self(file, chunks) = self;
        let value = |text: String, fallback| {
            HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(fallback))
        };
        let headers = [
            (header::CONTENT_TYPE, value(file.mime_type, MASKED_MIME_TYPE)),
            (header::CONTENT_DISPOSITION, value(disposition(&file.original_name), "attachment")),
            (header::CONTENT_LENGTH, file.size_bytes.into()),
        ];
        (headers, body::Body::from_stream(chunks)).into_response()
    }
}

impl Describe for Download {
    fn describe(document: &mut Document) {
        document
            .answers("200", json!({ "description": "The stored bytes", "content": { "*/*": {} } }));
    }
}

/// The uploader chose `name`, so nothing in it may close the quotes or end the header.
fn disposition(name: &str) -> String {
    let unsafe_here = |c: char| !(' '..='~').contains(&c) || matches!(c, '"' | '\\');
    format!("attachment; filename=\"{}\"", name.replace(unsafe_here, "_"))
}
