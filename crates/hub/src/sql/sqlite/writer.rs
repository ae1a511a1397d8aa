//! Group commit: the writes that arrive while one sync is under way share the next.
//!
//! Each runs in a savepoint, so a refusal undoes only its own work. None is answered, and none
//! of its notifications goes out, before the commit is on the disk.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex},
};

use rusqlite::Connection;
use tokio::sync::oneshot;

use crate::{
    error::{Error, OrLog, Result},
    lock,
    push::Push,
    sql::{Tx, Work, tx::Backend},
    tasks::Tasks,
};

/// Does one write, unless it is given the reason why it cannot. Returns how to answer it, and
/// its error if it had one.
type Job = Box<dyn FnOnce(Result<&Connection>) -> (Answer, Option<Error>) + Send>;

/// Is told how the commit went.
type Answer = Box<dyn FnOnce(Result<()>, &Push) + Send>;

pub(super) struct Writer {
    connection: Mutex<Connection>,
    /// Nothing, unless a thread is at work and will come back for these.
    waiting: Mutex<Option<Vec<Job>>>,
    push: Push,
    tasks: Tasks,
}

impl Writer {
    pub(super) fn new(connection: Connection, push: Push, tasks: Tasks) -> rusqlite::Result<Self> {
        connection.execute_batch(
            "PRAGMA cache_size = -32768; PRAGMA temp_store = MEMORY;
             PRAGMA wal_autocheckpoint = 16384;",
        )?;
        Ok(Self { connection: connection.into(), waiting: Mutex::default(), push, tasks })
    }

    pub(super) async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Work<T>,
    ) -> Result<T> {
        let (reply, result) = oneshot::channel();
        self.enqueue(Box::new(move |connection| {
            let done = connection.and_then(|it| in_savepoint(it, || Tx::run(it, work)));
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
        let mut state = connection.change("BEGIN IMMEDIATE", &[]).map(drop);
        let mut answers = Vec::new();
        for job in jobs {
            let (answer, error) = job(state.clone().map(|()| &*connection));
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
    }
}

fn in_savepoint<T>(connection: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
    connection.change("SAVEPOINT job", &[])?;
    let result = catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::Internal("a write panicked".to_owned())));
    let undone = if result.is_ok() { Ok(0) } else { connection.change("ROLLBACK TO job", &[]) };
    if undone.and_then(|_| connection.change("RELEASE job", &[])).is_err() {
        // Half a job must not commit with the others.
        connection.change("ROLLBACK", &[]).or_log("a rollback");
    }
    result
}
