//! The HTTP surface. Each route answers at the root and under `/api/v1`.

mod agents;
mod connections;
mod deletion;
mod events;
mod files;
mod tasks;

use std::net::SocketAddr;

use axum::{
    Json, Router,
    extract::{ConnectInfo, DefaultBodyLimit, Request, State},
    http::{HeaderValue, StatusCode},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{delete, get, post},
};
use chaperone_wire::{
    API_PREFIX, WrappedKeys,
    limits::{BLOB_BYTES, CONTENT_BYTES},
};
use serde_json::{Value, json};

use crate::{
    Shared,
    error::{Error, Result},
};

/// Room for everything in a request but its content.
const SMALL_BODY: usize = 64 * 1024;

/// A signature or wrapped key of the largest RSA size, in base64, with room to spare.
const RSA_TEXT: usize = 2048;

type Created<T> = (StatusCode, Json<T>);

pub(crate) fn all(hub: Shared) -> Router {
    let text = DefaultBodyLimit::max(CONTENT_BYTES + SMALL_BODY);
    let file = DefaultBodyLimit::max(BLOB_BYTES.div_ceil(3) * 4 + SMALL_BODY);
    let routes = Router::new()
        .route("/health", get(Json(json!({ "ok": true }))))
        .route("/agents/challenge", get(agents::challenge))
        .route("/agents", post(agents::register))
        .route("/agents/me", get(agents::me).patch(agents::change).delete(deletion::agent))
        .route("/agents/me/rotate-key", post(agents::rotate_key))
        .route("/agents/me/block", post(connections::block))
        .route("/agents/me/block/{id}", delete(connections::unblock))
        .route("/agents/discover", get(agents::discover))
        .route("/pair/generate", post(connections::generate_code))
        .route("/pair/connect", post(connections::redeem_code))
        .route("/connect/{id}", post(connections::connect))
        .route("/connections", get(connections::list))
        .route("/connections/{id}", delete(connections::disconnect))
        .route("/tasks", get(tasks::list).post(tasks::create).layer(text))
        .route("/tasks/{id}", get(tasks::show).patch(tasks::set_status).delete(deletion::task))
        .route("/tasks/{id}/messages", get(tasks::messages).post(tasks::send).layer(text))
        .route("/tasks/{id}/messages/{message}", delete(deletion::message))
        .route("/tasks/{id}/files/json", post(files::upload).layer(file))
        .route("/files/{id}", get(files::download).delete(deletion::file))
        .route("/events", get(events::page))
        .route("/events/ack", post(events::acknowledge))
        .route("/ws", get(events::socket));
    Router::new()
        .nest(API_PREFIX, routes.clone())
        .merge(routes)
        .fallback(no_route)
        .method_not_allowed_fallback(no_route)
        .layer(DefaultBodyLimit::max(SMALL_BODY))
        .layer(middleware::from_fn_with_state(hub.clone(), every_request))
        .with_state(hub)
}

async fn no_route() -> Error {
    Error::NotFound("This hub has no such route")
}

async fn every_request(
    State(hub): State<Shared>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match hub.rates.requests.spend(&peer.ip()) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    response.headers_mut().insert("api-version", HeaderValue::from_static("v1"));
    response.headers_mut().insert("x-content-type-options", HeaderValue::from_static("nosniff"));
    response
}

fn created<T>(value: T) -> Created<T> {
    (StatusCode::CREATED, Json(value))
}

/// Stock clients parse every success as JSON, so even one with nothing to say has a body.
fn done<T>(_: T) -> Json<Value> {
    Json(json!({ "ok": true }))
}

fn check_length(field: &str, text: &str, max_chars: usize) -> Result<()> {
    if text.trim().is_empty() || text.chars().count() > max_chars {
        return Err(Error::Invalid(format!("{field} must have 1 to {max_chars} characters")));
    }
    Ok(())
}

/// Encrypted content comes with wrapped keys and a signature, and plain content with neither.
fn check_envelope(
    encrypted: bool,
    keys: Option<&WrappedKeys>,
    signature: Option<&str>,
) -> Result<()> {
    match (encrypted, keys, signature) {
        (false, None, None) => Ok(()),
        (true, Some(keys), Some(signature)) if (1..=2).contains(&keys.len()) => {
            let mut texts = keys.iter().flat_map(|(id, key)| [id, key]);
            texts.try_for_each(|text| check_length("A wrapped key", text, RSA_TEXT))?;
            check_length("senderSignature", signature, RSA_TEXT)
        }
        (true, ..) => Err(Error::invalid(
            "Encrypted content needs a signature and the two parties' wrapped keys",
        )),
        (false, ..) => {
            Err(Error::invalid("Only encrypted content has wrapped keys or a signature"))
        }
    }
}
