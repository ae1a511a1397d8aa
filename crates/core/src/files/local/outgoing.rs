//! A file that is about to be queued, in a form that its receiver takes.

use std::{io, path::Path};

use super::{layout::Layout, mime_type, source::Source};
use crate::{
    base::{Error, Result, format_size},
    policy::SMALL_BYTES,
};

const FOLDER_TYPE: &str = "inode/directory";

pub(crate) struct OutgoingFile {
    pub(crate) name: String,
    pub(crate) mime_type: String,
    /// A small file is copied now, so that it goes as it is whatever happens to the original.
    pub(crate) content: Option<Vec<u8>>,
    pub(crate) source: Option<Source>,
    /// Whether it is a folder that has been packed into one file.
    pub(crate) is_archive: bool,
}

impl OutgoingFile {
    pub(crate) fn of_bytes(name: &str, mime_type: &str, content: Vec<u8>) -> Self {
        let (name, mime_type) = (name.to_owned(), mime_type.to_owned());
        Self { name, mime_type, content: Some(content), source: None, is_archive: false }
    }

    /// A contact who takes no parts gets one small file, and so a folder as a tar archive.
    pub(crate) fn of_source(source: Source, takes_parts: bool, contact: &str) -> Result<Self> {
        let is_folder = source.layout.files().is_some();
        let is_archive = is_folder && !takes_parts;
        let name = if is_archive { format!("{}.tar", source.name) } else { source.name.clone() };
        let mut content =
            (source.size() <= SMALL_BYTES).then(|| source.start(SMALL_BYTES)).transpose()?;
        if is_archive && let Some(files) = &content {
            let packed = archive(&source.name, &source.layout, files);
            content = Some(packed.map_err(|error| Error::storage("pack the folder", error))?);
        }
        let size = content.as_ref().map_or(source.size(), |content| content.len() as u64);
        if !takes_parts && size > SMALL_BYTES {
            return Err(Self::too_large(&name, size, contact));
        }
        let mime_type =
            if is_folder && takes_parts { FOLDER_TYPE.into() } else { mime_type(&name) };
        Ok(Self { name, mime_type, content, source: Some(source), is_archive })
    }

    pub(crate) fn too_large(name: &str, size: u64, contact: &str) -> Error {
        let cause = format!(
            "“{name}” has {}, which is over the limit of 28 MiB for {contact}",
            format_size(size)
        );
        let next = "Nothing of it was sent. Larger files need Chaperone at both ends, and a Chaperone \
            hub. Compress it, or split it into smaller files.";
        Error::invalid(cause, next)
    }
}

fn archive(name: &str, layout: &Layout, mut content: &[u8]) -> io::Result<Vec<u8>> {
    let mut archive = tar::Builder::new(Vec::new());
    for entry in &layout.entries {
        let (kind, mode) = match entry.size {
            Some(_) => (tar::EntryType::Regular, entry.attributes.mode() & 0o755),
            None => (tar::EntryType::Directory, 0o755),
        };
        let mut header = header(kind, mode, entry.attributes.modified);
        header.set_size(entry.size.unwrap_or(0));
        let bytes = io::Read::take(&mut content, entry.size.unwrap_or(0));
        archive.append_data(&mut header, entry.under(Path::new(name)), bytes)?;
    }
    for link in &layout.links {
        let mut header = header(tar::EntryType::Symlink, 0o777, None);
        archive.append_link(&mut header, Path::new(name).join(&link.path), &link.target)?;
    }
    archive.into_inner()
}

fn header(kind: tar::EntryType, mode: u32, modified: Option<i64>) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(kind);
    header.set_mode(mode);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(0);
    header.set_mtime((modified.unwrap_or_else(chaperone_wire::now) / 1000).unsigned_abs());
    header
}
