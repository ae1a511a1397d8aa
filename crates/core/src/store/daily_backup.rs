//! The settings and the state of daily backups.

use std::path::PathBuf;

use chaperone_wire::format_time;
use zeroize::Zeroizing;

use super::{
    columns::{json_at, path_at, path_text, to_json},
    tx::Tx,
};
use crate::{base::Result, view::DailyBackup};

pub(crate) const DAY_MS: i64 = 24 * 60 * 60 * 1000;

pub(crate) struct BackupSchedule {
    pub(crate) folder: PathBuf,
    /// Nothing once it may have been stolen.
    pub(crate) passphrase: Option<Zeroizing<String>>,
    pub(crate) made_at: i64,
    pub(crate) problem: Option<String>,
    /// The backups that are kept, oldest first.
    pub(crate) paths: Vec<String>,
}

pub(crate) fn find(tx: &Tx) -> Result<Option<BackupSchedule>> {
    tx.one("SELECT * FROM daily_backup", [], |row| {
        Ok(BackupSchedule {
            folder: path_at(row, "folder")?.unwrap_or_default(),
            passphrase: row.get::<_, Option<String>>("passphrase")?.map(Zeroizing::new),
            made_at: row.get("made_at")?,
            problem: row.get("problem")?,
            paths: json_at(row, "paths")?,
        })
    })
}

pub(crate) fn view(tx: &Tx) -> Result<Option<DailyBackup>> {
    Ok(find(tx)?.map(|BackupSchedule { folder, made_at, problem, .. }| {
        let overdue =
            "None has been made for two days. They are made while Chaperone runs unlocked.";
        DailyBackup {
            folder: folder.display().to_string(),
            made_at: format_time(made_at),
            problem: problem.or((tx.now() - made_at > 2 * DAY_MS).then(|| overdue.to_owned())),
        }
    }))
}

pub(crate) fn save(tx: &Tx, schedule: &BackupSchedule) -> Result<()> {
    let BackupSchedule { folder, passphrase, made_at, problem, paths } = schedule;
    delete(tx)?;
    tx.execute(
        "INSERT INTO daily_backup VALUES (?, ?, ?, ?, ?)",
        (path_text(folder), passphrase.as_deref(), made_at, problem, to_json(paths)),
    )
}

pub(crate) fn set_problem(tx: &Tx, problem: &str) -> Result<()> {
    tx.execute("UPDATE daily_backup SET problem = ?1 WHERE problem IS NOT ?1", [problem])
}

/// Stops them, with a warning that says `why`.
pub(crate) fn forget_passphrase(tx: &Tx, why: &str) -> Result<()> {
    tx.execute("UPDATE daily_backup SET passphrase = NULL, problem = ?", [why])
}

pub(crate) fn delete(tx: &Tx) -> Result<()> {
    // With no condition, SQLite would not tell of the change.
    tx.execute("DELETE FROM daily_backup WHERE true", [])
}
