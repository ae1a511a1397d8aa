//! What the whole app shares: the profile, and the channels to the page.

use std::{path::PathBuf, sync::Mutex};

use chaperone_core::{Error, Profile, Result, Role, view::Event};
use serde::Serialize;
use tauri::ipc::Channel;
use tokio::sync::{Notify, OnceCell, broadcast::Receiver, mpsc};

use crate::{drag::Drag, lock, log_failure};

pub(crate) struct AppState {
    pub(crate) folder: PathBuf,
    profile: OnceCell<Profile>,
    /// Is given the profile's events as it opens, so that none is missed.
    on_open: mpsc::Sender<Receiver<Event>>,
    pub(crate) page: Mutex<Option<PageChannels>>,
    pub(crate) refresh_tray: Notify,
}

/// Channels need no permission, as Tauri's events would, and those events would show the page the
/// paths of dropped files.
pub(crate) struct PageChannels {
    pub(crate) events: Channel<Event>,
    pub(crate) drags: Channel<Drag>,
    /// What went wrong in work that the page did not ask for.
    pub(crate) problems: Channel<Error>,
}

impl AppState {
    pub(crate) fn new(folder: PathBuf, on_open: mpsc::Sender<Receiver<Event>>) -> Self {
        let (profile, page, refresh_tray) = Default::default();
        Self { folder, profile, on_open, page, refresh_tray }
    }

    /// Opens the profile on first use, so that a failure can be shown and tried again.
    pub(crate) async fn profile(&self) -> Result<&Profile> {
        let open = || async {
            let profile = Profile::open(&self.folder, Role::App).await?;
            log_failure("passing on the profile's events", self.on_open.try_send(profile.events()));
            Ok(profile)
        };
        self.profile.get_or_try_init(open).await
    }

    pub(crate) fn profile_if_open(&self) -> Option<&Profile> {
        self.profile.get()
    }

    /// Does nothing until the page has subscribed.
    pub(crate) fn send_to_page<T: Serialize>(
        &self,
        channel: fn(&PageChannels) -> &Channel<T>,
        value: T,
    ) {
        let channel = lock(&self.page).as_ref().map(|page| channel(page).clone());
        if let Some(channel) = channel {
            log_failure("sending to the page", channel.send(value));
        }
    }
}
