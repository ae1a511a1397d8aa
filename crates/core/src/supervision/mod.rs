//! All that a model can do, whichever way it is connected, and the person's say in it.
//!
//! Inbound, content reaches a model only if its [`EffectivePolicy`](crate::policy::EffectivePolicy)
//! allows that, and inside a [`fence`]. Outbound, what a model writes becomes a plan, which is
//! carried out at once or waits among the [`approvals`], as it does if it would cross [`walls`].
//! Nothing in [`tools`] approves, verifies, changes a policy or gives out a key. Each of those is a
//! call that only the person can make.

pub(crate) mod ai_messages;
pub(crate) mod approvals;
mod assistant;
mod auditing;
pub(crate) mod bridge;
mod budget;
pub(crate) mod call;
mod clearances;
mod credentials;
pub(crate) mod fence;
mod gate;
mod open_contact;
mod outbox_folder;
mod policies;
mod settings;
pub(crate) mod tools;
mod updates;
pub(crate) mod walls;

use chaperone_wire::Id;

use self::approvals::{Proposal, outgoing, requests};
pub(crate) use self::{
    assistant::Assistant,
    auditing::AuditLog,
    call::{Answer, Call, Caller},
    gate::Gate,
    outbox_folder::FolderProposer,
    settings::ModelSettings,
};
use crate::{
    base::Result,
    store::{DomainEvent, Tx, messages},
};

/// Keeps updates, requests and policies in step with what happens in the layers below.
pub(crate) fn on_event(tx: &Tx, event: &DomainEvent) -> Result<()> {
    let lapse_in = |task: &Id, why| {
        requests::lapse(tx, why, |request| request.plan.task.as_ref() == Some(task))
    };
    match *event {
        DomainEvent::Arrived { task, seq } => updates::insert(tx, Some(task), seq, None),
        DomainEvent::Amended { task, seq } => {
            clearances::withdraw(tx, seq)?;
            updates::forget_message(tx, task, seq)?;
            let message = messages::get(tx, seq)?;
            if message.deleted_at.is_some() && !message.outgoing {
                updates::insert(tx, Some(task), Some(seq), None)?;
            }
            requests::lapse(tx, "A message in it has been changed since.", |request| match &request
                .plan
                .proposal
            {
                Proposal::Read { messages, .. } => messages.contains(&seq),
                Proposal::Edit { message: id, .. } => message.outgoing && *id == message.id,
                _ => false,
            })
        }
        DomainEvent::TitleArrived { task } => lapse_in(task, "The task's title has come since."),
        // Approving it would put the model's words back.
        DomainEvent::DraftEdited { task } => lapse_in(task, "The person has changed the draft."),
        DomainEvent::KeyWithdrawn { contact, is_doubted } => {
            clearances::withdraw_key(tx, contact, is_doubted)?;
            walls::pairs::end_all_of(tx, contact)?;
            let why = "The contact's key has changed, or was revoked.";
            requests::lapse(tx, why, |request| request.plan.contact.as_ref() == Some(contact))
        }
        DomainEvent::KeyEndorsed { contact } => {
            // A thief can endorse a key too, so it gets nothing that the person allowed for the old
            // one.
            policies::end_running(tx, contact)?;
            walls::pairs::end_all_of(tx, contact)?;
            outgoing::withhold_from_retransmission(tx, contact)?;
            let why = "The contact has replaced their key, or moved to another hub.";
            requests::lapse(tx, why, |request| request.plan.contact.as_ref() == Some(contact))
        }
        DomainEvent::Expiring => updates::delete_expired(tx),
        DomainEvent::HubRemoved { .. }
        | DomainEvent::MessageSent { .. }
        | DomainEvent::Retrying { .. }
        | DomainEvent::OwnKeyRevoked => Ok(()),
    }
}
