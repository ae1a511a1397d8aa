//! A hub that carries ciphertext between agents, with routes shaped as PairAI's.
//!
//! It decides who may reach whom, and it holds no key that opens anything.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! use chaperone_hub::{Hub, Limits};
//!
//! let folder = tempfile::tempdir()?;
//! let hub = Hub::start("127.0.0.1:0".parse()?, folder.path(), Limits::On).await?;
//! assert_ne!(hub.address().port(), 0);
//! hub.stop().await;
//! # Ok(()) }
//! ```

// What only a feature uses is dead without it. The default build still finds what nothing uses.
#![cfg_attr(not(all(feature = "postgres", feature = "s3")), allow(dead_code, unused_imports))]

mod blobs;
mod channels;
mod code;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod error;
#[cfg(all(any(test, fuzzing), feature = "postgres"))]
pub mod fuzz;
mod groups;
mod ip_network;
mod origin;
mod push;
mod rates;
#[cfg(feature = "cli")]
mod relay;
mod routes;
mod server;
mod settings;
mod signal;
mod snapshot;
mod sql;
mod storage;
mod store;
mod sweep;
mod tasks;
mod tls;
mod uploads;
mod webhooks;

use std::{
    net::SocketAddr,
    path::Path,
    sync::{Arc, OnceLock, Weak},
    time::Duration,
};

use chaperone_direct::{Key, ListenOptions, Listener};
use chaperone_wire::Id;
use tokio::net::TcpListener;
use tokio_util::{sync::DropGuard, task::TaskTracker};

pub use crate::{error::StartError, signal::interrupted, snapshot::snapshot};
use crate::{
    groups::Groups,
    push::Push,
    rates::RateLimits,
    settings::Settings,
    sql::Work,
    storage::Storage,
    store::{certificates, recovery},
    tasks::Tasks,
    tls::Certificate,
};

/// How long [`Hub::stop`] lets requests finish.
const GRACE: Duration = Duration::from_secs(5);

/// Whether registration needs proof of work and requests are rate-limited. Sizes always are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limits {
    On,
    Off,
}

/// A running hub. Dropping it stops the hub without waiting.
pub struct Hub {
    address: SocketAddr,
    state: Weak<HubState>,
    tasks: TaskTracker,
    open_files: TaskTracker,
    stop: DropGuard,
}

// It was released with both. A caller's panic cannot leave the hub's state half changed.
impl std::panic::UnwindSafe for Hub {}
impl std::panic::RefUnwindSafe for Hub {}

/// What every route can reach.
struct HubState {
    settings: Settings,
    storage: Storage,
    groups: Groups,
    push: Push,
    rates: RateLimits,
    channels: channels::Channels,
    uploads: uploads::Uploads,
    webhook_calls: webhooks::CallCounts,
    /// When the storage was last checked, and what was wrong with it.
    readiness: tokio::sync::Mutex<Option<(tokio::time::Instant, Option<String>)>>,
    tasks: Tasks,
}

type Shared = Arc<HubState>;

impl Hub {
    /// Listens on `address`, and keeps its database and files in the folder `data`.
    ///
    /// Such a hub calls no webhooks, so that those who use it cannot make it reach out.
    pub async fn start(
        address: SocketAddr,
        data: &Path,
        limits: Limits,
    ) -> Result<Self, StartError> {
        Self::start_with(address, data, Settings::embedded(limits)).await
    }

    /// As [`Self::start`], on a person's computer. Only the agent in `owner` can make invitations.
    #[doc(hidden)]
    pub async fn start_hosted(
        address: SocketAddr,
        data: &Path,
        owner: Arc<OnceLock<Id>>,
    ) -> Result<Self, StartError> {
        let settings = Settings { owner: Some(owner), ..Settings::embedded(Limits::On) };
        Self::start_with(address, data, settings).await
    }

    async fn start_with(
        address: SocketAddr,
        data: &Path,
        settings: Settings,
    ) -> Result<Self, StartError> {
        let listener = server::bind(address)?;
        let (push, tasks) = (Push::default(), Tasks::default());
        let storage = Storage::in_folder(data, push.clone(), &tasks)?;
        let hub = HubState::start(settings, storage, push, tasks).await?;
        Self::serve(&hub, routes::all(hub.clone()), listener, None)
    }

    fn serve(
        hub: &Shared,
        routes: axum::Router,
        listener: TcpListener,
        certificate: Option<Arc<Certificate>>,
    ) -> Result<Self, StartError> {
        let address = listener.local_addr()?;
        let tls = certificate.map(Certificate::server_config).transpose()?;
        let tls = tls.map(|config| Arc::new(config).into());
        let tasks = hub.tasks.clone();
        tasks.spawn_until_stopped("sweep", sweep::run(hub.clone()));
        tasks.spawn_until_stopped("webhooks", webhooks::run(hub.clone()));
        let accept = server::accept(hub.clone(), listener, tls, routes);
        tasks.spawn_until_stopped("accept connections", accept);
        Ok(Self {
            address,
            state: Arc::downgrade(hub),
            tasks: tasks.tracker,
            open_files: tasks.open_files,
            stop: tasks.stopping.drop_guard(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The public key by which it can be reached. A backup keeps it.
    #[doc(hidden)]
    pub async fn key(&self) -> Result<Key, StartError> {
        Ok(Key::of_secret(&self.state()?.read(certificates::endpoint_secret).await?))
    }

    /// Also takes connections by its key, from invited agents alone, until it stops.
    #[doc(hidden)]
    pub async fn listen_by_key(&self, options: ListenOptions) -> Result<Arc<Listener>, StartError> {
        server::by_key::listen(&self.state()?, options).await
    }

    fn state(&self) -> Result<Shared, StartError> {
        self.state.upgrade().ok_or(StartError::NoHub)
    }

    /// Stops listening, and waits a few seconds at most for the requests under way.
    pub async fn stop(self) {
        let open_files = self.open_files.clone();
        self.stop_within(GRACE).await;
        // Closing writes to the folder, which the caller may be about to copy or replace.
        open_files.close();
        tokio::time::timeout(GRACE, open_files.wait()).await.ok();
    }

    async fn stop_within(self, grace: Duration) {
        drop(self.stop);
        self.tasks.close();
        if tokio::time::timeout(grace, self.tasks.wait()).await.is_err() {
            tracing::info!("the hub stopped with {} tasks unfinished", self.tasks.len());
        }
    }
}

impl HubState {
    async fn start(
        settings: Settings,
        storage: Storage,
        push: Push,
        tasks: Tasks,
    ) -> error::Result<Shared> {
        storage.database.write(recovery::prepare).await?;
        let rates = RateLimits::new(&settings);
        let groups = Groups::new(&storage.database, settings.quota, &tasks);
        let (channels, uploads, webhook_calls, readiness) = Default::default();
        Ok(Arc::new(Self {
            settings,
            storage,
            groups,
            push,
            rates,
            channels,
            uploads,
            webhook_calls,
            readiness,
            tasks,
        }))
    }

    async fn read<T: Send + 'static>(&self, work: impl Work<T>) -> error::Result<T> {
        self.storage.database.read(work).await
    }

    async fn write<T: Send + 'static>(&self, work: impl Work<T>) -> error::Result<T> {
        self.storage.database.write(work).await
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
