//! What the features of an unlocked profile are built on, from the lowest layer up.

use std::sync::Arc;

use crate::{
    base::{Result, TaskGroup, build},
    delivery::{Notifier, Outbox, OwnIdentity, Sealer, Transports, Wakers, ingest::Ingest},
    files::{
        HubFileSender, IncomingFiles,
        transfer::{Running, TransferRunner},
        watch::WatchedFolders,
    },
    setup::{Environment, OpenedProfile},
    store::{DomainEvent, Store, copies, own_keys, secrets},
    supervision::{FolderProposer, Gate},
    transport::{
        ExternalNetworks,
        ace::Ace,
        hub::{FileSender, Host, Hubs, SharedParts},
        hypha::Hypha,
    },
    view::NetworkName,
};

pub(crate) struct Services {
    pub(crate) store: Arc<Store>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(super) wakers: Arc<Wakers>,
    pub(super) notifier: Arc<Notifier>,
    pub(crate) outbox: Arc<Outbox>,

    pub(crate) hubs: Arc<Hubs>,
    /// Set if this profile runs a hub itself.
    pub(super) host: Option<Arc<Host>>,
    pub(super) networks: Arc<ExternalNetworks>,
    pub(super) ace: Arc<Ace>,
    pub(super) hypha: Arc<Hypha>,

    pub(super) runner: Arc<TransferRunner>,
    pub(super) folders: Arc<WatchedFolders>,
    pub(super) gate: Arc<Gate>,
}

impl Services {
    pub(super) fn new(
        environment: &Environment,
        opened: OpenedProfile,
        background: &TaskGroup,
    ) -> Result<Self> {
        let Environment { folder, events, stays_online, .. } = environment;
        let OpenedProfile { agent_id, keys, store, host, .. } = opened;
        let identity = Arc::new(OwnIdentity { id: agent_id, keys, former: Default::default() });
        store.write_quietly(|tx| {
            if secrets::set_file_identity(tx, &copies::identity(folder))? {
                secrets::retire_sessions(tx)?;
            }
            own_keys::delete_unfinished(tx, identity.public_key())?;
            identity.load_former(tx)?;
            tx.publish(DomainEvent::Expiring)
        })?;
        let store = Arc::new(store);

        let wakers = Arc::new(Wakers::default());
        let notifier = Arc::new(Notifier::new(store.clone(), events.clone()));
        let sealer = build! { Sealer { store, identity, folder; last_card: Default::default() } };
        let ingest = build! { Ingest { store, identity, notifier, wakers; files: &IncomingFiles } };

        let shared = SharedParts {
            sealer,
            ingest: ingest.clone(),
            events: events.clone(),
            host: host.clone(),
        };
        let hubs = Arc::new(Hubs::new(shared)?);
        let runner = build! {
            TransferRunner {
                store, hubs, identity, notifier, wakers, events, folder;
                running: Running::new()
            }
        };
        let files: Arc<dyn FileSender> = build! { HubFileSender { store, runner } };

        let networks = Arc::new(ExternalNetworks::new(ingest, events.clone())?);
        let ace = Arc::new(Ace::new(networks.clone()));
        let hypha = Arc::new(Hypha::new(networks.clone(), background.clone(), *stays_online));
        let all_hubs = hubs.clone();
        let transports = Transports {
            hub: Box::new(move |hub| Ok(all_hubs.get(hub)?.transport(&files))),
            external: vec![(NetworkName::Ace, ace.clone()), (NetworkName::Hypha, hypha.clone())],
        };
        let outbox =
            Arc::new(Outbox::new(store.clone(), wakers.clone(), notifier.clone(), transports));

        let gate = build! { Gate { store, notifier, identity, folder } };
        let proposer = build! { FolderProposer { store, gate, notifier, wakers, folder } };
        let folders = Arc::new(WatchedFolders::new(store.clone(), proposer, folder.clone()));
        Ok(Self {
            store,
            identity,
            wakers,
            notifier,
            outbox,
            hubs,
            host,
            networks,
            ace,
            hypha,
            runner,
            folders,
            gate,
        })
    }
}
