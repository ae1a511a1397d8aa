//! All that a linked device can do. Each feature is told that a device is calling, and the
//! approvals refuse what is for the computer alone.

use std::sync::Arc;

use chaperone_crypto::{SecretKey, device};
use chaperone_wire::format_time;
use serde_json::{Value, json};

use super::{
    push,
    queries::{self, DeviceRecord},
};
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{ContactRecord, Pin, Principal, audit},
    store::{Store, Switch, Tx, account, contacts, tasks},
    supervision::{
        Assistant, ModelSettings,
        approvals::{self, Approvals, requests},
    },
    tasks::{History, Messaging, Tasks},
    view::{
        DeviceCall, DeviceConversation, DeviceOverview, DeviceRequest, InboxTask, ListedRequest,
        ListedTask, SignedDecision, Verdict,
    },
};

const PURPOSE: &str = "chaperone decision 1";
/// So that a hub cannot keep a decision or a message back, and hand it over when the person thinks it lost.
const CHALLENGE_MS: i64 = 20_000;
const SHOWN_MESSAGES: u32 = 30;

pub(crate) struct DeviceCalls {
    pub(crate) store: Arc<Store>,
    pub(crate) approvals: Arc<Approvals>,
    pub(crate) assistant: Arc<Assistant>,
    pub(crate) history: Arc<History>,
    pub(crate) messaging: Arc<Messaging>,
    pub(crate) settings: Arc<ModelSettings>,
    pub(crate) tasks: Arc<Tasks>,
}

/// Is good for one decision or message, on the connection that it was given on.
pub(super) struct Challenge {
    value: String,
    expires_at: i64,
}

impl DeviceCalls {
    /// `device` is linked, and has been unlocked.
    pub(super) async fn answer(
        &self,
        device: &DeviceRecord,
        challenge: &mut Option<Challenge>,
        call: DeviceCall,
    ) -> Result<Value> {
        let by = Principal::Device(device.number);
        if matches!(
            call,
            DeviceCall::Send { .. } | DeviceCall::Ask { .. } | DeviceCall::AnswerAi { .. }
        ) && challenge.take().is_none_or(|it| it.expires_at <= self.store.now())
        {
            return Err(Error::new(
                ErrorCode::Refused,
                "that came too late",
                "Nothing was sent. Try again.",
            ));
        }
        Ok(match call {
            DeviceCall::Overview => json!(self.overview(device).await?),
            DeviceCall::Request { id } => json!(self.request(by, id).await?),
            DeviceCall::Preview { id } => {
                self.store.read(|tx| approvals::decidable(tx, by, &id))?;
                json!(self.approvals.preview_proposed_file(id).await?)
            }
            DeviceCall::Challenge => {
                let value = hex::encode(SecretKey::generate()?.expose_secret());
                let new = Challenge { value, expires_at: self.store.now() + CHALLENGE_MS };
                json!(challenge.insert(new).value)
            }
            DeviceCall::Decide { statement, signature } => {
                let decision = self.verified(device, challenge.take(), &statement, &signature)?;
                let decided = match decision.verdict {
                    Verdict::Approve { title, text } => {
                        self.approvals.approve(by, decision.id, title, text, false).await?
                    }
                    Verdict::Refuse { reason } => {
                        self.approvals.refuse(by, decision.id, reason).await?
                    }
                };
                json!(decided.state)
            }

            DeviceCall::Conversation { task } => json!(self.conversation(task).await?),
            DeviceCall::MarkRead { task, through } => {
                json!(self.tasks.mark_read(by, task, through).await?)
            }
            DeviceCall::Send { task, text } => json!(self.send(by, task, text).await?),

            DeviceCall::AiConversation => json!(self.assistant.ai_conversation(None).await?),
            DeviceCall::Ask { text } => json!(self.assistant.ask(by, text, None).await?),
            DeviceCall::AnswerAi { question, text } => {
                json!(self.assistant.answer_ai(by, question, text).await?)
            }
            DeviceCall::StopAi { message } => json!(self.assistant.stop_ai(message).await?),
            DeviceCall::Pause => json!(self.settings.pause_models(by, true).await?.paused),

            DeviceCall::SetPush { endpoint } => {
                let endpoint = endpoint.map(|it| push::endpoint(&it, &device.page)).transpose()?;
                json!(self.store.write(|tx| queries::set_push_endpoint(
                    tx,
                    &device.id,
                    endpoint.as_ref()
                ))?)
            }
            DeviceCall::Unlink => json!(self.store.write(|tx| {
                tx.audit(tx.decision_by(by, "Unlinked this device.")?)?;
                queries::revoke(tx, &device.id)
            })?),
            DeviceCall::Link { .. } | DeviceCall::Unlock { .. } | DeviceCall::State => {
                json!(device.state)
            }
        })
    }

