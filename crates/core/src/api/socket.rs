//! The local socket: one line of JSON in, one line out.
//!
//! It lives in a folder of its own that only this user can enter, because a profile's path may be
//! longer than a socket's can be. The profile's `socket` file says where. That file outlives a
//! crash, and anyone may then listen at its address, so each end checks its [`peer`] first.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use futures_util::{SinkExt, StreamExt};
use interprocess::local_socket::{
    GenericFilePath, ListenerOptions,
    tokio::{Listener, Stream, prelude::*},
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tempfile::TempDir;
use tokio_util::codec::{Framed, LinesCodec};

use super::{access::unreadable, calls::Request, dispatch, peer};
use crate::{
    base::{Error, ErrorCode, Result, TaskGroup, lock},
    profile::LocalProfile,
};

const POINTER: &str = "socket";
/// The largest file that a model can hand over, in base64.
const REQUEST_BYTES: usize = 48 * 1024 * 1024;
/// A command makes several calls, no further apart than this.
const BETWEEN_CALLS: Duration = Duration::from_secs(1);

/// The system removes a runtime folder at log-out, and old temporary files, and tells nobody.
const LOOK_EVERY: Duration = Duration::from_secs(2);

/// How long closing waits for calls to end. One may be stuck on a keychain that asks the person.
const STOP_TIME: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Activity {
    under_way: usize,
    last_ended: Option<Instant>,
}

#[derive(Serialize, Deserialize)]
struct Question {
    request: Request,
    proof: Option<String>,
}

pub(super) struct IpcServer {
    tasks: TaskGroup,
    /// The socket's folder.
    private: Arc<Mutex<TempDir>>,
    profile: PathBuf,
    activity: Arc<Mutex<Activity>>,
}

/// Listens in the first of the usual places that works, and writes down where. One may be missing,
/// closed to this user, or have too long a path for a socket.
fn listen(profile: &Path) -> io::Result<(Listener, TempDir)> {
    let listen_in = |parent: PathBuf| {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let private = builder.prefix("chaperone-").tempdir_in(parent)?;
        let address = if cfg!(windows) {
            format!(r"\\.\pipe\chaperone-{}", chaperone_wire::Id::random())
        } else {
            private.path().join("socket").display().to_string()
        };
        let name = address.as_str().to_fs_name::<GenericFilePath>()?;
        io::Result::Ok((ListenerOptions::new().name(name).create_tokio()?, private, address))
    };
    let mut usual = dirs::runtime_dir().into_iter().chain([std::env::temp_dir(), "/tmp".into()]);
    let found = usual.find_map(|parent| listen_in(parent).ok());
    let (listener, private, address) = found.map_or_else(|| listen_in(profile.to_owned()), Ok)?;
    fs::write(profile.join(POINTER), address)?;
    Ok((listener, private))
}

impl IpcServer {
    pub(super) fn start(profile: Arc<LocalProfile>) -> io::Result<Self> {
        let folder = profile.environment.folder.clone();
        let (mut listener, private) = listen(&folder)?;
        let private = Arc::new(Mutex::new(private));
        let (place, home) = (private.clone(), folder.clone());

        let activity = Arc::<Mutex<Activity>>::default();
        let tasks = TaskGroup::new(profile.environment.log.clone());
        let (counted, clients) = (activity.clone(), tasks.clone());
        let call = move |stream| {
            let (profile, activity) = (profile.clone(), counted.clone());
            lock(&activity).under_way += 1;
            async move {
                serve(stream, profile).await;
                let mut activity = lock(&activity);
                *activity = Activity {
                    under_way: activity.under_way - 1,
                    last_ended: Some(Instant::now()),
                };
            }
        };
        tasks.spawn("local socket", |log| async move {
            loop {
                let Ok(accepted) = tokio::time::timeout(LOOK_EVERY, listener.accept()).await else {
                    let is_gone = cfg!(unix) && !lock(&place).path().join("socket").exists();
                    if is_gone && let Some(new) = log.check(listen(&home)) {
                        (listener, *lock(&place)) = new;
                    }
                    continue;
                };
                match log.check(accepted) {
                    Some(stream) if peer::is_this_user(&stream) => {
                        clients.spawn("local call", |_| call(stream))
                    }
                    Some(_) => {}
                    None => tokio::time::sleep(Duration::from_millis(100)).await,
                }
            }
        });
        Ok(Self { tasks, private, profile: folder, activity })
    }

    /// Waits for the commands that are going through this one to end.
    pub(super) async fn wait_for_clients(&self) {
        let is_busy = |activity: &Activity| {
            activity.under_way > 0
                || activity.last_ended.is_some_and(|at| at.elapsed() < BETWEEN_CALLS)
        };
        while is_busy(&lock(&self.activity)) {
            tokio::time::sleep(BETWEEN_CALLS / 20).await;
        }
    }

    /// Cleans up at once, because a window's process exits without dropping anything.
    pub(super) async fn stop(&self) {
        self.tasks.cancel();
        remove_pointer(&self.profile);
        fs::remove_dir_all(lock(&self.private).path()).ok();
        tokio::time::timeout(STOP_TIME, self.tasks.shut_down()).await.ok();
    }
}

impl Drop for IpcServer {
    fn drop(&mut self) {
        self.tasks.cancel();
    }
}

async fn serve(stream: Stream, profile: Arc<LocalProfile>) -> Option<()> {
    let mut lines = Framed::new(stream, LinesCodec::new_with_max_length(REQUEST_BYTES));
    let answer = match serde_json::from_str(&lines.next().await?.ok()?) {
        Ok(Question { request, proof }) => {
            dispatch::answer_ipc(&profile, request, proof.as_deref()).await
        }
        Err(error) => Err(unreadable(error)),
    };
    lines.send(serde_json::to_string(&answer).ok()?).await.ok()
}

/// For the lock's holder, whenever it is not listening.
pub(super) fn remove_pointer(profile: &Path) {
    fs::remove_file(profile.join(POINTER)).ok();
}

/// Why there is no connection to a profile's owner.
pub(super) enum Unserved {
    /// It has no owner, or none that listens.
    Absent,
    OtherUser,
}

/// Connects to the process that holds the profile's lock, and to no other.
pub(super) async fn connect(profile: &Path) -> Result<Stream, Unserved> {
    let pointer =
        || peer::has_owner(profile).then(|| fs::read_to_string(profile.join(POINTER)).ok())?;
    let address = pointer().ok_or(Unserved::Absent)?;
    let name = address.as_str().to_fs_name::<GenericFilePath>().map_err(|_| Unserved::Absent)?;
    let stream = Stream::connect(name).await.map_err(|_| Unserved::Absent)?;
    // The owner may have changed meanwhile.
    if peer::is_impostor(&stream, profile) || pointer().as_ref() != Some(&address) {
        return Err(Unserved::Absent);
    }
    if peer::is_this_user(&stream) { Ok(stream) } else { Err(Unserved::OtherUser) }
}

pub(super) async fn ask(profile: &Path, request: Request, proof: Option<String>) -> Result<Value> {
    let question = serde_json::to_string(&Question { request, proof }).map_err(unreadable)?;
    let exchange = async {
        let mut lines = Framed::new(connect(profile).await.ok()?, LinesCodec::new());
        lines.send(question).await.ok()?;
        lines.next().await?.ok()
    };
    let answer = exchange.await.ok_or_else(|| {
        Error::new(
            ErrorCode::Busy,
            "the running Chaperone stopped before it answered",
            "Look whether it did what you asked, then try again.",
        )
    })?;
    serde_json::from_str(&answer).map_err(unreadable)?
}
