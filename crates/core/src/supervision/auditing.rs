//! Viewing, checking and exporting the audit log.

use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
    sync::Arc,
};

use chaperone_wire::Id;
use serde_json::json;

use crate::{
    base::{Error, Result, disk, format_date},
    policy::{VERSION, audit},
    store::{Store, audit_log},
    view::{AuditCheck, AuditEntry},
};

const MAX_PAGE: u32 = 1_000;
const EXPORT_BYTES: usize = 1024 * 1024 * 1024;

pub(crate) struct AuditLog {
    pub(crate) store: Arc<Store>,
    pub(crate) me: Id,
}

impl AuditLog {
    pub(crate) async fn audit_log(
        &self,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<AuditEntry>> {
        self.store.read(|tx| audit_log::before(tx, before.unwrap_or(i64::MAX), limit.min(MAX_PAGE)))
    }

    pub(crate) async fn check_audit(&self) -> Result<AuditCheck> {
        let (end, mut log) = (self.store.read(audit_log::end)?, AuditCheck::empty());
        self.each_entry(&end, |entry| log.follow(entry))?;
        log.reaching(&end)
    }

    /// An export is whole if its own chain is, and it is still how this profile's log begins.
    pub(crate) async fn check_audit_file(&self, path: PathBuf) -> Result<AuditCheck> {
        let log = audit::read_export(&disk::read(&path, EXPORT_BYTES, audit::NOT_AN_EXPORT)?)?;
        let ours = self.store.read(|tx| audit_log::between(tx, log.entries, log.entries))?.pop();
        if ours.map(|entry| entry.hash).unwrap_or_default() != log.head {
            return Err(audit::broken(
                "this profile's own log does not begin with that file's entries",
            ));
        }
        Ok(log)
    }

    pub(crate) async fn export_audit(&self, path: PathBuf) -> Result<String> {
        let end = self.store.read(audit_log::end)?;
        let header = json!({ "version": VERSION, "agentId": self.me, "entries": end.entries, "head": end.head });
        let name = format!("chaperone-audit-{}.jsonl", format_date(self.store.now()));
        disk::save_as(&path, &name, |file| {
            let mut file = BufWriter::new(file);
            writeln!(file, "{header}")?;
            self.each_entry(&end, |entry| {
                writeln!(file, "{}", json!(entry))
                    .map_err(|error| Error::storage("write the log", error))
            })
            .map_err(|error| io::Error::other(error.cause))?;
            file.flush()
        })
    }

    /// A page at a time, so that neither memory nor other calls wait on a long log.
    fn each_entry(
        &self,
        end: &AuditCheck,
        mut take: impl FnMut(&AuditEntry) -> Result<()>,
    ) -> Result<()> {
        for first in (1..=end.entries).step_by(MAX_PAGE as usize) {
            let last = end.entries.min(first + i64::from(MAX_PAGE) - 1);
            self.store
                .read(|tx| audit_log::between(tx, first, last))?
                .iter()
                .try_for_each(&mut take)?;
        }
        Ok(())
    }
}
