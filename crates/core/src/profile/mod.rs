//! A profile in the process that owns it: new, locked, or open as a [`Session`].

mod backups;
mod deleting;
mod demo;
mod health;
mod idle;
mod opening;
mod services;
mod session;
mod workers;

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, Weak, atomic::AtomicI64},
};

use chaperone_wire::Id;

use self::session::Session;
use crate::{
    base::{
        Clock, Error, ErrorCode, Log, PICTURE_BYTES, Result, TaskGroup, blocking, disk, lock,
        picture, places,
    },
    contacts,
    identity::{KeyStorage, passphrase, vault},
    setup::{Environment, Found, ai_tools},
    store::Events,
    transport::hub::Host,
    view::{
        Account, AiTool, Event, Level, Pasted, ProfileEntry, Status,
        choices::{Protection, Secret},
    },
};

const MAX_LINK_CHARS: usize = 8 * 1024;

/// What the calling process is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Stays online, and takes the person's decisions from its window alone.
    App,
    /// Stays online with no window.
    Daemon,
    /// Does one thing. It goes through the app or daemon if one is running.
    Command,
}

pub(crate) struct LocalProfile {
    pub(crate) environment: Environment,
    pub(crate) role: Role,
    this: Weak<Self>,
    open: Mutex<Option<Arc<Session>>>,
    /// The hub that this profile hosts. It needs none of our keys, and others rely on it, so it
    /// goes on while the profile is locked.
    hosted: Mutex<Option<Arc<Host>>>,
    /// Held while opening or locking, so that a double click does either only once.
    opening: tokio::sync::Mutex<()>,
    /// What the last search for PairAI identities found.
    found: Mutex<Vec<Found>>,
    /// A link that the system has handed over, until the window takes it.
    offered_link: Mutex<Option<String>>,
    /// When the person was last seen.
    active_at: AtomicI64,
    /// What outlasts a session.
    background: TaskGroup,
}

impl LocalProfile {
    pub(crate) fn new(folder: &Path, role: Role, events: Events, clock: Clock) -> Arc<Self> {
        let stays_online = role != Role::Command;
        let log = if stays_online { Log::in_folder(folder) } else { Log::default() };
        let background = TaskGroup::new(log.clone());
        let environment =
            Environment { folder: folder.to_owned(), events, clock, log, stays_online };
        let (open, hosted, opening, found, offered_link, active_at) = Default::default();
        Arc::new_cyclic(|this| Self {
            environment,
            role,
            this: this.clone(),
            open,
            hosted,
            opening,
            found,
            offered_link,
            active_at,
            background,
        })
    }

    pub(crate) fn open_session(&self) -> Option<Arc<Session>> {
        lock(&self.open).clone()
    }

    /// As [`Self::open_session`], or why there is none.
    pub(crate) fn session(&self) -> Result<Arc<Session>> {
        if let Some(session) = self.open_session() {
            return Ok(session);
        }
        vault::load(&self.environment.folder)?;
        Err(self.locked())
    }

    pub(crate) async fn status(&self) -> Result<Status> {
        Ok(match self.open_session() {
            Some(session) => Status::Ready {
                account: session.account.account().await?,
                connection: session.services.hubs.connection(),
            },
            None if vault::find(&self.environment.folder)?.is_some() => Status::Locked,
            None => Status::New,
        })
    }

    /// While the profile is locked, its contacts cannot be counted, and an open hub counts as used.
    pub(crate) async fn has_guests(&self) -> Result<bool> {
        let host = lock(&self.hosted).clone();
        if !host.is_some_and(|host| host.is_shared() || host.relay().is_some()) {
            return Ok(false);
        }
        let Some(session) = self.open_session() else { return Ok(true) };
        let has_contacts =
            session.hubs.hubs().await?.iter().any(|hub| hub.hosted && hub.contacts > 0);
        let invitations = session.inviting.invitations().await?;
        Ok(has_contacts || invitations.iter().any(|it| it.hosted && it.link.is_some()))
    }

    pub(crate) fn locked(&self) -> Error {
        match self.role {
            Role::App => {
                Error::new(ErrorCode::InWindow, "the app is locked", "Unlock it in its window.")
            }
            Role::Daemon => {
                Error::new(ErrorCode::Locked, "the daemon is locked", "Run `chaperone unlock`.")
            }
            Role::Command => {
                Error::new(ErrorCode::Locked, "the profile is locked", "Unlock it first.")
            }
        }
    }

    /// The hub of an identity that the last search found.
    pub(crate) fn found_hub(&self, number: u32) -> Result<String> {
        let found = lock(&self.found);
        let hub = found.get((number as usize).wrapping_sub(1)).map(|it| it.hub.clone());
        hub.ok_or_else(|| {
            Error::invalid(format!("no identity has the number {number}"), "Search again.")
        })
    }

