use axum::{
    body,
    extract::State,
    http::{HeaderValue, header},
    response::IntoResponse,
};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_wire::{
    ENCRYPTED, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, NewMessage, Uploaded,
    limits::{BLOB_BYTES, FILE_ID_CHARS},
};
use tokio_util::io::ReaderStream;

use super::{Created, check_envelope, check_length, created};
use crate::{
    Shared,
    error::{Error, Result},
    extract::{Body, Caller, PathId},
    store::StoredFile,
};

const LABEL_CHARS: usize = 255;
const CHUNK_BYTES: usize = 256 * 1024;

pub(super) async fn upload(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(task): PathId,
    Body(upload): Body<FileUpload>,
) -> Result<Created<Uploaded>> {
    hub.rates.sends.spend(&me)?;
    let id = upload.id.unwrap_or_else(Id::random);
    let encrypted = upload.encrypted_keys.is_some();
    check_length("id", &id, FILE_ID_CHARS)?;
    check_length("filename", &upload.filename, LABEL_CHARS)?;
    check_length("mimeType", &upload.mime_type, LABEL_CHARS)?;
    check_envelope(encrypted, upload.encrypted_keys.as_ref(), upload.sender_signature.as_deref())?;
    let bytes = BASE64
        .decode(upload.base64_content)
        .map_err(|_| Error::invalid("base64Content is not base64"))?;
    if bytes.len() > BLOB_BYTES {
        return Err(Error::too_large("The file", BLOB_BYTES));
    }

    // Some clients leave the real name on an encrypted file. It is not kept.
    let (content_type, name, mime_type) = if encrypted {
        (ENCRYPTED, MASKED_FILE_NAME.to_owned(), MASKED_MIME_TYPE.to_owned())
    } else {
        ("file", upload.filename, upload.mime_type)
    };
    let announcement = NewMessage {
        id: Some(id.clone()),
        content: id.to_string(),
        content_type: Some(content_type.to_owned()),
        encrypted_keys: upload.encrypted_keys,
        sender_signature: upload.sender_signature,
    };
    let blob = hub.blobs.add(&bytes).await?;
    let file = StoredFile { name, mime_type, size: bytes.len() as i64, blob: blob.clone() };
    let stored = hub.store.run(move |tx| tx.add_file(&me, &task, announcement, &file)).await;
    if !stored.as_ref().is_ok_and(|stored| stored.blob == blob) {
        hub.blobs.remove(&blob).await;
    }
    let stored = stored?;
    Ok(created(Uploaded {
        id: Some(id.clone()),
        file_id: Some(id.clone()),
        message_id: Some(id),
        original_name: Some(stored.name),
        mime_type: Some(stored.mime_type),
        size_bytes: stored.size.try_into().ok(),
    }))
}

pub(super) async fn download(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<impl IntoResponse> {
    let file = hub.store.run(move |tx| tx.file(&me, &id)).await?;
    let bytes = ReaderStream::with_capacity(hub.blobs.read(&file.blob).await?, CHUNK_BYTES);
    let value = |text: String, fallback| {
        HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(fallback))
    };
    let headers = [
        (header::CONTENT_TYPE, value(file.mime_type, MASKED_MIME_TYPE)),
        (header::CONTENT_DISPOSITION, value(disposition(&file.name), "attachment")),
        (header::CONTENT_LENGTH, file.size.into()),
    ];
    Ok((headers, body::Body::from_stream(bytes)))
}

/// The uploader chose `name`, so nothing in it may close the quotes or end the header.
fn disposition(name: &str) -> String {
    let unsafe_here = |c: char| !(' '..='~').contains(&c) || matches!(c, '"' | '\\');
    format!("attachment; filename=\"{}\"", name.replace(unsafe_here, "_"))
}
