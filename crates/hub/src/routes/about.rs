//! What a hub says of itself, to anyone.

use std::time::Duration;

use axum::{Json, extract::State};
use chaperone_wire::limits::{BLOB_BYTES, CONTENT_BYTES};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;
use tokio::time::{Instant, timeout};

use super::reply::{Done, done};
use crate::{
    Shared,
    error::{Error, Result},
    settings::Admission,
};

/// Names are only ever added.
const EXTENSIONS: &[&str] = &[
    "contact-cards",
    "paged-messages",
    "idempotent-sends",
    "proposed-api-key",
    "file-info",
    "key-rotation",
    "signed-revocation",
    "recovery",
    "message-ids",
    "invitations",
    "device-channels",
    "releases",
    "batches",
];

const CHECK_TIME: Duration = Duration::from_secs(5);
/// Anyone may ask, so the storage is troubled at most this often.
const CHECK_LASTS: Duration = Duration::from_secs(1);

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct About {
    software: &'static str,
    version: &'static str,
    /// What this hub adds to PairAI's protocol.
    extensions: Vec<&'static str>,
    registration: Admission,
    /// Whether it is a relay for the hubs that its agents host.
    relay: bool,
    webhooks: bool,
    max_message_bytes: usize,
    max_file_bytes: usize,
    storage_bytes_per_agent: u64,
    /// Null if tasks are kept until they are deleted.
    retain_days: Option<u16>,
}

pub(super) async fn health() -> Json<Done> {
    done(())
}

pub(super) async fn ready(State(hub): State<Shared>) -> Result<Json<Done>> {
    let mut last = hub.readiness.lock().await;
    if last.as_ref().is_none_or(|(time, _)| time.elapsed() > CHECK_LASTS) {
        let problem = match timeout(CHECK_TIME, check(&hub)).await {
            Ok(checked) => checked.err().map(|error| error.cause()),
            Err(_) => Some("the storage is slow".to_owned()),
        };
        *last = Some((Instant::now(), problem));
    }
    match &*last {
        Some((_, Some(problem))) => Err(Error::Unavailable(problem.clone())),
        _ => Ok(done(())),
    }
}

async fn check(hub: &Shared) -> Result<()> {
    hub.read(|tx| tx.exists("SELECT 1 FROM agents LIMIT 1", &[])).await?;
    hub.storage.blobs.check().await?;
    if hub.push.is_connected() { Ok(()) } else { Err(super::socket::pushes_unavailable()) }
}

pub(super) async fn describe(State(hub): State<Shared>) -> Json<About> {
    let page = hub.settings.serves_device_page.then_some("device-page");
    Json(About {
        software: "chaperone-hub",
        version: env!("CARGO_PKG_VERSION"),
        extensions: EXTENSIONS.iter().copied().chain(page).collect(),
        registration: hub.settings.registration,
        relay: hub.settings.is_relay,
        webhooks: !hub.settings.webhooks.is_off(),
        max_message_bytes: CONTENT_BYTES,
        max_file_bytes: BLOB_BYTES,
        storage_bytes_per_agent: hub.settings.quota.0.as_u64(),
        retain_days: hub.settings.retain_days,
    })
}

pub(super) async fn openapi() -> Json<&'static Value> {
    static DOCUMENT: std::sync::LazyLock<Value> = std::sync::LazyLock::new(super::document);
    Json(&DOCUMENT)
}
