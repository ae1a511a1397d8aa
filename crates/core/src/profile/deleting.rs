//! Deleting a whole profile from this computer.

use std::{fs, io, path::Path};

use chaperone_hub_client::HubError;
use chaperone_vault::Vault;

use super::{LocalProfile, Role};
use crate::{
    base::{Error, ErrorCode, Result, blocking, disk, lock},
    store::{chunks, space},
    view::Topic,
};

/// `CHAPERONE_HOME` can name a folder that holds other things, so only these are deleted.
const FILES: [&str; 8] = [
    "history.db",
    space::RESERVE_FILE,
    "history.db-wal",
    "history.db-shm",
    "history.stamp",
    "vault.json",
    "chaperone.log",
    "chaperone.log.1",
];
/// Each with a file that shows that it is ours.
const FOLDERS: [(&str, &str); 2] = [("hub", "hub.db"), ("demo", "history.db")];

impl LocalProfile {
    /// In the window it needs no key, so a profile whose passphrase is lost can be deleted there.
    pub(crate) async fn delete_profile(&self, on_hubs: bool) -> Result<()> {
        let _opening = self.opening.lock().await;
        let folder = &self.environment.folder;
        if !["vault.json", "history.db"].iter().any(|name| folder.join(name).exists()) {
            let cause = format!("there is no profile in {}", disk::shown(folder));
            return Err(Error::new(ErrorCode::NotSetUp, cause, "Nothing was deleted."));
        }
        if self.role != Role::App {
            self.session()?;
        }
        if on_hubs {
            let hubs = self.session()?.services.hubs.all();
            for hub in hubs.iter().filter(|hub| !hub.is_hosted) {
                match hub.client.account().delete().await {
                    // The account is gone already.
                    Ok(()) | Err(HubError::Refused { status: 401, .. }) => {}
                    Err(error) => return Err(error.into()),
                }
            }
        }
        self.shut().await;
        let hosted = lock(&self.hosted).take();
        if let Some(host) = hosted {
            host.stop().await;
        }
        blocking(|| Vault::erase(folder))?;
        let removed = blocking(|| remove_contents(folder));
        self.environment.events.changed(Topic::ALL);
        removed.map_err(|error| Error::storage(format!("delete {}", disk::shown(folder)), error))
    }
}

fn remove_contents(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        // A restore sets things aside under their name and the time.
        let set_aside = name
            .rsplit_once("-before-")
            .filter(|(_, time)| time.len() == 13 && time.parse::<u64>().is_ok());
        let name = set_aside.map_or(name.as_str(), |(name, _)| name);
        if FILES.contains(&name) {
            fs::remove_file(entry.path())?;
        } else if name == chunks::FOLDER
            || FOLDERS.iter().any(|(it, proof)| *it == name && entry.path().join(proof).exists())
        {
            fs::remove_dir_all(entry.path())?;
        }
    }
    Ok(())
}
