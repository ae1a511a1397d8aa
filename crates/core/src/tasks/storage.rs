//! What uses the space, and whether what is stored is sound.

use std::{path::PathBuf, sync::Arc, time::Duration};

use chaperone_wire::Id;
use futures_util::future::join_all;
use tokio::time::timeout;

use crate::{
    base::{ErrorCode, Result, disk},
    policy::MIB,
    store::{self, Store, Tx, chunks, daily_backup, deletion, size_at, tasks},
    transport::hub::{Hubs, JoinedHub},
    view::{
        HubUse, StorageUse, TaskUse,
        doctor::{Finding, Health},
    },
};

const LISTED_TASKS: usize = 20;
const PATIENCE: Duration = Duration::from_secs(5);
const LOW_BYTES: u64 = 64 * MIB;

pub(crate) struct Storage {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl Storage {
    /// Without `on_hubs`, no hub is asked.
    pub(crate) async fn storage_use(&self, on_hubs: bool) -> Result<StorageUse> {
        let size = |name| disk::size_of(&self.folder.join(name));
        let (history, files, hosted_hub) =
            (size(store::FILE_NAME), size(chunks::FOLDER), size("hub"));
        let hubs: Vec<_> = self.hubs.all().into_iter().filter(|_| on_hubs).collect();
        Ok(StorageUse {
            other: size("").saturating_sub(history + files + hosted_hub),
            free: fs4::available_space(&self.folder).ok(),
            tasks: self.store.read(|tx| described(tx, largest_tasks(tx)?))?,
            hubs: join_all(hubs.iter().map(|hub| self.use_on(hub)))
                .await
                .into_iter()
                .collect::<Result<_>>()?,
            history,
            files,
            hosted_hub,
        })
    }

    async fn use_on(&self, hub: &JoinedHub) -> Result<HubUse> {
        let unknown =
            HubUse { url: hub.url(), used: None, limit: None, tasks: Vec::new(), problem: None };
        let reply = timeout(PATIENCE, hub.client.account().storage()).await;
        Ok(match reply.unwrap_or_else(|_| Err(hub.client.timed_out())) {
            Ok(Some(reply)) => {
                let sizes = reply.tasks.into_iter().map(|it| (it.task_id, it.bytes));
                let tasks = self.store.read(|tx| {
                    let mut own = Vec::new();
                    for (task, bytes) in sizes.take(10 * LISTED_TASKS) {
                        own.extend(
                            (store::routes::hub_of_task(tx, &task)? == Some(hub.id))
                                .then_some((task, bytes)),
                        );
                    }
                    described(tx, own)
                })?;
                HubUse { used: Some(reply.bytes), limit: Some(reply.limit), tasks, ..unknown }
            }
            Ok(None) => unknown,
            Err(error) => HubUse { problem: Some(error.into()), ..unknown },
        })
    }

    /// For `chaperone doctor`, so it names no file or folder.
    pub(crate) async fn examine_storage(&self) -> Result<Vec<Finding>> {
        let mend = "Stop Chaperone, and run `chaperone restore` with a backup.";
        let history = match self.store.check_pages().and_then(|()| self.store.damaged_bodies()) {
            Err(error) if error.code == ErrorCode::Damaged => {
                return Ok(vec![
                    Health::Problem.of("History", format!("history.db is damaged. {mend}")),
                ]);
            }
            Err(_) => Health::Problem.of("History", "It cannot be read. Check the disk."),
            Ok(damaged) if !damaged.is_empty() => {
                let text = format!(
                    "Parts of stored files that are damaged or missing: {}.",
                    damaged.len()
                );
                Health::Problem.of("History", format!("{text} {mend}"))
            }
            Ok(_) if !disk::has_room(&self.folder, LOW_BYTES) => {
                Health::Problem.of("History", "Its disk is nearly full. See `chaperone storage`.")
            }
            Ok(_) => Health::Ok.of("History", "Every page and every stored file is sound."),
        };
        let backups = self.store.read(daily_backup::view)?.map(|it| match it.problem {
            Some(_) => Health::Problem
                .of("Backups", "The daily ones have stopped. `chaperone status` says why."),
            None => Health::Ok.of("Backups", "They are made daily."),
        });
        Ok([history].into_iter().chain(backups).collect())
    }
}

fn largest_tasks(tx: &Tx) -> Result<Vec<(Id, u64)>> {
    let sql = "SELECT task_id, sum(size) AS bytes FROM files CROSS JOIN messages USING (seq)
               WHERE kept GROUP BY 1 ORDER BY 2 DESC LIMIT ?";
    tx.all(sql, [LISTED_TASKS as i64], |row| Ok((row.get(0)?, size_at(row, "bytes")?)))
}

fn described(tx: &Tx, sizes: Vec<(Id, u64)>) -> Result<Vec<TaskUse>> {
    let mut all = Vec::new();
    for (id, bytes) in sizes {
        let Some(task) = tasks::find(tx, &id)? else { continue };
        let deleted = deletion::was_deleted(tx, &id)?;
        all.push(TaskUse {
            task_id: id,
            title: task.title,
            contact_name: task.contact_name,
            deleted,
            bytes,
        });
    }
    all.truncate(LISTED_TASKS);
    Ok(all)
}
