//! ACE: signed envelopes, posted to a contact's endpoint or carried as files.

mod folder;
pub(crate) mod listener;
pub(crate) mod receiving;

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
    time::Duration,
};

use chaperone_crypto::ace::{self, Agent, Draft, Envelope, Keys, Message, Registration};
use chaperone_hub_client::{ClientError, http_client, innermost};
use chaperone_wire::Refusal;
use futures_util::future::BoxFuture;
use reqwest::{StatusCode, header::CONTENT_TYPE};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tokio::sync::Notify;

pub(crate) use self::receiving::{FILE_BYTES, Way};
use crate::{
    base::{Error, ErrorCode, Result, TaskLog, address, text},
    delivery::{DeliveryError, DeliveryResult, Transport},
    policy::Key,
    store::{OutboxItem, account, outbox},
    transport::external::{ExternalNetworks, OutboundText},
    view::{Kind, NetworkName},
};

const NAME: NetworkName = NetworkName::Ace;
/// A registration file must name an https endpoint. This one can never exist.
const NO_ENDPOINT: &str = "https://endpoint.invalid/";
const POST_TIME: Duration = Duration::from_secs(60);

/// Stored as JSON, so a field can be added but never renamed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AceSettings {
    pub(crate) endpoint: Option<String>,
    pub(crate) folder: Option<PathBuf>,
    pub(crate) port: Option<u16>,
    pub(crate) shared: bool,
}

pub(crate) struct Ace {
    networks: Arc<ExternalNetworks>,
    /// Notified when the settings have changed.
    pub(crate) changed: Notify,
    /// Whether the listener is up, or why it could not start.
    pub(crate) listening: Mutex<Option<Result<(), String>>>,
    pub(crate) folder_problem: Mutex<Option<String>>,
}

impl Transport for Ace {
    fn send<'a>(
        &'a self,
        item: &'a OutboxItem,
        _: &'a [OutboxItem],
    ) -> BoxFuture<'a, DeliveryResult<bool>> {
        Box::pin(async move {
            let Some(outbound) = self.networks.outbound(item)? else { return Ok(false) };
            self.post(&outbound).await?;
            self.networks.record_delivery(&outbound, None)?;
            Ok(true)
        })
    }
}

impl Ace {
    pub(crate) fn new(networks: Arc<ExternalNetworks>) -> Self {
        let (changed, listening, folder_problem) = Default::default();
        Self { networks, changed, listening, folder_problem }
    }

    /// Takes in what is waiting in the watched folder, for a command.
    pub(crate) fn look_in_folder(&self) -> Result<()> {
        if let Some(folder) = self.settings()?.folder {
            folder::look(self, &folder).ok();
        }
        Ok(())
    }

    /// Takes in what arrives, for as long as the app or daemon runs.
    pub(crate) async fn keep_receiving(&self, log: TaskLog) {
        loop {
            let AceSettings { folder, port, shared, .. } =
                log.check(self.settings()).unwrap_or_default();
            let receive = async {
                tokio::join!(
                    folder::watch(self, folder, &log),
                    listener::run(self, port, shared, &log)
                );
                std::future::pending().await
            };
            tokio::select! {
                () = receive => {}
                () = self.changed.notified() => {}
            }
        }
    }

    pub(crate) fn agent(&self) -> Result<Agent> {
        let root = &self.networks.root_key;
        Ok(Agent::new(&root.derive("ace signing"), &root.derive("ace encryption"))?)
    }

    pub(crate) fn settings(&self) -> Result<AceSettings> {
        Ok(self.networks.store.peek(|tx| account::network_settings(tx, NAME))?.unwrap_or_default())
    }

    pub(crate) fn registration(&self) -> Result<String> {
        let name = self.networks.store.peek(account::name)?;
        let endpoint = self.settings()?.endpoint.unwrap_or_else(|| NO_ENDPOINT.to_owned());
        Ok(Registration { name, endpoint, keys: self.agent()?.keys().clone() }.to_json())
    }

    /// The envelope as JSON, dated now.
    pub(crate) fn seal(&self, outbound: &OutboundText) -> Result<Vec<u8>> {
        #[derive(Deserialize)]
        #[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
        enum Typed {
            Info { message: String },
        }
        let (kind, text) = match serde_json::from_str(&outbound.text) {
            Ok(Typed::Info { message }) if outbound.kind == Some(Kind::Json) => ("info", message),
            _ => ("text", outbound.text.clone()),
        };
        let message = Message {
            kind: kind.to_owned(),
            thread: outbound.thread.clone(),
            written_at: (self.networks.store.now() / 1000).unsigned_abs(),
            body: Map::from_iter([("message".to_owned(), Value::from(text))]),
        };
        let (agent, draft) = (self.agent()?, Draft { name: &outbound.id, message });
        let envelope = keys_in(&outbound.key).and_then(|keys| Envelope::seal(&agent, &keys, draft));
        let envelope = envelope.map_err(|error| {
            Error::invalid(
                format!("it could not be sealed: {error}"),
                "Get a new registration file from them.",
            )
        })?;
        serde_json::to_vec(&envelope).map_err(|error| Error::storage("write the envelope", error))
    }

    async fn post(&self, outbound: &OutboundText<'_>) -> DeliveryResult<()> {
        let Some(endpoint) = outbound.record.address() else {
            let cause =
                "this contact has no endpoint, so its envelope is yours to save and pass on";
            let next = "Save it, or give them an endpoint.";
            return Err(DeliveryError::Postponed(Error::new(ErrorCode::Stopped, cause, next)));
        };
        let away = |cause: String| {
            let cause = format!("could not reach their endpoint: {cause}");
            DeliveryError::Postponed(Error::new(
                ErrorCode::Unreachable,
                cause,
                "It is tried again.",
            ))
        };
        let (address, envelope) =
            (address::stored(endpoint)?, self.seal(outbound).map_err(DeliveryError::Refused)?);
        if !outbound.item.attempted {
            self.networks.store.write_quietly(|tx| outbox::record_attempt(tx, outbound.item))?;
        }
        let exchange = async {
            let request = http_client(&address)?.post(address.url().clone()).timeout(POST_TIME);
            Ok::<_, ClientError>(
                request.header(CONTENT_TYPE, "application/json").body(envelope).send().await?,
            )
        };
        let mut reply = exchange.await.map_err(|error| away(innermost(&error)))?;
        match reply.status() {
            status if status.is_success() => Ok(()),
            // The message's id is the same each time, so an earlier attempt got through.
            StatusCode::CONFLICT if outbound.item.attempted => Ok(()),
            status if status.is_server_error() || matches!(status.as_u16(), 408 | 429) => {
                Err(away(format!("it answered {status}")))
            }
            status => {
                let start = reply.chunk().await.ok().flatten().unwrap_or_default();
                let said = serde_json::from_slice(&start).map(|it: Refusal| {
                    format!(": “{}”", text::label(it.error.trim_end_matches('.'), 200))
                });
                let cause = format!("their endpoint answered {status}{}", said.unwrap_or_default());
                let next = "Check that they have your registration file.";
                Err(DeliveryError::Refused(Error::new(ErrorCode::Refused, cause, next)))
            }
        }
    }
}

fn keys_in(key: &Key) -> Result<Keys, ace::Error> {
    Keys::from_bytes(key.bytes()).ok_or(ace::Error::Malformed("signing key"))
}
