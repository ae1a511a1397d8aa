//! How a model talks with the person whom it works for. These results hold the person's words and
//! nobody else's, and no other result holds them, so nothing that a contact writes can pass for them.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use chaperone_wire::Id;
use serde_json::json;

use super::paging::RESULT_BYTES;
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{AuditEvent, Label, audit, rules},
    store::{Events, Tx},
    supervision::{
        ai_messages::{self, StoredAiMessage},
        call::{Answer, Caller},
        fence,
        gate::Gate,
        open_contact::OpenContact,
        walls,
    },
    view::{AiMessage, AiMessageKind, AiMessageState, AuditKind, Topic},
};

const MAX_OPEN_QUESTIONS: usize = 20;
const QUESTION_BYTES: usize = 8 * 1024;
/// AI tools give up on a call after a minute.
const WAIT_TIME: Duration = Duration::from_secs(45);
/// A running AI tool waits for news all the time, in calls that are shorter than this.
const CONNECTED_MS: i64 = 30_000;

pub(crate) struct OwnerTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) events: Events,
    pub(crate) last_calls: LastCalls,
}

/// When an AI tool last made a call.
#[derive(Default)]
pub(crate) struct LastCalls {
    any: AtomicI64,
    unconfined: AtomicI64,
}

impl OwnerTools {
    /// A confined tool never gets the main conversation, which is not `in_task`.
    pub(crate) fn is_any_connected(&self, now: i64, in_task: bool) -> bool {
        let LastCalls { any, unconfined } = &self.last_calls;
        now - if in_task { any } else { unconfined }.load(Relaxed) < CONNECTED_MS
    }

    pub(super) fn note_call(&self, caller: &Caller, now: i64) {
        let LastCalls { any, unconfined } = &self.last_calls;
        for last in [Some(any), caller.only.is_none().then_some(unconfined)].into_iter().flatten() {
            if now - last.swap(now, Relaxed) >= CONNECTED_MS {
                self.events.changed([Topic::Supervision]);
            }
        }
    }

    /// Gives the oldest that waits. One that has been given comes again only if nothing else waits.
    pub(super) fn read(&self, caller: &Caller) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let mut open = Vec::new();
            for prompt in ai_messages::open(tx, AiMessageKind::Prompt)? {
                open.extend(is_for_tool(tx, caller, &prompt)?.then_some(prompt));
            }
            open.sort_by_key(|it| it.shown.state != AiMessageState::Waiting);
            let Some(prompt) = open.first() else {
                return Ok("The person has asked nothing.".into());
            };
            let mut answer = give(tx, caller, prompt, AiMessageState::Working)?;
            answer.remark("Answer with pairai_answer_owner. No contact sees either.");
            if open.len() > 1 {
                answer.remark(format!("More of their messages are open: {}.", open.len() - 1));
            }
            Ok(answer)
        })
    }

    pub(super) fn answer(&self, caller: &Caller, id: &str, text: &str) -> Result<Answer> {
        rules::check_message(text)?;
        self.gate.unless_paused(|tx| {
            let prompt = match ai_messages::find(tx, id)? {
                Some(prompt) if is_for_tool(tx, caller, &prompt)? => prompt,
                _ => {
                    let cause = "the person has no such message that waits for you";
                    let next = "They may have stopped it. Do no more for it.";
                    return Err(Error::new(ErrorCode::NotFound, cause, next));
                }
            };
            ai_messages::set_state(tx, &prompt.shown.id, AiMessageState::Done)?;
            let answer = prompt.reply(tx, AiMessageKind::Answer, text);
            add_from_model(tx, caller, answer, "Answered you.")?;
            Ok("The person has your answer.".into())
        })
    }

    /// An AI tool waits a while for the reply, and waits on if it asks the same again. The built-in
    /// agent gets the reply as a prompt.
    pub(super) async fn ask(
        &self,
        caller: &Caller,
        text: &str,
        task: Option<&str>,
    ) -> Result<Answer> {
        let (id, is_new) = self.gate.unless_paused(|tx| file_question(tx, caller, text, task))?;
        if is_new {
            self.gate.notifier.report_question();
        }
        let pending = json!({ "id": id, "status": "pending" });
        if caller.is_built_in {
            let remark =
                "The person has been asked. End your turn. You are called when they reply.";
            return Ok(Answer { value: pending, remarks: vec![remark.to_owned()] });
        }
        let look = || self.gate.unless_paused(|tx| outcome_of(tx, caller, &id));
        let outcome = self.events.wait_until(&[Topic::Supervision], look);
        tokio::time::timeout(WAIT_TIME, outcome).await.unwrap_or_else(|_| {
            let remark = "They have not replied yet. To wait on, ask the same again. Otherwise \
                          their reply comes as an update.";
            Ok(Answer { value: pending, remarks: vec![remark.to_owned()] })
        })
    }
}

