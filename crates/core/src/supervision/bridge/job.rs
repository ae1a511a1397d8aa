//! What the built-in agent gets from the process that owns the profile. It is on no socket,
//! because it holds the provider's key.

use std::sync::Arc;

use chaperone_hub_client::{http_client, innermost};
use chaperone_wire::Id;
use tokio_util::sync::CancellationToken;
use zeroize::Zeroizing;

use super::{BuiltInAgent, saved};
use crate::{
    base::{Error, Result, address, lock, text},
    store::{Switch, account},
    supervision::{
        approvals::{MAX_PENDING, requests},
        call::{Answer, Call, Caller, Tool},
        tools::UnreadUpdates,
        updates::{self, Subscriber},
    },
    view::{ApprovalKind, ApprovalState, BridgeSettings, Topic},
};

/// With this many requests about one contact waiting, the model is not asked for more.
const MAX_WAITING: usize = 20;

/// The bridge as it is set up now. Any change to that, a pause or a lock ends the job.
pub struct BridgeJob {
    pub settings: BridgeSettings,
    /// Empty if the provider needs none.
    pub api_key: Zeroizing<String>,
    /// For the provider's address.
    pub http: reqwest::Client,
    agent: Arc<BuiltInAgent>,
    caller: Caller,
    ended: CancellationToken,
}

/// A task that may need an answer. It comes again until it is [finished](BridgeJob::finish).
pub struct Turn {
    pub task: Id,
    /// Whether the person has refused a reply in it, and said why.
    pub is_redo: bool,
    contact: Id,
    updates: Vec<i64>,
}

impl BridgeJob {
    /// Gives nothing while the bridge is off, or models are paused.
    pub(crate) fn start(agent: Arc<BuiltInAgent>) -> Result<Option<Self>> {
        let ended = agent.closing.child_token();
        *lock(&agent.job) = ended.clone();
        let (bridge, api_key, paused) = agent.store.write(|tx| {
            Ok((saved::get(tx)?, account::bridge_key(tx)?, account::is_on(tx, Switch::Paused)?))
        })?;
        if !bridge.enabled || paused {
            return Ok(None);
        }
        let settings = bridge.settings;
        let http = http_client(&address::of_provider(&settings.url, settings.allow_http)?)
            .map_err(|error| {
                Error::invalid(innermost(&error), "Check this computer's proxy and certificates.")
            })?;
        let caller = Caller::new("Built-in agent", None);
        Ok(Some(Self { settings, api_key, http, agent, caller, ended }))
    }

    /// Runs `work` for as long as the job lasts.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        self.ended.run_until_cancelled(work).await
    }

    pub async fn next_turn(&self) -> Result<Turn> {
        let look = || {
            self.agent.gate.unless_paused(|tx| {
                let (mut turn, waiting) = (None::<Turn>, requests::waiting_contacts(tx)?);
                // Each answer costs money, so none is asked for that could not be filed.
                if waiting.len() + MAX_WAITING > MAX_PENDING as usize {
                    return Ok(None);
                }
                for update in UnreadUpdates::gather(tx, &self.caller, &Subscriber::bridge())?.open {
                    let request = match &update.request {
                        Some(id) => Some(requests::get(tx, id)?),
                        None => None,
                    };
                    let is_redo = request.as_ref().is_some_and(|it| {
                        (it.state, it.plan.proposal.kind())
                            == (ApprovalState::Refused, ApprovalKind::Message)
                            && it.answer.is_some()
                            && it.client == self.caller.client
                    });
                    let wanted =
                        update.task.zip(update.contact).filter(|_| is_redo || request.is_none());
                    let Some((task, contact)) = wanted else {
                        updates::mark_read(tx, &Subscriber::bridge(), update.id, false)?;
                        continue;
                    };
                    if waiting.iter().flatten().filter(|it| **it == contact).count() >= MAX_WAITING
                    {
                        continue;
                    }
                    let turn = turn.get_or_insert(Turn {
                        task: task.clone(),
                        is_redo,
                        contact,
                        updates: Vec::new(),
                    });
                    if turn.task == task {
                        turn.is_redo |= is_redo;
                        turn.updates.push(update.id);
                    }
                }
                Ok(turn)
            })
        };
        self.agent.events.wait_until(&Topic::ALL, look).await
    }

    /// Uses a tool, with only the turn's contact in reach.
    pub async fn call(&self, turn: &Turn, tool: Tool) -> Result<Answer> {
        self.agent.tools.model(self.caller_in(turn), Call::Tool(tool)).await
    }

    /// Replies, and finishes the turn in the same transaction, so that none is answered twice.
    pub async fn answer(&self, turn: &Turn, message: String) -> Result<Answer> {
        let caller = Caller { settles: turn.updates.clone(), ..self.caller_in(turn) };
        let reply = Tool::Reply { task_id: turn.task.to_string(), message, content_type: None };
        self.agent.tools.model(caller, Call::Tool(reply)).await
    }

    pub fn finish(&self, turn: &Turn) -> Result<()> {
        self.agent.store.write(|tx| updates::mark_answered(tx, &turn.updates))
    }

    fn caller_in(&self, turn: &Turn) -> Caller {
        Caller { only: Some(turn.contact.clone()), ..self.caller.clone() }
    }

    /// Counts one call of the model.
    pub fn add_usage(&self, tokens: i64, cost: f64) -> Result<()> {
        self.agent.store.write(|tx| saved::add_usage(tx, tokens, cost))
    }

    pub fn report(&self, problem: &str) -> Result<()> {
        self.agent.store.write(|tx| saved::set_problem(tx, &text::label(problem, 600)))?;
        self.agent.notifier.report_bridge_problem();
        Ok(())
    }
}
