//! Fingerprints that the person vouches for ahead of time.

use std::path::PathBuf;

use super::Session;
use crate::{
    Error, ErrorCode, Result,
    audit::{Deed, PERSON},
    check::{self, list},
    disk,
    trust::Standing,
    view::{AllowedKey, AuditKind, Settings},
};

const MAX_KEYS: usize = 10_000;

impl Session {
    pub(crate) async fn allowlist(&self) -> Result<Vec<AllowedKey>> {
        self.store.run(|tx| tx.allowlist())
    }

    pub(crate) async fn allow(&self, list: String) -> Result<Vec<AllowedKey>> {
        let entries = list::parse(&list)?;
        let keys = entries.iter().map(|(key, _)| format!("key {key}"));
        let listed = Deed::new(AuditKind::Trust, PERSON, "Added to the allowlist.").of(keys);
        let allowlist = self.store.run(|tx| {
            for (key, name) in entries {
                if tx.standing(key)? == Standing::Revoked {
                    let next = "Take it off what you are adding. Nothing was added.";
                    return Err(Error::invalid(format!("you have revoked the key {key}"), next));
                }
                tx.set_standing(key, Standing::Listed, name.as_deref())?;
            }
            tx.audit(listed)?;
            tx.peers()?.iter_mut().try_for_each(|peer| tx.apply_standing(peer))?;
            Some(tx.allowlist()?).filter(|all| all.len() <= MAX_KEYS).ok_or_else(|| {
                Error::invalid(
                    "an allowlist holds at most 10,000 keys",
                    "Shorten it. Nothing was added.",
                )
            })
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
        self.store.run(|tx| {
            if tx.standing(key)? != Standing::Listed {
                let cause = "that fingerprint is not on the allowlist";
                return Err(Error::new(ErrorCode::NotFound, cause, "Look at the list again."));
            }
            tx.set_standing(key, Standing::Unknown, None)?;
            let deed = Deed::new(AuditKind::Trust, PERSON, "Took a key off the allowlist.");
            tx.audit(deed.of([format!("key {key}")]))?;
            tx.allowlist()
        })
    }

    pub(crate) async fn set_allowlist_only(&self, only: bool) -> Result<Settings> {
        let settings = self.change_settings(|settings| settings.allowlist_only = only)?;
        let text = if only {
            "Chose to refuse every key but the allowlist's."
        } else {
            "Chose to take keys that are not on the allowlist."
        };
        self.store.run(|tx| tx.audit(Deed::new(AuditKind::Trust, PERSON, text)))?;
        self.look_again()?;
        Ok(settings)
    }

    /// What the list turned away lately may be welcome now.
    fn look_again(&self) -> Result<()> {
        self.store.run(|tx| tx.want_rejected())?;
        self.lanes.wake_all();
        Ok(())
    }
}