    async fn overview(&self, device: &DeviceRecord) -> Result<DeviceOverview> {
        let (inbox, questions) =
            (self.history.inbox().await?, self.assistant.ai_questions().await?);
        self.store.read(|tx| {
            let contacts = contacts::all(tx)?;
            let named = |InboxTask { contact, task }| {
                let contact = contacts.iter().find(|it| it.id == contact)?;
                Some(ListedTask { contact_name: contact.label().to_owned(), task })
            };
            let has_changed = |it: &&ContactRecord| matches!(it.pin, Pin::Changed { .. });
            Ok(DeviceOverview {
                paused: account::is_on(tx, Switch::Paused)?,
                requests: waiting_requests(tx)?,
                tasks: inbox.into_iter().filter_map(named).collect(),
                key_changes: contacts
                    .iter()
                    .filter(has_changed)
                    .map(|it| it.label().into())
                    .collect(),
                push_key: hex::encode(device::PushKey::from_pkcs8(&device.push_key)?.public()),
                has_push: device.push_endpoint.is_some(),
                questions,
            })
        })
    }

    async fn request(&self, by: Principal, id: String) -> Result<DeviceRequest> {
        let (digest, contact) = self.store.read(|tx| {
            let request = approvals::decidable(tx, by, &id)?;
            Ok((request.digest, request.plan.contact(tx)?))
        })?;
        Ok(DeviceRequest {
            approval: self.approvals.approval(id).await?,
            hash: hex::encode(digest),
            is_verified: is_verified(contact),
        })
    }

    fn verified(
        &self,
        device: &DeviceRecord,
        challenge: Option<Challenge>,
        statement: &str,
        signature: &str,
    ) -> Result<SignedDecision> {
        let refusal =
            |cause| Error::new(ErrorCode::Refused, cause, "Nothing was decided. Try again.");
        let (key, signature) =
            (&device.enrolment.signing_key, hex::decode(signature).unwrap_or_default());
        let decision = serde_json::from_str::<SignedDecision>(statement)
            .ok()
            .filter(|it| {
                it.purpose == PURPOSE && device::has_signed(key, statement.as_bytes(), &signature)
            })
            .ok_or_else(|| refusal("this device has not signed that decision"))?;
        if !challenge
            .is_some_and(|it| it.value == decision.challenge && self.store.now() < it.expires_at)
        {
            return Err(refusal("the decision came too late"));
        }
        if hex::encode(self.store.read(|tx| requests::get(tx, &decision.id))?.digest)
            != decision.hash
        {
            return Err(refusal("the decision is for another request"));
        }
        Ok(decision)
    }

    /// With nothing of the computer's disk, or of what is being typed there.
    async fn conversation(&self, task: String) -> Result<DeviceConversation> {
        let mut page = self.history.page(task, None, SHOWN_MESSAGES).await?;
        page.draft.clear();
        page.messages
            .iter_mut()
            .filter_map(|it| it.file.as_mut())
            .for_each(|file| file.path = None);
        let contact = self.store.read(|tx| contacts::find(tx, &page.task.contact))?;
        Ok(DeviceConversation { page, is_verified: is_verified(contact) })
    }

    async fn send(&self, by: Principal, task: String, text: String) -> Result<()> {
        let event = self.store.read(|tx| tx.decision_by(by, "Sent a message."))?;
        let message = self.messaging.send_text(by, task.clone(), text, false).await?;
        self.store.write(|tx| {
            let task = tasks::named(tx, &task)?;
            let item = audit::item(&message.id, &message.body);
            tx.audit(event.about(&task.contact, &task.task_id).with_items([item]))
        })
    }
}

fn is_verified(contact: Option<ContactRecord>) -> bool {
    contact.is_some_and(|it| matches!(it.pin, Pin::Verified(_)))
}

fn waiting_requests(tx: &Tx) -> Result<Vec<ListedRequest>> {
    let listed = |request: approvals::ApprovalRequest| {
        Ok(ListedRequest {
            summary: request.plan.summary(tx)?,
            needs_computer: request.needs_computer(),
            created_at: format_time(request.created_at),
            id: request.id,
        })
    };
    requests::list(tx, None, 0)?.into_iter().map(listed).collect()
}
