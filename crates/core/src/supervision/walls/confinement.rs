//! What a session that is confined to one contact may and may not have of the disk.

use std::path::{Path, PathBuf};

use chaperone_wire::Id;
use serde::{Deserialize, Serialize};

use super::on_disk;
use crate::{
    base::{Result, places},
    files::queries::watches,
    store::{Tx, contacts, tasks},
    supervision::policies,
};

/// For the program that sets up a confined session. It is never shown to the model.
#[derive(Serialize, Deserialize)]
pub struct Confinement {
    pub contact: Id,
    /// Those that are shared for this contact alone.
    pub shared_folders: Vec<PathBuf>,
    /// Where this contact's files are saved for a model.
    pub downloads: PathBuf,
    /// What a sandbox for this contact keeps between runs.
    pub sandbox: PathBuf,
    /// Keys, profiles, sandboxes, and the files and folders of every other contact.
    pub hidden: Vec<PathBuf>,
}

/// `profile` is the profile's folder, and `me` its id.
pub(crate) fn to(tx: &Tx, profile: &Path, me: &Id, contact: &str) -> Result<Confinement> {
    let contact = contacts::named(tx, contact)?.id;
    let shared = policies::contact_folders(tx)?.into_iter().filter(|(_, owner)| *owner == contact);
    let downloads = places::downloads_from(&contact)?;
    let sandbox = places::sandbox_for(me, &contact)?;
    let mut hidden = hidden_from(tx, &contact)?;
    hidden.push(profile.to_owned());
    hidden.extend(downloads.parent().map(Path::to_owned));
    let shared_folders = shared.map(|(path, _)| path.into()).collect();
    Ok(Confinement { contact, shared_folders, downloads, sandbox, hidden })
}

/// What is secret, or another contact's. A watched folder is among it, because what
/// is put in an outbox is sent.
pub(crate) fn hidden_from(tx: &Tx, contact: &Id) -> Result<Vec<PathBuf>> {
    let mut owned = on_disk::owned_paths(tx)?;
    for watch in watches::all(tx)? {
        let owner = tasks::get(tx, &watch.task)?.contact;
        let folders = [watch.inbox, watch.outbox].into_iter().flatten();
        owned.extend(folders.map(|folder| (folder, owner.clone())));
    }
    let others = owned.into_iter().filter(|(_, owner)| owner != contact);
    Ok(others.map(|(path, _)| path).chain(places::secrets()).collect())
}
