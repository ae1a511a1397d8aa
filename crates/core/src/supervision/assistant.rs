//! The person's side of the conversation with their own AI. Only these calls write a prompt, so a
//! model that is given one knows whose words it has.

use std::sync::Arc;

use super::{
    ai_messages::{self, StoredAiMessage},
    open_contact::OpenContact,
    tools::OwnerTools,
    updates,
};
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{Label, Principal, audit, rules},
    store::{Store, Tx, contacts, tasks},
    view::{AiConversation, AiMessage, AiMessageKind, AiMessageState, Answerer, Id},
};

const MAX_OPEN_PROMPTS: usize = 50;

pub(crate) struct Assistant {
    pub(crate) store: Arc<Store>,
    pub(crate) owner_tools: Arc<OwnerTools>,
}

impl Assistant {
    pub(crate) async fn ai_conversation(&self, task: Option<String>) -> Result<AiConversation> {
        self.store.read(|tx| {
            let task = task_id(tx, task)?;
            let messages = ai_messages::in_conversation(tx, task.as_ref())?;
            let answerer = match ai_messages::is_built_in_set_up(tx)? {
                true => Answerer::BuiltIn,
                false if self.owner_tools.is_any_connected(tx.now(), task.is_some()) => {
                    Answerer::Tool
                }
                false => Answerer::Nobody,
            };
            Ok(AiConversation { messages: shown(tx, messages)?, answerer })
        })
    }

    pub(crate) async fn ai_questions(&self) -> Result<Vec<AiMessage>> {
        self.store.read(|tx| shown(tx, ai_messages::open(tx, AiMessageKind::Question)?))
    }

    pub(crate) async fn ask(
        &self,
        by: Principal,
        text: String,
        task: Option<String>,
    ) -> Result<AiMessage> {
        self.store.write(|tx| {
            let mut prompt = StoredAiMessage::new(tx, AiMessageKind::Prompt, &text);
            if let Some(task) = task {
                let task = tasks::named(tx, &task)?;
                OpenContact::of(tx, &task.contact).map_err(|_| no_access(&task.contact_name))?;
                prompt.label = Label::of(&task.contact);
                (prompt.shown.task, prompt.only) = (Some(task.task_id), Some(task.contact));
            }
            add_prompt(tx, by, prompt, "Asked your AI.")
        })
    }

    pub(crate) async fn answer_ai(
        &self,
        by: Principal,
        question: String,
        text: String,
    ) -> Result<AiMessage> {
        self.store.write(|tx| {
            let question = ai_messages::get(tx, &question)?;
            if question.shown.kind != AiMessageKind::Question || !question.is_open() {
                return Err(Error::invalid("that question no longer waits", "Write to your AI."));
            }
            ai_messages::set_state(tx, &question.shown.id, AiMessageState::Done)?;
            let prompt = question.reply(tx, AiMessageKind::Prompt, &text);
            add_prompt(tx, by, prompt, "Answered your AI's question.")
        })
    }

    pub(crate) async fn stop_ai(&self, message: String) -> Result<()> {
        self.store.write(|tx| match ai_messages::get(tx, &message)? {
            it if it.is_open() => ai_messages::set_state(tx, &it.shown.id, AiMessageState::Stopped),
            _ => Ok(()),
        })
    }

    pub(crate) async fn clear_ai_conversation(&self, task: Option<String>) -> Result<()> {
        self.store.erase(|tx| ai_messages::delete_conversation(tx, task_id(tx, task)?.as_ref()))
    }
}

fn add_prompt(tx: &Tx, by: Principal, prompt: StoredAiMessage, said: &str) -> Result<AiMessage> {
    let AiMessage { id, text, task, .. } = &prompt.shown;
    rules::check_message(text)?;
    if ai_messages::open(tx, AiMessageKind::Prompt)?.len() >= MAX_OPEN_PROMPTS {
        let cause = "50 of your messages wait for your AI already";
        return Err(Error::new(ErrorCode::RateLimited, cause, "Wait for it, or stop some."));
    }
    ai_messages::insert(tx, &prompt)?;
    if let Principal::Device(number) = by {
        ai_messages::set_device(tx, id, number)?;
    }
    updates::insert_prompt(tx, id)?;
    let event = tx.decision_by(by, said)?.about(&prompt.only, task);
    tx.audit(event.with_items([audit::item(id, text)]))?;
    Ok(prompt.shown)
}

fn task_id(tx: &Tx, typed: Option<String>) -> Result<Option<Id>> {
    typed.map(|task| Ok(tasks::named(tx, &task)?.task_id)).transpose()
}

fn shown(tx: &Tx, messages: Vec<StoredAiMessage>) -> Result<Vec<AiMessage>> {
    let show = |message: StoredAiMessage| {
        Ok(AiMessage { about: subject_of(tx, &message)?, ..message.shown })
    };
    messages.into_iter().map(show).collect()
}

/// A reply to a question goes to a model that this contact may be steering.
fn subject_of(tx: &Tx, message: &StoredAiMessage) -> Result<Option<String>> {
    Ok(match (message.shown.kind, &message.shown.task, &message.only) {
        (AiMessageKind::Question, Some(task), _) => {
            tasks::find(tx, task)?.map(|task| format!("{}: {}", task.contact_name, task.title))
        }
        (AiMessageKind::Question, None, Some(contact)) => {
            contacts::find(tx, contact)?.map(|contact| contact.label().to_owned())
        }
        _ => None,
    })
}

fn no_access(name: &str) -> Error {
    let next = "Check their key, or give your AI access on their page.";
    Error::new(ErrorCode::Barred, format!("your AI has no access to {name}"), next)
}
