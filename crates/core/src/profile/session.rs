//! An unlocked profile. This is the one place that knows every feature: it builds each from the
//! parts that it uses, from the lowest layer up.

use std::sync::{Arc, Mutex, OnceLock};

use tokio_util::sync::CancellationToken;

use super::{demo::Demo, workers::Workers};
use crate::{
    base::{Result, TaskGroup},
    contacts::{Allowlist, Contacts, HubDirectory, KeyChecks},
    delivery::OwnIdentity,
    files::{Files, watch::WatchedFolders},
    identity::OwnAccount,
    networks::{AceCalls, ExternalContacts, HyphaCalls},
    setup::{Environment, OpenedProfile},
    store::{account, file_identity, own_keys, secrets, sent},
    supervision::{
        AuditLog, Gate, ModelSettings,
        approvals::{Approvals, Decisions},
        bridge::BuiltInAgent,
        tools::{AccountTools, DecisionTools, FileTools, ModelTools, ReadingTools, SendingTools},
    },
    tasks::{Deletion, History, Inspector, Synchronizer, Tasks},
    transport::hub::{Host, HubInbox},
    view::Level,
};

pub(crate) struct Session {
    pub(crate) account: Arc<OwnAccount>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) keys: KeyChecks,
    pub(crate) allowlist: Allowlist,
    pub(crate) directory: Arc<HubDirectory>,
    pub(crate) tasks: Arc<Tasks>,
    pub(crate) history: History,
    pub(crate) deletion: Arc<Deletion>,
    pub(crate) inspector: Inspector,
    pub(crate) sync: Arc<Synchronizer>,
    pub(crate) files: Arc<Files>,
    pub(crate) folders: Arc<WatchedFolders>,
    pub(crate) external: Arc<ExternalContacts>,
    pub(crate) ace: AceCalls,
    pub(crate) hypha: HyphaCalls,
    pub(crate) tools: Arc<ModelTools>,
    pub(crate) settings: ModelSettings,
    pub(crate) approvals: Approvals,
    pub(crate) audit: AuditLog,
    pub(crate) bridge: Arc<BuiltInAgent>,
    pub(crate) workers: Arc<Workers>,
    pub(super) environment: Environment,
    pub(super) background: TaskGroup,
    pub(super) demo: Demo,
}

impl Session {
    pub(super) async fn new(environment: Environment, opened: OpenedProfile) -> Result<Arc<Self>> {
        let OpenedProfile { agent_id, keys, level, store, hub, host, is_new } = opened;
        let former = store.write_quietly(|tx| {
            secrets::record_file_identity(tx, &file_identity(&environment.folder))?;
            sent::delete_expired(tx)?;
            own_keys::former_identities(tx, keys.identity.public_key())
        })?;
        let background = TaskGroup::new(environment.log.clone());
        let identity = OwnIdentity { id: agent_id, keys, former };
        let workers = Arc::new(Workers::new(&environment, store, hub, identity, &background)?);
        if is_new {
            // If this fails, it is done before any contact is looked at.
            workers.inbox.account.publish_card().await.ok();
        }
        Ok(Arc::new(Self::with_features(environment, workers, background, level, host)))
    }

    fn with_features(
        environment: Environment,
        workers: Arc<Workers>,
        background: TaskGroup,
        level: Level,
        host: Option<Arc<Host>>,
    ) -> Self {
        let Environment { folder, events, stays_online, .. } = &environment;
        let Workers { inbox, outbox, hub_transport, networks, ace, hypha, runner, folders, gate } =
            &*workers;
        let HubInbox {
            store,
            hub,
            wakers,
            account: hub_account,
            contacts: hub_contacts,
            state: hub_state,
            ..
        } = &**inbox;
        let Gate { identity, notifier, .. } = &**gate;

        let account = Arc::new(
            share!(OwnAccount { store, hub, hub_account, identity, events, folder; host: host, level: level.into() }),
        );
        let contacts = Arc::new(
            share!(Contacts { store, hub, hub_account, hub_contacts, inbox, wakers; demo: OnceLock::new() }),
        );
        let directory = Arc::new(share!(HubDirectory { hub, contacts }));
        let files = Arc::new(share!(Files { store, outbox, runner, wakers, folder }));
        let tasks = Arc::new(share!(Tasks { store, outbox, wakers }));
        let deletion = Arc::new(share!(Deletion { store, hub, contacts, runner, wakers }));
        let sync = Arc::new(share!(Synchronizer {
            store,
            inbox,
            outbox,
            hub_transport,
            ace,
            runner,
            folders,
            notifier,
            wakers,
            stays_online
        }));
        let external = Arc::new(share!(ExternalContacts { store, contacts }));

        let decisions = Arc::new(share!(Decisions { store, hub, account, contacts, deletion }));
        let sending =
            Arc::new(share!(SendingTools { gate, store, hub, outbox, events, stays_online }));
        let tools = Arc::new(ModelTools {
            account: share!(AccountTools { gate, hub, account, contacts, directory }),
            deciding: share!(DecisionTools { gate, hub, decisions }),
            files: share!(FileTools { gate, files, sending }),
            reading: share!(ReadingTools { gate, events }),
            sending,
            gate: gate.clone(),
            sync: sync.clone(),
            hub_state: hub_state.clone(),
            rate_limit: ModelTools::rate_limit(),
        });
        let bridge = Arc::new(
            share!(BuiltInAgent { store, tools, gate, events; closing: background.child_token(), job: Mutex::default() }),
        );

        Self {
            keys: share!(KeyChecks { store, contacts, identity, ace, hypha }),
            allowlist: share!(Allowlist { store, wakers }),
            history: share!(History { store }),
            inspector: share!(Inspector { store, hub, files }),
            ace: share!(AceCalls {
                store,
                ace,
                networks,
                external,
                tasks,
                outbox,
                folder,
                stays_online
            }),
            hypha: share!(HyphaCalls { store, hypha, external, tasks }),
            settings: share!(ModelSettings { store, contacts, bridge }),
            approvals: share!(Approvals { store, outbox, decisions, folder }),
            audit: share!(AuditLog { store; me: identity.id.clone() }),
            folders: folders.clone(),
            demo: Demo::default(),
            account,
            contacts,
            directory,
            tasks,
            deletion,
            sync,
            files,
            external,
            tools,
            bridge,
            workers,
            environment,
            background,
        }
    }

    /// Is cancelled when the session closes. That ends the calls that are under way, so that none
    /// keeps the keys in memory.
    pub(crate) fn closing(&self) -> CancellationToken {
        self.background.child_token()
    }

    pub(super) async fn close(&self) {
        self.background.shut_down().await;
        if let Some(demo) = self.demo.agent() {
            Box::pin(demo.close()).await;
        }
        let (HubInbox { store, hub, .. }, log) =
            (&*self.workers.inbox, self.background.log_for("closing"));
        // So that the next command honours the hub's Retry-After too.
        log.check(store.write(|tx| account::set_retry_after(tx, hub.paused_until())));
        log.check(store.empty_journal());
    }
}
