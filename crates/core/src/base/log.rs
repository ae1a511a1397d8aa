//! Two logs: lines on standard error, and a small file in which the app and the daemon record what
//! their background tasks ran into.
//!
//! The file is for pasting into a bug report, so it takes no free text. A line has a time, the name
//! of a task and a [`LogSafe`] description.

use std::{
    env, fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use chaperone_hub_client::HubError;
use chaperone_wire::format_time;
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use super::{
    disk,
    error::{Error, Result},
    lock,
};

pub(crate) const LOG_FILE: &str = "chaperone.log";
/// At this size the file is renamed, in place of the one before it.
const LOG_BYTES: u64 = 256 * 1024;

/// Logs to standard error, at the level in `CHAPERONE_LOG` or else warnings only.
///
/// Only Chaperone's own lines pass. At their finer levels, libraries print headers and frames.
pub fn start_logging() {
    let level = env::var("CHAPERONE_LOG").ok().and_then(|level| level.parse().ok());
    let ours = Targets::new().with_target("chaperone", level.unwrap_or(Level::WARN));
    let lines = fmt::layer().with_writer(io::stderr).with_target(false).with_ansi(false);
    tracing_subscriber::registry().with(lines).with(ours).try_init().ok();
}

/// An error that can describe itself with no secret, name, path, address or other party's words.
pub(crate) trait LogSafe {
    fn describe(&self) -> String;
}

impl LogSafe for Error {
    fn describe(&self) -> String {
        format!("{:?}", self.code)
    }
}

impl LogSafe for io::Error {
    fn describe(&self) -> String {
        format!("{:?}", self.kind())
    }
}

impl LogSafe for HubError {
    fn describe(&self) -> String {
        self.kind()
    }
}

/// The log file of one profile. The default writes none, as suits a command.
#[derive(Clone, Default)]
pub(crate) struct Log {
    path: Option<Arc<Mutex<PathBuf>>>,
}

impl Log {
    pub(crate) fn in_folder(folder: &Path) -> Self {
        Self { path: Some(Arc::new(Mutex::new(folder.join(LOG_FILE)))) }
    }

    pub(crate) fn for_task(&self, name: &'static str) -> TaskLog {
        TaskLog { log: self.clone(), name, last_failure: Arc::default() }
    }

    fn append(&self, line: &str) -> io::Result<()> {
        let Some(path) = self.path.as_deref().map(lock) else { return Ok(()) };
        if path.metadata().is_ok_and(|file| file.len() >= LOG_BYTES) {
            fs::rename(&*path, path.with_added_extension("1"))?;
        }
        let mut file = disk::private_file().create(true).append(true).open(&*path)?;
        writeln!(file, "{} {line}", format_time(chaperone_wire::now()))
    }
}

/// One background task's way into the log. A failure that repeats is written once.
#[derive(Clone)]
pub(crate) struct TaskLog {
    log: Log,
    name: &'static str,
    last_failure: Arc<Mutex<Option<String>>>,
}

impl TaskLog {
    /// Records a failure, or that the task works again after one.
    pub(crate) fn check<T>(&self, result: Result<T, impl LogSafe>) -> Option<T> {
        let failure = result.as_ref().err().map(LogSafe::describe);
        let before = std::mem::replace(&mut *lock(&self.last_failure), failure.clone());
        match failure {
            _ if failure == before => {}
            Some(failure) => self.write(&format!("failed: {failure}")),
            None => self.note("works again"),
        }
        result.ok()
    }

    /// For work that goes on beside this task's own, and can fail while that works.
    pub(crate) fn branch(&self) -> Self {
        self.log.for_task(self.name)
    }

    pub(crate) fn note(&self, what: &'static str) {
        self.write(what);
    }

    fn write(&self, what: &str) {
        let line = format!("{}: {what}", self.name);
        tracing::debug!("{line}");
        if let Err(error) = self.log.append(&line) {
            tracing::debug!("could not write the log: {}", error.kind());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_written_once_and_without_its_words() {
        let folder = tempfile::tempdir().unwrap();
        let log = Log::in_folder(folder.path()).for_task("outbox");
        for _ in 0..3 {
            log.check(Err::<(), _>(Error::invalid("Ada's secret", "Tell Ada.")));
        }
        log.check(Ok::<_, Error>(()));
        let written = fs::read_to_string(folder.path().join(LOG_FILE)).unwrap();
        let lines: Vec<_> = written.lines().map(|line| line.split_once(' ').unwrap().1).collect();
        assert_eq!(lines, ["outbox: failed: Invalid", "outbox: works again"]);
    }

    #[test]
    fn the_log_keeps_two_small_files() {
        let folder = tempfile::tempdir().unwrap();
        let log = Log::in_folder(folder.path());
        for _ in 0..1_000 {
            log.append(&"x".repeat(1_000)).unwrap();
        }
        let files = fs::read_dir(folder.path()).unwrap();
        let sizes: Vec<_> = files.map(|file| file.unwrap().metadata().unwrap().len()).collect();
        assert!(
            sizes.len() == 2 && sizes.iter().all(|size| *size < LOG_BYTES + 2_000),
            "{sizes:?}"
        );
    }
}
