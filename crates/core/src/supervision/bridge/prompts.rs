//! The built-in agent's work on what the person has asked it.

use std::sync::Arc;

use chaperone_wire::Id;

use super::BuiltInAgent;
use crate::{
    base::{Result, text},
    policy::{AuditEvent, Label, audit},
    store::Tx,
    supervision::{
        ai_messages::{self, StoredAiMessage},
        call::{Answer, Call, Caller, Tool},
        open_contact::OpenContact,
        walls,
    },
    view::{AiMessageKind, AiMessageState, AuditKind, Topic},
};

/// Something that the person has asked. Dropping it unfinished marks it as stopped.
pub struct Prompt {
    /// The task that it is about. Only that task's contact is then in reach.
    pub task: Option<Id>,
    /// The conversation so far, which ends in the prompt.
    pub history: Vec<Said>,
    id: Id,
    agent: Arc<BuiltInAgent>,
    caller: Caller,
}

pub struct Said {
    pub is_persons: bool,
    pub text: String,
}

impl Prompt {
    /// Takes the oldest prompt that waits for the built-in agent. `caller` is that, not yet confined.
    pub(super) fn take(agent: &Arc<BuiltInAgent>, caller: &Caller) -> Result<Option<Self>> {
        let taken = agent.gate.unless_paused(|tx| {
            let open = ai_messages::open(tx, AiMessageKind::Prompt)?;
            let waits =
                |it: &StoredAiMessage| !it.with_tool && it.shown.state == AiMessageState::Waiting;
            let Some(prompt) = open.into_iter().find(waits) else { return Ok(None) };
            let mut caller =
                prompt.only.as_ref().map_or(caller.clone(), |it| caller.confined_to(it));
            caller.prompt = Some(prompt.shown.id.clone());
            ai_messages::set_state(tx, &prompt.shown.id, AiMessageState::Working)?;
            let history = history_of(tx, &caller, &prompt)?;
            Ok(Some((prompt.shown, caller, history)))
        })?;
        let agent = agent.clone();
        Ok(taken.map(|(it, caller, history)| Self {
            task: it.task,
            id: it.id,
            history,
            agent,
            caller,
        }))
    }

    pub async fn call(&self, tool: Tool) -> Result<Answer> {
        self.agent.tools.model(self.caller.clone(), Call::Tool(tool)).await
    }

    /// Runs `work` unless the person stops it, or clears the conversation.
    pub async fn until_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let look = || self.agent.store.read(|tx| Ok(self.if_open(tx)?.is_none().then_some(())));
        tokio::select! {
            done = work => Some(done),
            _ = self.agent.events.wait_until(&[Topic::Supervision], look) => None,
        }
    }

    /// Shows the person the answer as far as it has come.
    pub fn show(&self, text: &str) -> Result<()> {
        self.agent.store.write_unsynced(|tx| self.write_answer(tx, text))
    }

    pub fn finish(&self, outcome: Result<String>) -> Result<()> {
        self.agent.store.write(|tx| {
            let Some(prompt) = self.if_open(tx)? else { return Ok(()) };
            let text = match outcome {
                Ok(text) => text,
                Err(error) => {
                    return ai_messages::set_failed(
                        tx,
                        &self.id,
                        &text::label(&error.to_string(), 600),
                    );
                }
            };
            self.write_answer(tx, &text)?;
            ai_messages::set_state(tx, &self.id, AiMessageState::Done)?;
            let event =
                AuditEvent::by_model(AuditKind::Action, &self.caller.client, "Answered you.");
            tx.audit(
                event.about(&prompt.only, &self.task).with_items([audit::item(&self.id, &text)]),
            )
        })
    }

    fn if_open(&self, tx: &Tx) -> Result<Option<StoredAiMessage>> {
        Ok(ai_messages::find(tx, &self.id)?.filter(StoredAiMessage::is_open))
    }

    fn write_answer(&self, tx: &Tx, text: &str) -> Result<()> {
        let Some(prompt) = self.if_open(tx)?.filter(|_| !text.trim().is_empty()) else {
            return Ok(());
        };
        if let Some(answer) = ai_messages::reply_to(tx, &self.id)? {
            ai_messages::set_label(tx, &answer.shown.id, &prompt.label)?;
            return ai_messages::set_text(tx, &answer.shown.id, text);
        }
        let mut answer = prompt.reply(tx, AiMessageKind::Answer, text);
        answer.shown.client = Some(self.caller.client.clone());
        ai_messages::insert(tx, &answer)
    }
}

impl Drop for Prompt {
    fn drop(&mut self) {
        // If this fails, the next job does it.
        self.agent.store.write(stop_unfinished).ok();
    }
}

/// Only one prompt is worked on at a time, so any other that looks so has been cut off.
pub(super) fn stop_unfinished(tx: &Tx) -> Result<()> {
    if !ai_messages::is_built_in_set_up(tx)? {
        // It is an AI tool that works on them.
        return Ok(());
    }
    let open = ai_messages::open(tx, AiMessageKind::Prompt)?;
    let mut cut_off =
        open.iter().filter(|it| !it.with_tool && it.shown.state == AiMessageState::Working);
    cut_off.try_for_each(|it| ai_messages::set_state(tx, &it.shown.id, AiMessageState::Stopped))
}

/// What `caller` may be reminded of. That leaves out whatever may hold the words of a contact who
/// is out of its reach, or has since been closed to models. The rest adds to its label.
fn history_of(tx: &Tx, caller: &Caller, prompt: &StoredAiMessage) -> Result<Vec<Said>> {
    let (mut history, mut label) = (Vec::new(), Label::default());
    for earlier in ai_messages::in_conversation(tx, prompt.shown.task.as_ref())? {
        let is_persons = earlier.shown.kind == AiMessageKind::Prompt;
        // An AI tool's words could be made to look like anyone's.
        let mut is_readable = !(earlier.with_tool || is_persons && earlier.is_open());
        for contact in earlier.label.contacts() {
            is_readable &= OpenContact::if_open(tx, caller, contact)?.is_some();
        }
        if is_readable {
            label = label.with(&earlier.label);
            history.push(Said { is_persons, text: earlier.shown.text });
        }
    }
    walls::add_to_label(tx, caller, &label)?;
    history.push(Said { is_persons: true, text: prompt.shown.text.clone() });
    Ok(history)
}
