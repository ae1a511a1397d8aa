//! The built-in agent: it answers each task that has news, one at a time, with a provider's model.

mod prompt;
mod provider;
mod tools;

use chaperone_core::{
    Error, ErrorCode, Profile, Result,
    model::{BridgeJob, Tool, Turn},
    view::TaskStatus,
};
use serde_json::{Value, json};

use self::{prompt::Conversation, provider::Provider, tools::Toolbox};

/// Rounds of tool calls in one turn, and calls in one round.
const ROUNDS: usize = 10;
const CALLS_PER_ROUND: usize = 16;

/// What the contact is told. The cause is for the person alone.
const APOLOGY: &str =
    "[Bridge error] My model gave no answer this time. Write again, and I will retry.";

/// Runs whenever the bridge is on and the profile is open in this process. It never returns.
pub async fn run_bridge(profile: &Profile) {
    loop {
        let job = profile.next_bridge_job().await;
        if let Some(Err(error)) = job.run(keep_answering(&job)).await {
            tracing::info!("the built-in agent stopped: {:?}", error.code);
            job.run(tokio::time::sleep(std::time::Duration::from_secs(5))).await;
        }
    }
}

async fn keep_answering(job: &BridgeJob) -> Result<()> {
    loop {
        let turn = job.next_turn().await?;
        match take(job, &turn).await {
            // These say nothing about the task, so it keeps its turn.
            Err(error)
                if matches!(
                    error.code,
                    ErrorCode::Paused | ErrorCode::Storage | ErrorCode::RateLimited
                ) =>
            {
                return Err(error);
            }
            Err(error) => job.report(&error.to_string())?,
            Ok(()) => {}
        }
        job.finish(&turn)?;
    }
}

async fn take(job: &BridgeJob, turn: &Turn) -> Result<()> {
    let task_id = || turn.task.to_string();
    let budget = prompt::history_bytes(&job.settings);
    let task = job
        .call(turn, Tool::GetTask { task_id: task_id(), before: None, budget: Some(budget) })
        .await?;
    let conversation = Conversation::read(task);
    let Some(conversation) = conversation.filter(|it| it.needs_answer(turn.is_redo)) else {
        return Ok(());
    };

    let mark = |status| job.call(turn, Tool::UpdateStatus { task_id: task_id(), status });
    let is_new = conversation.is_new();
    if is_new {
        mark(TaskStatus::Working).await?;
    }
    let mut toolbox = Toolbox::new(job, turn, conversation.is_given());
    let outcome = converse(job, &mut toolbox, conversation.prompt(&job.settings)).await;
    toolbox.report_cost().await;
    match outcome {
        Ok(text) => {
            let has_answered = !text.trim().is_empty() || toolbox.has_replied;
            if !text.trim().is_empty() {
                job.answer(turn, text).await?;
            }
            if is_new && has_answered && !toolbox.has_set_status {
                mark(TaskStatus::Completed).await?;
            }
            Ok(())
        }
        Err(error) if error.code == ErrorCode::Paused => Err(error),
        Err(error) => {
            // Two bridges must not trade apologies.
            if !conversation.ends_in(APOLOGY) {
                job.answer(turn, APOLOGY.to_owned()).await.ok();
                mark(TaskStatus::InputRequired).await.ok();
            }
            Err(Error::new(ErrorCode::Refused, error.cause, error.next))
        }
    }
}

/// Returns the model's last words, once it asks for no more tools.
async fn converse(
    job: &BridgeJob,
    toolbox: &mut Toolbox<'_>,
    mut messages: Vec<Value>,
) -> Result<String> {
    let (provider, offered) = (Provider::new(job), toolbox.offered());
    for round in 0..=ROUNDS {
        let reply = provider.chat(&messages, &offered).await?;
        toolbox.cost += reply.cost;
        if reply.calls.is_empty() {
            return Ok(reply.text);
        }
        if round == ROUNDS {
            break;
        }
        messages.push(reply.message);
        for (number, call) in reply.calls.into_iter().enumerate() {
            let result = match number < CALLS_PER_ROUND {
                true => toolbox.call(&call.name, call.arguments).await,
                false => {
                    Err(Error::new(ErrorCode::Invalid, "one round takes 16 calls", "Make fewer."))
                }
            };
            let content = match result {
                Err(error) if error.code == ErrorCode::Paused => return Err(error),
                Err(error) => json!({ "error": error.to_string() }).to_string(),
                Ok(text) => text,
            };
            messages.push(json!({ "role": "tool", "tool_call_id": call.id, "content": content }));
        }
        prompt::shed_results(&mut messages, &job.settings);
    }
    let cause = format!("the model still called tools after {ROUNDS} rounds");
    Err(Error::new(ErrorCode::Invalid, cause, "Try another model, or clearer instructions."))
}
