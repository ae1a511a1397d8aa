//! The profile's own affairs: its settings, its hubs, where its keys rest, and replacing them.

mod hubs;
pub(crate) mod key_file;
pub(crate) mod passphrase;
mod rotation;
pub(crate) mod vault;

use std::{
    io::Write,
    ops::RangeInclusive,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use chaperone_vault::Error::LeftInKeychain;
use futures_util::future::join_all;
use serde_json::Map;

pub(crate) use self::{hubs::OwnHubs, vault::KeyStorage};
use crate::{
    base::{Error, Result, blocking, disk, lock, text},
    delivery::OwnIdentity,
    policy::AuditEvent,
    store::{Events, Store, account, daily_backup, recovery},
    transport::hub::{Hubs, OwnHosting},
    view::{Account, Level, Notifications, Settings, Topic, choices::Secret},
};

const LOCK_AFTER_SECONDS: RangeInclusive<u32> = 5..=7 * 24 * 60 * 60;

pub(crate) struct OwnAccount {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) hosting: Arc<OwnHosting>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) events: Events,
    pub(crate) level: Mutex<Level>,
    pub(crate) folder: PathBuf,
}

impl OwnAccount {
    pub(crate) async fn account(&self) -> Result<Account> {
        Ok(Account {
            agent_id: self.identity.id.clone(),
            name: self.store.read(account::name)?,
            fingerprint: self.identity.public_key().fingerprint().to_string(),
            level: *lock(&self.level),
            hub: self.hubs.default()?.url(),
            hosting: self.hosting.host.as_ref().map(|host| host.view()),
            backed_up_at: self.store.read(account::backed_up_at)?,
            daily_backup: self.store.read(daily_backup::view)?,
            damaged_copy: None,
        })
    }

    pub(crate) async fn share_hub(&self, shared: bool) -> Result<Account> {
        self.hosting.share(shared).await?;
        self.account().await
    }

    pub(crate) async fn settings(&self) -> Result<Settings> {
        self.store.read(account::settings)
    }

    pub(crate) async fn set_lock_after(&self, seconds: u32) -> Result<Settings> {
        if seconds != 0 && !LOCK_AFTER_SECONDS.contains(&seconds) {
            return Err(Error::invalid(
                "that time is out of range",
                "Choose from 5 seconds to 7 days, or never.",
            ));
        }
        self.store
            .write(|tx| account::change_settings(tx, |settings| settings.lock_after = seconds))
    }

    pub(crate) async fn set_notifications(&self, level: Notifications) -> Result<Settings> {
        self.store
            .write(|tx| account::change_settings(tx, |settings| settings.notifications = level))
    }

    pub(crate) async fn set_read_receipts(&self, on: bool) -> Result<Settings> {
        self.store.write(|tx| account::change_settings(tx, |settings| settings.read_receipts = on))
    }

    /// Contacts keep the name that they first saw, so that no hub can rename anyone.
    pub(crate) async fn set_name(&self, name: String) -> Result<Account> {
        let name = text::typed_name(&name)?;
        self.store.write(|tx| account::set_name(tx, &name))?;
        let (hubs, fields) = (self.hubs.all(), Map::from_iter([("name".to_owned(), name.into())]));
        let told =
            join_all(hubs.iter().map(|hub| hub.client.account().patch_profile(&fields))).await;
        if let Some(error) = told.into_iter().find_map(|outcome| outcome.err()) {
            let next = "Your name is changed here and in new invitations. Set it again later, \
                        for the hub to have it too.";
            return Err(Error { next: next.to_owned(), ..error.into() });
        }
        self.account().await
    }

    /// Only the place where the two keys rest changes. The history is not touched.
    pub(crate) async fn move_keys(&self, storage: &KeyStorage) -> Result<Account> {
        let vault = blocking(|| storage.vault(&self.identity.keys))?;
        let (level, replaced) = (vault::level(&vault), blocking(|| vault.replace(&self.folder)));
        if matches!(replaced, Ok(()) | Err(LeftInKeychain(_))) {
            *lock(&self.level) = level;
            self.events.changed([Topic::Account]);
        }
        replaced?;
        self.account().await
    }

    pub(crate) fn write_key(&self, path: PathBuf, password: Option<Secret>) -> Result<String> {
        let password = password.as_ref().map(|it| it.0.as_str()).filter(|it| !it.is_empty());
        let pem = blocking(|| self.identity.keys.identity.to_key_file(password))?;
        self.store.write(|tx| tx.audit(AuditEvent::by_person("Exported the private key.")))?;
        disk::save_as(&path, &format!("{}.pem", self.identity.id), |file| {
            file.write_all(pem.as_bytes())
        })
    }

    /// On the default hub. The history stays on this device.
    pub(crate) async fn delete_account(&self) -> Result<()> {
        let hub = self.hubs.default()?;
        hub.client.account().delete().await?;
        self.store.write(|tx| {
            recovery::set_account_certificate(tx, hub.id, None)?;
            tx.audit(AuditEvent::by_person("Deleted the account on the hub."))
        })
    }

    /// On every hub. One that fails does not keep the others from it.
    pub(crate) async fn rotate_api_key(&self) -> Result<Account> {
        let hubs = self.hubs.all();
        let rotated = join_all(hubs.iter().map(|hub| hub.account.rotate_api_key())).await;
        rotated.into_iter().collect::<Result<()>>()?;
        self.account().await
    }
}
