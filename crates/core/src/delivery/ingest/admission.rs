//! What becomes of each task that a transport hands over.
//!
//! Who is in a task, and that it is encrypted, are settled when it is first stored. Nothing that a
//! carrier says later changes either.

use chaperone_crypto::{AuthenticatedHeader, Extension, PublicKey, Sealed, TaskContent, Verified};
use chaperone_protocol::{Conversation, IncomingTask};
use chaperone_wire::{Id, TaskStatus};

use super::{Ingest, cause::RejectionCause, effects, outcome};
use crate::{
    base::{HubId, Result, blocking, text},
    delivery::{
        introductions,
        notifier::{Notice, Outcome},
        trust,
    },
    policy::{ContactRecord, HubRoute},
    store::{
        DomainEvent, Sender, TaskArrival, Tx, arrivals, contacts, control_tasks, conversations,
        hubs, invitations, known_keys, messages, recovery, routes, tasks,
    },
    view::{Barrier, Delivery},
};

const DECLINE_REASON_CHARS: usize = 1_000;

/// A task as its carrier gives it. None of this has been checked.
pub(crate) struct SealedTask {
    pub(crate) arrival: TaskArrival,
    /// Of the other party.
    pub(crate) route: HubRoute,
    pub(crate) envelope: Option<Sealed>,
}

pub(crate) enum Admission {
    Open(TaskReader),
    /// It is rejected, belongs on another hub, or is with someone who is blocked or removed.
    Closed,
    /// The key of this contact has changed.
    Disputed(ContactRecord),
}

/// What it takes to read one task's messages.
pub(crate) struct TaskReader {
    pub(crate) task: Id,
    pub(crate) contact: Id,
    /// What the hub knows the contact by.
    pub(super) route: HubRoute,
    /// What it knows us by.
    pub(super) me: Id,
    /// The keys that sign for the contact, or why what they send is rejected.
    pub(super) signers: Result<Vec<PublicKey>, Barrier>,
}

impl TaskReader {
    /// For a task that is in the history, with a contact on `hub` whom nothing bars.
    pub(crate) fn of_known(tx: &Tx, hub: HubId, task: &Id) -> Result<Option<Self>> {
        let Some(contact) = tasks::contact_of_exchanged(tx, task)? else { return Ok(None) };
        let Some(record) = contacts::find(tx, &contact)? else { return Ok(None) };
        Ok(Self::new(tx, hub, task, &record)?.filter(|reader| reader.signers.is_ok()))
    }

    /// Gives nothing for a contact who is elsewhere, so that no hub can speak in another's task.
    fn new(tx: &Tx, hub: HubId, task: &Id, record: &ContactRecord) -> Result<Option<Self>> {
        let route = record.hub_route().filter(|route| route.hub == hub).cloned();
        let Some((route, me)) = route.zip(hubs::own_id(tx, hub)?) else { return Ok(None) };
        let signers = match trust::signing_key(tx, record)? {
            Ok(key) => Ok(known_keys::signers(tx, &record.id, key)?),
            Err(barrier) => Err(barrier),
        };
        Ok(Some(Self { task: task.clone(), contact: record.id.clone(), route, me, signers }))
    }
}

/// A contact who has moved, and a joiner who has given up before we ever saw them, each leave
/// control tasks behind. With no contact, those cannot be opened, and are no cause for alarm.
fn is_left_from_a_join(tx: &Tx, task: &SealedTask) -> Result<bool> {
    let has_ended = task.arrival.status == TaskStatus::Cancelled;
    Ok(routes::is_former(tx, &task.route)?
        || has_ended && invitations::exist_on(tx, task.route.hub)?)
}

