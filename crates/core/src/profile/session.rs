//! An unlocked profile. This is the one place that knows every feature, and it gives each only the
//! parts that it uses.

use std::sync::{Arc, Mutex, OnceLock};

use tokio_util::sync::CancellationToken;

use super::services::Services;
use crate::{
    base::{KeyedLock, Result, TaskGroup, build},
    contacts::{Allowlist, Contacts, HubDirectory, Inviting, Joining, KeyChecks},
    devices::{DeviceCalls, DeviceChannels, Devices},
    files::{FileViewer, Files, watch::WatchedFolders},
    identity::{OwnAccount, OwnHubs},
    networks::{AceCalls, ExternalContacts, HyphaCalls},
    setup::{Environment, OpenedProfile},
    store::{hubs, recovery},
    supervision::{
        Assistant, AuditLog, ModelSettings,
        approvals::{Approvals, Decisions},
        bridge::BuiltInAgent,
        tools::{
            AccountTools, DecisionTools, DownloadTools, ModelTools, OwnerTools, ReadingTools,
            SendingTools, UploadTools,
        },
    },
    tasks::{Deletion, History, Inspector, Messaging, Storage, Synchronizer, Tasks},
    transport::hub::OwnHosting,
    view::Level,
};

/// The table of calls names these fields.
pub(crate) struct Session {
    pub(crate) account: Arc<OwnAccount>,
    pub(crate) hubs: Arc<OwnHubs>,
    pub(crate) hosting: Arc<OwnHosting>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) inviting: Arc<Inviting>,
    pub(crate) joining: Arc<Joining>,
    pub(crate) keys: Arc<KeyChecks>,
    pub(crate) allowlist: Arc<Allowlist>,
    pub(crate) directory: Arc<HubDirectory>,
    pub(crate) tasks: Arc<Tasks>,
    pub(crate) messaging: Arc<Messaging>,
    pub(crate) history: Arc<History>,
    pub(crate) deletion: Arc<Deletion>,
    pub(crate) inspector: Arc<Inspector>,
    pub(crate) storage: Arc<Storage>,
    pub(crate) sync: Arc<Synchronizer>,
    pub(crate) files: Arc<Files>,
    pub(crate) viewer: Arc<FileViewer>,
    pub(crate) folders: Arc<WatchedFolders>,
    pub(crate) external: Arc<ExternalContacts>,
    pub(crate) ace: Arc<AceCalls>,
    pub(crate) hypha: Arc<HyphaCalls>,
    pub(crate) tools: Arc<ModelTools>,
    pub(crate) settings: Arc<ModelSettings>,
    pub(crate) approvals: Arc<Approvals>,
    pub(crate) audit: Arc<AuditLog>,
    pub(crate) bridge: Arc<BuiltInAgent>,
    pub(crate) assistant: Arc<Assistant>,
    pub(crate) devices: Arc<Devices>,
    pub(super) device_channels: Arc<DeviceChannels>,

    pub(crate) services: Arc<Services>,
    pub(super) environment: Environment,
    pub(super) background: TaskGroup,
    pub(super) demo: Demo,
    /// Held while a daily backup is made, or its settings change.
    pub(super) backing_up: tokio::sync::Mutex<()>,
}

impl Session {
    pub(super) async fn new(environment: Environment, opened: OpenedProfile) -> Result<Arc<Self>> {
        let (level, is_new) = (opened.level, opened.is_new);
        let background = TaskGroup::new(environment.log.clone());
        let services = Arc::new(Services::new(&environment, opened, &background)?);
        if is_new {
            // If this fails, it is done before any contact is looked at.
            services.hubs.default()?.account.publish_card().await.ok();
        }
        Ok(Arc::new(Self::with_features(environment, services, background, level)))
    }

