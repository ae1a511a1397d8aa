//! What a front end holds: a [`Profile`]. [`calls`] is the table of its calls, and [`dispatch`]
//! decides who may make which.
//!
//! One process owns a profile at a time. Any other goes through that one, over a local [`socket`].

mod access;
mod calls;
pub(crate) mod confirmation;
mod dispatch;
pub(crate) mod doctor;
mod ipc_client;
pub(crate) mod model_client;
mod peer;
mod socket;
pub mod stock_setup;
#[cfg(test)]
mod typescript;

use std::{
    fs::{File, TryLockError},
    path::Path,
    sync::{Arc, OnceLock},
    time::Duration,
};

use serde_json::Value;
use tokio::{sync::broadcast, time::Instant};

use self::{
    access::{Access, read, unreadable},
    calls::Request,
    confirmation::Confirmation,
    ipc_client::IpcClient,
    socket::{IpcServer, Unserved},
};
use crate::{
    base::{Clock, Error, ErrorCode, Result, disk},
    profile::{LocalProfile, Role},
    store::{Events, space},
    supervision::bridge::BridgeJob,
    view::{Event, Topic},
};

/// How long to wait for another command to finish with the profile.
const PATIENCE: Duration = Duration::from_secs(120);

/// A profile folder, opened. Call [`Profile::close`] when done.
pub struct Profile {
    backend: Backend,
    events: Events,
}

enum Backend {
    Local { profile: Arc<LocalProfile>, server: OnceLock<IpcServer>, _lock: File },
    Ipc(IpcClient),
}

impl Profile {
    /// Opens `folder`, creating it if need be. The vault stays locked until [`Self::unlock`].
    pub async fn open(folder: &Path, role: Role) -> Result<Self> {
        Self::open_with_clock(folder, role, Clock::default()).await
    }

    /// As [`Self::open`], for a test that moves the time.
    #[doc(hidden)]
    pub async fn open_with_clock(folder: &Path, role: Role, clock: Clock) -> Result<Self> {
        Self::take(folder, role, clock).await?.serve()
    }

