//! The checks that every tool and the outbox folders go through.

use std::{path::PathBuf, sync::Arc};

use super::{
    approvals::{ApprovalRequest, Plan, filing, requests},
    call::{Answer, Caller},
    clearances,
    open_contact::OpenContact,
};
use crate::{
    base::{Error, ErrorCode, Result, places},
    delivery::{Notifier, OwnIdentity},
    policy::{ApprovalReason, Visibility},
    store::{Store, Switch, Tx, account},
    view::Task,
};

pub(crate) struct Gate {
    pub(crate) store: Arc<Store>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) identity: Arc<OwnIdentity>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl Gate {
    /// Runs `work` in a transaction unless models are paused, and tells the person if it filed a
    /// request.
    pub(super) fn unless_paused<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        let (value, filed) = self.store.write(|tx| {
            if account::is_on(tx, Switch::Paused)? {
                let next = "Stop here. Only they can resume.";
                return Err(Error::new(
                    ErrorCode::Paused,
                    "the person has paused all models",
                    next,
                ));
            }
            let before = requests::newest(tx)?;
            let value = work(tx)?;
            let Some(id) = requests::newest(tx)?.filter(|id| Some(id) != before.as_ref()) else {
                return Ok((value, None));
            };
            let request = requests::get(tx, &id)?;
            Ok((value, Some((request.plan.summary(tx)?, request.client))))
        })?;
        if let Some((summary, client)) = filed {
            self.notifier.report_request(&client, &summary, "Your AI asks for your approval.");
        }
        Ok(value)
    }

    /// Whether `caller` stands in for PairAI's client. The bridge never does: contacts steer it.
    pub(super) fn is_unattended(&self, caller: &Caller) -> Result<bool> {
        let is_unconfined_tool = caller.only.is_none() && !caller.is_built_in;
        Ok(is_unconfined_tool && self.unless_paused(|tx| account::is_on(tx, Switch::DropIn))?)
    }

    /// What a model is told of a request that waits.
    pub(super) fn pending(
        &self,
        tx: &Tx,
        caller: &Caller,
        request: &ApprovalRequest,
    ) -> Result<Answer> {
        let mut answer = Answer::from(filing::describe(caller, request));
        answer.remark(
            "This waits for the person, and nothing has happened yet. Do not repeat it. \
             Their decision comes as an update.",
        );
        if account::is_on(tx, Switch::DropIn)? {
            let command = places::command_for(&self.folder);
            answer.remark(format!("Tell them that they see it with: {command} approvals"));
        }
        Ok(answer)
    }

    /// Gives nothing if `caller` may read the message `seq`, or with none the task itself. If the
    /// person is asked first, it gives the answer that says so.
    pub(super) fn unless_readable(
        &self,
        tx: &Tx,
        caller: &Caller,
        open_contact: &OpenContact,
        task: &Task,
        seq: Option<i64>,
    ) -> Result<Option<Answer>> {
        let id = &task.task_id;
        let visibility =
            |seq| Ok::<_, Error>(open_contact.rules.visibility(clearances::get(tx, id, seq)?));
        let request = match visibility(seq)?.min(visibility(None)?) {
            Visibility::Open => return Ok(None),
            Visibility::Ask => {
                let end = seq.map_or(i64::MAX, |seq| seq + 1);
                filing::ask_to_read(tx, caller, open_contact, id, end)?
            }
            Visibility::Closed => None,
        };
        let cause = "the person has chosen not to show you this";
        let request =
            request.ok_or_else(|| Error::new(ErrorCode::Barred, cause, "Leave it to them."))?;
        self.pending(tx, caller, &request).map(Some)
    }

    /// Files `plan`, and answers that it waits.
    pub(super) fn ask(
        &self,
        tx: &Tx,
        caller: &Caller,
        plan: Plan,
        reason: ApprovalReason,
    ) -> Result<Answer> {
        self.pending(tx, caller, &filing::file(tx, caller, plan, None, reason)?)
    }
}
