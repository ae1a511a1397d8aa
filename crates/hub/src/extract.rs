//! What routes take from a request. Every failure here is a JSON refusal like any other.

use axum::{
    body::Bytes,
    extract::{self, FromRequest, FromRequestParts, Request},
    http::{StatusCode, header, request::Parts},
};
use chaperone_wire::Id;
use serde::de::DeserializeOwned;

use crate::{
    Shared,
    error::{Error, Result},
};

/// The agent whose API key came with the request.
pub(crate) struct Caller(pub(crate) Id);

/// The id in a route's path, or a tuple of them.
pub(crate) struct PathId<T = Id>(pub(crate) T);

pub(crate) struct Query<T>(pub(crate) T);

/// A JSON body, whatever its content type says: the stock clients are not consistent. No body
/// at all reads as `null`.
pub(crate) struct Body<T>(pub(crate) T);

impl FromRequestParts<Shared> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, hub: &Shared) -> Result<Self> {
        let key = parts
            .headers
            .get(header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.strip_prefix("Bearer "))
            .ok_or(Error::Unauthorized)?
            .to_owned();
        hub.store.run(move |tx| tx.agent_with_key(&key)).await.map(Self)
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
        query.map(|query| Self(query.0)).map_err(|error| Error::Invalid(error.body_text()))
    }
}

impl<T: DeserializeOwned> FromRequest<Shared> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, hub: &Shared) -> Result<Self> {
        let bytes =
            Bytes::from_request(request, hub).await.map_err(|error| match error.status() {
                StatusCode::PAYLOAD_TOO_LARGE => {
                    Error::TooLarge("The request is too large for this route".to_owned())
                }
                _ => Error::invalid("The request body was cut short"),
            })?;
        serde_json::from_slice(if bytes.is_empty() { b"null" } else { &bytes })
            .map(Self)
            .map_err(|error| Error::Invalid(format!("Validation failed: {error}")))
    }
}
