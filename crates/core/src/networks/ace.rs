//! What the person does on ACE.

use std::{
    io::Write,
    path::{Path, PathBuf},
    sync::Arc,
};

use chaperone_crypto::ace::{self, Registration};
use chaperone_wire::limits::NAME_CHARS;
use serde_json::json;
use url::Url;

use super::{ExternalContacts, own_key, parse_address};
use crate::{
    base::{Error, Result, address, disk, lock, shown, text},
    delivery::Outbox,
    files::watch::usable_folder,
    policy::{AuditEvent, Principal, ace_key, rules},
    store::OutboxQueue,
    store::{Store, account, outbox, tasks},
    tasks::Messaging,
    transport::{
        ExternalNetworks,
        ace::{Ace, AceSettings, FILE_BYTES, Way, listener, receiving},
    },
    view::{AceSetup, Contact, Kind, Message, NetworkName, Placed, Task},
};

const REGISTRATION_BYTES: usize = 1024 * 1024;

const NAME: NetworkName = NetworkName::Ace;

pub(crate) struct AceCalls {
    pub(crate) store: Arc<Store>,
    pub(crate) ace: Arc<Ace>,
    pub(crate) networks: Arc<ExternalNetworks>,
    pub(crate) external: Arc<ExternalContacts>,
    pub(crate) messaging: Arc<Messaging>,
    pub(crate) outbox: Arc<Outbox>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
    pub(crate) stays_online: bool,
}

impl AceCalls {
    pub(crate) async fn ace(&self) -> Result<AceSetup> {
        if !self.stays_online {
            self.ace.look_in_folder()?;
        }
        let (AceSettings { endpoint, folder, port, shared }, agent) =
            (self.ace.settings()?, self.ace.agent()?);
        let state = &self.ace;
        let (listening, in_folder) =
            (lock(&state.listening).clone(), lock(&state.folder_problem).clone());
        Ok(AceSetup {
            id: agent.keys().id(),
            fingerprint: agent.keys().fingerprint().to_string(),
            listening: listening == Some(Ok(())),
            problems: listening.and_then(Result::err).into_iter().chain(in_folder).collect(),
            folder: folder.as_deref().map(shown),
            endpoint,
            port,
            shared,
        })
    }

    pub(crate) async fn export_ace(
        &self,
        path: PathBuf,
        endpoint: Option<String>,
        allow_http: bool,
    ) -> Result<String> {
        if let Some(typed) = endpoint {
            let endpoint = parse_address(NAME, &typed, allow_http)?;
            self.change_ace("Set your ACE endpoint.", |it| it.endpoint = endpoint)?;
        }
        let json = self.ace.registration()?;
        disk::save(&path, "ace.json", |file| file.write_all(json.as_bytes()))
    }

    /// The file is someone else's, so only an https endpoint is taken from it.
    pub(crate) async fn add_ace_contact(&self, path: PathBuf) -> Result<Contact> {
        let Registration { name, endpoint, keys } = read_registration(&path)?;
        let endpoint = usable_endpoint(&endpoint);
        let name = Some(text::label(&name, NAME_CHARS)).filter(|it| !it.is_empty());
        let name = name.as_deref().unwrap_or("An ACE agent");
        if keys == *self.ace.agent()?.keys() {
            return Err(own_key());
        }
        self.external.add(NAME, &keys.id(), name, ace_key(&keys), endpoint.map(String::from))
    }

    pub(crate) async fn listen_for_ace(&self, port: Option<u16>, shared: bool) -> Result<AceSetup> {
        let own = self.ace.settings()?.port;
        let port = match port {
            Some(port) if Some(port) != own => {
                listener::bind(port, shared).await?.local_addr().ok().map(|it| it.port())
            }
            same => same,
        };
        let summary = port.map_or("Stopped listening for ACE.".to_owned(), |it| {
            format!("Listened for ACE on port {it}.")
        });
        self.change_ace(&summary, |it| (it.port, it.shared) = (port, shared))?;
        self.ace().await
    }

    pub(crate) async fn watch_for_ace(&self, path: PathBuf) -> Result<AceSetup> {
        let folder = usable_folder(&path, &self.folder)?;
        if folder.to_str().is_none() {
            return Err(Error::invalid("that folder's path is not Unicode", "Choose another."));
        }
        let summary = format!("Watched {} for ACE envelopes.", shown(&folder));
        self.change_ace(&summary, |it| it.folder = Some(folder))?;
        self.ace().await
    }

