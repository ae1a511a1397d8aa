//! The ways in which a profile comes to be open: made, imported, restored or unlocked. Each ends in
//! an [`OpenedProfile`].

pub(crate) mod ai_tools;
pub(crate) mod backups;
pub(crate) mod creating;
pub(crate) mod drop_in;
pub(crate) mod importing;
pub(crate) mod pairai;
pub(crate) mod restoring;

use std::{path::PathBuf, sync::Arc};

use chaperone_vault::Keys;
use chaperone_wire::Id;

pub(crate) use self::{
    backups::Backup,
    drop_in::Credentials,
    importing::Import,
    pairai::{Found, FoundKey, Search},
};
use crate::{
    base::{Clock, Log, Result},
    devices, files,
    store::{Events, Store, account, hubs},
    supervision,
    transport::hub::{Host, HostSettings},
    view::Level,
};

/// What an open profile is given by the process that owns it.
#[derive(Clone)]
pub(crate) struct Environment {
    pub(crate) folder: PathBuf,
    pub(crate) events: Events,
    pub(crate) clock: Clock,
    pub(crate) log: Log,
    /// True for the app and the daemon, which run the background workers.
    pub(crate) stays_online: bool,
}

pub(crate) struct OpenedProfile {
    pub(crate) agent_id: Id,
    pub(crate) keys: Keys,
    pub(crate) level: Level,
    pub(crate) store: Store,
    /// Set if this profile runs a hub itself.
    pub(crate) host: Option<Arc<Host>>,
    /// Whether it has only just been made or imported.
    pub(crate) is_new: bool,
}

/// `hosted` is the profile's hub, if that was left running when it was locked.
pub(crate) fn open(
    environment: &Environment,
    keys: Keys,
    level: Level,
    hosted: Option<Arc<Host>>,
) -> Result<OpenedProfile> {
    let store = open_store(environment, &keys)?;
    store.tidy();
    let own = store.peek(hubs::all)?.into_iter().find_map(|hub| {
        Some((hub.host_port?, HostSettings { shared: hub.host_shared, relay: hub.host_relay }))
    });
    let new_host = |(port, settings)| {
        Arc::new(Host::new(&environment.folder, port, settings, environment.stays_online))
    };
    let (agent_id, host) = (store.peek(account::id)?, hosted.or_else(|| own.map(new_host)));
    Ok(OpenedProfile { agent_id, keys, level, store, host, is_new: false })
}

fn open_store(
    Environment { folder, clock, events, .. }: &Environment,
    keys: &Keys,
) -> Result<Store> {
    Store::open(
        folder,
        &keys.store,
        clock.clone(),
        events.clone(),
        &[files::on_event, supervision::on_event, devices::on_event, backups::on_event],
    )
}