    fn with_features(
        environment: Environment,
        services: Arc<Services>,
        background: TaskGroup,
        level: Level,
    ) -> Self {
        let Environment { folder, events, stays_online, .. } = &environment;
        let Services { store, identity, wakers, notifier, outbox, .. } = &*services;
        let Services { hubs, host, networks, ace, hypha, runner, folders, gate, .. } = &*services;

        let hosting = build! { OwnHosting { store, hubs, host } };
        let account = build! {
            OwnAccount {
                store, hubs, hosting, identity, events, folder;
                level: level.into()
            }
        };
        let contacts = build! { Contacts { store, hubs, wakers; demo: OnceLock::new() } };
        let joining = build! {
            Joining {
                store, hubs, contacts, identity, outbox, notifier, wakers;
                busy: KeyedLock::new()
            }
        };
        let directory = build! { HubDirectory { hubs, contacts } };
        let files = build! { Files { store, outbox, runner, wakers, folder } };
        let tasks = build! { Tasks { store, outbox, wakers, hubs } };
        let messaging = build! { Messaging { store, outbox, wakers, files, tasks } };
        let deletion = build! { Deletion { store, hubs, contacts, runner, wakers } };
        let sync = build! {
            Synchronizer {
                store, hubs, joining, outbox, ace, runner, folders, notifier, stays_online
            }
        };
        let external = build! { ExternalContacts { store, contacts } };

        let decisions =
            build! { Decisions { store, hubs, account, contacts, directory, deletion, folder } };
        let sending =
            build! { SendingTools { gate, store, hubs, outbox, events, folder, stays_online } };
        let owner_tools = build! { OwnerTools { gate, events; last_calls: Default::default() } };
        let tools = build! {
            ModelTools {
                gate, owner_tools, sending, sync, hubs;
                account: build! { AccountTools { gate, store, hubs, account, contacts, directory } },
                deciding: build! { DecisionTools { gate, store, hubs, decisions } },
                downloading: build! { DownloadTools { gate, files } },
                uploading: build! { UploadTools { gate, store, sending, folder } },
                reading: build! { ReadingTools { gate, events; me: identity.id.clone() } },
                clock: environment.clock.clone(),
                rate_limit: ModelTools::rate_limit()
            }
        };
        let bridge = build! {
            BuiltInAgent {
                store, tools, gate, notifier, events;
                closing: background.child_token(), job: Mutex::default()
            }
        };
        let history = build! { History { store } };
        let settings = build! { ModelSettings { store, contacts, bridge } };
        let approvals = build! { Approvals { store, outbox, decisions, folder } };
        let assistant = build! { Assistant { store, owner_tools } };
        let calls = build! {
            DeviceCalls { store, approvals, assistant, history, messaging, settings, tasks }
        };

        Self {
            keys: build! { KeyChecks { store, contacts, identity, ace, hypha } },
            allowlist: build! { Allowlist { store, hubs } },
            hubs: build! { OwnHubs { store, hubs, hosting } },
            inviting: build! { Inviting { store, hubs, hosting, identity, outbox } },
            hosting,
            viewer: build! { FileViewer { store, files; decoding: Default::default() } },
            inspector: build! { Inspector { store, hubs, files } },
            ace: build! {
                AceCalls { store, ace, networks, external, messaging, outbox, folder, stays_online }
            },
            hypha: build! { HyphaCalls { store, hypha, external, messaging } },
            devices: build! { Devices { store, hubs } },
            device_channels: build! { DeviceChannels { store, hubs, events, calls } },
            audit: build! { AuditLog { store; me: identity.id.clone() } },
            folders: folders.clone(),
            storage: build! { Storage { store, hubs, folder } },
            demo: Demo::default(),
            backing_up: Default::default(),
            account,
            contacts,
            joining,
            directory,
            tasks,
            messaging,
            deletion,
            sync,
            files,
            external,
            tools,
            bridge,
            history,
            settings,
            approvals,
            assistant,
            services,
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
        self.services.runner.wait_for_workers().await;
        if let Some(demo) = self.demo.agent.get() {
            Box::pin(demo.close()).await;
        }
        let Services { store, hubs: joined, .. } = &*self.services;
        let log = self.background.log_for("closing");
        // So that the next command honours the hub's Retry-After too, and knows of our last writes.
        log.check(store.write(|tx| {
            joined.all().iter().try_for_each(|hub| {
                recovery::set_revision(tx, hub.id, hub.client.revision().get())?;
                hubs::set_retry_after(tx, hub.id, hub.client.paused_until())
            })
        }));
        log.check(store.empty_journal());
    }
}

/// The demo contact, once it runs.
#[derive(Default)]
pub(super) struct Demo {
    pub(super) agent: OnceLock<Arc<Session>>,
    pub(super) starting: tokio::sync::Mutex<()>,
}
