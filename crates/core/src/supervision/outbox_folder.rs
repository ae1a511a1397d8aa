//! What is put in an outbox folder. Any program can write there, so it passes the gate as a
//! model's file does, and waits for the person where the contact's setting says so.

use std::{path::PathBuf, sync::Arc};

use chaperone_wire::Id;

use super::{
    approvals::{Plan, Proposal, carry_out, file_proposal, filing, outgoing, requests},
    budget,
    call::Caller,
    gate::Gate,
    walls,
};
use crate::{
    base::Result,
    delivery::{Notifier, Wakers, trust},
    files::{local::Source, sending, watch::FileProposer},
    policy::ApprovalReason,
    store::{Store, Switch, Tx, account, contacts, tasks},
};

const CLIENT: &str = "Outbox folder";

pub(crate) struct FolderProposer {
    pub(crate) store: Arc<Store>,
    pub(crate) gate: Arc<Gate>,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) notifier: Arc<Notifier>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl FileProposer for FolderProposer {
    fn propose(
        &self,
        task: &Id,
        source: &Source,
        record: &dyn Fn(&Tx) -> Result<()>,
    ) -> Result<()> {
        let takes_parts = self.store.peek(|tx| sending::receiver(tx, task))?.takes_parts;
        let (proposal, content) = file_proposal::of_source(source, "", takes_parts, true)?;
        let suspicion = match self.gate.find_credential(&proposal, Some(&content))? {
            None => self.gate.find_credential_in_folder(source)?,
            found => found,
        };
        let label = walls::on_disk::label_of(&self.store, source)?;
        let content = matches!(proposal, Proposal::File { .. }).then_some(content);
        let mut plan = Plan { task: Some(task.clone()), label, ..Plan::about(None, proposal) };
        let file = outgoing::attachment(&self.store, &self.folder, &plan, content.clone());
        let asked = self.store.write(|tx| {
            let task = tasks::get(tx, task)?;
            trust::check_writable(tx, &task)?;
            record(tx)?;
            let path = source.root.display().to_string();
            requests::lapse(tx, "The file has changed since.", |it| {
                it.plan.proposal.watched_path() == Some(&path)
            })?;
            let contact = &task.contact;
            plan.contact = Some(contact.clone());
            plan.fingerprint =
                Some(trust::require_sending_key(tx, contact)?.fingerprint().to_string());
            let policy =
                contacts::get(tx, contact)?.effective_policy(account::is_on(tx, Switch::DropIn)?);
            let by_policy = policy.reason_to_ask(false, budget::spent(tx, contact, false)?);
            let by_pause = account::is_on(tx, Switch::Paused)?.then_some(ApprovalReason::Decision);
            let crosses =
                !policy.drop_in && !walls::kept_from(tx, &plan.label, contact)?.is_empty();
            let by_wall = crosses.then_some(ApprovalReason::Wall);
            if let Some(reason) = suspicion.or(by_policy).or(by_pause).or(by_wall) {
                let request =
                    filing::file(tx, &Caller::new(CLIENT, None), plan, content.as_deref(), reason)?;
                return request.plan.summary(tx).map(Some);
            }
            budget::spend(tx, contact, false)?;
            carry_out(tx, CLIENT, &Id::random(), &plan, file?.as_ref(), None)?;
            Ok(None)
        })?;
        match asked {
            Some(summary) => {
                self.notifier.report_request(CLIENT, &summary, "A file waits for your approval.")
            }
            None => self.wakers.wake_senders(),
        }
        Ok(())
    }
}
