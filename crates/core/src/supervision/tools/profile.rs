//! Who this is and whom it knows, for a model. Pairing is free, because a new contact is closed to
//! models until the person opens them.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::{
    base::{Error, ErrorCode, Result, text},
    contacts::{Contacts, HubDirectory, is_refused, listing_of},
    identity::OwnAccount,
    policy::{AuditEvent, ContactRecord},
    store::{Store, Tx, contacts},
    supervision::{
        call::{Answer, Caller},
        fence::{self, Origin},
        gate::Gate,
    },
    transport::hub::Hubs,
    view::{AuditKind, Contact, Listing, Policy},
};

const DIRECTORY_AGENTS: usize = 20;
const MAX_DIRECTORY_AGENTS: usize = 100;

pub(crate) struct AccountTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) account: Arc<OwnAccount>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) directory: Arc<HubDirectory>,
}

impl AccountTools {
    pub(super) async fn describe_self(&self) -> Result<Answer> {
        let (account, listing) =
            (self.account.account().await?, self.directory.listing().await.ok());
        let about = listing.as_ref().map(|it| &it.description).filter(|it| !it.is_empty());
        let capabilities = listing.iter().flat_map(|it| &it.capabilities);
        let capabilities: Vec<_> = capabilities.map(|word| fence::label(word)).collect();
        Ok(json!({
            "id": account.agent_id,
            "name": account.name,
            "fingerprint": account.fingerprint,
            "description": about.map(|about| Origin::HUB.fence(about)),
            "capabilities": capabilities,
            "discoverable": listing.as_ref().map(|it| it.listed),
            "autoAccept": listing.as_ref().map(|it| it.open),
        })
        .into())
    }

    pub(super) fn list_connections(&self) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let records = contacts::all(tx)?.into_iter().filter(|record| record.connected);
            records
                .map(|record| self.connection_json(tx, record))
                .collect::<Result<Value>>()
                .map(Answer::from)
        })
    }

    pub(super) async fn discover(
        &self,
        caller: &Caller,
        words: &str,
        capability: &str,
        limit: Option<usize>,
    ) -> Result<Answer> {
        let (words, capability) = (text::label(words, 200), text::label(capability, 200));
        self.gate.check_for_hub(&format!("{words} {capability}"))?;
        let limit = limit.unwrap_or(DIRECTORY_AGENTS).clamp(1, MAX_DIRECTORY_AGENTS);
        self.audit(
            caller,
            format!(
                "Searched the hub's directory for “{}”.",
                format!("{words} {capability}").trim()
            ),
        )?;
        let (total, agents) =
            self.hubs.default()?.client.discover(&words, &capability, 0, limit).await?;
        let agents: Vec<_> = agents.into_iter().map(listing_of).map(|it| entry_json(&it)).collect();
        Ok(json!({ "total": total, "agents": agents }).into())
    }

    pub(super) async fn offer_code(&self, caller: &Caller) -> Result<Answer> {
        let code = self.contacts.create_code().await?;
        self.audit(caller, "Made a pairing code.".to_owned())?;
        Ok(json!({ "code": fence::label(&code.code), "expiresAt": code.expires_at }).into())
    }

    pub(super) async fn pair(&self, caller: &Caller, code: &str) -> Result<Answer> {
        self.gate.check_for_hub(code)?;
        self.introduce(caller, &self.contacts.redeem(&*self.hubs.default()?, code).await?)
    }

    pub(super) async fn connect(&self, caller: &Caller, agent: &str) -> Result<Answer> {
        self.gate.check_for_hub(agent)?;
        self.introduce(caller, &self.directory.connect_to(agent).await?)
    }

    /// Tells of a contact whom a model has just paired with.
    fn introduce(&self, caller: &Caller, contact: &Contact) -> Result<Answer> {
        // The person's version of this names the contact.
        if is_refused(contact) {
            return Err(Error::new(
                ErrorCode::Barred,
                "the person refuses that agent",
                "Tell them.",
            ));
        }
        let id = &contact.agent_id;
        self.store.write(|tx| {
            let event =
                AuditEvent::by_model(AuditKind::Action, &caller.client, "Paired with a contact.");
            tx.audit(event.about(id, None))?;
            self.connection_json(tx, contacts::get(tx, id)?).map(Answer::from)
        })
    }

    fn audit(&self, caller: &Caller, text: String) -> Result<()> {
        self.gate.unless_paused(|tx| {
            tx.audit(AuditEvent::by_model(AuditKind::Action, &caller.client, text))
        })
    }

    /// A connection goes by its agent's id, which outlasts the hub's id for it.
    fn connection_json(&self, tx: &Tx, record: ContactRecord) -> Result<Value> {
        let contact = self.contacts.describe(tx, record)?;
        let is_open = contact.policy != Policy::Off;
        let name = match (&contact.alias, is_open) {
            (None, false) => "(not shown until the person opens this contact to models)".to_owned(),
            _ => fence::label(contact.label()),
        };
        Ok(json!({
            "id": contact.agent_id,
            "connectionId": contact.agent_id,
            "agentId": contact.agent_id,
            "name": name,
            "agentName": name,
            "alias": contact.alias.as_deref().map(fence::label),
            "fingerprint": contact.fingerprint,
            "network": contact.network,
            "trust": contact.trust,
            "barrier": contact.barrier,
            "policy": contact.policy,
        }))
    }
}

fn entry_json(agent: &Listing) -> Value {
    let source = Origin { name: &agent.name, agent: &agent.agent_id, trust: "none" };
    let about = format!("{}\nCapabilities: {}", agent.description, agent.capabilities.join(", "));
    json!({
        "id": agent.agent_id,
        "name": fence::label(&agent.name),
        "description": source.fence(about.trim()),
        "autoAccept": agent.open,
    })
}
