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

mod blobs;
mod challenges;
mod code;
mod error;
mod extract;
mod push;
mod rates;
mod routes;
mod signal;
mod snapshot;
mod store;

use std::{fs, io, net::SocketAddr, path::Path, sync::Arc, time::Duration};

use axum::serve::ListenerExt;
use tokio::{net::TcpListener, task::JoinHandle};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::{blobs::Blobs, challenges::Challenges, push::Push, rates::Rates, store::Store};
pub use crate::{signal::interrupted, snapshot::snapshot};

const DATABASE: &str = "hub.db";
const BLOBS: &str = "files";

/// How long [`Hub::stop`] lets requests finish.
const GRACE: Duration = Duration::from_secs(5);

/// Whether registration needs proof of work and requests are rate-limited. Sizes always are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limits {
    On,
    Off,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    #[error("cannot use the hub's data folder: {0}")]
    Folder(#[from] io::Error),
    #[error("cannot open the hub's database: {0}")]
    Database(#[from] rusqlite::Error),
    #[error("the hub's database has format {0}, from a newer Chaperone")]
    Newer(i64),
}

/// A running hub. Dropping it stops the hub without waiting.
pub struct Hub {
    address: SocketAddr,
    server: JoinHandle<io::Result<()>>,
    stop: DropGuard,
}

/// What every route can reach.
struct Parts {
    store: Store,
    blobs: Blobs,
    push: Push,
    rates: Rates,
    challenges: Challenges,
    stopping: CancellationToken,
}

type Shared = Arc<Parts>;

impl Hub {
    /// Listens on `address`, and keeps its database and files in the folder `data`.
    pub async fn start(
        address: SocketAddr,
        data: &Path,
        limits: Limits,
    ) -> Result<Self, StartError> {
        let listener =
            TcpListener::bind(address).await.map_err(|error| StartError::Listen(address, error))?;
        let address = listener.local_addr()?;

        let mut folder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(data)?;

        let (push, stopping) = (Push::default(), CancellationToken::new());
        let parts = Arc::new(Parts {
            store: Store::open(&data.join(DATABASE), push.clone())?,
            blobs: Blobs::open(data.join(BLOBS))?,
            push,
            rates: Rates::new(limits),
            challenges: Challenges::new(limits),
            stopping: stopping.clone(),
        });
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let service = routes::all(parts).into_make_service_with_connect_info::<SocketAddr>();
        let server = axum::serve(listener, service)
            .with_graceful_shutdown(stopping.clone().cancelled_owned());
        Ok(Self {
            address,
            server: tokio::spawn(server.into_future()),
            stop: stopping.drop_guard(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Stops listening, and waits a few seconds at most for the requests under way.
    pub async fn stop(self) {
        drop(self.stop);
        tokio::time::timeout(GRACE, self.server).await.ok();
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
