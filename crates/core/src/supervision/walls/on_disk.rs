//! Whose content a file on the disk may hold. That goes by where it is, and by whether a contact
//! has sent the same bytes. A copy that has been changed and put elsewhere cannot be told.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
};

use chaperone_wire::Id;

use crate::{
    base::{Result, blocking, disk},
    files::{
        local::{Sample, Source},
        queries::{content, saved},
    },
    policy::{Label, SMALL_BYTES},
    store::{Store, Tx},
    supervision::policies,
};

/// Each file or folder that has been saved from a contact, or is shared for one alone.
pub(super) fn owned_paths(tx: &Tx) -> Result<Vec<(PathBuf, Id)>> {
    let mut owned = saved::paths(tx)?;
    owned.extend(policies::contact_folders(tx)?.into_iter().map(|(path, id)| (path.into(), id)));
    Ok(owned)
}

pub(crate) fn label_of(store: &Store, source: &Source) -> Result<Label> {
    let (owned, received) = store.read(|tx| Ok((owned_paths(tx)?, saved::received(tx)?)))?;
    blocking(|| {
        let mut owners: HashMap<PathBuf, Vec<Id>> = HashMap::new();
        for (path, contact) in owned {
            if let Ok(path) = fs::canonicalize(path) {
                owners.entry(path).or_default().push(contact);
            }
        }
        let mut sources = Vec::new();
        for (path, size) in source.files() {
            sources.extend(path.ancestors().filter_map(|it| owners.get(it)).flatten().cloned());
            if let Some(sample) = Sample::of(&path) {
                sources.extend(store.read(|tx| saved::senders_of(tx, &sample))?);
            }
            // A model can have written one out itself, and earlier versions noted no contents.
            for file in received.get(&size).into_iter().flatten() {
                if !sources.contains(&file.contact) && is_copy(store, &path, size, file)? {
                    sources.push(file.contact.clone());
                }
            }
        }
        Ok(sources.into_iter().collect())
    })
}

/// The history has no bytes of most large files, so for those the same size is enough.
fn is_copy(store: &Store, path: &Path, size: u64, file: &saved::ReceivedFile) -> Result<bool> {
    if size > SMALL_BYTES {
        return Ok(true);
    }
    let on_disk = disk::read(path, SMALL_BYTES as usize, "Try again once nothing writes to it.")?;
    Ok(on_disk == store.read(|tx| content::whole(tx, file.seq))?)
}
