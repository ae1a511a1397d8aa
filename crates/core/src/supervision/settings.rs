//! The person's settings for models. Each change is audited.

use std::{ops::RangeInclusive, path::PathBuf, sync::Arc};

use chaperone_wire::Id;

use super::{approvals::requests, bridge::BuiltInAgent};
use crate::{
    base::{Error, ErrorCode, Result, disk},
    contacts::Contacts,
    policy::AuditEvent,
    store::{Store, Switch, Tx, account, variant_name},
    view::{Contact, Policy, Supervision},
};

const REPLIES_PER_HOUR: RangeInclusive<u32> = 1..=10_000;
const MAX_FOLDERS: usize = 100;

pub(crate) struct ModelSettings {
    pub(crate) store: Arc<Store>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) bridge: Arc<BuiltInAgent>,
}

impl ModelSettings {
    pub(crate) async fn set_policy(
        &self,
        contact: String,
        policy: Option<Policy>,
        replies_per_hour: Option<u32>,
    ) -> Result<Contact> {
        change_policy(&self.contacts, &contact, policy, replies_per_hour)
    }

    pub(crate) async fn supervision(&self) -> Result<Supervision> {
        self.store.write(current)
    }

    pub(crate) async fn pause_models(&self, paused: bool) -> Result<Supervision> {
        let text = if paused { "Paused all models." } else { "Resumed all models." };
        let supervision =
            self.decide(text, |tx| account::set_switch(tx, Switch::Paused, paused))?;
        if paused {
            self.bridge.end_job();
        }
        Ok(supervision)
    }

    pub(crate) async fn allow_commands(&self, allowed: bool) -> Result<Supervision> {
        let text = if allowed {
            "Let commands read and send."
        } else {
            "Stopped commands from reading and sending."
        };
        self.decide(text, |tx| account::set_switch(tx, Switch::Commands, allowed))
    }

    pub(crate) async fn share_folder(&self, path: PathBuf) -> Result<Supervision> {
        let path = disk::resolve(&path)?;
        let folder = path.to_str().filter(|_| path.is_dir()).ok_or_else(|| {
            Error::invalid(format!("“{}” is not a folder", disk::shown(&path)), "Choose a folder.")
        })?;
        self.decide(&format!("Shared the folder {folder} with models."), |tx| {
            if current(tx)?.folders.len() >= MAX_FOLDERS {
                return Err(Error::invalid("100 folders are shared already", "Stop sharing one."));
            }
            set_shared(tx, folder, true)
        })
    }

    /// `folder` is as it is listed, or another path to the same place.
    pub(crate) async fn unshare_folder(&self, folder: String) -> Result<Supervision> {
        let resolved = disk::resolve(folder.as_ref()).map(|path| path.display().to_string());
        self.decide(&format!("Stopped sharing the folder {folder}."), |tx| {
            if set_shared(tx, &folder, false)?
                || set_shared(tx, &resolved.unwrap_or_default(), false)?
            {
                return Ok(true);
            }
            Err(Error::new(
                ErrorCode::NotFound,
                "that folder is not shared",
                "Look at the list again.",
            ))
        })
    }

    /// `change` returns whether it changed anything.
    fn decide(&self, text: &str, change: impl FnOnce(&Tx) -> Result<bool>) -> Result<Supervision> {
        self.store.write(|tx| {
            if change(tx)? {
                tx.audit(AuditEvent::by_person(text))?;
            }
            current(tx)
        })
    }
}

pub(super) fn change_policy(
    contacts: &Contacts,
    contact: &str,
    policy: Option<Policy>,
    replies_per_hour: Option<u32>,
) -> Result<Contact> {
    if replies_per_hour
        .is_some_and(|it| policy != Some(Policy::Run) || !REPLIES_PER_HOUR.contains(&it))
    {
        let next =
            "A budget goes with letting the AI run, and is from 1 to 10,000 replies an hour.";
        return Err(Error::invalid("that budget cannot be set", next));
    }
    contacts.change(contact, |tx, record| {
        save_policy(tx, &record.id, policy, replies_per_hour)?;
        (record.policy, record.replies_per_hour) = (policy, replies_per_hour);
        let rules = record.effective_policy(account::is_on(tx, Switch::DropIn)?);
        let setting = match (rules.policy, rules.replies_per_hour) {
            (Policy::Off, _) => "keep away".to_owned(),
            (Policy::AskAlways, _) => "ask before it reads or sends".to_owned(),
            (Policy::AskToSend, _) => "ask before it sends".to_owned(),
            (Policy::Run, None) => "let it run".to_owned(),
            (Policy::Run, Some(budget)) => format!("let it run, {budget} replies an hour"),
        };
        tx.audit(
            AuditEvent::by_person(format!("Set the AI's policy: {setting}."))
                .about(&record.id, None),
        )
    })
}

pub(super) fn current(tx: &Tx) -> Result<Supervision> {
    let folders = "SELECT path FROM shared_folders ORDER BY path";
    Ok(Supervision {
        paused: account::is_on(tx, Switch::Paused)?,
        commands: account::is_on(tx, Switch::Commands)?,
        drop_in: account::is_on(tx, Switch::DropIn)?,
        folders: tx.values(folders, [])?,
        pending: requests::pending_totals(tx)?.0,
    })
}

/// Returns whether that is a change.
fn set_shared(tx: &Tx, path: &str, shared: bool) -> Result<bool> {
    let sql = if shared {
        "INSERT OR IGNORE INTO shared_folders VALUES (?)"
    } else {
        "DELETE FROM shared_folders WHERE path = ?"
    };
    Ok(tx.count_changes(sql, [path])? > 0)
}

fn save_policy(
    tx: &Tx,
    contact: &Id,
    policy: Option<Policy>,
    replies_per_hour: Option<u32>,
) -> Result<()> {
    tx.execute(
        "UPDATE contacts SET policy = ?, replies_per_hour = ? WHERE agent_id = ?",
        (policy.and_then(variant_name), replies_per_hour, contact),
    )
}
