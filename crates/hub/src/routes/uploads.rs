//! The two forms of upload. Either way the bytes are on the disk before a row names them.

mod decoder;

use axum::{
    extract::{FromRequest, Request, State},
    http::header,
};
use bytes::Bytes;
use chaperone_wire::{
    FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, Uploaded, WrappedKeys,
    limits::{BLOB_BYTES, FILE_ID_CHARS},
};
use futures_util::{StreamExt, TryStreamExt, stream};
use multer::{Constraints, Multipart, SizeLimit};
use schemars::JsonSchema;

use self::decoder::Decoder;
use super::{
    checks,
    extract::{Caller, PathId, SMALL_BODY, chunks, declared_length, parse},
    openapi::{Describe, Document},
    reply::Created,
};
use crate::{
    Shared,
    blobs::Chunks,
    error::{Error, OrLog, Result},
    store::{NewFile, files},
};

const LABEL_CHARS: usize = 255;

/// The body of a [`FileUpload`], still to be read.
pub(super) struct JsonBody(Chunks);

pub(super) struct FormBody(Multipart<'static>);

/// The fields of the form. The hub adds a message for a plain file. The sender of an encrypted
/// one tells of it in a message of its own.
#[derive(Default, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Form {
    #[schemars(with = "String", extend("format" = "binary"))]
    file: Option<Labels>,
    /// A repeat of this id is answered with the first.
    id: Option<Id>,
    /// JSON: each party's id, and the key as wrapped for them.
    #[schemars(with = "Option<String>")]
    encrypted_keys: Option<WrappedKeys>,
    sender_signature: Option<String>,
}

struct Labels {
    name: String,
    mime_type: String,
    size: i64,
}

pub(super) async fn json(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(task): PathId,
    JsonBody(body): JsonBody,
) -> Result<Created<Uploaded>> {
    hub.rates.sends.consume(&me)?;
    upload(hub, me, task, async |hub: Shared, blob: String| {
        let mut incoming = Incoming { hub: hub.clone(), body, decoder: Decoder::default() };
        hub.storage.blobs.put(&blob, stream::try_unfold(&mut incoming, Incoming::next)).await?;
        incoming.file()
    })
    .await
}

/// A JSON upload that is being read.
struct Incoming {
    hub: Shared,
    body: Chunks,
    decoder: Decoder,
}

impl Incoming {
    /// The next bytes of the file. Bad fields fail the last call, so they are never stored.
    async fn next(&mut self) -> Result<Option<(Bytes, &mut Self)>> {
        let Some(chunk) = self.body.try_next().await? else { return self.file().map(|_| None) };
        // Decoding leaves the other threads to other requests.
        let permit = self.hub.rates.decoding.acquire().await;
        let decoded = self.decoder.push(&chunk);
        drop(permit);
        if decoded.is_err() {
            // A client that is cut off while it sends may never read why.
            while let Some(Ok(_)) = self.body.next().await {}
        }
        Ok(Some((decoded?.into(), self)))
    }

    fn file(&self) -> Result<NewFile> {
        let (upload, size) = self.decoder.finish()?;
        let labels =
            Labels { name: upload.filename, mime_type: upload.mime_type, size: size as i64 };
        let form = Form {
            file: Some(labels),
            id: upload.id,
            encrypted_keys: upload.encrypted_keys,
            sender_signature: upload.sender_signature,
        };
        Ok(NewFile { announce: true, ..form.check()? })
    }
}

/// A large file comes as many of these, so they do not count as sends.
pub(super) async fn form(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(task): PathId,
    FormBody(mut fields): FormBody,
) -> Result<Created<Uploaded>> {
    upload(hub, me, task, async move |hub: Shared, blob: String| {
        let mut form = Form::default();
        while let Some(field) = fields.next_field().await? {
            match field.name().unwrap_or_default() {
                "file" if form.file.is_some() => {
                    return Err(Error::malformed("file", "there must be just one"));
                }
                "file" => {
                    let name =
                        field.file_name().filter(|it| !it.is_empty()).unwrap_or("file").to_owned();
                    let mime_type =
                        field.content_type().map_or(MASKED_MIME_TYPE, AsRef::as_ref).to_owned();
                    let size = hub.storage.blobs.put(&blob, field.map_err(Error::from)).await?;
                    form.file = Some(Labels { name, mime_type, size });
                }
                "id" => {
                    let id = field.text().await?.parse::<Id>();
                    form.id = Some(id.map_err(|error| Error::malformed("id", &error.to_string()))?);
                }
                "encryptedKeys" => form.encrypted_keys = parse(&field.bytes().await?)?,
                "senderSignature" => form.sender_signature = Some(field.text().await?),
                _ => {}
            }
        }
        form.check()
    })
    .await
}

