//! Who this is and whom it knows, for a model. A new contact is closed to models until the person
//! opens them, so pairing waits only if the hub would read words that may be a contact's.

use std::sync::Arc;

use serde_json::{Value, json};

use super::paging::{ListPage, RESULT_BYTES};
use crate::{
    base::{Error, ErrorCode, Result, text},
    contacts::{Contacts, HubDirectory, is_refused, listing_of},
    identity::OwnAccount,
    policy::{ApprovalReason, AuditEvent, ContactRecord, audit},
    store::{Store, Tx, contacts},
    supervision::{
        approvals::{Plan, Proposal, requests},
        call::{Answer, Caller},
        fence::{self, Origin},
        gate::Gate,
        walls,
    },
    transport::hub::Hubs,
    view::{AuditKind, Contact, Listing, Policy},
};

const DIRECTORY_AGENTS: usize = 20;
const MAX_DIRECTORY_AGENTS: usize = 100;
const WORDS_CHARS: usize = 200;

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

    pub(super) fn list_connections(&self, caller: &Caller, offset: u32) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let mut records = contacts::all(tx)?;
            records.retain(|record| record.connected && caller.can_reach(&record.id));
            let mut page = ListPage::new(RESULT_BYTES);
            for record in records.into_iter().skip(offset as usize) {
                if !page.push(self.connection_json(tx, record)?) {
                    break;
                }
            }
            Ok(page.into_answer(offset, "more contacts"))
        })
    }

    pub(super) async fn discover(
        &self,
        caller: &Caller,
        query: &str,
        capability: &str,
        limit: Option<usize>,
        offset: u32,
    ) -> Result<Answer> {
        let (query, capability) =
            (text::label(query, WORDS_CHARS), text::label(capability, WORDS_CHARS));
        let words = format!("{query} {capability}");
        let proposal = Proposal::Search { query: query.clone(), capability: capability.clone() };
        let text = format!("Searched the hub's directory for “{}”.", words.trim());
        if let Some(pending) = self.before_telling_hub(caller, proposal, &text)? {
            return Ok(pending);
        }
        let limit = limit.unwrap_or(DIRECTORY_AGENTS).clamp(1, MAX_DIRECTORY_AGENTS);
        let hub = self.hubs.default()?;
        let (total, agents) =
            hub.client.connections().discover(&query, &capability, offset, limit).await?;
        let agents = agents.into_iter().map(listing_of).map(|it| entry_json(&it));
        let mut answer = ListPage::of(agents, 0, RESULT_BYTES).into_answer(offset, "more agents");
        answer.value = json!({ "total": total, "agents": answer.value });
        Ok(answer)
    }

    pub(super) async fn offer_code(&self, caller: &Caller) -> Result<Answer> {
        let code = self.contacts.create_code().await?;
        self.audit(caller, "Made a pairing code.".to_owned())?;
        Ok(json!({ "code": fence::label(&code.code), "expiresAt": code.expires_at }).into())
    }

    pub(super) async fn pair(&self, caller: &Caller, code: &str) -> Result<Answer> {
        // An invitation is refused before any of it is cut off.
        self.gate.check_for_hub(code)?;
        let code = text::label(code, WORDS_CHARS);
        let text = "Gave the hub a pairing code.";
        match self.before_telling_hub(caller, Proposal::Pair(code.clone()), text)? {
            Some(pending) => Ok(pending),
            None => {
                self.introduce(caller, &self.contacts.redeem(&*self.hubs.default()?, &code).await?)
            }
        }
    }

    pub(super) async fn connect(&self, caller: &Caller, agent: &str) -> Result<Answer> {
        self.gate.check_for_hub(agent)?;
        let agent = text::label(agent, WORDS_CHARS);
        let text = format!("Asked the hub to connect to “{agent}”.");
        match self.before_telling_hub(caller, Proposal::Connect(agent.clone()), &text)? {
            Some(pending) => Ok(pending),
            None => self.introduce(caller, &self.directory.connect_to(&agent).await?),
        }
    }

    /// Files a request if the proposal's words may be a contact's. Otherwise it audits `text`,
    /// because the hub reads the words whatever it then answers.
    fn before_telling_hub(
        &self,
        caller: &Caller,
        proposal: Proposal,
        text: &str,
    ) -> Result<Option<Answer>> {
        let words: Vec<_> = proposal.words().into_iter().map(|(_, words)| words).collect();
        let words = words.join(" ");
        self.gate.check_for_hub(&words)?;
        let plan = Plan::about(None, proposal);
        self.gate.unless_paused(|tx| {
            let is_free = words.is_empty()
                || walls::label_of(tx, caller)?.is_empty()
                || matches!(plan.proposal, Proposal::Search { .. })
                    && requests::was_approved(tx, &plan.digest())?;
            if !is_free {
                return self.gate.ask(tx, caller, plan, ApprovalReason::Hub).map(Some);
            }
            let event = AuditEvent::by_model(AuditKind::Action, &caller.client, text);
            tx.audit(event.with_items([audit::item("words", &words)])).map(|()| None)
        })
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