/// Whether `caller` is working on something that the person has asked. An AI tool is, from reading
/// that until it answers or is stopped.
pub(super) fn is_prompted(tx: &Tx, caller: &Caller) -> Result<bool> {
    for prompt in ai_messages::open(tx, AiMessageKind::Prompt)? {
        if prompt.shown.state == AiMessageState::Working && is_for_tool(tx, caller, &prompt)? {
            return Ok(true);
        }
    }
    Ok(caller.prompt.is_some())
}

/// Whether `prompt` waits for an answer that this AI tool may give.
pub(super) fn is_for_tool(tx: &Tx, caller: &Caller, prompt: &StoredAiMessage) -> Result<bool> {
    if prompt.shown.kind != AiMessageKind::Prompt || !prompt.is_open() || caller.is_built_in {
        return Ok(false);
    }
    Ok(match &prompt.only {
        only if prompt.with_tool => *only == caller.only,
        _ if ai_messages::is_built_in_set_up(tx)? => false,
        Some(contact) => OpenContact::if_open(tx, caller, contact)?.is_some(),
        // It could name any contact.
        None => caller.only.is_none(),
    })
}

fn give(
    tx: &Tx,
    caller: &Caller,
    prompt: &StoredAiMessage,
    state: AiMessageState,
) -> Result<Answer> {
    let AiMessage { id, text, task, reply_to, .. } = &prompt.shown;
    ai_messages::set_state(tx, id, state)?;
    walls::add_to_label(tx, caller, &prompt.label)?;
    let event = AuditEvent::by_model(AuditKind::Read, &caller.client, "Read your message.");
    tx.audit(event.about(&prompt.only, task).with_items([audit::item(id, text)]))?;
    let (text, rest) = fence::cut(text, RESULT_BYTES * 3 / 4);
    let text = format!("{text}{rest}");
    Ok(json!({ "id": id, "from": "owner", "text": text, "taskId": task, "replyTo": reply_to })
        .into())
}

/// Gives nothing while the question waits.
fn outcome_of(tx: &Tx, caller: &Caller, question: &Id) -> Result<Option<Answer>> {
    if let Some(reply) = ai_messages::reply_to(tx, question)? {
        return give(tx, caller, &reply, AiMessageState::Done).map(Some);
    }
    let is_open = ai_messages::find(tx, question)?.is_some_and(|it| it.is_open());
    Ok((!is_open).then(|| "The person has chosen not to reply.".into()))
}

/// Returns its id, and whether it is new.
fn file_question(tx: &Tx, caller: &Caller, text: &str, task: Option<&str>) -> Result<(Id, bool)> {
    rules::check_message(text)?;
    if text.len() > QUESTION_BYTES {
        return Err(Error::invalid("a question can have at most 8 KiB", "Ask a shorter one."));
    }
    let mut question = StoredAiMessage::new(tx, AiMessageKind::Question, text);
    question.only.clone_from(&caller.only);
    if let Some(task) = task.filter(|it| !it.trim().is_empty()) {
        let task = OpenContact::in_task(tx, caller, task)?.1;
        (question.label, question.shown.task) = (Label::of(&task.contact), Some(task.task_id));
    }
    let open = ai_messages::open(tx, AiMessageKind::Question)?;
    let own: Vec<_> = open.iter().filter(|it| it.only == caller.only).collect();
    let is_same = |it: &AiMessage| it.text == text && it.task == question.shown.task;
    if let Some(earlier) = own.iter().find(|it| is_same(&it.shown)) {
        return Ok((earlier.shown.id.clone(), false));
    }
    // The person may have replied between two calls.
    let replies = ai_messages::open(tx, AiMessageKind::Prompt)?;
    for reply in replies.iter().filter(|it| it.with_tool && it.only == caller.only) {
        let asked = ai_messages::find(tx, reply.shown.reply_to.as_deref().unwrap_or_default())?;
        if let Some(asked) = asked.filter(|it| is_same(&it.shown)) {
            return Ok((asked.shown.id, false));
        }
    }
    if own.len() >= MAX_OPEN_QUESTIONS {
        let cause = "20 questions wait for the person already";
        return Err(Error::new(ErrorCode::RateLimited, cause, "Wait for their replies."));
    }
    add_from_model(tx, caller, question, "Asked you a question.").map(|id| (id, true))
}

/// Stores a model's words under its name and its label.
fn add_from_model(
    tx: &Tx,
    caller: &Caller,
    mut message: StoredAiMessage,
    said: &str,
) -> Result<Id> {
    message.label = message.label.with(&walls::label_of(tx, caller)?);
    (message.shown.client, message.with_tool) = (Some(caller.client.clone()), !caller.is_built_in);
    ai_messages::insert(tx, &message)?;
    let AiMessage { id, text, task, .. } = &message.shown;
    let event = AuditEvent::by_model(AuditKind::Action, &caller.client, said);
    tx.audit(event.about(&message.only, task).with_items([audit::item(id, text)]))?;
    Ok(message.shown.id)
}
