//! The person's settings for models. Each change is audited.

use std::{ops::RangeInclusive, path::PathBuf};

use super::Session;
use crate::{
    Error, ErrorCode, Result,
    audit::Deed,
    disk, lock,
    store::{Switch, Tx},
    view::{Contact, Policy, Supervision},
};

const REPLIES_PER_HOUR: RangeInclusive<u32> = 1..=10_000;
const MAX_FOLDERS: usize = 100;

impl Session {
    pub(crate) async fn supervision(&self) -> Result<Supervision> {
        self.store.run(|tx| tx.supervision())
    }

    pub(crate) async fn set_policy(
        &self,
        contact: String,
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
        self.change_contact(&contact, |tx, peer| {
            tx.set_policy(&peer.id, policy, replies_per_hour)?;
            (peer.policy, peer.replies_per_hour) = (policy, replies_per_hour);
            let leave = tx.leave(peer)?;
            let setting = match (leave.policy, leave.replies_per_hour) {
                (Policy::Off, _) => "keep away".to_owned(),
                (Policy::AskAlways, _) => "ask before it reads or sends".to_owned(),
                (Policy::AskToSend, _) => "ask before it sends".to_owned(),
                (Policy::Run, None) => "let it run".to_owned(),
                (Policy::Run, Some(budget)) => format!("let it run, {budget} replies an hour"),
            };
            tx.audit(
                Deed::decision(format!("Set the AI's policy: {setting}.")).about(&peer.id, None),
            )
        })
    }

    pub(crate) async fn pause_models(&self, paused: bool) -> Result<Supervision> {
        let text = if paused { "Paused all models." } else { "Resumed all models." };
        let supervision = self.decide(text, |tx| tx.turn(Switch::Paused, paused))?;
        if paused {
            lock(&self.bridge_job).cancel();
        }
        Ok(supervision)
    }

    pub(crate) async fn allow_commands(&self, allowed: bool) -> Result<Supervision> {
        let text = if allowed {
            "Let commands read and send."
        } else {
            "Stopped commands from reading and sending."
        };
        self.decide(text, |tx| tx.turn(Switch::Commands, allowed))
    }

    pub(crate) async fn share_folder(&self, path: PathBuf) -> Result<Supervision> {
        let path = disk::resolve(&path)?;
        let folder = path.to_str().filter(|_| path.is_dir()).ok_or_else(|| {
            Error::invalid(format!("“{}” is not a folder", disk::shown(&path)), "Choose a folder.")
        })?;
        self.decide(&format!("Shared the folder {folder} with models."), |tx| {
            if tx.supervision()?.folders.len() >= MAX_FOLDERS {
                return Err(Error::invalid("100 folders are shared already", "Stop sharing one."));
            }
            tx.share_folder(folder, true)
        })
    }

    /// `folder` is as it is listed, or another path to the same place.
    pub(crate) async fn unshare_folder(&self, folder: String) -> Result<Supervision> {
        let resolved = disk::resolve(folder.as_ref()).map(|path| path.display().to_string());
        self.decide(&format!("Stopped sharing the folder {folder}."), |tx| {
            if tx.share_folder(&folder, false)?
                || tx.share_folder(&resolved.unwrap_or_default(), false)?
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
        self.store.run(|tx| {
            if change(tx)? {
                tx.audit(Deed::decision(text))?;
            }
            tx.supervision()
        })
    }
}
