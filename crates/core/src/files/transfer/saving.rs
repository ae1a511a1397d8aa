//! The last step of saving, and the short way there for a small file that the history has.

use std::path::{Path, PathBuf};

use super::TransferRunner;
use crate::{
    base::{Result, disk},
    files::{
        local::{Source, StagedSave, part_count, remove_staged, staging_name},
        queries::{
            SavedCopy, Seen, StoredFile, TransferRecord, content, saved, transfers, watches,
        },
    },
    store::chunks,
};

impl TransferRunner {
    pub(crate) fn save_kept(&self, file: &StoredFile, folder: &Path) -> Result<PathBuf> {
        let layout = self.store.read(|tx| content::layout(tx, file))?;
        let staging = StagedSave::new(&folder.join(staging_name()), layout);
        let write = |number| {
            let chunk = self.store.read(|tx| chunks::read(tx, file.seq, number))?;
            staging.write(number, &chunk.ok_or_else(content::gone)?)
        };
        let written =
            staging.prepare().and_then(|()| (0..part_count(file.size)).try_for_each(write));
        let revealed = written.and_then(|()| self.reveal(&staging, file, None));
        remove_staged(&staging.staged).ok();
        let copy = SavedCopy::at(revealed?);
        self.store.write(|tx| saved::record(tx, file.seq, &copy))?;
        Ok(copy.path)
    }

    /// Gives a whole file its name. In an outbox folder it counts as sent, so that it never goes
    /// back.
    pub(super) fn reveal(
        &self,
        staging: &StagedSave,
        file: &StoredFile,
        transfer: Option<&TransferRecord>,
    ) -> Result<PathBuf> {
        let (folder, remarks) = (disk::resolve(&staging.folder)?, staging.complete());
        let watches = self.store.read(watches::all)?;
        let watch = watches.into_iter().find(|watch| watch.outbox.as_ref() == Some(&folder));
        let seen = match watch {
            Some(_) => Some(Seen {
                version: Source::scan(&staging.staged, &self.folder)?.version(),
                sha256: None,
            }),
            None => None,
        };
        staging.finish(&file.name, |path| {
            self.store.write_quietly(|tx| {
                if file.count.is_some() {
                    content::set_remarks(
                        tx,
                        file.seq,
                        &remarks,
                        staging.layout.disabled().count(),
                    )?;
                }
                if let Some((watch, seen)) = watch.as_ref().zip(seen.as_ref()) {
                    let path = folder.join(path.file_name().unwrap_or_default());
                    watches::record_seen(tx, &watch.task, &path, seen, true)?;
                }
                transfer.map_or(Ok(()), |transfer| transfers::set_target(tx, transfer, path))
            })
        })
    }
}