impl Ingest {
    pub(crate) fn admit_task(&self, task: SealedTask) -> Result<Admission> {
        let from = &task.arrival.from;
        let known = self
            .store
            .peek(|tx| tasks::find(tx, &from.task))?
            .filter(|known| known.delivery != Delivery::Rejected);
        let contact = known.as_ref().map_or(&from.contact, |known| &known.contact);
        let Some(record) = self.store.peek(|tx| contacts::find(tx, contact))? else {
            if known.is_some() || self.store.peek(|tx| is_left_from_a_join(tx, &task))? {
                return Ok(Admission::Closed);
            }
            self.store_task(&task, Err(RejectionCause::NotAContact { is_own: from.outgoing }))?;
            return Ok(Admission::Closed);
        };
        let reader =
            self.store.peek(|tx| TaskReader::new(tx, task.route.hub, &from.task, &record))?;
        let Some(reader) = reader else { return Ok(Admission::Closed) };
        let is_open = match (&reader.signers, known) {
            (Err(Barrier::KeyChanged), _) => return Ok(Admission::Disputed(record)),
            (Err(Barrier::Blocked), _) => false,
            (_, Some(known)) => known.delivery != Delivery::Unsent,
            (Err(barrier), None) => {
                self.store_task(&task, Err(RejectionCause::Barred(*barrier)))?
            }
            (Ok(theirs), None) => {
                self.store_task(&task, self.open_task(&task, theirs, &reader.me)?)?
            }
        };
        // An invitation may have made its contact one with another, or have removed them.
        let is_same = self
            .store
            .peek(|tx| contacts::at(tx, &reader.route))?
            .is_some_and(|it| it.id == reader.contact);
        Ok(if is_open && is_same { Admission::Open(reader) } else { Admission::Closed })
    }

    /// Takes in the state that the hub gives, once the messages that it had by then are read.
    pub(crate) fn receive_status(&self, reader: &TaskReader, status: TaskStatus) -> Result<()> {
        self.store.write(|tx| {
            if control_tasks::is_control(tx, &reader.task)? {
                return Ok(());
            }
            let (contact, id) = (conversations::load_contact(tx, &reader.contact)?, &reader.task);
            // No change leads back to `submitted`, so the hub has lost the task, and it was put
            // back.
            let is_stale = recovery::is_recovering(tx, reader.route.hub)?
                || status == TaskStatus::Submitted && contact.exchanges_receipts();
            if is_stale {
                if conversations::with_task(tx, id, |task| {
                    task.receive_stale_status(&contact, status)
                })? {
                    recovery::set_needs_repair(tx, id, true)?;
                }
            } else if conversations::with_task(tx, id, |task| {
                task.receive_hub_status(&contact, status)
            })? {
                let sentence = format!("The hub gave a task as {status}, which nobody has signed.");
                outcome::audit_rejection(tx, &reader.task, &sentence)?;
            }
            tasks::show_agreed_status(tx, &reader.task)
        })
    }

    /// Shows why the contact turned a task down. PairAI's client tells that only to the hub, so it
    /// is given as the hub's word.
    pub(crate) fn receive_decline_reason(&self, reader: &TaskReader, reason: &str) -> Result<()> {
        let reason = text::label(reason, DECLINE_REASON_CHARS);
        self.store.write(|tx| {
            if reason.is_empty()
                || control_tasks::is_control(tx, &reader.task)?
                || !tasks::set_decline_reason(tx, &reader.task, &reason)?
            {
                return Ok(());
            }
            let notice = format!(
                "The hub says that your contact turned this task down. Their reason was neither \
                 encrypted nor signed, so the hub may have written it: “{reason}”"
            );
            messages::add_unread_notice(tx, &reader.task, &notice).map(drop)
        })
    }

    fn open_task(
        &self,
        task: &SealedTask,
        theirs: &[PublicKey],
        me: &Id,
    ) -> Result<Result<Verified<TaskContent>, RejectionCause>> {
        let Some(envelope) = &task.envelope else { return Ok(Err(RejectionCause::NotEncrypted)) };
        let (from, own) = (&task.arrival.from, self.store.peek(|tx| self.identity.signers(tx))?);
        let signers = if from.outgoing { &own } else { theirs };
        Ok(blocking(|| self.identity.open(envelope, signers, &from.task, me))
            .map_err(RejectionCause::from))
    }

