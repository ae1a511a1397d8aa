//! The files that a model sends. Each is read once, so what is approved is what goes.

use std::{
    fs,
    path::{Component, Path, PathBuf, Prefix},
    sync::Arc,
};

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

use super::sending::SendingTools;
use crate::{
    base::{Error, Result, disk, file_name, places},
    files::{
        local::{Source, changed},
        sending,
    },
    policy::{ApprovalReason, SMALL_BYTES},
    store::{Store, Switch, account},
    supervision::{
        approvals::{Plan, file_proposal},
        call::{Answer, Caller},
        gate::Gate,
        open_contact::OpenContact,
        policies, walls,
    },
};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

const SMALLER: &str = "Compress it, or split it into smaller files.";

pub(crate) struct UploadTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) store: Arc<Store>,
    pub(crate) sending: Arc<SendingTools>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl UploadTools {
    pub(super) async fn upload(
        &self,
        caller: &Caller,
        task: &str,
        name: &str,
        mime_type: &str,
        encoded: String,
    ) -> Result<Answer> {
        let content = decode(encoded)?;
        let proposal = file_proposal::of_content(name, mime_type, &content, None, false);
        self.sending
            .propose(caller, self.sending.plan_in(caller, task, proposal)?, Some(content), None)
            .await
    }

    /// Sends a file or a folder.
    pub(super) async fn upload_from(
        &self,
        caller: &Caller,
        task: &str,
        named: &str,
        mime_type: &str,
    ) -> Result<Answer> {
        let (_, task) = self.gate.unless_paused(|tx| OpenContact::in_task(tx, caller, task))?;
        let named = whole_path(caller, named)?;
        let (path, by_place) = self.locate(caller, &named)?;
        let mut source = Source::scan(&path, &self.folder)?;
        if source.root != path {
            return Err(changed(&path));
        }
        if let Some(name) = named.file_name() {
            source.name = file_name::clean(&name.to_string_lossy());
        }
        let takes_parts = self.store.peek(|tx| sending::receiver(tx, &task.task_id))?.takes_parts;
        let (proposal, content) = file_proposal::of_source(&source, mime_type, takes_parts, false)?;
        let plan = Plan {
            label: walls::on_disk::label_of(&self.store, &source)?,
            ..self.sending.plan_in(caller, &task.task_id, proposal)?
        };
        let by_content = self.gate.find_credential_in_folder(&source)?;
        let holds_secret = places::secrets().iter().any(|secret| overlaps(&path, secret));
        let by_secret =
            holds_secret.then(|| ApprovalReason::Credential("keys or a passphrase".into()));
        let reason = by_secret.or(by_content).or(by_place);
        let content = source.layout.files().is_none().then_some(content);
        self.sending.propose(caller, plan, content, reason).await
    }

    /// The path with every link followed, and a reason to ask if it is not in a shared folder.
    fn locate(&self, caller: &Caller, named: &Path) -> Result<(PathBuf, Option<ApprovalReason>)> {
        let (shared, is_drop_in) = self.store.read(|tx| {
            let mut shared = policies::shared_folders(tx)?;
            let for_contacts = policies::contact_folders(tx)?.into_iter();
            shared
                .extend(for_contacts.filter(|(_, id)| caller.can_reach(id)).map(|(path, _)| path));
            Ok((shared, account::is_on(tx, Switch::DropIn)?))
        })?;
        // A shared folder was resolved when it was shared, and a link put in its place is not it.
        let is_shared = |path: &Path| shared.iter().any(|folder| path.starts_with(folder));
        let is_in_project =
            |path: &Path| caller.folder.as_ref().is_some_and(|it| is_inside(path, it));

        let path = disk::resolve(named);
        if let Some(contact) = &caller.only {
            // The error is the same whatever is there, because that may be another contact's.
            let downloads = places::downloads_from(contact).ok();
            let hidden = self.store.read(|tx| walls::confinement::hidden_from(tx, contact))?;
            let is_in_reach = |path: &PathBuf| {
                let is_own = downloads.as_ref().is_some_and(|it| is_inside(path, it));
                (is_own || is_shared(path) || is_in_project(path))
                    && !is_inside(path, &self.folder)
                    && !hidden.iter().chain(&caller.hidden).any(|it| overlaps(path, it))
            };
            if !path.as_ref().is_ok_and(is_in_reach) {
                let cause = "there is no such file that you can send, in your working folder or a shared one";
                return Err(Error::invalid(cause, "Check the path, or put a copy there."));
            }
        }
        let path = path?;
        if is_inside(&path, &self.folder) {
            let cause = "that file is part of Chaperone's profile";
            return Err(Error::invalid(cause, "It is never sent."));
        }
        if is_shared(&path) || is_drop_in && is_in_project(&path) {
            return Ok((path, None));
        }
        if is_drop_in {
            let cause = "that file is outside the project's folder, or is a link that leads out";
            return Err(Error::invalid(cause, "Ask the person to put a copy in the project."));
        }
        Ok((path, Some(ApprovalReason::Unshared)))
    }
}

