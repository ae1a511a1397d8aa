//! One look in an outbox folder: each file or folder in it that is new and complete is sent once.

use std::{
    collections::BTreeSet,
    fs, io,
    path::{Path, PathBuf},
    time::Instant,
};

use chaperone_wire::Id;
use sha2::{Digest, Sha256};

use super::{STILL, Settling, WatchedFolders};
use crate::{
    base::{Error, ErrorCode, Result, blocking, shown, unreadable},
    delivery::trust,
    files::{
        local::Source,
        queries::{Seen, watches},
    },
    policy::SMALL_BYTES,
    store::{Tx, messages, tasks},
};

const MAX_ITEMS: usize = 10_000;
/// What browsers, editors and copying tools add to the name of a file that is not finished.
const UNFINISHED: [&str; 10] = [
    "tmp",
    "temp",
    "part",
    "partial",
    "filepart",
    "crdownload",
    "download",
    "opdownload",
    "swp",
    "swx",
];

impl WatchedFolders {
    /// Returns whether anything is still to settle.
    pub(super) async fn look_in_outboxes(&self) -> Result<bool> {
        let mut settling = self.settling.lock().await;
        let before = std::mem::take(&mut *settling);
        for watch in self.store.read(watches::all)? {
            let Some(folder) = &watch.outbox else { continue };
            let problem = self.look_in(&watch.task, folder, &before, &mut settling).await.err();
            let problem = problem.map(|error| error.to_string());
            self.store.write(|tx| watches::set_problem(tx, &watch.task, problem.as_deref()))?;
        }
        Ok(!settling.is_empty())
    }

    async fn look_in(
        &self,
        task: &Id,
        folder: &Path,
        before: &Settling,
        settling: &mut Settling,
    ) -> Result<()> {
        self.store.read(|tx| trust::check_writable(tx, &tasks::get(tx, task)?))?;
        let (items, open) = (items(folder)?, self.activity.open_files());
        let seen = self.store.read(|tx| watches::all_seen(tx, task))?;
        let mut gone = seen.keys().filter(|path| !items.contains(*path));
        self.store
            .write_quietly(|tx| gone.try_for_each(|path| watches::forget_seen(tx, task, path)))?;

        for path in items.iter().filter(|path| !open.iter().any(|it| it.starts_with(path))) {
            let source = self.scan_item(path);
            let version = version_of(&source);
            if seen.get(path).is_some_and(|seen| seen.version == version) {
                continue;
            }
            let stamp = source.as_ref().map_or_else(|_| version.clone(), Source::stamp);
            let since =
                before.get(path).filter(|it| it.0 == stamp).map_or_else(Instant::now, |it| it.1);
            if since.elapsed() < STILL {
                settling.insert(path.clone(), (stamp, since));
                continue;
            }
            match source.and_then(|source| self.take(task, path, &source)) {
                Err(error) if error.code == ErrorCode::Invalid => self.store.write(|tx| {
                    watches::record_seen(tx, task, path, &Seen { version, sha256: None }, false)?;
                    messages::add_notice(
                        tx,
                        task,
                        &format!("Not sent from the outbox folder. {error}"),
                    )
                })?,
                other => other?,
            }
            // So that locking the profile need not wait for a long list.
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// A file that was only written again, with the same bytes, is not sent again.
    fn take(&self, task: &Id, path: &Path, source: &Source) -> Result<()> {
        let is_small = source.size() <= SMALL_BYTES && source.layout.files().is_none();
        let content = if is_small { Some(source.start(SMALL_BYTES)?) } else { None };
        let now = Seen {
            version: source.version(),
            sha256: content.map(|it| hex::encode(Sha256::digest(it))),
        };
        let record = |tx: &Tx| watches::record_seen(tx, task, path, &now, false);
        match self.store.read(|tx| watches::seen(tx, task, path))? {
            Some(seen) if is_small && seen.sha256 == now.sha256 => self.store.write_quietly(record),
            _ => self.proposer.propose(task, source, &record),
        }
    }

    /// Everything in `folder`, as it is now.
    pub(crate) fn present_in(&self, folder: &Path) -> Result<Vec<(PathBuf, Seen)>> {
        let seen = |path: PathBuf| {
            let version = version_of(&self.scan_item(&path));
            (path, Seen { version, sha256: None })
        };
        Ok(items(folder)?.into_iter().map(seen).collect())
    }

    /// A link could lead to anything, so it is not followed.
    fn scan_item(&self, path: &Path) -> Result<Source> {
        let link = || Error::invalid(format!("“{}” is a link", shown(path)), "Put a copy there.");
        if path.is_symlink() {
            return Err(link());
        }
        let source = Source::scan(path, &self.folder)?;
        if source.root == path { Ok(source) } else { Err(link()) }
    }
}

/// What cannot be read is told of once for each cause.
fn version_of(source: &Result<Source>) -> String {
    source.as_ref().map_or_else(|error| error.cause.clone(), Source::version)
}

fn items(folder: &Path) -> Result<BTreeSet<PathBuf>> {
    let list = || -> io::Result<_> {
        fs::read_dir(folder)?.take(MAX_ITEMS + 1).map(|entry| Ok(entry?.path())).collect()
    };
    let all: BTreeSet<PathBuf> = blocking(list).map_err(|error| unreadable(folder, &error))?;
    if all.len() > MAX_ITEMS {
        let cause = format!("“{}” has more than 10,000 items", shown(folder));
        return Err(Error::invalid(cause, "Move those that have been sent out of it."));
    }
    // A browser keeps the final name empty, beside the file that it is writing.
    let is_reserved = |path: &PathBuf| all.contains(&path.with_added_extension("part"));
    let is_wanted = |path: &&PathBuf| {
        !is_temporary(&path.file_name().unwrap_or_default().to_string_lossy()) && !is_reserved(path)
    };
    Ok(all.iter().filter(is_wanted).cloned().collect())
}

fn is_temporary(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with(['.', '~', '#'])
        || name.ends_with('~')
        || matches!(name.as_str(), "thumbs.db" | "desktop.ini")
        || name.rsplit_once('.').is_some_and(|(_, ending)| UNFINISHED.contains(&ending))
}
