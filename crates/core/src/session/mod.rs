//! An unlocked profile. Its calls are grouped by subject in the files beside this one.

mod contacts;
mod demo;
mod files;
mod setup;
mod tasks;

use std::{
    path::PathBuf,
    sync::{Mutex, atomic::Ordering::Relaxed},
};

use chaperone_vault::Keys;
use chaperone_wire::Id;
use tokio::{sync::broadcast, task::JoinSet};

use self::demo::Demo;
pub(crate) use self::setup::{ensure_new, unlock, vault};
use crate::{
    Error, Result,
    hub::{Host, HubError, Transport},
    lock,
    store::Store,
    sync::Lanes,
    view::{Account, Event, Level},
};

pub(crate) struct Session {
    pub(crate) me: Id,
    pub(crate) keys: Keys,
    pub(crate) store: Store,
    pub(crate) hub: Transport,
    pub(crate) lanes: Lanes,
    pub(crate) events: broadcast::Sender<Event>,
    name: String,
    level: Level,
    folder: PathBuf,
    demo: Demo,
    background: Mutex<JoinSet<()>>,
}

impl Session {
    pub(crate) async fn account(&self) -> Result<Account> {
        Ok(Account {
            agent_id: self.me.clone(),
            name: self.name.clone(),
            fingerprint: self.keys.identity.public_key().fingerprint().to_string(),
            level: self.level,
            hub: self.hub.address.to_string(),
            hosting: self.hub.host.as_ref().map(Host::view),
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

    /// Runs `work` until the session closes.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        lock(&self.background).spawn(work);
    }

    pub(crate) async fn close(&self) {
        let mut background = std::mem::take(&mut *lock(&self.background));
        background.shutdown().await;
        if let Some(demo) = self.demo.agent() {
            Box::pin(demo.close()).await;
        }
        // So that the next command honours the hub's Retry-After too.
        self.store.run(|tx| tx.set_hold(self.hub.hold_until.load(Relaxed))).ok();
        if let Some(host) = &self.hub.host {
            host.stop().await;
        }
    }
}