    pub(crate) async fn unwatch_ace(&self) -> Result<AceSetup> {
        self.change_ace("Stopped watching for ACE envelopes.", |it| it.folder = None)?;
        self.ace().await
    }

    pub(crate) async fn send_info(
        &self,
        by: Principal,
        task: String,
        text: String,
        wait: bool,
    ) -> Result<Message> {
        rules::check_message(&text)?;
        let info = format!(r#"{{"type":"info","message":{}}}"#, json!(text));
        self.messaging.send_as(by, &self.ace_task(&task)?.task_id, Kind::Json, &info, wait).await
    }

    pub(crate) async fn open_envelope(&self, path: PathBuf) -> Result<Placed> {
        let bytes = disk::read(&path, FILE_BYTES, "ACE allows a payload of 10 MiB.")?;
        let envelope = receiving::parse(&bytes).map_err(|error| receiving::refusal(&error))?;
        receiving::take(&self.ace, &envelope, Way::File)?.ok_or_else(|| {
            Error::invalid(
                "this envelope has been opened before",
                "Its message is in your history.",
            )
        })
    }

    pub(crate) async fn save_envelopes(&self, task: String, path: PathBuf) -> Result<Vec<String>> {
        let Task { task_id: task, contact, .. } = self.ace_task(&task)?;
        let queue = OutboxQueue::External(contact.clone());
        let _sending = self.outbox.lock(&queue).await;
        let mut saved = Vec::new();
        let items = self.store.write(|tx| {
            outbox::retry(tx, &task)?;
            outbox::ready(tx, &queue)
        })?;
        for item in items.iter().filter(|it| it.task == task) {
            let Some(outbound) = self.networks.outbound(item)? else { continue };
            let (envelope, name) = (self.ace.seal(&outbound)?, format!("ace-{}.json", outbound.id));
            saved.push(disk::save(&path, &name, |file| file.write_all(&envelope))?);
            self.networks.record_delivery(&outbound, None)?;
        }
        if saved.is_empty() {
            let next = "Write it first. With `chaperone --offline send`, it waits even if they \
                have an endpoint.";
            return Err(Error::invalid("nothing in this task waits to be sent", next));
        }
        Ok(saved)
    }

    fn ace_task(&self, id: &str) -> Result<Task> {
        Some(self.store.peek(|tx| tasks::named(tx, id))?)
            .filter(|it| it.network == NAME)
            .ok_or_else(|| {
                Error::invalid("this task is not with a contact on ACE", "Choose one that is.")
            })
    }

    fn change_ace(&self, summary: &str, change: impl FnOnce(&mut AceSettings)) -> Result<()> {
        self.store.write(|tx| {
            let mut settings = account::network_settings(tx, NAME)?.unwrap_or_default();
            change(&mut settings);
            account::set_network_settings(tx, NAME, &settings)?;
            tx.audit(AuditEvent::by_person(summary))
        })?;
        self.ace.changed.notify_one();
        Ok(())
    }
}

/// Where a contact who is added from this registration file would be sent to.
pub(crate) fn registered_endpoint(path: &Path) -> Result<Option<Url>> {
    Ok(usable_endpoint(&read_registration(path)?.endpoint))
}

fn read_registration(path: &Path) -> Result<Registration> {
    let bytes = disk::read(path, REGISTRATION_BYTES, "Choose their ace.json.")?;
    let (json, is_guess) = text::decode_json(&bytes);
    if is_guess {
        let cause = format!("“{}” is not Unicode text", shown(path));
        return Err(Error::invalid(cause, "Save it as UTF-8."));
    }
    Registration::parse(&json).map_err(|error| {
        let next = match error {
            ace::Error::Revision(_) => "Ask them for one that ace-sdk 0.1.5 has made.",
            _ => "Ask them for their ace.json.",
        };
        Error::invalid(format!("“{}” was not added: {error}", shown(path)), next)
    })
}

fn usable_endpoint(registered: &str) -> Option<Url> {
    let url = address::of_endpoint(registered, false).ok()?.url().clone();
    let is_placeholder = url.domain().is_some_and(|it| it.ends_with(".invalid"));
    (url.scheme() == "https" && !is_placeholder).then_some(url)
}
