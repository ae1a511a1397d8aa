//! What the person does on Hypha.

use std::sync::Arc;

use chaperone_wire::limits::NAME_CHARS;
use zeroize::Zeroizing;

use super::{ExternalContacts, own_key, parse_address};
use crate::{
    base::{Error, Result, address, lock, text},
    contacts::check,
    delivery::{ingest::answer_to, trust},
    policy::{AuditEvent, Principal, hypha_key, rules},
    store::{Store, contacts, messages, tasks, threads},
    tasks::Messaging,
    transport::hypha::{Call, Hypha, HyphaSettings, INBOX},
    view::{Contact, HyphaSetup, Kind, NetworkName, Placed, choices::Secret},
};

const TOKEN_BYTES: usize = 16 * 1024;

const NAME: NetworkName = NetworkName::Hypha;

pub(crate) struct HyphaCalls {
    pub(crate) store: Arc<Store>,
    pub(crate) hypha: Arc<Hypha>,
    pub(crate) external: Arc<ExternalContacts>,
    pub(crate) messaging: Arc<Messaging>,
}

impl HyphaCalls {
    pub(crate) async fn hypha(&self) -> Result<HyphaSetup> {
        let (settings, online) = (self.hypha.settings()?, lock(&self.hypha.online).clone());
        let trusted_keys = self.store.peek(|tx| {
            let records = contacts::all(tx)?.into_iter().filter(|it| it.network_name() == NAME);
            let keys = records.filter_map(|record| trust::require_sending_key(tx, &record.id).ok());
            Ok(keys.map(|key| key.fingerprint().to_string()).collect())
        })?;
        let client = settings.as_ref().filter(|it| it.inbox).and_then(|it| it.client.as_ref());
        Ok(HyphaSetup {
            key: hex::encode(self.hypha.caller()?.key()),
            inbox: client.map(|client| format!("{client}:{INBOX}")),
            server: settings.map(|it| it.server),
            online: online == Some(Ok(())),
            problem: online.and_then(Result::err),
            trusted_keys,
        })
    }

    pub(crate) async fn join_hypha(
        &self,
        url: String,
        allow_http: bool,
        token: Option<Secret>,
        workspace: String,
        inbox: bool,
    ) -> Result<HyphaSetup> {
        let server = address::of_hypha(&url, allow_http)?.to_string();
        if token.as_ref().is_some_and(|it| it.0.len() > TOKEN_BYTES) {
            return Err(Error::invalid(
                "the token is over the limit of 16 KiB",
                "Copy only the token.",
            ));
        }
        let token =
            token.map(|it| Zeroizing::new(text::pasted(&it.0).replace([' ', '"', '\''], "")));
        let token = token.filter(|it| !it.is_empty());
        let workspace =
            Some(text::label(&text::pasted(&workspace), 200)).filter(|it| !it.is_empty());

        let event = AuditEvent::by_person(format!("Joined the Hypha server {server}."));
        self.hypha
            .join(HyphaSettings { server, token, workspace, inbox, ticket: None, client: None })
            .await?;
        self.store.write(|tx| tx.audit(event))?;
        self.hypha().await
    }

    pub(crate) async fn leave_hypha(&self) -> Result<HyphaSetup> {
        self.hypha.leave().await?;
        self.store.write(|tx| tx.audit(AuditEvent::by_person("Left the Hypha server.")))?;
        self.hypha().await
    }

    pub(crate) async fn add_hypha_contact(
        &self,
        name: String,
        key: String,
        address: String,
    ) -> Result<Contact> {
        let name = text::typed_label("name", &name, NAME_CHARS)?;
        let address = parse_address(NAME, &address, false)?;
        let (digits, mut key) = (check::fingerprint(&key)?.to_string(), [0; 32]);
        if hex::decode_to_slice(&digits, &mut key).is_err() || !self.hypha.caller()?.is_sound(key) {
            return Err(Error::invalid(
                "that key would give an all-zero secret",
                "Ask them for it again.",
            ));
        }
        if key == self.hypha.caller()?.key() {
            return Err(own_key());
        }
        self.external.add(NAME, &digits, &name, hypha_key(key), address)
    }

    pub(crate) async fn call_service(
        &self,
        by: Principal,
        contact: String,
        task: Option<String>,
        function: String,
        arguments: String,
        wait: bool,
    ) -> Result<Placed> {
        rules::check_size("list of arguments", &arguments)?;
        let call = serde_json::to_string(&Call::typed(&function, &arguments)?)
            .map_err(|error| Error::storage("write the call", error))?;
        let task = self.store.write(|tx| {
            let contact = contacts::named(tx, &contact)?;
            let task = match &task {
                _ if contact.network_name() != NAME => None,
                Some(task) => Some(tasks::named(tx, task)?),
                None => Some(tasks::get(tx, &threads::open_task_with(tx, &contact.id)?)?),
            };
            task.filter(|it| it.contact == contact.id).ok_or_else(|| {
                let cause = format!("{} is not on Hypha, or is not in that task", contact.label());
                Error::invalid(cause, "Choose a contact on Hypha.")
            })
        })?;
        let message = self.messaging.send_as(by, &task.task_id, Kind::Json, &call, wait).await?;
        let answer = self
            .store
            .peek(|tx| Ok(messages::named(tx, &task.task_id, &answer_to(&message.id)).ok()))?;
        Ok(Placed { task_id: task.task_id, contact_name: task.contact_name, message, answer })
    }
}
