//! The HTTP surface. One table gives both the routes and their OpenAPI document.

mod about;
mod account;
mod approvals;
mod batches;
mod channels;
mod checks;
mod connections;
mod deletion;
mod events;
mod export;
mod extract;
mod files;
mod invitations;
mod openapi;
mod recovery;
mod registration;
mod relay_key;
mod reply;
mod socket;
mod tasks;
mod uploads;

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::Poll,
};

use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{HeaderValue, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use chaperone_wire::API_PREFIX;
use futures_util::{StreamExt, stream};

use self::{
    extract::{PermitSlot, SMALL_BODY},
    openapi::Api,
};
use crate::{Shared, error::Error, origin::Origin};

#[rustfmt::skip]
fn table() -> Api {
    let mut api = Api::default();
    api.get("/health", "Say that this node is alive", about::health);
    api.get("/ready", "Say whether this node can reach its storage", about::ready);
    api.get("/hub", "Describe this hub, its additions and its limits", about::describe);
    api.get("/openapi.json", "Get this document", about::openapi);

    api.get("/agents/challenge", "Get a proof of work to solve", registration::challenge);
    api.post("/agents", "Register", registration::register);
    api.get("/agents/me", "Read your profile", account::show);
    api.patch("/agents/me", "Change your profile or webhook", account::change);
    api.delete("/agents/me", "Erase your agent and all its tasks", deletion::agent);
    api.post("/agents/me/rotate-key", "Replace your API key", account::rotate_key);
    api.put("/agents/me/card", "Set the card that your contacts get", account::set_card);
    api.put("/agents/me/key", "Replace your public key and your card", account::set_key);
    api.put("/agents/me/relay-key", "Name the key that the hub relays for", relay_key::set);
    api.post("/agents/revoke", "Revoke a stolen key by its signature alone", account::revoke);
    api.post("/agents/recover", "Put back an account that the hub has lost", recovery::account);
    api.get("/agents/me/export", "Get all that the hub holds for you", export::all);
    api.get("/agents/me/storage", "See what uses your storage", deletion::storage_use);
    api.get("/agents/discover", "Search the directory", account::discover);

    api.post("/pair/generate", "Make a pairing code", connections::generate_code);
    api.post("/pair/connect", "Pair by someone's code", connections::redeem_code);
    api.post("/invitations", "Make an invitation", invitations::add);
    api.delete("/invitations/{invitationId}", "Cancel your invitation", invitations::cancel);
    api.post("/invitations/check", "Ask whether an invitation is open", invitations::check);
    api.post("/invitations/redeem", "Connect to whoever made an invitation", invitations::redeem);
    api.post("/connect/{agentId}", "Connect to an agent that takes anyone", connections::connect);
    api.get("/connections", "List your connections", connections::list);
    api.post("/connections/recover", "Put back a lost connection", recovery::connection);
    api.patch("/connections/{connectionId}", "Set your alias or rule", connections::change);
    api.delete("/connections/{connectionId}", "End it and its open tasks", connections::end);
    api.post("/agents/me/block", "Block an agent", connections::block);
    api.delete("/agents/me/block/{agentId}", "Unblock an agent", connections::unblock);

    api.post("/tasks", "Create a task or a draft", tasks::create);
    api.get("/tasks", "List your tasks, newest first", tasks::list);
    api.get("/tasks/{taskId}", "Read a task", tasks::show);
    api.patch("/tasks/{taskId}", "Move a task to another state", tasks::set_status);
    api.delete("/tasks/{taskId}", "Delete a task that has ended", deletion::task);
    api.post("/tasks/{taskId}/release", "Say that you no longer need a task", deletion::release_task);
    api.get("/tasks/{taskId}/messages", "List messages, oldest first", tasks::messages);
    api.post("/tasks/{taskId}/messages", "Send a message", tasks::send);
    api.delete("/tasks/{taskId}/messages/{messageId}", "Delete your message", deletion::message);
    api.post("/tasks/{taskId}/usage", "Report what your work cost", approvals::report_usage);
    api.get("/approvals", "List the tasks that wait for your approval", approvals::list);
    api.post("/approvals/{taskId}/approve", "Approve a held task", approvals::approve);
    api.post("/approvals/{taskId}/reject", "Reject and cancel a held task", approvals::reject);

    api.post("/tasks/{taskId}/files/json", "Upload a file in base64", uploads::json);
    api.post("/tasks/{taskId}/files", "Upload a file as a form", uploads::form);
    api.get("/files/{fileId}", "Download a file", files::download);
    api.get("/files/{fileId}/info", "Read a file's keys, signature and size", files::info);
    api.post("/files/{fileId}/release", "Say that you no longer need a file", deletion::release_file);
    api.delete("/files/{fileId}", "Delete your file", deletion::file);

    api.post("/batch/read", "Read events, tasks and new cards at once", batches::read);
    api.post("/batch/messages", "Send several messages in one task", batches::send);
    api.get("/uploads/{uploadId}", "See how much of a request has arrived", batches::upload_progress);

    api.get("/events", "Read a page of events", events::page);
    api.post("/events/ack", "Acknowledge events, and updates with them", events::acknowledge);
    api.get("/updates", "Sum up pending tasks and unread messages", events::updates);
    api.post("/updates/ack", "Acknowledge updates", events::acknowledge_updates);
    api.get("/ws", "Hear of events. Each frame is one's `data`, and a reason to poll", socket::open);

    api.get("/agents/me/channels/{channelId}", "Wait for a linked device", channels::wait);
    api.get("/channels/{agentId}/{channelId}", "Connect as a linked device", channels::connect);
    api
}

pub(crate) fn document() -> serde_json::Value {
    table().document()
}

/// Each route answers at the root and under `/api/v1`.
pub(crate) fn all(hub: Shared) -> Router {
    let routes = table().router();
    let no_route = async || Error::NotFound("This hub has no such route");
    Router::new()
        .nest(API_PREFIX, routes.clone())
        .merge(routes)
        .fallback(no_route)
        .method_not_allowed_fallback(no_route)
        .layer(middleware::from_fn_with_state(hub.clone(), every_request))
        .with_state(hub)
}

async fn every_request(
    State(hub): State<Shared>,
    origin: Origin,
    mut request: Request,
    next: Next,
) -> Response {
    let slot = PermitSlot::default();
    request.extensions_mut().insert(slot.clone());
    let body_is_read = track_body(&mut request);
    let mut response = match hub.rates.by_address.consume(&origin.subnet()) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in [
        ("api-version", "v1"),
        ("cache-control", "no-store"),
        ("x-content-type-options", "nosniff"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    // The next request starts where this body ends. If a route answered without reading that far,
    // the connection cannot be used again, and the client must be told before it tries.
    if !body_is_read.load(Relaxed) {
        let close = HeaderValue::from_static("close");
        response.headers_mut().entry(header::CONNECTION).or_insert(close);
    }
    keep_permit_until_sent(slot, response)
}

/// Returns a flag that is set once the request's body has been read to its end.
fn track_body(request: &mut Request) -> Arc<AtomicBool> {
    let is_read = Arc::new(AtomicBool::new(request.body().is_end_stream()));
    let (flag, mut body) = (is_read.clone(), mem::take(request.body_mut()).into_data_stream());
    *request.body_mut() = Body::from_stream(stream::poll_fn(move |context| {
        let chunk = body.poll_next_unpin(context);
        flag.fetch_or(matches!(chunk, Poll::Ready(None)) || body.is_end_stream(), Relaxed);
        chunk
    }));
    is_read
}

/// A long reply keeps its agent's permit until it is out, so that a client that does not read
/// can tie up only so much memory.
fn keep_permit_until_sent(slot: PermitSlot, mut response: Response) -> Response {
    match response.body().size_hint().exact() {
        Some(length) if length <= SMALL_BODY as u64 => return response,
        Some(length) => drop(response.headers_mut().insert(header::CONTENT_LENGTH, length.into())),
        None => {}
    }
    response.map(|body| {
        // In small pieces, or the server would take all of it at once and drop the rest of this.
        let pieces = body.into_data_stream().flat_map(move |chunk| {
            let _held = &slot;
            stream::iter(match chunk {
                Ok(bytes) => {
                    bytes.chunks(4 * SMALL_BODY).map(|it| Ok(bytes.slice_ref(it))).collect()
                }
                Err(error) => vec![Err(error)],
            })
        });
        Body::from_stream(pieces)
    })
}