    /// As [`Self::open`], with no socket yet. Until there is one, other processes wait.
    async fn take(folder: &Path, role: Role, clock: Clock) -> Result<Self> {
        let unusable = |error| Error::storage(format!("open {}", folder.display()), error);
        let folder = &std::path::absolute(folder).map_err(unusable)?;
        disk::create_private(folder).map_err(unusable)?;
        let lock = File::create(folder.join(peer::LOCK_FILE)).map_err(unusable)?;
        let events = Events::new();

        let deadline = Instant::now() + PATIENCE;
        while let Err(refusal) = lock.try_lock() {
            if let TryLockError::Error(error) = refusal {
                return Err(unusable(error));
            }
            let served = match socket::connect(folder).await {
                Ok(_) => true,
                Err(Unserved::Absent) => false,
                Err(Unserved::OtherUser) => {
                    let cause = "another user's process is using this profile";
                    return Err(Error::new(ErrorCode::Busy, cause, "Run this as that user."));
                }
            };
            if served && role == Role::Command {
                return Ok(Self { backend: Backend::Ipc(IpcClient::new(folder)), events });
            }
            if served || Instant::now() > deadline {
                return Err(Error::new(
                    ErrorCode::Busy,
                    "another Chaperone is using this profile",
                    "Close the app, or stop `chaperone daemon`. For a second profile, use --profile NAME.",
                ));
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        socket::remove_pointer(folder);
        if role != Role::Command {
            // Its socket's address is written before the vault is opened.
            space::release_reserve_if_full(folder);
        }

        let profile = LocalProfile::new(folder, role, events.clone(), clock);
        Ok(Self {
            backend: Backend::Local { profile, server: OnceLock::new(), _lock: lock },
            events,
        })
    }

    fn serve(self) -> Result<Self> {
        if self.local().is_some_and(|profile| profile.role != Role::Command) {
            self.let_others_in()?;
        }
        Ok(self)
    }

    /// For a command that is taking long: other commands now go through it, and need not wait.
    #[doc(hidden)]
    pub fn let_others_in(&self) -> Result<()> {
        if let Backend::Local { profile, server, .. } = &self.backend
            && server.get().is_none()
        {
            let started = IpcServer::start(profile.clone());
            let doing = format!("open {}", profile.environment.folder.display());
            server.set(started.map_err(|error| Error::storage(doing, error))?).ok();
        }
        Ok(())
    }

    /// Whether another process has the profile, and answers these calls.
    #[doc(hidden)]
    pub fn is_served(&self) -> bool {
        self.local().is_none()
    }

    fn local(&self) -> Option<&LocalProfile> {
        match &self.backend {
            Backend::Local { profile, .. } => Some(profile),
            Backend::Ipc(_) => None,
        }
    }

    /// Waits until this process has the profile open, with the built-in agent set up.
    #[doc(hidden)]
    pub async fn next_bridge_job(&self) -> BridgeJob {
        loop {
            let mut changes = self.events.changes();
            if let Some(profile) = self.local()
                && let Some(session) = profile.open_session()
            {
                let log = profile.environment.log.for_task("built-in agent");
                if let Some(Some(job)) = log.check(BridgeJob::start(session.bridge.clone())) {
                    return job;
                }
            }
            changes.next_to(&[Topic::Account, Topic::Supervision]).await;
        }
    }

    /// What happens from now on. Only the process that owns the profile hears anything.
    pub fn events(&self) -> broadcast::Receiver<Event> {
        self.events.subscribe()
    }

    /// Answers `{call, args}` from a web view, with nobody asked to confirm it.
    pub async fn call_from_page(&self, request: Value) -> Result<Value> {
        self.call(from_page(request, None)?).await
    }

    /// As [`Self::call_from_page`], for the file that the person chose or dropped.
    #[doc(hidden)]
    pub async fn call_on_file(&self, request: Value, path: &Path) -> Result<Value> {
        self.call(from_page(request, Some(path))?).await
    }

    /// As those two, but a call that needs a [`Confirmation`] is first put to `ask`.
    #[doc(hidden)]
    pub async fn call_confirmed<F: Future<Output = bool>>(
        &self,
        request: Value,
        path: Option<&Path>,
        ask: impl FnOnce(Confirmation) -> F,
    ) -> Result<Value> {
        let request = from_page(request, path)?;
        if let Some(asked) = self.confirmation_for(&request).await? {
            if !ask(asked.clone()).await {
                let cause = "that was not confirmed";
                return Err(Error::new(ErrorCode::Declined, cause, "Nothing was changed."));
            }
            // A file or a search's result can change while the question is open.
            if self.confirmation_for(&request).await?.is_some_and(|now| now != asked) {
                return Err(Error::invalid("the address changed meanwhile", "Try again."));
            }
        }
        self.call(request).await
    }

    /// Asks the app that has `folder` open to show its window. Returns whether there is one.
    pub async fn show_running(folder: &Path) -> bool {
        socket::ask(folder, Request::show { task: None }, None).await.is_ok()
    }

    /// As [`Self::show_running`], with an invitation link for the window to show.
    #[doc(hidden)]
    pub async fn show_link_in_running(folder: &Path, link: String) -> bool {
        socket::ask(folder, Request::show_link { link }, None).await.is_ok()
    }

    pub(crate) async fn call(&self, request: Request) -> Result<Value> {
        match &self.backend {
            Backend::Local { profile, .. } => dispatch::answer_local(profile, request).await,
            Backend::Ipc(client) => client.call(request).await,
        }
    }

    /// Goes offline and forgets the keys. Dropping the profile then frees the folder.
    pub async fn close(&self) {
        if let Backend::Local { profile, server, .. } = &self.backend {
            if let Some(server) = server.get() {
                if profile.role == Role::Command {
                    server.wait_for_clients().await;
                }
                server.stop().await;
            }
            profile.close().await;
        }
    }
}

/// Reads the page's request. Its path, if it takes one, is the `chosen` one whatever the page says.
fn from_page(mut request: Value, chosen: Option<&Path>) -> Result<Request> {
    let Some(path) = chosen else {
        let request: Request = read(request)?;
        if !matches!(request.access(), Access::Anyone | Access::Person) {
            return Err(Error::invalid("the page may not name a path", "Drop or pick the file."));
        }
        return Ok(request);
    };
    let takes_none = || Error::invalid("that call takes no chosen file", "Make it without one.");
    let args = request.get_mut("args").and_then(Value::as_object_mut).ok_or_else(takes_none)?;
    args.insert("path".to_owned(), serde_json::to_value(path).map_err(unreadable)?);
    let request: Request = read(request)?;
    if request.access().takes_chosen_file() { Ok(request) } else { Err(takes_none()) }
}
