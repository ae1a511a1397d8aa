//! Group commit: the writes that arrive while one sync is under way share the next.
//!
//! A refusal undoes only that write's own work. None is answered, and none of its notifications
//! goes out, before the commit is on the disk.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex},
};

use rusqlite::Connection;
use tokio::sync::oneshot;

use super::checkpoints::Checkpoints;
use crate::{
    error::{Error, OrLog, Result},
    lock,
    push::Push,
    sql::{Tx, Work, tx::Backend},
    tasks::Tasks,
};

/// Does one write, unless it is given the reason why it cannot. Returns how to answer it, and
/// its error if it had one.
type Job = Box<dyn FnOnce(Result<&Connection>, &Undo) -> (Answer, Option<Error>) + Send>;

/// Is told how the commit went.
type Answer = Box<dyn FnOnce(Result<()>, &Push) + Send>;

/// The statements that go around one write, so that it can be undone.
struct Undo {
    before: &'static [&'static str],
    on_success: &'static [&'static str],
    on_failure: &'static [&'static str],
}

const BEGIN: &str = "BEGIN IMMEDIATE";

/// A savepoint keeps a copy of each page that is changed. The first write needs none.
const FIRST: Undo = Undo { before: &[], on_success: &[], on_failure: &["ROLLBACK", BEGIN] };
const LATER: Undo = Undo {
    before: &["SAVEPOINT job"],
    on_success: &["RELEASE job"],
    on_failure: &["ROLLBACK TO job", "RELEASE job"],
};

pub(super) struct Writer {
    connection: Mutex<Connection>,
    /// Nothing, unless a thread is at work and will come back for these.
    waiting: Mutex<Option<Vec<Job>>>,
    push: Push,
    tasks: Tasks,
    checkpoints: Arc<Checkpoints>,
}

impl Writer {
    pub(super) fn new(
        connection: Connection,
        push: Push,
        tasks: Tasks,
        checkpoints: Arc<Checkpoints>,
    ) -> rusqlite::Result<Self> {
        connection.execute_batch(
            "PRAGMA cache_size = -32768; PRAGMA temp_store = MEMORY;
             PRAGMA wal_autocheckpoint = 16384;",
        )?;
        Ok(Self {
            connection: connection.into(),
            waiting: Mutex::default(),
            push,
            tasks,
            checkpoints,
        })
    }

    pub(super) async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Work<T>,
    ) -> Result<T> {
        let (reply, result) = oneshot::channel();
        self.enqueue(Box::new(move |connection, undo| {
            let done = connection.and_then(|it| undo.around(it, || Tx::run(it, work)));
            let error = done.as_ref().err().cloned();
            let answer = move |commit: Result<()>, push: &Push| {
                let result = commit.and(done).map(|(value, notifications)| {
                    notifications.into_iter().for_each(|notification| push.publish(notification));
                    value
                });
                // The caller may have gone, and the write stands all the same.
                reply.send(result).ok();
            };
            (Box::new(answer), error)
        }));
        result.await.map_err(|_| Error::Unavailable("the hub is stopping".to_owned()))?
    }

    fn enqueue(self: &Arc<Self>, job: Job) {
        let mut waiting = lock(&self.waiting);
        if let Some(jobs) = &mut *waiting {
            return jobs.push(job);
        }
        *waiting = Some(vec![job]);
        let this = self.clone();
        self.tasks.spawn_blocking("SQLite writer", move || {
            while let Some(jobs) = this.take_waiting() {
                this.commit(jobs);
            }
        });
    }

    fn take_waiting(&self) -> Option<Vec<Job>> {
        let mut waiting = lock(&self.waiting);
        waiting.take_if(|jobs| jobs.is_empty());
        waiting.as_mut().map(mem::take)
    }

    fn commit(&self, jobs: Vec<Job>) {
        let connection = lock(&self.connection);
        let mut state = connection.change(BEGIN, &[]).map(drop);
        let (mut answers, changes_before) = (Vec::new(), connection.total_changes());
        for job in jobs {
            let undo = if answers.is_empty() { &FIRST } else { &LATER };
            let (answer, error) = job(state.clone().map(|()| &*connection), undo);
            answers.push(answer);
            // On some errors, a full disk among them, SQLite gives up the whole transaction.
            if state.is_ok() && connection.is_autocommit() {
                let other = Error::Unavailable("SQLite rolled back a transaction".to_owned());
                state = Err(error.filter(|it| matches!(it, Error::Full)).unwrap_or(other));
            }
        }
        let state = state.and_then(|()| connection.change("COMMIT", &[]).map(drop));
        if !connection.is_autocommit() {
            connection.change("ROLLBACK", &[]).or_log("a rollback");
        }
        answers.into_iter().for_each(|answer| answer(state.clone(), &self.push));
        self.checkpoints.count_changed_rows(connection.total_changes() - changes_before);
    }
}

impl Undo {
    fn around<T>(&self, connection: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let run =
            |all: &[&str]| all.iter().try_for_each(|sql| connection.change(sql, &[]).map(drop));
        run(self.before)?;
        let result = catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|_| Err(Error::Internal("a write panicked".to_owned())));
        if run(if result.is_ok() { self.on_success } else { self.on_failure }).is_err() {
            // Half a job must not commit with the others.
            connection.change("ROLLBACK", &[]).or_log("a rollback");
        }
        result
    }
}
