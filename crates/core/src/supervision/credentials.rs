//! Looking for credentials in what a model would send. `chaperone-credentials` knows their shapes.

use std::io::Read;

use super::{approvals::Proposal, gate::Gate};
use crate::{
    base::{Error, Result, blocking, disk, link, unreadable},
    files::local::Source,
    policy::{ApprovalReason, MIB, SMALL_BYTES},
    store::{account, hubs},
};

/// How much of a folder is looked at. For more, the person is asked.
const FOLDER_BYTES: u64 = 256 * MIB;

impl Gate {
    /// A reason to ask, if anything in it looks like a credential.
    pub(super) fn find_credential(
        &self,
        proposal: &Proposal,
        file: Option<&[u8]>,
    ) -> Result<Option<ApprovalReason>> {
        let words = proposal.words();
        let mut contents = words.iter().map(|(_, text)| text.as_bytes()).chain(file);
        let by_name = match proposal {
            Proposal::File { name, .. } | Proposal::Path { name, .. } => {
                chaperone_credentials::by_name(name)
            }
            _ => None,
        };
        let found = self.with_own_secrets(|own| {
            Ok(contents.find_map(|content| chaperone_credentials::find(content, own)))
        })?;
        Ok(found.or(by_name).map(|what| ApprovalReason::Credential(what.to_owned())))
    }

    /// Looks at each file of a folder by itself, because an archive is known by how it begins.
    pub(super) fn find_credential_in_folder(
        &self,
        source: &Source,
    ) -> Result<Option<ApprovalReason>> {
        if source.layout.files().is_none() {
            return Ok(None);
        }
        let found = self.with_own_secrets(|own| {
            let mut looked_at = 0;
            for (path, size) in source.files() {
                looked_at += size.min(SMALL_BYTES);
                if looked_at > FOLDER_BYTES {
                    return Ok(Some("more than the 256 MiB that are checked for credentials"));
                }
                let mut content = Vec::new();
                let read = disk::open_resolved(&path)?.take(SMALL_BYTES).read_to_end(&mut content);
                read.map_err(|error| unreadable(&path, &error))?;
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let by_name = chaperone_credentials::by_name(&name);
                if let Some(what) = by_name.or_else(|| chaperone_credentials::find(&content, own)) {
                    return Ok(Some(what));
                }
            }
            Ok(None)
        })?;
        Ok(found.map(|what| ApprovalReason::Credential(what.to_owned())))
    }

    /// Refuses a credential among words that the hub would read.
    pub(super) fn check_for_hub(&self, words: &str) -> Result<()> {
        link::refuse_in(words)?;
        let found =
            self.with_own_secrets(|own| Ok(chaperone_credentials::find(words.as_bytes(), own)))?;
        found.map_or(Ok(()), |what| {
            let cause = format!("that looks like it holds {what}, and the hub would read it");
            Err(Error::invalid(cause, "Leave it out."))
        })
    }

    /// This profile's secrets count in any shape.
    fn with_own_secrets<T>(&self, look: impl FnOnce(&[&[u8]]) -> Result<T>) -> Result<T> {
        let (hubs, bridge) =
            self.store.read(|tx| Ok((hubs::all(tx)?, account::bridge_key(tx)?)))?;
        let mut own = vec![bridge.as_bytes(), self.identity.keys.store.expose_secret()];
        own.extend(hubs.iter().map(|hub| hub.api_key.as_bytes()));
        blocking(|| look(&own))
    }
}
