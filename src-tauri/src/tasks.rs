//! The owner of the app's background tasks. Each has a name, and quitting ends and joins them.

use std::{mem, sync::Mutex, time::Duration};

use chaperone_core::Result;
use tauri::{
    AppHandle, Manager,
    async_runtime::{self, JoinHandle},
};
use tokio::time::{Instant, timeout_at};

use crate::lock;

/// A task that is waiting for the main thread cannot end while that thread waits for it.
const JOIN_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Tasks(Mutex<Vec<(&'static str, JoinHandle<()>)>>);

/// Only an error's code is logged, because its text may name a contact or a file.
pub(crate) fn spawn<F>(app: &AppHandle, name: &'static str, work: impl FnOnce(AppHandle) -> F)
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    let work = work(app.clone());
    let task = async_runtime::spawn(async move {
        if let Err(error) = work.await {
            tracing::warn!("the task \"{name}\" failed: {:?}", error.code);
        }
    });
    let mut tasks = lock(&app.state::<Tasks>().inner().0);
    tasks.retain(|(_, task)| !task.inner().is_finished());
    tasks.push((name, task));
}

impl Tasks {
    pub(crate) async fn stop(&self) {
        let tasks = mem::take(&mut *lock(&self.0));
        tasks.iter().for_each(|(_, task)| task.abort());
        let deadline = Instant::now() + JOIN_TIME;
        for (name, task) in tasks {
            if timeout_at(deadline, task).await.is_err() {
                tracing::info!("the task \"{name}\" had not ended when the app quit");
            }
        }
    }
}
