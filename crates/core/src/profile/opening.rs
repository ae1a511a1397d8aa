//! The ways in which a profile comes to be open, and how it is locked again.

use std::{path::PathBuf, time::Duration};

use chaperone_vault::{Keys, Passphrase};
use zeroize::Zeroizing;

use super::{LocalProfile, Role, session::Session};
use crate::{
    base::{Error, ErrorCode, Result, blocking, link, lock},
    contacts,
    identity::{KeyStorage, key_file, passphrase, vault},
    policy::in_window,
    setup::{
        self, Credentials, FoundKey, Import, OpenedProfile, Search, creating, drop_in, importing,
        restoring::{self, Restored},
    },
    store::space,
    transport::hub::{JoinedHub, side_by_side},
    view::{
        Account, Contact, Findings, Level, Topic,
        choices::{HubChoice, Protection, Secret},
    },
};

/// How much longer than the first hub the others may take over a new key.
const NEW_KEY_PATIENCE: Duration = Duration::from_secs(10);

impl LocalProfile {
    pub(crate) async fn set_up(
        &self,
        name: String,
        hub: HubChoice,
        passphrase: Option<Secret>,
    ) -> Result<Account> {
        self.create(name, hub, passphrase.map(|passphrase| Protection::Passphrase { passphrase }))
            .await
    }

    pub(crate) async fn create(
        &self,
        name: String,
        hub: HubChoice,
        protection: Option<Protection>,
    ) -> Result<Account> {
        let _opening = self.opening.lock().await;
        let storage = KeyStorage::chosen(protection)?;
        self.adopt(creating::create(&self.environment, &name, hub, &storage).await?).await
    }

    /// The new profile is on the inviter's hub. If that is in their app, or cannot be reached just now,
    /// the profile also hosts one of its own.
    pub(crate) async fn create_and_join(
        &self,
        name: String,
        link: String,
        allow_http: bool,
        protection: Option<Protection>,
        wait: bool,
    ) -> Result<Contact> {
        vault::ensure_new(&self.environment.folder)?;
        let now = self.environment.clock.now();
        let hub = match contacts::check_ahead(&link::read(&link)?, allow_http, now).await? {
            Some(address) => HubChoice::Join { url: address.with_invitation(), allow_http },
            None => HubChoice::Host { port: None, shared: false },
        };
        self.create(name, hub, protection).await?;
        self.session()?.joining.join(link, allow_http, wait).await
    }

    pub(crate) async fn find_identities(&self) -> Result<Findings> {
        Ok(self.remember(blocking(Search::usual_places)))
    }

    pub(crate) async fn find_identities_in(&self, path: PathBuf) -> Result<Findings> {
        Ok(self.remember(Search::at(&path)?))
    }

    fn remember(&self, search: Search) -> Findings {
        let findings = search.findings();
        *lock(&self.found) = search.found;
        findings
    }

    pub(crate) async fn import_found(
        &self,
        number: u32,
        password: Option<Secret>,
        allow_http: bool,
        protection: Option<Protection>,
    ) -> Result<Account> {
        let found = lock(&self.found).get((number as usize).wrapping_sub(1)).cloned();
        let found = found.ok_or_else(|| {
            Error::invalid(format!("no identity has the number {number}"), "Search again.")
        })?;
        let key_file = match found.key {
            FoundKey::File(path) => key_file::read(&path)?,
            FoundKey::Text(text) => Zeroizing::new(text.as_bytes().to_vec()),
        };
        self.import(
            Import { key_file, password, hub: found.hub, allow_http, api_keys: found.api_keys },
            protection,
        )
        .await
    }

    pub(crate) async fn import_key(
        &self,
        path: PathBuf,
        password: Option<Secret>,
        hub: HubChoice,
        api_key: Secret,
        protection: Option<Protection>,
    ) -> Result<Account> {
        self.import(by_hand(key_file::read(&path)?, password, hub, api_key)?, protection).await
    }

    pub(crate) async fn import_text(
        &self,
        key: Secret,
        password: Option<Secret>,
        hub: HubChoice,
        api_key: Secret,
        protection: Option<Protection>,
    ) -> Result<Account> {
        self.import(by_hand(key.0.as_bytes().to_vec().into(), password, hub, api_key)?, protection)
            .await
    }

