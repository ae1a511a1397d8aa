//! What routes take from a request. Every failure here is a JSON refusal like any other.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use axum::{
    extract::{self, FromRequest, FromRequestParts, Request},
    http::{HeaderMap, header, request::Parts},
};
use chaperone_wire::{Id, batch::UPLOAD_ID};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::de::DeserializeOwned;
use tokio::time::{self, Instant};

use crate::{
    Shared,
    blobs::Chunks,
    error::{Error, Result},
    origin::Origin,
    rates::Permit,
};

/// Room for everything in a request but its content.
pub(super) const SMALL_BODY: usize = 64 * 1024;

/// A body may take the usual timeout, and then this much longer for its size.
const SLOWEST_BYTES_PER_SECOND: u64 = 2 * 1024;

/// The agent whose API key came with the request.
pub(super) struct Caller(pub(super) Id);

/// A [`Caller`] who may bring agents together. A guest on someone's computer may not, so they can
/// store nothing there but their tasks with its owner.
pub(super) struct Member(pub(super) Id);

/// Where [`Caller`] leaves the agent's permit, which is held until the reply has gone.
#[derive(Clone, Default)]
pub(super) struct PermitSlot(Arc<OnceLock<Permit<Id>>>);

/// The id in a route's path, or a tuple of them.
pub(super) struct PathId<T = Id>(pub(super) T);

pub(super) struct Query<T>(pub(super) T);

/// A JSON body, whatever its content type says: the stock clients are not consistent. No body
/// at all reads as `null`.
pub(super) struct Body<T, const LIMIT: usize = SMALL_BODY>(pub(super) T);

pub(super) async fn authenticate(hub: &Shared, headers: &HeaderMap) -> Result<Id> {
    let value = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let (_, key) = (value.and_then(|value| value.split_once(' ')))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .ok_or(Error::Unauthorized)?;
    hub.groups.agent_with_key(key.trim().to_owned()).await
}

impl FromRequestParts<Shared> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, hub: &Shared) -> Result<Self> {
        let agent = authenticate(hub, &parts.headers).await?;
        hub.rates.by_agent.consume(&agent)?;
        if let Some(PermitSlot(slot)) = parts.extensions.get() {
            slot.set(hub.rates.requests_by_agent.acquire(&agent)?).ok();
        }
        Ok(Self(agent))
    }
}

impl FromRequestParts<Shared> for Member {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, hub: &Shared) -> Result<Self> {
        let Caller(agent) = Caller::from_request_parts(parts, hub).await?;
        if Origin::from_request_parts(parts, hub).await?.is_guest {
            return Err(Error::Forbidden(
                "Only the owner of this computer can connect people on it",
            ));
        }
        Ok(Self(agent))
    }
}

impl FromRequestParts<Shared> for Origin {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &Shared) -> Result<Self> {
        let origin = parts.extensions.get().cloned();
        origin.ok_or_else(|| Error::Internal("a request has no origin".to_owned()))
    }
}

impl<T: DeserializeOwned + Send> FromRequestParts<Shared> for PathId<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, hub: &Shared) -> Result<Self> {
        let path = extract::Path::from_request_parts(parts, hub).await;
        path.map(|id| Self(id.0)).map_err(|_| Error::NotFound("Nothing has that id"))
    }
}

impl<T: DeserializeOwned> FromRequestParts<Shared> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &Shared) -> Result<Self> {
        let query = extract::Query::try_from_uri(&parts.uri);
        query
            .map(|query| Self(query.0))
            .map_err(|error| Error::malformed("query", &error.body_text()))
    }
}

impl<T: DeserializeOwned, const LIMIT: usize> FromRequest<Shared> for Body<T, LIMIT> {
    type Rejection = Error;

    async fn from_request(request: Request, hub: &Shared) -> Result<Self> {
        parse(&read_body(chunks(request, hub, LIMIT)?).await?).map(Self)
    }
}

pub(super) fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    let json = if json.is_empty() { b"null" } else { json };
    serde_json::from_slice(json).map_err(|error| {
        // Keeping track of the path is slower, so it is done only to explain a failure.
        let again =
            serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(json));
        let path = again.map(drop::<T>).err().map(|error| error.path().to_string());
        let field = path.filter(|path| !matches!(path.as_str(), "." | "?"));
        Error::malformed(field.as_deref().unwrap_or("body"), &error.to_string())
    })
}

pub(super) async fn read_body(mut chunks: Chunks) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.try_next().await? {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

pub(super) fn declared_length(headers: &HeaderMap) -> Option<u64> {
    headers.get(header::CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
}

/// A body as it arrives, up to `limit` bytes, for as long as it keeps coming.
pub(super) fn chunks(request: Request, hub: &Shared, limit: usize) -> Result<Chunks> {
    let too_large = move || {
        let limit = bytesize::ByteSize(limit as u64);
        Error::TooLarge(format!("The request is too large for this route, which takes {limit}"))
    };
    if declared_length(request.headers()).is_some_and(|length| length > limit as u64) {
        return Err(too_large());
    }
    let (start, timeout) = (Instant::now(), hub.settings.timeout);
    let id = request.headers().get(UPLOAD_ID).and_then(|id| id.to_str().ok()?.parse().ok());
    let upload = id.map(|id| hub.uploads.begin(id));
    let body = request.into_body().into_data_stream();
    let body = body.inspect_ok(move |chunk| upload.iter().for_each(|it| it.add(chunk.len())));
    let chunks = stream::try_unfold((body, 0), move |(mut body, size): (_, usize)| async move {
        let earned = Duration::from_secs(size as u64 / SLOWEST_BYTES_PER_SECOND);
        let deadline = (start + earned).min(Instant::now()) + timeout;
        match time::timeout_at(deadline, body.next()).await.map_err(|_| Error::TooSlow)? {
            None => Ok(None),
            Some(Err(_)) => Err(Error::invalid("The request body was cut short")),
            Some(Ok(chunk)) if size + chunk.len() > limit => Err(too_large()),
            Some(Ok(chunk)) => {
                let size = size + chunk.len();
                Ok(Some((chunk, (body, size))))
            }
        }
    });
    Ok(chunks.boxed())
}
