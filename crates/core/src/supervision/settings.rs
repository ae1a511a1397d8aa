//! The person's settings for models. Each change is audited.

use std::{path::PathBuf, sync::Arc};

use super::{approvals::requests, bridge::BuiltInAgent, policies};
use crate::{
    base::{Error, ErrorCode, Result, disk},
    contacts::Contacts,
    policy::AuditEvent,
    store::{Store, Switch, Tx, account},
    view::{Contact, Policy, Supervision},
};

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
        policies::change_policy(&self.contacts, &contact, policy, replies_per_hour)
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

fn current(tx: &Tx) -> Result<Supervision> {
    Ok(Supervision {
        paused: account::is_on(tx, Switch::Paused)?,
        commands: account::is_on(tx, Switch::Commands)?,
        drop_in: account::is_on(tx, Switch::DropIn)?,
        folders: policies::shared_folders(tx)?,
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
