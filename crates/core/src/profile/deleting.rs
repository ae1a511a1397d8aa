//! Deleting a whole profile from this computer.

use std::{fs, io, path::Path};

use chaperone_hub_client::HubError;
use chaperone_vault::Vault;

use super::LocalProfile;
use crate::{
    base::{Error, Result, blocking, disk, lock},
    view::Topic,
};

/// `CHAPERONE_HOME` can name a folder that holds other things, so only these are deleted. So is
/// what a restore has set aside, whose names go on with `-before-`.
const CONTENTS: [&str; 10] = [
    "history.db",
    "history.db-wal",
    "history.db-shm",
    "history.stamp",
    "vault.json",
    "hub",
    "demo",
    "files",
    "chaperone.log",
    "chaperone.log.1",
];

impl LocalProfile {
    /// Without `on_hubs` it needs no key, so a profile whose passphrase is lost can be deleted too.
    pub(crate) async fn delete_profile(&self, on_hubs: bool) -> Result<()> {
        let _opening = self.opening.lock().await;
        if on_hubs {
            let hubs = self.session()?.services.hubs.all();
            for hub in hubs.iter().filter(|hub| !hub.is_hosted) {
                match hub.client.delete_account().await {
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
        let folder = &self.environment.folder;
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
        if !CONTENTS.contains(&name.split("-before-").next().unwrap_or_default()) {
            continue;
        }
        match entry.file_type()?.is_dir() {
            true => fs::remove_dir_all(entry.path())?,
            false => fs::remove_file(entry.path())?,
        }
    }
    Ok(())
}