    pub(crate) async fn level(&self) -> Result<Level> {
        Ok(vault::level(&vault::load(&self.environment.folder)?))
    }

    pub(crate) async fn profiles(&self) -> Result<Vec<ProfileEntry>> {
        Ok(profiles(&self.environment.folder))
    }

    pub(crate) async fn passphrase_warning(&self, passphrase: Secret) -> Result<Option<String>> {
        Ok(blocking(|| passphrase::passphrase_warning(&passphrase.0)))
    }

    pub(crate) async fn show(&self, task: Option<Id>) -> Result<()> {
        self.tell_window(Event::Show { task })
    }

    pub(crate) async fn show_approvals(&self) -> Result<()> {
        self.tell_window(Event::ShowApprovals)
    }

    /// Only shows it. Joining takes the person's click.
    pub(crate) async fn show_link(&self, link: String) -> Result<()> {
        *lock(&self.offered_link) = Some(link.chars().take(MAX_LINK_CHARS).collect());
        self.tell_window(Event::Show { task: None })
    }

    pub(crate) async fn take_link(&self) -> Result<Option<String>> {
        Ok(lock(&self.offered_link).take())
    }

    /// A locked profile describes no link, because it could not say that the link moves a contact.
    pub(crate) async fn recognise(&self, text: String) -> Result<Pasted> {
        let session = self.open_session();
        let store = session.as_ref().map(|session| &*session.services.store);
        let pasted = contacts::recognise(&text, store)?;
        if matches!(pasted, Pasted::Link { .. })
            && session.is_none()
            && vault::find(&self.environment.folder)?.is_some()
        {
            return Err(self.locked());
        }
        Ok(pasted)
    }

    pub(crate) async fn link_in_picture(&self, path: PathBuf) -> Result<String> {
        contacts::link_in_picture(&disk::read(&path, PICTURE_BYTES, "Use a smaller picture.")?)
    }

    pub(crate) async fn link_in_pasted_picture(&self, base64: String) -> Result<String> {
        contacts::link_in_picture(&picture::pasted(&base64)?)
    }

    fn tell_window(&self, event: Event) -> Result<()> {
        if self.role != Role::App {
            return Err(Error::invalid("this profile has no window", "Start the app."));
        }
        self.environment.events.send(event);
        Ok(())
    }

    pub(crate) async fn ai_tools(&self) -> Result<Vec<AiTool>> {
        ai_tools::list(&self.environment.folder)
    }

    pub(crate) async fn connect_tool(&self, provider: String, connected: bool) -> Result<AiTool> {
        let connection =
            ai_tools::Connection { provider: &provider, remove: !connected, ..Default::default() };
        ai_tools::connect(&self.environment.folder, &connection)
    }

    pub(crate) async fn connect_project(
        &self,
        provider: String,
        connected: bool,
        only: Option<Id>,
        path: PathBuf,
    ) -> Result<AiTool> {
        let (provider, project) = (provider.as_str(), Some(path.as_path()));
        let connection = ai_tools::Connection {
            provider,
            project,
            contact: only,
            remove: !connected,
            force: false,
        };
        ai_tools::connect(&self.environment.folder, &connection)
    }

    pub(crate) async fn set_level(
        &self,
        protection: Protection,
        current: Option<Secret>,
    ) -> Result<Account> {
        let _opening = self.opening.lock().await;
        self.confirmed(current)?.account.move_keys(&KeyStorage::chosen(Some(protection))?).await
    }

    pub(crate) async fn export_key(
        &self,
        path: PathBuf,
        password: Option<Secret>,
        current: Option<Secret>,
    ) -> Result<String> {
        self.confirmed(current)?.account.write_key(path, password)
    }

    /// The session, for a call that takes the keys elsewhere. A window may have been left open,
    /// so it opens the vault again. A command has only just done that.
    fn confirmed(&self, current: Option<Secret>) -> Result<Arc<Session>> {
        let session = self.session()?;
        if self.role == Role::App {
            vault::unlock(&self.environment.folder, || passphrase::given(current))?;
        }
        Ok(session)
    }
}

/// The named profiles that are set up, and `current` if it is not among them.
pub fn profiles(current: &Path) -> Vec<ProfileEntry> {
    let entries = places::profiles_folder()
        .ok()
        .and_then(|shelf| fs::read_dir(shelf).ok())
        .into_iter()
        .flatten()
        .flatten();
    let mut folders: BTreeSet<_> = entries
        .map(|entry| entry.path())
        .filter(|it| it.join(chaperone_vault::FILE_NAME).exists())
        .collect();
    folders.insert(current.to_owned());
    let entry = |folder: PathBuf| ProfileEntry {
        name: disk::shown(folder.file_name().unwrap_or_default().as_ref()),
        folder: folder.display().to_string(),
        current: folder == current,
    };
    folders.into_iter().map(entry).collect()
}
