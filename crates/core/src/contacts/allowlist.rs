//! Fingerprints that the person vouches for ahead of time.

use std::{path::PathBuf, sync::Arc};

use super::check::{self, list};
use crate::{
    base::{Error, ErrorCode, Result, disk},
    delivery::pins,
    policy::{AuditEvent, KeyStatus, PERSON},
    store::{Store, account, inbox, known_keys},
    transport::hub::Hubs,
    view::{AllowedKey, AuditKind, Settings},
};

const MAX_KEYS: usize = 10_000;

pub(crate) struct Allowlist {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
}

impl Allowlist {
    pub(crate) async fn allowlist(&self) -> Result<Vec<AllowedKey>> {
        self.store.read(known_keys::allowlist)
    }

    pub(crate) async fn allow(&self, list: String) -> Result<Vec<AllowedKey>> {
        let entries = list::parse(&list)?;
        let keys = entries.iter().map(|(key, _)| format!("key {key}"));
        let listed =
            AuditEvent::new(AuditKind::Trust, PERSON, "Added to the allowlist.").with_items(keys);
        let allowlist = self.store.write(|tx| {
            for (key, name) in entries {
                if known_keys::status(tx, key)? == KeyStatus::Revoked {
                    let next = "Take it off what you are adding. Nothing was added.";
                    return Err(Error::invalid(format!("you have revoked the key {key}"), next));
                }
                known_keys::set_status(tx, key, KeyStatus::Listed, name.as_deref())?;
            }
            tx.audit(listed)?;
            pins::apply_key_statuses(tx)?;
            let all = known_keys::allowlist(tx)?;
            if all.len() > MAX_KEYS {
                let next = "Shorten it. Nothing was added.";
                return Err(Error::invalid("an allowlist holds at most 10,000 keys", next));
            }
            Ok(all)
        })?;
        self.look_again()?;
        Ok(allowlist)
    }

    pub(crate) async fn allow_file(&self, path: PathBuf) -> Result<Vec<AllowedKey>> {
        self.allow(list::decode(&disk::read(&path, list::LIST_BYTES, "Split the list.")?)?).await
    }

    /// A contact whom the list verified stays verified: their key is no less theirs.
    pub(crate) async fn disallow(&self, fingerprint: String) -> Result<Vec<AllowedKey>> {
        let key = check::fingerprint(&fingerprint)?;
        self.store.write(|tx| {
            if known_keys::status(tx, key)? != KeyStatus::Listed {
                let cause = "that fingerprint is not on the allowlist";
                return Err(Error::new(ErrorCode::NotFound, cause, "Look at the list again."));
            }
            known_keys::set_status(tx, key, KeyStatus::Unknown, None)?;
            let event = AuditEvent::new(AuditKind::Trust, PERSON, "Took a key off the allowlist.");
            tx.audit(event.with_items([format!("key {key}")]))?;
            known_keys::allowlist(tx)
        })
    }

    pub(crate) async fn set_allowlist_only(&self, only: bool) -> Result<Settings> {
        let text = if only {
            "Chose to refuse every key but the allowlist's."
        } else {
            "Chose to take keys that are not on the allowlist."
        };
        let settings = self.store.write(|tx| {
            tx.audit(AuditEvent::new(AuditKind::Trust, PERSON, text))?;
            account::change_settings(tx, |settings| settings.allowlist_only = only)
        })?;
        self.look_again()?;
        Ok(settings)
    }

    /// What the list turned away lately may be welcome now.
    fn look_again(&self) -> Result<()> {
        let hubs = self.hubs.all();
        self.store.write(|tx| hubs.iter().try_for_each(|hub| inbox::queue_rejected(tx, hub.id)))?;
        self.hubs.wake_all();
        Ok(())
    }
}
