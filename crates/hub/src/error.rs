use std::{collections::BTreeMap, io, net::SocketAddr, time::Duration};

use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use bytesize::ByteSize;
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    #[error("cannot use the hub's data folder: {0}")]
    Folder(#[from] io::Error),
    #[error("cannot open the hub's database: {0}")]
    Database(#[from] rusqlite::Error),
    #[error("the hub's database has format {0}, from a newer Chaperone")]
    Newer(i64),
    #[doc(hidden)]
    #[error("the hub's database has format {0}, from an older Chaperone")]
    Older(i64),
    #[doc(hidden)]
    #[error("there is no hub's database there")]
    NoHub,
    #[doc(hidden)]
    #[error("cannot use PostgreSQL: {0}")]
    Postgres(String),
    /// A cause, and a next step.
    #[doc(hidden)]
    #[error("{0}")]
    Setting(String, &'static str),
}

/// A refused request. The text goes to the client, so it never says who else exists.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("Validation failed: {field}: {cause}")]
    Malformed { field: String, cause: String },
    #[error("A valid API key is required")]
    Unauthorized,
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("{0}")]
    NotFound(&'static str),
    #[error("The request came too slowly. Send it again")]
    TooSlow,
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("Too many {0}")]
    TooMany(&'static str, Duration),
    #[error("The hub's disk is full, so this was not stored. Tell whoever runs the hub")]
    Full,
    /// This one and the next hold a cause for the log alone.
    #[error("The hub cannot do this just now. Try again shortly")]
    Unavailable(String),
    #[error("The hub could not use its storage. Tell whoever runs the hub")]
    Internal(String),
}

/// The body of every refusal.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Refusal {
    error: String,
    /// What is wrong with which field.
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<BTreeMap<String, [String; 1]>>,
}

impl Error {
    pub(crate) fn invalid(cause: &str) -> Self {
        Self::Invalid(cause.to_owned())
    }

    /// Both texts may quote the request, so they are cut short.
    pub(crate) fn malformed(field: &str, cause: &str) -> Self {
        let cut = |text: &str| text.chars().take(300).collect();
        Self::Malformed { field: cut(field), cause: cut(cause) }
    }

    pub(crate) fn too_large(what: &str, limit_bytes: usize) -> Self {
        Self::TooLarge(format!("{what} is over the limit of {}", ByteSize(limit_bytes as u64)))
    }

    pub(crate) fn deleted_meanwhile() -> Self {
        Self::Conflict("Something that this needs was deleted meanwhile".to_owned())
    }

    pub(crate) fn if_not_found(self, other: Self) -> Self {
        if let Self::NotFound(_) = self { other } else { self }
    }

    /// For whoever runs the hub.
    pub(crate) fn cause(&self) -> String {
        match self {
            Self::Unavailable(cause) | Self::Internal(cause) => cause.clone(),
            Self::Full => "the disk is full".to_owned(),
            other => other.to_string(),
        }
    }
}

pub(crate) trait OrLog<T> {
    /// For an error that there is nobody to return to. `doing` says what failed.
    fn or_log(self, doing: &str) -> Option<T>;
}

impl<T, E: Into<Error>> OrLog<T> for Result<T, E> {
    fn or_log(self, doing: &str) -> Option<T> {
        self.map_err(|error| tracing::warn!("{doing} failed: {}", error.into().cause())).ok()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::Internal(error.to_string()),
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(_: serde_json::Error) -> Self {
        Self::Internal("a value could not be written as JSON".to_owned())
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Internal(error.to_string())
    }
}

impl From<Error> for StartError {
    fn from(error: Error) -> Self {
        let next = "Check that the database and the files can be reached, and have free space.";
        Self::Setting(error.cause(), next)
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = match &self {
            Self::Invalid(_) | Self::Malformed { .. } => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden(_) => StatusCode::FORBIDDEN,
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::Conflict(_) => StatusCode::CONFLICT,
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooMany(..) => StatusCode::TOO_MANY_REQUESTS,
            Self::Full => StatusCode::INSUFFICIENT_STORAGE,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal(_) => StatusCode::INTERNAL_SERVER_ERROR,
        };
        if status.is_server_error() {
            tracing::error!("a request failed: {}", self.cause());
        }
        let mut refusal = Refusal { error: self.to_string(), details: None };
        let mut wait = None;
        match self {
            Self::Malformed { field, cause } => refusal.details = Some([(field, [cause])].into()),
            Self::TooMany(_, time) => wait = Some(time),
            Self::Unavailable(_) => wait = Some(Duration::ZERO),
            _ => {}
        }
        let wait = wait.map(|wait| [(header::RETRY_AFTER, wait.as_secs() + 1)]);
        (status, wait, Json(refusal)).into_response()
    }
}