impl Form {
    fn check(self) -> Result<NewFile> {
        let Self { file, id, encrypted_keys: keys, sender_signature: signature } = self;
        let Labels { mut name, mut mime_type, size } =
            file.ok_or_else(|| Error::malformed("file", "it is missing"))?;
        let id = id.unwrap_or_else(Id::random);
        checks::length("id", &id, FILE_ID_CHARS)?;
        checks::length("filename", &name, LABEL_CHARS)?;
        checks::length("mimeType", &mime_type, LABEL_CHARS)?;
        checks::envelope(keys.is_some(), keys.as_ref(), signature.as_deref())?;
        if keys.is_some() {
            // Some clients leave the real name on an encrypted file. It is not kept.
            (name, mime_type) = (MASKED_FILE_NAME.to_owned(), MASKED_MIME_TYPE.to_owned());
        }
        Ok(NewFile { id, name, mime_type, size, announce: keys.is_none(), keys, signature })
    }
}

/// Runs as a task of its own, so that it cleans up even if the client hangs up.
async fn upload<F: Future<Output = Result<NewFile>> + Send>(
    hub: Shared,
    me: Id,
    task: Id,
    receive: impl FnOnce(Shared, String) -> F + Send + 'static,
) -> Result<Created<Uploaded>> {
    let job = hub.tasks.tracker.clone().spawn(async move {
        let (sender, task_id, quota) = (me.clone(), task.clone(), hub.settings.quota);
        let blob = hub.write(move |tx| files::start_upload(tx, &sender, &task_id)).await?;
        let name = blob.clone();
        let stored = match receive(hub.clone(), blob.clone()).await {
            Ok(file) => hub.write(move |tx| files::add(tx, &me, &task, (file, &name), quota)).await,
            Err(error) => {
                // At once, because on a full disk nothing else works until there is room.
                hub.storage.blobs.remove(&blob).await.or_log("removing a failed upload");
                Err(error)
            }
        };
        discard_if_loose(&hub, blob).await.or_log("ending an upload");
        stored
    });
    job.await?.map(Created)
}

async fn discard_if_loose(hub: &Shared, blob: String) -> Result<()> {
    let name = blob.clone();
    if hub.write(move |tx| files::end_upload(tx, &name)).await? {
        hub.storage.remove_blobs(vec![blob]).await?;
    }
    Ok(())
}

fn body(request: Request, hub: &Shared, limit: usize) -> Result<Chunks> {
    let length = declared_length(request.headers());
    let chunks = chunks(request, hub, limit)?;
    hub.storage.ensure_space(length.unwrap_or(0)).map(|()| chunks)
}

impl FromRequest<Shared> for JsonBody {
    type Rejection = Error;

    async fn from_request(request: Request, hub: &Shared) -> Result<Self> {
        body(request, hub, BLOB_BYTES.div_ceil(3) * 4 + SMALL_BODY).map(Self)
    }
}

impl FromRequest<Shared> for FormBody {
    type Rejection = Error;

    async fn from_request(request: Request, hub: &Shared) -> Result<Self> {
        let media_type =
            request.headers().get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let boundary = multer::parse_boundary(media_type.unwrap_or_default())
            .map_err(|_| Error::invalid("This route takes multipart/form-data"))?;
        let sizes =
            SizeLimit::new().per_field(SMALL_BODY as u64).for_field("file", BLOB_BYTES as u64);
        let body = body(request, hub, BLOB_BYTES + SMALL_BODY)?;
        Ok(Self(Multipart::with_constraints(body, boundary, Constraints::new().size_limit(sizes))))
    }
}

impl From<multer::Error> for Error {
    fn from(error: multer::Error) -> Self {
        match error {
            multer::Error::FieldSizeExceeded { limit, .. } => {
                Self::too_large("A field", limit as usize)
            }
            multer::Error::StreamReadFailed(cause) => cause
                .downcast()
                .map_or_else(|_| Self::invalid("The form was cut short"), |own| *own),
            other => Self::malformed("form", &other.to_string()),
        }
    }
}

impl Describe for JsonBody {
    fn describe(document: &mut Document) {
        document.takes::<FileUpload>("application/json");
    }
}

impl Describe for FormBody {
    fn describe(document: &mut Document) {
        document.takes::<Form>("multipart/form-data");
    }
}