fn whole_path(caller: &Caller, named: &str) -> Result<PathBuf> {
    let (base, named) = match named.strip_prefix("~/").zip(dirs::home_dir()) {
        Some((rest, home)) => (home, rest),
        None => (caller.folder.clone().unwrap_or_default(), named),
    };
    if named.trim().is_empty() {
        return Err(Error::invalid("the path is empty", "Name a file or a folder."));
    }
    if names_a_host(named) {
        let next = "Ask the person to put a copy on a drive of this computer.";
        return Err(Error::invalid("that path names another computer or a device", next));
    }
    Ok(base.join(named))
}

/// `path` has no link in it.
fn is_inside(path: &Path, folder: &Path) -> bool {
    fs::canonicalize(folder).is_ok_and(|folder| path.starts_with(folder))
}

/// Whether sending `path`, which has no link in it, would send any of `other`.
fn overlaps(path: &Path, other: &Path) -> bool {
    fs::canonicalize(other).is_ok_and(|other| path.starts_with(&other) || other.starts_with(path))
}

/// Just to look at such a path, Windows signs in to the host, before the person has been asked.
fn names_a_host(path: &str) -> bool {
    match Path::new(path).components().next() {
        Some(Component::Prefix(prefix)) => {
            !matches!(prefix.kind(), Prefix::Disk(_) | Prefix::VerbatimDisk(_))
        }
        _ => cfg!(windows) && path.starts_with(r"\??\"),
    }
}

/// Base64 as models write it: wrapped, unpadded, in the URL alphabet, or as a data URL.
fn decode(encoded: String) -> Result<Vec<u8>> {
    let digits = encoded.split_once(";base64,").map_or(encoded.as_str(), |(_, digits)| digits);
    let digits = digits.bytes().filter(|byte| !byte.is_ascii_whitespace()).map(|byte| match byte {
        b'-' => b'+',
        b'_' => b'/',
        other => other,
    });
    let content = BASE64.decode(digits.collect::<Vec<_>>()).map_err(|_| {
        Error::invalid("base64_content is not base64", "Encode the file's bytes, then try again.")
    })?;
    if content.len() as u64 > SMALL_BYTES {
        return Err(Error::invalid("the file is over the limit of 28 MiB", SMALLER));
    }
    Ok(content)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_windows_has_paths_that_name_a_host() {
        for path in [
            r"\\host\share\a",
            "//host/share/a",
            r"\\?\UNC\host\share",
            r"\\.\pipe\a",
            r"\??\UNC\host\share",
        ] {
            assert_eq!(super::names_a_host(path), cfg!(windows), "{path}");
        }
        for path in ["a.txt", "/a", r"C:\a", r"\\?\C:\a"] {
            assert!(!super::names_a_host(path), "{path}");
        }
    }
}
