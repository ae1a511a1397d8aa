//! What the built-in agent gets from the process that owns the profile. It is on no socket,
//! because it holds the provider's key.

use std::{sync::Arc, time::Duration};

use chaperone_hub_client::{http_client, innermost};
use chaperone_wire::Id;
use tokio_util::sync::CancellationToken;
use zeroize::Zeroizing;

use super::{
    BuiltInAgent,
    prompts::{self, Prompt},
    saved,
};
use crate::{
    base::{Error, Result, address, lock, text},
    store::{Switch, Tx, account},
    supervision::{
        approvals::{MAX_PENDING, requests},
        call::{Answer, Call, Caller, Tool},
        tools::{ASKED, UnreadUpdates},
        updates::{self, Subscriber},
    },
    view::{ApprovalKind, ApprovalState, BridgeSettings, Topic},
};

/// With this many requests about one contact waiting, the model is not asked for more.
const MAX_WAITING: usize = 20;

/// How often a task is looked at while it is still arriving. The end of that is no event.
const ARRIVING_PAUSE: Duration = Duration::from_millis(50);

/// The bridge as it is set up now. Any change to that, a pause or a lock ends the job.
pub struct BridgeJob {
    pub settings: BridgeSettings,
    /// Empty if the provider needs none.
    pub api_key: Zeroizing<String>,
    /// For the provider's address.
    pub http: reqwest::Client,
    /// Whether it answers contacts' tasks, and not only the person.
    pub answers_tasks: bool,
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

enum Found {
    Turn(Turn),
    /// The only tasks with news are still being fetched.
    Arriving,
}

impl BridgeJob {
    /// Gives nothing while the bridge is not set up, or models are paused.
    pub(crate) fn start(agent: Arc<BuiltInAgent>) -> Result<Option<Self>> {
        let ended = agent.closing.child_token();
        *lock(&agent.job) = ended.clone();
        let (bridge, api_key, paused) = agent.store.write(|tx| {
            prompts::stop_unfinished(tx)?;
            Ok((saved::get(tx)?, account::bridge_key(tx)?, account::is_on(tx, Switch::Paused)?))
        })?;
        if bridge.settings.url.is_empty() || paused {
            return Ok(None);
        }
        let (settings, answers_tasks) = (bridge.settings, bridge.enabled);
        let http = http_client(&address::of_provider(&settings.url, settings.allow_http)?)
            .map_err(|error| {
                Error::invalid(innermost(&error), "Check this computer's proxy and certificates.")
            })?;
        Ok(Some(Self {
            settings,
            api_key,
            http,
            answers_tasks,
            agent,
            caller: new_caller(),
            ended,
        }))
    }

    /// Runs `work` for as long as the job lasts.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        self.ended.run_until_cancelled(work).await
    }

    pub async fn next_prompt(&self) -> Result<Prompt> {
        // A caller of its own, so that what it reads does not count as dealt with for the contact.
        let take = || Prompt::take(&self.agent, &new_caller());
        self.agent.events.wait_until(&[Topic::Supervision], take).await
    }

    pub async fn next_turn(&self) -> Result<Turn> {
        loop {
            let look = || self.agent.gate.unless_paused(|tx| self.find_turn(tx));
            match self.agent.events.wait_until(&Topic::ALL, look).await? {
                Found::Turn(turn) => return Ok(turn),
                Found::Arriving => tokio::time::sleep(ARRIVING_PAUSE).await,
            }
        }
    }

    fn find_turn(&self, tx: &Tx) -> Result<Option<Found>> {
        let (mut turn, waiting) = (None::<Turn>, requests::waiting_contacts(tx)?);
        // Each answer costs money, so none is asked for that could not be filed.
        if waiting.len() + MAX_WAITING > MAX_PENDING as usize {
            return Ok(None);
        }
        let mut is_any_arriving = false;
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
                    && !it.is_private()
            });
            let wanted = update
                .task
                .zip(update.contact)
                .filter(|_| !update.is_deletion && (is_redo || request.is_none()));
            let Some((task, contact)) = wanted else {
                updates::mark_read(tx, &Subscriber::bridge(), update.id, false)?;
                continue;
            };
            if waiting.iter().flatten().filter(|it| **it == contact).count() >= MAX_WAITING {
                continue;
            }
            // A task is stored before its messages, and must not be answered without them.
            if turn.is_none() && updates::is_arriving(tx, &task)? {
                is_any_arriving = true;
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
        Ok(turn.map(Found::Turn).or(is_any_arriving.then_some(Found::Arriving)))
    }

    /// Uses a tool, with only the turn's contact in reach.
    pub async fn call(&self, turn: &Turn, tool: Tool) -> Result<Answer> {
        self.agent.tools.model(self.caller_in(turn), Call::Tool(tool)).await
    }

    /// Replies, and finishes the turn in the same transaction, so that none is answered twice.
    pub async fn answer(&self, turn: &Turn, message: String) -> Result<Answer> {
        let settles = self.agent.store.read(|tx| self.dealt_with(tx, turn))?;
        let caller = Caller { settles, ..self.caller_in(turn) };
        let reply = Tool::Reply { task_id: turn.task.to_string(), message, content_type: None };
        self.agent.tools.model(caller, Call::Tool(reply)).await
    }

    pub fn finish(&self, turn: &Turn) -> Result<()> {
        self.agent.store.write(|tx| updates::mark_answered(tx, &self.dealt_with(tx, turn)?))
    }

    /// The turn's own updates, and those that have come since and that the model has read.
    fn dealt_with(&self, tx: &Tx, turn: &Turn) -> Result<Vec<i64>> {
        let read = updates::read_in(tx, &self.caller.subscriber(ASKED), &turn.task)?;
        Ok([turn.updates.clone(), read].concat())
    }

    fn caller_in(&self, turn: &Turn) -> Caller {
        self.caller.confined_to(&turn.contact)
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

fn new_caller() -> Caller {
    Caller { is_built_in: true, ..Caller::new("Built-in agent", None) }
}
