//! The person's settings for models. Each change is audited.

use std::{path::PathBuf, sync::Arc};

use super::{
    ai_messages,
    approvals::requests,
    bridge::BuiltInAgent,
    policies,
    walls::{self, pairs},
};
use crate::{
    base::{Error, ErrorCode, Result, disk},
    contacts::Contacts,
    policy::{Principal, on_computer},
    store::{Store, Switch, Tx, account, contacts},
    view::{AiMessageKind, Contact, ContactFolder, Policy, Supervision},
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

    pub(crate) async fn pause_models(&self, by: Principal, paused: bool) -> Result<Supervision> {
        if !paused && matches!(by, Principal::Device(_)) {
            return Err(on_computer());
        }
        let text = if paused { "Paused your AI." } else { "Resumed your AI." };
        let supervision =
            self.decide_as(by, text, |tx| account::set_switch(tx, Switch::Paused, paused))?;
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

    pub(crate) async fn clear_label(&self) -> Result<Supervision> {
        self.decide("Cleared the list of whom AI tools have read from.", walls::clear_tools_label)
    }

    pub(crate) async fn allow_pair(
        &self,
        one: String,
        other: String,
        allowed: bool,
    ) -> Result<Supervision> {
        let (one, other) =
            self.store.read(|tx| Ok((contacts::named(tx, one)?, contacts::named(tx, other)?)))?;
        if one.id == other.id {
            return Err(Error::invalid("that names one contact twice", "Name two contacts."));
        }
        let both = format!("{} and {}", one.label(), other.label());
        let text = match allowed {
            true => format!("Let content pass unasked between {both}."),
            false => format!("Stopped content from passing unasked between {both}."),
        };
        self.decide(&text, |tx| pairs::set_allowed(tx, &one.id, &other.id, allowed))
    }

    pub(crate) async fn share_folder(&self, path: PathBuf) -> Result<Supervision> {
        self.share_folder_for(None, path).await
    }

    pub(crate) async fn share_folder_for(
        &self,
        contact: Option<String>,
        path: PathBuf,
    ) -> Result<Supervision> {
        let path = disk::resolve(&path)?;
        let folder = path.to_str().filter(|_| path.is_dir()).ok_or_else(|| {
            Error::invalid(format!("“{}” is not a folder", disk::shown(&path)), "Choose a folder.")
        })?;
        let contact = match contact {
            Some(contact) => Some(self.store.read(|tx| contacts::named(tx, contact))?),
            None => None,
        };
        let whom = contact.as_ref().map(|it| format!(", for {}", it.label())).unwrap_or_default();
        self.decide(&format!("Shared the folder {folder} with your AI{whom}."), |tx| {
            let is_changed = policies::share(tx, folder, contact.as_ref().map(|it| &it.id))?;
            let count = policies::shared_folders(tx)?.len() + policies::contact_folders(tx)?.len();
            if count > MAX_FOLDERS {
                return Err(Error::invalid("100 folders are shared already", "Stop sharing one."));
            }
            Ok(is_changed)
        })
    }

    /// `folder` is as it is listed, or another path to the same place.
    pub(crate) async fn unshare_folder(&self, folder: String) -> Result<Supervision> {
        let resolved = disk::resolve(folder.as_ref()).map(|path| path.display().to_string());
        self.decide(&format!("Stopped sharing the folder {folder}."), |tx| {
            if policies::unshare(tx, &folder)?
                || policies::unshare(tx, &resolved.unwrap_or_default())?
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
        self.decide_as(Principal::Person, text, change)
    }

    fn decide_as(
        &self,
        by: Principal,
        text: &str,
        change: impl FnOnce(&Tx) -> Result<bool>,
    ) -> Result<Supervision> {
        self.store.write(|tx| {
            if change(tx)? {
                tx.audit(tx.decision_by(by, text)?)?;
            }
            current(tx)
        })
    }
}

fn current(tx: &Tx) -> Result<Supervision> {
    let contact_folders = policies::contact_folders(tx)?
        .into_iter()
        .map(|(path, contact)| Ok(ContactFolder { path, contact: walls::name(tx, &contact)? }));
    let pairs = pairs::all(tx)?
        .into_iter()
        .map(|(one, other)| Ok([walls::name(tx, &one)?, walls::name(tx, &other)?]));
    Ok(Supervision {
        paused: account::is_on(tx, Switch::Paused)?,
        commands: account::is_on(tx, Switch::Commands)?,
        drop_in: account::is_on(tx, Switch::DropIn)?,
        folders: policies::shared_folders(tx)?,
        contact_folders: contact_folders.collect::<Result<_>>()?,
        read_from: walls::named(tx, &walls::tools_label(tx)?)?,
        pairs: pairs.collect::<Result<_>>()?,
        pending: requests::pending_totals(tx)?.0,
        questions: ai_messages::open(tx, AiMessageKind::Question)?.len() as u32,
    })
}
