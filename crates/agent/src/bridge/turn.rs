//! One turn: reading a task, letting the model work on it, and sending what comes of that.

use chaperone_core::{
    Error, ErrorCode, Result,
    model::{BridgeJob, Tool, Turn},
    view::TaskStatus,
};
use serde_json::Value;

use super::{
    calling::{self, CALLS_PER_ROUND, ROUNDS},
    prompt::{self, Conversation},
    provider::{Outcome, Provider},
    reply::Reply,
    tools::Toolbox,
};

/// What the contact is told. The cause is for the person alone.
const APOLOGY: &str =
    "[Bridge error] My model gave no answer this time. Write again, and I will retry.";

pub(super) async fn take(job: &BridgeJob, turn: &Turn) -> Result<()> {
    let budget = prompt::history_bytes(&job.settings);
    let conversation = read(job, turn, budget).await?;
    let Some(conversation) = conversation.filter(|it| it.needs_answer(turn.is_redo)) else {
        return Ok(());
    };

    let mark =
        |status| job.call(turn, Tool::UpdateStatus { task_id: turn.task.to_string(), status });
    let (is_new, is_given) = (conversation.is_new(), conversation.is_given());
    // Two bridges must not trade apologies.
    let may_apologise = !conversation.ends_in(APOLOGY);
    if is_new {
        mark(TaskStatus::Working).await?;
    }
    let (provider, toolbox) = (Provider::new(job), Toolbox::new(job, turn));
    let mut work = Work { job, turn, provider, toolbox, conversation, budget, rounds: Vec::new() };
    let outcome = work.last_words().await;
    if is_given {
        work.toolbox.report_cost(work.provider.cost).await;
    }
    match outcome {
        Ok(text) => {
            if !text.trim().is_empty() {
                job.answer(turn, text).await?;
            }
            if is_new && !work.toolbox.has_set_status {
                mark(TaskStatus::Completed).await?;
            }
            Ok(())
        }
        Err(error) if error.code == ErrorCode::Paused => Err(error),
        Err(error) => {
            if may_apologise {
                job.answer(turn, APOLOGY.to_owned()).await.ok();
                mark(TaskStatus::InputRequired).await.ok();
            }
            Err(Error::new(ErrorCode::Refused, error.cause, error.next))
        }
    }
}

/// The task itself, and the newest messages that `budget` bytes have room for.
async fn read(job: &BridgeJob, turn: &Turn, budget: usize) -> Result<Option<Conversation>> {
    let (task_id, budget) = (turn.task.to_string(), Some(budget));
    let tool = Tool::GetTask { task_id, budget, before: None, message_id: None, offset: None };
    job.call(turn, tool).await.map(Conversation::read)
}

struct Work<'a> {
    job: &'a BridgeJob,
    turn: &'a Turn,
    provider: Provider<'a>,
    toolbox: Toolbox<'a>,
    conversation: Conversation,
    /// The bytes that the conversation may have, and the tools' results as much again.
    budget: usize,
    /// The model's calls of tools so far, and their results.
    rounds: Vec<Value>,
}

impl Work<'_> {
    /// What the model says once it asks for no more tools. That is empty only if it has answered
    /// with one.
    async fn last_words(&mut self) -> Result<String> {
        for round in 0..=ROUNDS {
            let reply = self.ask().await?;
            reply.check_whole()?;
            if reply.calls.is_empty() {
                let has_acted = self.toolbox.has_replied || self.toolbox.has_turned_down;
                if reply.text.trim().is_empty() && !has_acted {
                    let next = "Answer the task yourself, or try another model.";
                    return Err(Error::new(
                        ErrorCode::Refused,
                        "the model's answer was empty",
                        next,
                    ));
                }
                return Ok(reply.text);
            }
            if round < ROUNDS {
                self.use_tools(reply).await?;
            }
        }
        Err(calling::too_many_rounds())
    }

    /// Leaves out older messages and results until the rest fits the model's context.
    async fn ask(&mut self) -> Result<Reply> {
        let offer = self.toolbox.offer();
        loop {
            prompt::shed_results(&mut self.rounds, self.budget);
            let messages =
                [self.conversation.prompt(&self.job.settings), self.rounds.clone()].concat();
            let share = match self.provider.chat(&messages, &offer).await? {
                Outcome::Reply(reply) => return Ok(reply),
                Outcome::TooLong(share) => share,
            };
            self.budget = prompt::shrunk(self.budget, &messages, share)?;
            self.conversation = read(self.job, self.turn, self.budget)
                .await?
                .ok_or_else(prompt::context_too_small)?;
        }
    }

    async fn use_tools(&mut self, reply: Reply) -> Result<()> {
        self.rounds.push(reply.message);
        for (number, call) in reply.calls.into_iter().enumerate() {
            let result = match number < CALLS_PER_ROUND {
                true => self.toolbox.call(&call, self.budget / 2, &mut self.provider).await,
                false => Err(calling::too_many_calls()),
            };
            self.rounds.push(calling::result_of(&call, result)?);
        }
        Ok(())
    }
}
