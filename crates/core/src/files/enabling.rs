//! Giving a saved folder's disabled files their own names back, once the person trusts it.

use std::{fs, io, path::Path};

use super::{
    Files,
    queries::{SavedCopy, content, saved},
};
use crate::{
    base::{Error, ErrorCode, Result, blocking, shown, unwritable},
    policy::AuditEvent,
};

impl Files {
    /// Acts on the copy that was saved last, and returns its path.
    pub(crate) async fn enable_files(&self, task: String, file: String) -> Result<String> {
        let file = self.store.read(|tx| content::get(tx, content::named(tx, &task, &file)?.seq))?;
        let copies = self.store.read(|tx| saved::copies(tx, file.seq))?;
        let is_copy = |path: &&Path| path.exists() && copies.iter().any(|(it, _)| it == path);
        let folder = file.path.as_deref().filter(is_copy).ok_or_else(|| {
            Error::new(ErrorCode::NotFound, "it is not where it was saved", "Save it again.")
        })?;
        let mut layout = self.store.read(|tx| content::layout(tx, &file))?;
        if layout.disabled().next().is_none() {
            return Ok(folder.display().to_string());
        }
        for (disabled, own) in layout.disabled() {
            let (disabled, own) = (folder.join(disabled), folder.join(own));
            match blocking(|| rename(&disabled, &own)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    let cause = format!("there is a new “{}” by now", shown(&own));
                    return Err(Error::invalid(cause, "Move it away, and try again."));
                }
                other => other.map_err(|error| unwritable(folder, &error))?,
            }
        }
        layout.forget_disabled();
        let copy = SavedCopy::at(folder.to_owned());
        self.store.write(|tx| {
            saved::record(tx, file.seq, &copy)?;
            content::set_remarks(tx, file.seq, &layout.remarks(), 0)?;
            tx.audit(AuditEvent::by_person("Enabled the files that can run in a saved folder."))
        })?;
        Ok(folder.display().to_string())
    }
}

/// One that is gone has been renamed or deleted already.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    match fs::symlink_metadata(from) {
        Ok(_) => chaperone_disk::rename_new(from, to),
        Err(_) => Ok(()),
    }
}
