//! What the built-in agent gets from the process that owns the profile. It is on no socket,
//! because it holds the provider's key.

use std::sync::Arc;

use chaperone_wire::Id;
use tokio_util::sync::CancellationToken;
use zeroize::Zeroizing;

use super::{Answer, Call, Caller, Tool, filing::MAX_PENDING, news::Fresh};
use crate::{
    Error, Result,
    hub::{self, Address},
    lock,
    session::Session,
    store::{Reader, Switch, Tx},
    view::{ApprovalKind, ApprovalState, BridgeSettings},
};

/// With this many requests about one contact waiting, the model is not asked for more.
const MAX_WAITING: usize = 20;

pub(crate) const READER: &str = "bridge";

/// The bridge as it is set up now. Any change to that, a pause or a lock ends the job.
pub struct BridgeJob {
    pub settings: BridgeSettings,
    /// Empty if the provider needs none.
    pub api_key: Zeroizing<String>,
    /// For the provider's address.
    pub http: reqwest::Client,
    session: Arc<Session>,
    caller: Caller,
    ended: CancellationToken,
}

/// A task that may need an answer. It comes again until it is [finished](BridgeJob::finish).
pub struct Turn {
    pub task: Id,
    /// Whether the person has refused a reply in it, and said why.
    pub is_redo: bool,
    contact: Id,
    news: Vec<i64>,
}

impl BridgeJob {
    /// Gives nothing while the bridge is off, or models are paused.
    pub(crate) fn start(session: Arc<Session>) -> Result<Option<Self>> {
        let ended = session.closing.child_token();
        *lock(&session.bridge_job) = ended.clone();
        let (bridge, api_key, paused) = session
            .store
            .run(|tx| Ok((tx.bridge()?, tx.bridge_key()?, tx.is_on(Switch::Paused)?)))?;
        if !bridge.enabled || paused {
            return Ok(None);
        }
        let settings = bridge.settings;
        let http = hub::client(&Address::of_provider(&settings.url, settings.allow_http)?)
            .map_err(|error| Error::invalid(error, "Check this computer's certificates."))?;
        let caller = Caller::new("Built-in agent", None);
        Ok(Some(Self { settings, api_key, http, session, caller, ended }))
    }

    /// Runs `work` for as long as the job lasts.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        self.ended.run_until_cancelled(work).await
    }

    pub async fn next_turn(&self) -> Result<Turn> {
        let look = || {
            self.session.gated(|tx| {
                let (mut turn, waiting) = (None::<Turn>, tx.waiting_contacts()?);
                // Each answer costs money, so none is asked for that could not be filed.
                if waiting.len() + MAX_WAITING > MAX_PENDING as usize {
                    return Ok(None);
                }
                for news in Fresh::gather(tx, &self.caller, &reader())?.open {
                    let request = news.request.as_ref().map(|id| tx.request(id)).transpose()?;
                    let is_redo = request.as_ref().is_some_and(|it| {
                        (it.state, it.plan.proposal.kind())
                            == (ApprovalState::Refused, ApprovalKind::Message)
                            && it.answer.is_some()
                            && it.client == self.caller.client
                    });
                    let wanted =
                        news.task.zip(news.contact).filter(|_| is_redo || request.is_none());
                    let Some((task, contact)) = wanted else {
                        tx.tell(&reader(), news.id, false)?;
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
                        news: Vec::new(),
                    });
                    if turn.task == task {
                        turn.is_redo |= is_redo;
                        turn.news.push(news.id);
                    }
                }
                Ok(turn)
            })
        };
        self.session.until(look).await
    }

    /// Uses a tool, with only the turn's contact in reach.
    pub async fn call(&self, turn: &Turn, tool: Tool) -> Result<Answer> {
        self.session.model(self.caller_in(turn), Call::Tool(tool)).await
    }

    /// Replies, and finishes the turn in the same transaction, so that none is answered twice.
    pub async fn answer(&self, turn: &Turn, message: String) -> Result<Answer> {
        let caller = Caller { settles: turn.news.clone(), ..self.caller_in(turn) };
        let reply = Tool::Reply { task_id: turn.task.to_string(), message, content_type: None };
        self.session.model(caller, Call::Tool(reply)).await
    }

    pub fn finish(&self, turn: &Turn) -> Result<()> {
        self.session.store.run(|tx| settle(tx, &turn.news))
    }

    fn caller_in(&self, turn: &Turn) -> Caller {
        Caller { only: Some(turn.contact.clone()), ..self.caller.clone() }
    }

    /// Counts one call of the model.
    pub fn add_usage(&self, tokens: i64, cost: f64) -> Result<()> {
        self.session.store.run(|tx| tx.add_bridge_usage(tokens, cost))
    }

    pub fn report(&self, problem: &str) -> Result<()> {
        self.session.store.run(|tx| tx.set_bridge_problem(&crate::text::label(problem, 600)))?;
        self.session.report_bridge_problem();
        Ok(())
    }
}

pub(super) fn settle(tx: &Tx, news: &[i64]) -> Result<()> {
    news.iter().try_for_each(|id| tx.tell(&reader(), *id, true))
}

/// It began before all others, so it hears everything itself.
fn reader() -> Reader {
    Reader { name: READER.to_owned(), since: 0 }
}
