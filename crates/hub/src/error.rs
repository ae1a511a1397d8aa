use std::{io, time::Duration};

use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use chaperone_wire::Refusal;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A refused request. The text goes to the client, so it never says who else exists.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("A valid API key is required")]
    Unauthorized,
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("{0}")]
    NotFound(&'static str),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("Too many {0}")]
    TooMany(&'static str, Duration),
    #[error("The hub could not use its database")]
    Database(#[from] rusqlite::Error),
    #[error("The hub could not use its disk")]
    Disk(#[from] io::Error),
}

impl Error {
    pub(crate) fn invalid(cause: &str) -> Self {
        Self::Invalid(cause.to_owned())
    }

    pub(crate) fn too_large(what: &str, limit_bytes: usize) -> Self {
        Self::TooLarge(format!("{what} is over the limit of {limit_bytes} bytes"))
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = match &self {
            Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden(_) => StatusCode::FORBIDDEN,
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::Conflict(_) => StatusCode::CONFLICT,
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooMany(..) => StatusCode::TOO_MANY_REQUESTS,
            Self::Database(_) | Self::Disk(_) => {
                tracing::error!(error = ?self, "storage failed");
                StatusCode::INTERNAL_SERVER_ERROR
            }
        };
        let mut response = (status, Json(Refusal { error: self.to_string() })).into_response();
        if let Self::TooMany(_, wait) = self {
            response.headers_mut().insert(header::RETRY_AFTER, (wait.as_secs() + 1).into());
        }
        response
    }
}