    async fn import(&self, import: Import, protection: Option<Protection>) -> Result<Account> {
        let _opening = self.opening.lock().await;
        let storage = KeyStorage::chosen(protection)?;
        self.adopt(importing::import(&self.environment, import, &storage).await?).await
    }

    pub(crate) async fn restore(
        &self,
        path: PathBuf,
        passphrase: Secret,
        protection: Option<Protection>,
    ) -> Result<Account> {
        let _opening = self.opening.lock().await;
        if lock(&self.open).is_some() {
            return Err(Error::invalid("this profile is open", "Restore into a new profile."));
        }
        let (is_chosen, storage) = (protection.is_some(), KeyStorage::chosen(protection)?);
        if !is_chosen
            && matches!(storage, KeyStorage::Keychain)
            && self.level().await == Ok(Level::Passphrase)
        {
            let cause = "this profile has a passphrase, and no new one was given";
            return Err(Error::new(
                ErrorCode::PassphraseNeeded,
                cause,
                "Give one, or choose another level.",
            ));
        }
        let passphrase = Passphrase::new(&passphrase.0)?;
        let Restored { keys, level, damaged_copy, unmended } =
            blocking(|| restoring::restore(&self.environment, &path, &passphrase, &storage))?;
        let damaged_copy = damaged_copy.map(|path| path.display().to_string());
        let account = self.open_with((keys, level)).await?;
        if !unmended.is_empty() {
            let cause =
                format!("this backup has no copy of the damaged “{}”", unmended.join("”, “"));
            let next = "All else is sound. Restore a later backup, or search for each such file and delete it.";
            return Err(Error::new(ErrorCode::Damaged, cause, next));
        }
        Ok(Account { damaged_copy, ..account })
    }

    pub(crate) async fn replace_key(
        &self,
        revoke: bool,
        current: Option<Secret>,
    ) -> Result<Account> {
        let _opening = self.opening.lock().await;
        let (old, level) = (self.session()?, self.level().await?);
        let storage = match level {
            Level::Passphrase => {
                // The new key goes under it, so a typo must not pass.
                vault::unlock(&self.environment.folder, || passphrase::given(current.clone()))?;
                let passphrase = passphrase::given(current)?;
                KeyStorage::Passphrase(passphrase.ok_or(chaperone_vault::Error::PassphraseNeeded)?)
            }
            Level::Keychain => KeyStorage::Keychain,
            Level::File => KeyStorage::File,
            Level::KeyFile => {
                let next = "Import it into a profile of its own first.";
                return Err(Error::invalid("this profile's key belongs to PairAI's client", next));
            }
        };
        let keys = old.account.replace_key(&storage, revoke).await?;
        // It stays in place while it closes, so that the window is not shown as locked.
        old.close().await;
        drop(old);
        if let Err(error) = self.open_with((keys, level)).await {
            self.shut().await;
            return Err(error);
        }
        let session = self.session()?;
        let hubs = session.services.hubs.all();
        let telling: Vec<_> = hubs.iter().map(|hub| tell_of_new_key(hub, revoke)).collect();
        let outcomes = side_by_side(telling, NEW_KEY_PATIENCE).await;
        for (hub, outcome) in hubs.iter().zip(outcomes) {
            if let Err(error) = outcome.unwrap_or_else(|| Err(hub.client.timed_out().into())) {
                return Err(explain_untold(error, hub, revoke, hubs.len() > 1));
            }
        }
        session.account.account().await
    }

    pub(crate) async fn drop_in(&self, given: &Credentials) -> Result<Account> {
        let _opening = self.opening.lock().await;
        self.adopt(drop_in::open(&self.environment, given).await?).await
    }

    pub(crate) async fn unlock(&self, passphrase: Option<Secret>) -> Result<()> {
        self.unlock_with(|| passphrase::given(passphrase)).await
    }