    /// Returns whether it is genuine.
    fn store_task(
        &self,
        SealedTask { arrival, route, .. }: &SealedTask,
        opened: Result<Verified<TaskContent>, RejectionCause>,
    ) -> Result<bool> {
        let Sender { task, contact, .. } = &arrival.from;
        let header =
            opened.as_ref().ok().and_then(|it| Some(it.chaperone.as_ref()?.header.clone()));
        let (outcome, is_genuine, notice) = self.store.write(|tx| {
            let received = match opened {
                Ok(signed) => conversations::with_conversation(
                    tx,
                    self.identity.local(),
                    contact,
                    task,
                    |conversation| receive_task(tx, conversation, arrival, signed),
                )?,
                Err(cause) => Err(cause),
            };
            match received {
                Ok(outcome) => Ok((outcome, true, introduce(tx, &arrival.from, header)?)),
                Err(cause) => Ok((outcome::reject_task(tx, arrival, route, &cause)?, false, None)),
            }
        })?;
        self.notifier.report(task, &[outcome]);
        if let Some(notice) = notice {
            self.notifier.report_invitation(notice);
        }
        Ok(is_genuine)
    }
}

/// Only a task that names us as its reader becomes a control task.
fn introduce(
    tx: &Tx,
    from: &Sender,
    header: Option<AuthenticatedHeader>,
) -> Result<Option<Notice>> {
    if from.outgoing || !control_tasks::is_control(tx, &from.task)? {
        return Ok(None);
    }
    match header {
        Some(AuthenticatedHeader { join: Some(request), .. }) => {
            introductions::receive_request(tx, &from.contact, &request)
        }
        Some(AuthenticatedHeader { join_answer: Some(answer), .. }) => {
            introductions::receive_answer(tx, &from.contact, &answer)
        }
        _ => Ok(None),
    }
}

fn receive_task(
    tx: &Tx,
    conversation: &mut Conversation,
    arrival: &TaskArrival,
    signed: Verified<TaskContent>,
) -> Result<Result<Outcome, RejectionCause>> {
    let from = &arrival.from;
    let written_at = signed.chaperone.as_ref().and_then(|extension| extension.header.at);
    let (incoming, mut effects) =
        (IncomingTask { signed, is_own: from.outgoing, hub_status: arrival.status }, Vec::new());
    let received = conversation.receive_task(incoming, &mut effects, tx.now())?;
    effects::apply(tx, from, conversation, effects, None, written_at)?;
    let content = match received {
        Ok(content) => content,
        Err(rejection) => return Ok(Err(RejectionCause::Protocol(rejection))),
    };
    if conversation.task.is_control {
        control_tasks::insert(tx, &from.task, &from.contact, from.outgoing)?;
        return Ok(Ok(Outcome::Nothing));
    }
    let created_at = written_at.map_or(arrival.created_at, |at| at.clamp(0, tx.now()));
    arrivals::insert_task(
        tx,
        &TaskArrival { from: from.clone(), status: conversation.task.status.agreed, created_at },
        None,
    )?;
    if let Some(content) = &content {
        set_title(tx, from, &content.title, &content.description, content.chaperone.as_ref())?;
    }
    Ok(Ok(Outcome::of(from, content.is_some())))
}

pub(super) fn set_title(
    tx: &Tx,
    from: &Sender,
    title: &str,
    description: &str,
    extension: Option<&Extension>,
) -> Result<()> {
    arrivals::set_title(tx, from, title, description, extension)?;
    if from.outgoing {
        return Ok(());
    }
    tx.publish(DomainEvent::Arrived { task: &from.task, seq: None })
}
