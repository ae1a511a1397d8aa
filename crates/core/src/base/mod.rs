//! What every layer uses: errors, the clock, background tasks, text and the disk.

pub(crate) mod address;
pub(crate) mod advice;
mod build;
pub(crate) mod clock;
pub(crate) mod disk;
pub(crate) mod error;
pub(crate) mod file_name;
mod folder_events;
mod hub_id;
mod keyed_lock;
pub(crate) mod link;
pub(crate) mod log;
pub(crate) mod memory;
pub(crate) mod network;
pub(crate) mod picture;
pub(crate) mod places;
pub(crate) mod public_keys;
pub mod quantity;
mod rate_limit;
mod task_group;
pub(crate) mod text;
pub(crate) mod words;

pub(crate) use self::{
    advice::UPGRADE,
    build::build,
    clock::{Clock, format_date, format_minute},
    disk::{shown, unreadable, unwritable},
    error::{Error, ErrorCode, Result},
    folder_events::{FolderActivity, RENEW_EVERY, keep_looking, watch_folders},
    hub_id::HubId,
    keyed_lock::KeyedLock,
    log::{LOG_FILE, Log, LogSafe, TaskLog},
    picture::PICTURE_BYTES,
    quantity::format_size,
    rate_limit::RateLimit,
    task_group::{Backoff, TaskGroup},
    text::decode_text,
};

/// Runs disk or key work that borrows from the caller, without stalling other tasks.
pub(crate) fn blocking<T>(work: impl FnOnce() -> T) -> T {
    use tokio::runtime::{Handle, RuntimeFlavor};
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}

/// Locks a mutex whose data stays valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