    /// Anyone may ask a daemon, so it never falls back on a passphrase file of its own.
    pub(crate) async fn resume(&self, passphrase: Option<Secret>) -> Result<()> {
        match self.role {
            Role::App => Err(in_window()),
            Role::Command => self.unlock(passphrase).await,
            Role::Daemon => {
                let typed = || passphrase.map_or(Ok(None), |it| Ok(Some(Passphrase::new(&it.0)?)));
                self.unlock_with(typed).await
            }
        }
    }

    /// So that a daemon that is just starting is not taken for a locked one.
    pub(crate) async fn wait_while_opening(&self) {
        // A keychain may be asking the person, and never be answered.
        const PATIENCE: Duration = Duration::from_secs(10);
        if self.open_session().is_none() {
            drop(tokio::time::timeout(PATIENCE, self.opening.lock()).await);
        }
    }

    async fn unlock_with(
        &self,
        passphrase: impl FnOnce() -> Result<Option<Passphrase>>,
    ) -> Result<()> {
        let _opening = self.opening.lock().await;
        if lock(&self.open).is_none() {
            self.open_with(vault::unlock(&self.environment.folder, passphrase)?).await?;
        }
        Ok(())
    }

    async fn open_with(&self, (keys, level): (Keys, Level)) -> Result<Account> {
        let hosted = lock(&self.hosted).clone();
        space::release_reserve_if_full(&self.environment.folder);
        self.adopt(setup::open(&self.environment, keys, level, hosted)?).await
    }

    async fn adopt(&self, opened: OpenedProfile) -> Result<Account> {
        let session = Session::new(self.environment.clone(), opened).await?;
        lock(&self.hosted).clone_from(&session.services.host);
        lock(&self.found).clear();
        *lock(&self.open) = Some(session.clone());
        if self.environment.stays_online {
            session.start_workers();
            session.resume_demo();
            session.start_daily_backups();
            space::refill_reserve(&self.environment.folder, space::WORKING_BYTES);
            self.activity().await?;
            self.lock_when_idle(session.clone());
        }
        self.environment.events.changed(Topic::ALL);
        session.account.account().await
    }

    /// Goes offline and drops the session, which wipes its keys.
    pub(crate) async fn lock(&self) -> Result<()> {
        let _opening = self.opening.lock().await;
        self.shut().await;
        Ok(())
    }

    /// Does not wait its turn, because a keychain may be asking the person, and never be answered.
    pub(crate) async fn close(&self) {
        self.background.shut_down().await;
        self.shut().await;
        let hosted = lock(&self.hosted).take();
        if let Some(host) = hosted {
            host.stop().await;
        }
    }

    pub(super) async fn shut(&self) {
        let session = lock(&self.open).take();
        if let Some(session) = session {
            self.environment.events.changed(Topic::ALL);
            session.close().await;
            drop(session);
            space::refill_reserve(&self.environment.folder, 0);
        }
        if self.role != Role::Command {
            passphrase::forget_pipes();
        }
    }
}

async fn tell_of_new_key(hub: &JoinedHub, revoke: bool) -> Result<()> {
    hub.contacts.refresh().await?;
    // Whoever took the one key may have taken the other.
    if revoke { hub.account.rotate_api_key().await } else { Ok(()) }
}

fn explain_untold(mut error: Error, hub: &JoinedHub, revoke: bool, has_other_hubs: bool) -> Error {
    error.next = if revoke && error.code == ErrorCode::Refused {
        let then = match has_other_hubs {
            true => format!("remove the hub at {}. Your other hubs are not affected", hub.url()),
            false => "make a new profile".to_owned(),
        };
        format!(
            "Someone else may have revoked your key first, or deleted your account. Tell your \
             contacts by another way, and {then}."
        )
    } else {
        let also = if revoke { " Then replace your API key too." } else { "" };
        format!("The new key is in place here, and the hub is told when it is next reached.{also}")
    };
    error
}

fn by_hand(
    key_file: Zeroizing<Vec<u8>>,
    password: Option<Secret>,
    hub: HubChoice,
    api_key: Secret,
) -> Result<Import> {
    let HubChoice::Join { url, allow_http } = hub else {
        return Err(Error::invalid(
            "an imported identity stays with its hub",
            "Give that hub's address.",
        ));
    };
    Ok(Import { key_file, password, hub: url, allow_http, api_keys: vec![api_key.0] })
}
