//! What the features of an unlocked profile are built on, from the lowest layer up.

use std::sync::Arc;

use chaperone_hub_client::HubClient;

use crate::{
    base::{Result, TaskGroup},
    delivery::{Notifier, Outbox, OwnIdentity, Sealer, Transport, Wakers, ingest::Ingest},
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
        hub::{
            Host, HubAccount, HubContacts, HubRecovery, HubSender, HubState,
            incoming::HubInbox,
            outgoing::{DeliveryChecks, HubTransport, ReportSender},
        },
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

    pub(super) hub: Arc<HubClient>,
    /// Set if this profile runs its hub itself.
    pub(super) host: Option<Arc<Host>>,
    pub(super) hub_state: Arc<HubState>,
    pub(super) hub_account: Arc<HubAccount>,
    pub(super) hub_contacts: Arc<HubContacts>,
    pub(super) hub_transport: Arc<HubTransport>,
    pub(super) inbox: Arc<HubInbox>,
    pub(super) checks: Arc<DeliveryChecks>,
    pub(super) reports: Arc<ReportSender>,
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
        let OpenedProfile { agent_id, keys, store, hub, host, .. } = opened;
        let identity = Arc::new(OwnIdentity { id: agent_id, keys, former: Default::default() });
        store.write_quietly(|tx| {
            if secrets::set_file_identity(tx, &copies::identity(folder))? {
                secrets::retire_sessions(tx)?;
            }
            own_keys::delete_unfinished(tx, identity.public_key())?;
            identity.load_former(tx)?;
            tx.publish(DomainEvent::Expiring)
        })?;
        let (store, hub) = (Arc::new(store), Arc::new(hub));

        let wakers = Arc::new(Wakers::default());
        let notifier = Arc::new(Notifier::new(store.clone(), events.clone()));
        let sealer = build! { Sealer { store, identity, folder; last_card: Default::default() } };
        let ingest = build! { Ingest { store, identity, notifier, wakers; files: &IncomingFiles } };

        let hub_state = Arc::new(HubState::new(events.clone()));
        let hub_account = Arc::new(HubAccount::new(hub.clone(), sealer.clone(), wakers.clone()));
        let hub_contacts = build! {
            HubContacts {
                store, hub, identity, hub_account, hub_state, notifier;
                listing: Default::default()
            }
        };
        let hub_recovery = build! { HubRecovery { store, hub, hub_account, hub_state, identity } };
        let inbox = build! {
            HubInbox {
                store, hub, hub_account, hub_contacts, hub_recovery, hub_state, ingest, wakers;
                me: identity.id.clone(), busy: Default::default()
            }
        };
        let sender = build! { HubSender { store, hub, sealer } };
        let checks = build! { DeliveryChecks { store, hub, wakers } };
        let reports = build! { ReportSender { store, hub, sender; busy: Default::default() } };
        let runner = build! {
            TransferRunner {
                store, hub, hub_account, hub_contacts, identity, notifier, wakers, events, folder;
                running: Running::new()
            }
        };
        let hub_transport = build! {
            HubTransport {
                store, hub, hub_contacts, hub_state, sender, inbox, notifier, wakers;
                files: build! { HubFileSender { store, sender, runner } }
            }
        };

        let networks = Arc::new(ExternalNetworks::new(ingest, events.clone())?);
        let ace = Arc::new(Ace::new(networks.clone()));
        let hypha = Arc::new(Hypha::new(networks.clone(), background.clone(), *stays_online));
        let transports: Vec<(_, Arc<dyn Transport>)> = vec![
            (NetworkName::Hub, hub_transport.clone()),
            (NetworkName::Ace, ace.clone()),
            (NetworkName::Hypha, hypha.clone()),
        ];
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
            hub,
            host,
            hub_state,
            hub_account,
            hub_contacts,
            hub_transport,
            inbox,
            checks,
            reports,
            networks,
            ace,
            hypha,
            runner,
            folders,
            gate,
        })
    }
}
