//! Giving back the space of what has been deleted, also on a disk that is full.

use std::{fs, path::Path, sync::atomic::Ordering::SeqCst};

use super::{Store, Tx, chunks, search};
use crate::{
    base::{Result, blocking, disk, lock},
    policy::MIB,
};

/// A file that only holds space. It is given up when the disk is full, so that the history can still
/// be opened and deleted from.
pub(crate) const RESERVE_FILE: &str = "history.reserve";
const RESERVE_BYTES: u64 = 4 * MIB;
/// What the reserve leaves to an open history, for its journal.
pub(crate) const WORKING_BYTES: u64 = MIB;
/// SQLCipher's own.
const PAGE_BYTES: u64 = 4096;
/// The journal holds a chunk twice while it is moved.
const MOVING_BYTES: u64 = 32 * MIB;
/// A history is compacted in memory, so a larger one keeps its free pages for later use.
const MAX_COMPACTED_BYTES: u64 = 1024 * MIB;

pub(crate) fn release_reserve_if_full(profile: &Path) {
    if !disk::has_room(profile, RESERVE_BYTES) {
        fs::remove_file(profile.join(RESERVE_FILE)).ok();
    }
}

/// Takes as much as there is, but for `left_free` bytes.
pub(crate) fn refill_reserve(profile: &Path, left_free: u64) -> Option<()> {
    let path = profile.join(RESERVE_FILE);
    let held = path.metadata().map_or(0, |it| it.len());
    let spare = fs4::available_space(profile).ok()?.saturating_sub(left_free);
    let bytes = RESERVE_BYTES.min(held + spare);
    if bytes <= held {
        return None;
    }
    let file = disk::private_file().write(true).create(true).truncate(false).open(path).ok()?;
    fs4::FileExt::allocate(&file, bytes).ok()
}

/// While it lasts, no body is removed.
pub(crate) struct KeptBodies<'a>(&'a Store);

impl Drop for KeptBodies<'_> {
    fn drop(&mut self) {
        self.0.bodies.readers.fetch_sub(1, SeqCst);
    }
}

impl Store {
    /// As [`Self::write`], and leaves nothing of what `work` deleted in the index or the journal.
    pub(crate) fn erase(&self, work: impl FnOnce(&Tx) -> Result<()>) -> Result<()> {
        release_reserve_if_full(&self.folder);
        // Overwriting a chunk that is still in its row takes as much room again. Without that room,
        // it is compacting that removes it.
        let to_move = self.peek(chunks::bytes_to_move)?;
        let is_tight = !disk::has_room(&self.folder, to_move);
        let erased = self.write(|tx| {
            if is_tight {
                tx.execute_batch("PRAGMA secure_delete = FAST")?;
            }
            tx.erase_traces();
            work(tx)
        });
        if is_tight {
            lock(&self.writer).connection.execute_batch("PRAGMA secure_delete = ON")?;
        }
        erased?;
        self.empty_journal()?;
        self.tidy();
        refill_reserve(&self.folder, WORKING_BYTES);
        Ok(())
    }

    /// Does what is due and there is room for. Each step can be cut off, and is then due again.
    pub(crate) fn tidy(&self) {
        let steps = [Self::move_chunks_out, Self::clear_traces, Self::compact];
        if let Err(error) = steps.iter().try_for_each(|step| step(self)) {
            tracing::warn!("could not tidy the history: {:?}", error.code);
        }
    }

    pub(crate) fn keep_bodies(&self) -> KeptBodies<'_> {
        let _writer = lock(&self.writer);
        self.bodies.readers.fetch_add(1, SeqCst);
        KeptBodies(self)
    }

    /// Has the next write look for what a crash has left.
    pub(crate) fn suspect_strays(&self) {
        self.bodies.has_strays.store(true, SeqCst);
    }

    /// The caller holds the writer, between two transactions.
    pub(super) fn remove_strays_if_due(&self, tx: &Tx) {
        if self.bodies.readers.load(SeqCst) == 0
            && self.bodies.has_strays.swap(false, SeqCst)
            && self.bodies.path.exists()
            && self.sync().and_then(|()| chunks::remove_strays(tx)).is_err()
        {
            self.suspect_strays();
        }
    }

    pub(super) fn has_room_to_rewrite_index(&self) -> bool {
        disk::has_room(&self.folder, disk::size_of(&self.path).min(256 * MIB))
    }

    /// The database shrinks only at the end, so this does not begin unless all of it fits.
    fn move_chunks_out(&self) -> Result<()> {
        let bytes = self.peek(chunks::bytes_to_move)?;
        if bytes > 0 && disk::has_room(&self.folder, bytes + MOVING_BYTES) {
            while self.write_quietly(chunks::move_one)? {}
        }
        Ok(())
    }

    fn clear_traces(&self) -> Result<()> {
        if self.peek(search::has_traces)? && self.has_room_to_rewrite_index() {
            self.write_quietly(search::rewrite_index)?;
            self.empty_journal()?;
        }
        Ok(())
    }

    fn compact(&self) -> Result<()> {
        let bytes = |name| {
            let pages: i64 = self.peek(|tx| tx.value(&format!("PRAGMA {name}"), []))?;
            Result::<u64>::Ok(pages.unsigned_abs() * PAGE_BYTES)
        };
        let (all, free) = (bytes("page_count")?, bytes("freelist_count")?);
        let used = all.saturating_sub(free);
        let is_worth_it = free >= MIB && free >= all / 4 && used <= MAX_COMPACTED_BYTES;
        if is_worth_it && disk::has_room(&self.folder, used + used / 8) {
            blocking(|| lock(&self.writer).connection.execute_batch("VACUUM"))?;
            self.empty_journal()?;
        }
        Ok(())
    }
}
