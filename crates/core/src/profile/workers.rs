//! The parts that move things in and out, and the background tasks that drive them.

use std::{sync::Arc, time::Duration};

use chaperone_hub_client::HubClient;
use tokio::time;

use crate::{
    base::{Result, TaskGroup, TaskLog},
    delivery::{
        Notifier, Outbox, OutboxQueue, OwnIdentity, Sealer, Transport, Wakers, ingest::Ingest,
    },
    files::{
        HubFileSender, IncomingFiles,
        queries::TransferQueue,
        transfer::{Running, TransferRunner},
        watch::WatchedFolders,
    },
    setup::Environment,
    store::Store,
    supervision::{Gate, approvals::FolderProposer},
    transport::{
        ExternalNetworks,
        ace::Ace,
        hub::{HubAccount, HubContacts, HubInbox, HubSender, HubState, HubTransport, repeat},
        hypha::Hypha,
    },
    view::NetworkName,
};

/// How long the journal may hold a used key. Emptying it takes two syncs, which no message waits for.
const ERASE_AFTER: Duration = Duration::from_secs(1);

pub(crate) struct Workers {
    pub(crate) inbox: Arc<HubInbox>,
    pub(crate) outbox: Arc<Outbox>,
    pub(super) hub_transport: Arc<HubTransport>,
    pub(super) networks: Arc<ExternalNetworks>,
    pub(super) ace: Arc<Ace>,
    pub(super) hypha: Arc<Hypha>,
    pub(super) runner: Arc<TransferRunner>,
    pub(super) folders: Arc<WatchedFolders>,
    pub(super) gate: Arc<Gate>,
}

impl Workers {
    pub(super) fn new(
        environment: &Environment,
        store: Store,
        hub: HubClient,
        identity: OwnIdentity,
        background: &TaskGroup,
    ) -> Result<Self> {
        let Environment { folder, events, stays_online, .. } = environment;
        let (store, hub, identity) = (Arc::new(store), Arc::new(hub), Arc::new(identity));
        let wakers = Arc::new(Wakers::default());
        let notifier = Arc::new(Notifier::new(store.clone(), events.clone()));
        let sealer = Arc::new(share!(Sealer { store, identity }));
        let ingest =
            Arc::new(share!(Ingest { store, identity, notifier, wakers; files: &IncomingFiles }));

        let state = Arc::new(HubState::new(events.clone()));
        let account = Arc::new(HubAccount::new(hub.clone(), sealer.clone(), wakers.clone()));
        let contacts = Arc::new(
            share!(HubContacts { store, hub, identity, account, state, notifier; listing: Default::default() }),
        );
        let inbox = Arc::new(
            share!(HubInbox { store, hub, account, contacts, state, ingest, wakers; busy: Default::default() }),
        );
        let sender = Arc::new(share!(HubSender { store, hub, sealer }));
        let runner = Arc::new(
            share!(TransferRunner { store, hub, identity, notifier, wakers, events, folder; hub_account: account, hub_contacts: contacts, running: Running::new() }),
        );
        let files = Arc::new(share!(HubFileSender { store, sender, runner }));
        let hub_transport =
            Arc::new(share!(HubTransport { store, hub, sender, inbox, wakers; files: files }));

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

        let gate = Arc::new(share!(Gate { store, notifier, identity, folder }));
        let proposer = Box::new(share!(FolderProposer { store, gate, wakers }));
        let folders = Arc::new(WatchedFolders::new(store, proposer, folder.clone()));
        Ok(Self { inbox, outbox, hub_transport, networks, ace, hypha, runner, folders, gate })
    }

    /// Keeps the profile online until `tasks` shuts down.
    pub(super) fn start(self: &Arc<Self>, tasks: &TaskGroup) {
        self.spawn(
            tasks,
            "hub socket",
            |this, log| async move { this.inbox.keep_listening(log).await },
        );
        self.spawn(tasks, "inbox", |this, log| async move { this.inbox.keep_reading(log).await });
        self.spawn(tasks, "outbox", |this, log| async move {
            let HubInbox { hub, wakers, .. } = &*this.inbox;
            repeat(hub, &wakers.outbox, log, || this.outbox.flush(&OutboxQueue::Hub)).await;
        });
        self.spawn(tasks, "outbox for other networks", |this, log| async move {
            this.outbox.keep_sending_external(log).await
        });
        for (queue, name) in TransferQueue::ALL.into_iter().zip([
            "small downloads",
            "large downloads",
            "large uploads",
        ]) {
            self.spawn(tasks, name, |this, log| async move {
                let HubInbox { hub, wakers, .. } = &*this.inbox;
                let Some(wake) = wakers.transfers.get(queue as usize) else { return };
                repeat(hub, wake, log, || this.runner.run_queue(queue)).await;
            });
        }
        self.spawn(tasks, "cleanup", |this, log| async move {
            let HubInbox { hub, wakers, .. } = &*this.inbox;
            repeat(hub, &wakers.cleanup, log, || this.runner.clear_leftovers()).await;
        });
        self.spawn(tasks, "watched folders", |this, log| async move {
            this.folders.keep_watching(log).await
        });
        self.spawn(tasks, "key erasure", |this, log| async move {
            keep_erasing(&this.inbox.store, log).await
        });
        self.spawn(tasks, "ACE", |this, log| async move { this.ace.keep_receiving(log).await });
        self.spawn(tasks, "Hypha", |this, log| async move { this.hypha.keep_connected(log).await });
    }

    fn spawn<F: Future<Output = ()> + Send + 'static>(
        self: &Arc<Self>,
        tasks: &TaskGroup,
        name: &'static str,
        task: impl FnOnce(Arc<Self>, TaskLog) -> F,
    ) {
        tasks.spawn(name, |log| task(self.clone(), log));
    }
}

/// It starts with whatever a crash has left.
async fn keep_erasing(store: &Store, log: TaskLog) {
    loop {
        time::sleep(ERASE_AFTER).await;
        if log.check(store.empty_journal()).is_some() {
            store.has_stale_keys.notified().await;
        }
    }
}
