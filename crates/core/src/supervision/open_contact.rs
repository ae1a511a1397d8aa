//! The one way from a model's word for a contact or a task to the thing itself.

use chaperone_crypto::Fingerprint;
use chaperone_wire::Id;

use super::{
    call::Caller,
    clearances,
    fence::{self, Origin},
    walls,
};
use crate::{
    base::{Error, ErrorCode, Result, text},
    delivery::trust,
    policy::{Clearance, ContactRecord, EffectivePolicy, Key, Pin, Visibility},
    store::{ContactRef, Switch, Tx, account, contacts, tasks},
    view::{Delivery, Kind, Message, Policy, Task},
};

/// The contact whom `caller` means. To one who is confined, any other is as unknown as a stranger.
pub(super) fn named_by(tx: &Tx, caller: &Caller, typed: &str) -> Result<ContactRecord> {
    let Some(only) = &caller.only else { return contacts::named(tx, typed) };
    let record = contacts::get(tx, only)?;
    let typed = fence::label(typed);
    let names = [Some(record.id.as_str()), Some(record.name.as_str()), record.alias.as_deref()];
    let bare = typed.strip_prefix("id:").unwrap_or(&typed).trim().to_lowercase();
    if names.into_iter().flatten().any(|name| fence::label(name).to_lowercase() == bare) {
        return Ok(record);
    }
    let cause = format!("no contact is called “{typed}”");
    Err(Error::new(ErrorCode::NotFound, cause, "Check the id against a fresh list."))
}

/// Whose words a text is.
#[derive(Clone, Copy)]
pub(super) enum Writer {
    Us,
    Contact,
    /// It was forwarded, so it cannot be taken for the words of whoever sent it.
    Unknown,
}

impl Writer {
    pub(super) fn of_task(task: &Task) -> Self {
        if task.outgoing { Self::Us } else { Self::Contact }
    }

    pub(super) fn of(message: &Message) -> Self {
        match message {
            Message { forwarded: true, .. } => Self::Unknown,
            Message { outgoing: true, .. } | Message { kind: Kind::Rejected, .. } => Self::Us,
            _ => Self::Contact,
        }
    }
}

/// A contact who is open to models.
pub(crate) struct OpenContact {
    pub(super) record: ContactRecord,
    pub(super) rules: EffectivePolicy,
    key: Key,
}

impl OpenContact {
    /// A refusal never has their name in it: they chose that, and they do not reach the model.
    pub(super) fn of(tx: &Tx, contact: impl Into<ContactRef>) -> Result<Self> {
        Self::check(tx, contacts::named(tx, contact)?)?
    }

    /// The inner error says why the contact is closed to models.
    fn check(tx: &Tx, record: ContactRecord) -> Result<Result<Self>> {
        let key = match trust::usable_key(tx, &record)? {
            Ok(key) => key,
            Err(barrier) => {
                let next = "Tell the person. Only they can decide about it.".to_owned();
                return Ok(Err(Error { next, ..barrier.explain("this contact") }));
            }
        };
        let rules = record.effective_policy(account::is_on(tx, Switch::DropIn)?);
        if rules.policy == Policy::Off {
            let cause = match record.policy {
                None => "this contact is not verified, so nothing passes between them and a model",
                Some(_) => "the person keeps this contact away from models",
            };
            let next = "Tell the person. They can change that on the contact's page in Chaperone.";
            return Ok(Err(Error::new(ErrorCode::Barred, cause, next)));
        }
        Ok(Ok(Self { record, rules, key }))
    }

    /// As [`Self::of`], with nothing for a contact who is closed to `caller`.
    pub(super) fn if_open(tx: &Tx, caller: &Caller, contact: &Id) -> Result<Option<Self>> {
        let Some(record) = contacts::find(tx, contact)?.filter(|_| caller.can_reach(contact))
        else {
            return Ok(None);
        };
        Ok(Self::check(tx, record)?.ok())
    }

    /// A task that is not closed to `caller`. Its content may still need asking for.
    pub(super) fn in_task(tx: &Tx, caller: &Caller, id: &str) -> Result<(Self, Task)> {
        let unknown = || {
            let next = "If it is one that you started, it may still wait for approval.";
            Error::new(
                ErrorCode::NotFound,
                format!("there is no task “{}”", fence::label(id)),
                next,
            )
        };
        let task = tasks::find_undeleted(tx, &text::label(id, 80))?.ok_or_else(unknown)?;
        let clearance = clearances::get(tx, &task.task_id, None)?;
        let is_persons_draft = task.delivery == Delivery::Unsent && clearance.cleared.is_none();
        if is_persons_draft || !caller.can_read(&walls::label_of_task(tx, &task)?) {
            return Err(unknown());
        }
        if task.delivery == Delivery::Rejected {
            return Err(Error::invalid(task.problem.unwrap_or_default(), "Tell the person."));
        }
        let open_contact = Self::of(tx, &task.contact)?;
        if open_contact.rules.visibility(clearance) == Visibility::Closed {
            let cause = "the person has chosen not to show you this task";
            return Err(Error::new(ErrorCode::Barred, cause, "Leave it to them."));
        }
        Ok((open_contact, task))
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        self.key.fingerprint()
    }

    pub(super) fn name(&self) -> String {
        fence::label(self.record.label())
    }

    pub(super) fn trust(&self, clearance: Clearance) -> &'static str {
        match self.record.pin {
            Pin::Verified(_) if !clearance.doubted => "verified",
            _ => "unverified",
        }
    }

    /// At most `limit` bytes of a text, fenced unless our own side wrote it.
    pub(super) fn quote(
        &self,
        text: &str,
        writer: Writer,
        clearance: Clearance,
        limit: usize,
    ) -> String {
        let (text, rest) = fence::cut(text, limit);
        let source = match writer {
            _ if text.is_empty() => return rest,
            Writer::Us => return format!("{text}{rest}"),
            Writer::Unknown => Origin { name: "a forwarded message", agent: "", trust: "none" },
            Writer::Contact => Origin {
                name: self.record.label(),
                agent: &self.record.id,
                trust: self.trust(clearance),
            },
        };
        source.fence(text) + &rest
    }
}
