//! The checks that every tool and the outbox folders go through.

use std::{path::PathBuf, sync::Arc};

use super::{
    approvals::{ApprovalRequest, Proposal, filing, requests},
    call::{Answer, Caller},
    credentials,
};
use crate::{
    base::{Error, ErrorCode, Result, blocking, link, places},
    delivery::{Notifier, OwnIdentity},
    policy::ApprovalReason,
    store::{Store, Switch, Tx, account, hubs},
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
        Ok(caller.only.is_none() && self.unless_paused(|tx| account::is_on(tx, Switch::DropIn))?)
    }

    /// What a model is told of a request that waits.
    pub(super) fn pending(&self, tx: &Tx, request: &ApprovalRequest) -> Result<Answer> {
        let mut answer = Answer::from(filing::describe(request));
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

    /// A reason to ask, if anything in it looks like a credential.
    pub(super) fn find_credential(
        &self,
        proposal: &Proposal,
        file: Option<&[u8]>,
    ) -> Result<Option<ApprovalReason>> {
        let words = proposal.words();
        let contents = words.iter().map(|(_, text)| text.as_bytes()).chain(file);
        let by_name = match proposal {
            Proposal::File { name, .. } | Proposal::Path { name, .. } => credentials::by_name(name),
            _ => None,
        };
        Ok(self
            .credential_in(contents)?
            .or(by_name)
            .map(|what| ApprovalReason::Credential(what.to_owned())))
    }

    pub(super) fn credential_in<'a>(
        &self,
        mut contents: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Option<&'static str>> {
        let (hubs, bridge) =
            self.store.read(|tx| Ok((hubs::all(tx)?, account::bridge_key(tx)?)))?;
        let mut own = vec![bridge.as_bytes(), self.identity.keys.store.expose_secret()];
        own.extend(hubs.iter().map(|hub| hub.api_key.as_bytes()));
        Ok(blocking(|| contents.find_map(|content| credentials::find(content, &own))))
    }

    /// Refuses a credential among words that the hub would read, and that nobody approves.
    pub(super) fn check_for_hub(&self, words: &str) -> Result<()> {
        link::refuse_in(words)?;
        self.credential_in([words.as_bytes()].into_iter())?.map_or(Ok(()), |what| {
            let cause = format!("that looks like it holds {what}, and the hub would read it");
            Err(Error::invalid(cause, "Leave it out."))
        })
    }
}
