//! Describing a file that is to be sent, so that what is approved is what goes.

use std::path::Path;

use sha2::{Digest, Sha256};

use super::plan::Proposal;
use crate::{
    base::{Error, Result, file_name},
    files::local::{OutgoingFile, Source, preview},
    policy::SMALL_BYTES,
};

/// What is asked for, and as much of its content as is looked at for credentials.
pub(crate) fn of_source(
    source: &Source,
    claimed_type: &str,
    takes_parts: bool,
    watched: bool,
) -> Result<(Proposal, Vec<u8>)> {
    let (name, size, files) = (source.name.clone(), source.size(), source.layout.files());
    if size > SMALL_BYTES && !takes_parts {
        return Err(OutgoingFile::too_large(&name, size, "this contact"));
    }
    let content = source.start(SMALL_BYTES)?;
    if size <= SMALL_BYTES && files.is_none() {
        let proposal = of_content(&name, claimed_type, &content, Some(&source.root), watched);
        return Ok((proposal, content));
    }
    let path = source.root.to_str().ok_or_else(|| {
        Error::invalid(format!("the path of “{name}” is not Unicode"), "Rename it.")
    })?;
    let paths = files.map(|_| preview::paths(&source.layout)).unwrap_or_default();
    let (source, stamp) = (path.to_owned(), source.stamp());
    Ok((Proposal::Path { name, size, files, paths, source, stamp, watched }, content))
}

pub(crate) fn of_content(
    name: &str,
    claimed: &str,
    content: &[u8],
    source: Option<&Path>,
    watched: bool,
) -> Proposal {
    let name = file_name::clean(name);
    Proposal::File {
        mime_type: mime_type(claimed, &name),
        size: content.len(),
        sha256: hex::encode(Sha256::digest(content)),
        source: source.map(|path| path.display().to_string()),
        name,
        watched,
    }
}

/// The claimed type without its parameters, or else the one that goes with the name.
pub(crate) fn mime_type(claimed: &str, name: &str) -> String {
    let claimed = claimed.trim().parse::<mime_guess::Mime>().ok();
    let claimed = claimed.filter(|it| it.essence_str().len() <= 100);
    claimed
        .unwrap_or_else(|| mime_guess::from_path(name).first_or_octet_stream())
        .essence_str()
        .into()
}
