//! Talking with your own AI.

use std::time::Duration;

use chaperone_core::{
    Error, ErrorCode, Profile, Result,
    view::{AiMessage, AiMessageState, Answerer},
};
use serde_json::json;

use super::messages::Text;
use crate::{
    prompt::unlocking,
    render,
    terminal::{self, Output},
};

const LOOK_EVERY: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub(crate) struct Ask {
    #[command(flatten)]
    text: Text,
    /// Ask about this task. Your AI is then kept to its contact.
    #[arg(long, allow_hyphen_values = true)]
    pub(super) task: Option<String>,
    /// Reply to your AI's question with this id.
    #[arg(long, value_name = "QUESTION", allow_hyphen_values = true, conflicts_with = "task")]
    reply_to: Option<String>,
    /// Wait for the answer, and print it. Ctrl-C stops your AI.
    #[arg(long)]
    wait: bool,
}

#[derive(clap::Args)]
pub(crate) struct Chat {
    /// The conversation about this task.
    #[arg(long, allow_hyphen_values = true)]
    pub(super) task: Option<String>,
    /// Delete it, so that your AI starts afresh.
    #[arg(long)]
    clear: bool,
}

impl Ask {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        if self.wait && !profile.is_served() {
            let cause = "there is nothing to wait for, so nothing was asked";
            let next = "Your AI answers only while the app or `chaperone daemon` runs.";
            return Err(Error::new(ErrorCode::Invalid, cause, next));
        }
        let text = self.text.read()?;
        let asked = unlocking(profile, async || match &self.reply_to {
            Some(question) => profile.answer_ai(question.clone(), text.clone()).await,
            None => profile.ask(text.clone(), self.task.clone()).await,
        });
        let asked = asked.await?;
        let output = |text| Output::new(&json!({ "messageId": asked.id }), text);
        if !profile.is_served() {
            terminal::note("Your AI answers only while the app or `chaperone daemon` runs.");
        } else if profile.supervision().await?.paused {
            terminal::note("Your AI is paused. It answers after `chaperone ai resume`.");
        } else if profile.ai_conversation(self.task.clone()).await?.answerer == Answerer::Nobody {
            terminal::note(
                "No AI is there yet. `chaperone bridge setup` or `chaperone connect` adds one.",
            );
        }
        if !self.wait {
            return Ok(output(format!(
                "Asked: {}\n`chaperone ai chat` shows the answer.",
                asked.id
            )));
        }
        tokio::select! {
            answer = answer_to(profile, &asked) => answer.map(|it| output(if it.is_empty() { "Your AI has your reply.".to_owned() } else { it.clone() }).with("answer", it)),
            () = chaperone_core::interrupted() => {
                profile.stop_ai(asked.id.to_string()).await.and(Err(stopped()))
            }
        }
    }
}

async fn answer_to(profile: &Profile, asked: &AiMessage) -> Result<String> {
    loop {
        let task = asked.task.as_ref().map(ToString::to_string);
        let messages = profile.ai_conversation(task).await?.messages;
        let now = messages.iter().find(|it| it.id == asked.id).ok_or_else(stopped)?;
        match now.state {
            AiMessageState::Waiting | AiMessageState::Working => {
                tokio::time::sleep(LOOK_EVERY).await
            }
            AiMessageState::Done => {
                let answer = messages.iter().find(|it| it.reply_to.as_ref() == Some(&asked.id));
                return Ok(answer.map(|it| it.text.clone()).unwrap_or_default());
            }
            AiMessageState::Failed => {
                let next = now.problem.clone().unwrap_or_default();
                return Err(Error::new(ErrorCode::Refused, "your AI could not answer", next));
            }
            _ => return Err(stopped()),
        }
    }
}

fn stopped() -> Error {
    Error::new(ErrorCode::Stopped, "your AI was stopped", "Ask again when you are ready.")
}

impl Chat {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        if self.clear {
            unlocking(profile, || profile.clear_ai_conversation(self.task.clone())).await?;
        }
        let conversation =
            unlocking(profile, || profile.ai_conversation(self.task.clone())).await?;
        let questions = profile.ai_questions().await?;
        let text = render::ai_conversation(&conversation.messages, &questions);
        Ok(Output::new(&conversation, text).with("questions", json!(questions)))
    }
}
