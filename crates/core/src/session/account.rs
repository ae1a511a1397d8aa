//! The profile's own affairs: its settings, its vault and its API key.

use std::{io::Write, ops::RangeInclusive, path::PathBuf};

use chaperone_vault::Error::LeftInKeychain;
use chaperone_wire::NewApiKey;
use zeroize::Zeroizing;

use super::{Rest, Session, setup};
use crate::{
    Error, Result, Secret,
    audit::Deed,
    blocking, disk,
    hub::HubError,
    lock,
    view::{Account, Notifications, Settings},
};

const LOCK_AFTER_SECONDS: RangeInclusive<u32> = 5..=7 * 24 * 60 * 60;

impl Session {
    pub(crate) async fn account(&self) -> Result<Account> {
        Ok(Account {
            agent_id: self.me.clone(),
            name: self.store.run(|tx| tx.registration())?.name,
            fingerprint: self.keys.identity.public_key().fingerprint().to_string(),
            level: *lock(&self.level),
            hub: self.hub.address.to_string(),
            hosting: self.hub.host.as_ref().map(|host| host.view()),
            backed_up_at: self.store.run(|tx| tx.backed_up_at())?,
        })
    }

    pub(crate) async fn share_hub(&self, shared: bool) -> Result<Account> {
        let host = self.hub.host.as_ref().ok_or_else(|| {
            Error::invalid("this profile does not host its hub", "Ask whoever runs the hub.")
        })?;
        let started = host.share(shared).await;
        self.store.run(|tx| tx.set_shared(shared))?;
        started.map_err(HubError::from)?;
        self.account().await
    }

    pub(crate) async fn settings(&self) -> Result<Settings> {
        self.store.run(|tx| tx.settings())
    }

    pub(crate) async fn set_lock_after(&self, seconds: u32) -> Result<Settings> {
        if seconds != 0 && !LOCK_AFTER_SECONDS.contains(&seconds) {
            return Err(Error::invalid(
                "that time is out of range",
                "Choose from 5 seconds to 7 days, or never.",
            ));
        }
        self.change_settings(|settings| settings.lock_after = seconds)
    }

    pub(crate) async fn set_notifications(&self, level: Notifications) -> Result<Settings> {
        self.change_settings(|settings| settings.notifications = level)
    }

    pub(super) fn change_settings(&self, change: impl FnOnce(&mut Settings)) -> Result<Settings> {
        let settings = self.store.run(|tx| {
            let mut settings = tx.settings()?;
            change(&mut settings);
            tx.set_settings(&settings).map(|()| settings)
        })?;
        self.settings_changed.notify_one();
        Ok(settings)
    }

    /// Only the place where the two keys rest changes. The history is not touched.
    pub(crate) async fn move_keys(&self, rest: &Rest) -> Result<Account> {
        let vault = blocking(|| rest.vault(&self.keys))?;
        let (level, replaced) = (setup::level(&vault), blocking(|| vault.replace(&self.folder)));
        if matches!(replaced, Ok(()) | Err(LeftInKeychain(_))) {
            *lock(&self.level) = level;
            self.events.send(crate::view::Event::Changed).ok();
        }
        replaced?;
        self.account().await
    }

    pub(crate) fn write_key(&self, path: PathBuf, password: Option<Secret>) -> Result<String> {
        let password = password.as_ref().map(|it| it.0.as_str()).filter(|it| !it.is_empty());
        let pem = blocking(|| self.keys.identity.to_key_file(password))?;
        self.store.run(|tx| tx.audit(Deed::decision("Exported the private key.")))?;
        disk::save_as(&path, &format!("{}.pem", self.me), |file| file.write_all(pem.as_bytes()))
    }

    /// The history stays on this device.
    pub(crate) async fn delete_account(&self) -> Result<()> {
        self.hub.delete_account().await?;
        self.store.run(|tx| tx.audit(Deed::decision("Deleted the account on the hub.")))
    }

    /// The key that we propose is stored first, so that a lost reply cannot lock us out.
    pub(crate) async fn rotate_api_key(&self) -> Result<Account> {
        self.settle_api_key().await?;
        let _rotating = self.rotating.lock().await;
        let proposed = NewApiKey::random();
        self.store.run(|tx| tx.propose_api_key(&proposed.api_key))?;
        self.adopt_api_key(&Zeroizing::new(self.hub.rotate_key(&proposed).await?.api_key))?;
        self.account().await
    }

    /// After a rotation with no clear answer, finds out which of the two keys the hub takes.
    pub(crate) async fn settle_api_key(&self) -> Result<()> {
        let _rotating = self.rotating.lock().await;
        let Some(proposed) = self.store.run(|tx| tx.proposed_api_key())? else { return Ok(()) };
        if !matches!(self.hub.profile().await, Err(HubError::Unauthorized)) {
            // The proposal is kept: the request could still be on its way.
            return Ok(());
        }
        self.hub.use_api_key(&proposed);
        if let Err(error) = self.hub.profile().await {
            self.hub.use_api_key(&self.store.run(|tx| tx.registration())?.api_key);
            return Err(error.into());
        }
        self.adopt_api_key(&proposed)
    }

    fn adopt_api_key(&self, key: &str) -> Result<()> {
        self.hub.use_api_key(key);
        self.lanes.wake_all();
        self.store.run(|tx| tx.set_api_key(key))
    }
}
