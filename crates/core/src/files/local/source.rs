//! A file or folder that is being sent, read a part at a time. A change to it is an error.

use std::{
    fs::{self, File, Metadata},
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    time::UNIX_EPOCH,
};

use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;
use walkdir::WalkDir;

use super::{
    attributes::Attributes,
    layout::{Change, Layout, Link, part_count, part_size},
    listing::{MAX_ENTRIES, stays_inside},
    remarks::remarks_on,
};
use crate::{
    base::{Error, Result, blocking, disk, file_name, format_size, shown, unreadable},
    policy::{MAX_BYTES, PART_BYTES},
};

pub(crate) struct Source {
    /// With no symbolic link in it.
    pub(crate) root: PathBuf,
    pub(crate) name: String,
    pub(crate) layout: Layout,
    /// The plain one. Empty for a file.
    listing: Vec<u8>,
    /// One for each entry.
    versions: Vec<FileVersion>,
}

/// A source as one contact gets it.
pub(crate) struct Offer {
    /// Nothing for a file.
    pub(crate) listing: Option<Vec<u8>>,
    pub(crate) remarks: Vec<String>,
}

/// What changes when a file does. A folder's own times say nothing about what is sent.
#[derive(Clone, Copy, Default, PartialEq)]
struct FileVersion {
    size: u64,
    written: u128,
    /// When anything about it last changed. No program can set this back.
    touched: (i64, i64),
}

impl Source {
    /// Looks at everything under `path` but `profile`, which is never sent. No link in a folder
    /// is followed.
    pub(crate) fn scan(path: &Path, profile: &Path) -> Result<Self> {
        let root = disk::resolve(path)?;
        let name = path.file_name().or(root.file_name()).unwrap_or_default().to_string_lossy();
        let (layout, listing, versions) = Default::default();
        let mut source =
            Self { name: file_name::clean(&name), root: root.clone(), layout, listing, versions };
        if !name.nfc().eq(source.name.chars()) {
            let (from, to) = (name.as_ref().into(), source.name.as_str().into());
            source.layout.changes.push(Change::Renamed { from, to });
        }
        if source.root.is_dir() {
            blocking(|| source.walk(&fs::canonicalize(profile).unwrap_or_default()))?;
        } else {
            let metadata = disk::open(path)?.0.metadata().map_err(|it| unreadable(path, &it))?;
            source.add(PathBuf::new(), &metadata);
        }
        if source.size() > MAX_BYTES {
            return Err(
                source.too_much(&format!("it is over the limit of {}", format_size(MAX_BYTES)))
            );
        }
        Ok(source)
    }

    fn walk(&mut self, profile: &Path) -> Result<()> {
        let mut walk = WalkDir::new(&self.root).sort_by_file_name().into_iter();
        while let Some(entry) = walk.next() {
            let found = entry.and_then(|entry| Ok((entry.metadata()?, entry.into_path())));
            let (metadata, path) = found.map_err(|error| {
                let path = error.path().unwrap_or(&self.root).to_owned();
                unreadable(
                    &path,
                    &error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into()),
                )
            })?;
            let inner = path.strip_prefix(&self.root).unwrap_or(&path).to_owned();
            if path == profile && path != self.root {
                walk.skip_current_dir();
                self.layout.changes.push(Change::LeftOut { path: inner });
            } else if path == profile {
                return Err(Error::invalid(
                    "that folder is Chaperone's profile",
                    "Make a backup instead.",
                ));
            } else if metadata.is_dir() || metadata.is_file() {
                self.add(inner, &metadata);
            } else if let Some(target) = self.target_of(&inner) {
                self.layout.links.push(Link { path: inner, target });
            } else {
                self.layout.changes.push(Change::LeftOut { path: inner });
            }
            if self.versions.len() > MAX_ENTRIES + 1 {
                break;
            }
        }
        self.listing = self.layout.plain_listing();
        // What the receiver would reject is refused here, where it can be put right.
        Layout::from_listing(&self.listing).map_err(|cause| self.too_much(cause))?;
        if self.listing.len() as u64 > PART_BYTES {
            return Err(self.too_much("its paths together are over the limit of 8 MiB"));
        }
        Ok(())
    }

    /// Where the link at `inner` leads, as a relative path, if that is inside the folder.
    fn target_of(&self, inner: &Path) -> Option<String> {
        let (path, depth) = (self.root.join(inner), inner.iter().count().saturating_sub(1));
        let (written, real) = (fs::read_link(&path).ok()?, fs::canonicalize(&path).ok());
        if real.as_ref().is_some_and(|it| !it.starts_with(&self.root)) {
            return None;
        }
        if let Some(written) = written.to_str().filter(|it| stays_inside(it, depth)) {
            return Some(written.to_owned());
        }
        let from_root = real?.strip_prefix(&self.root).ok()?.to_str()?.to_owned();
        let up = if depth == 0 { "./".to_owned() } else { "../".repeat(depth) };
        Some(up + &from_root).filter(|it| stays_inside(it, depth))
    }

    /// How many things in a folder are not sent.
    pub(crate) fn left_out(&self) -> usize {
        self.layout.changes.iter().filter(|it| matches!(it, Change::LeftOut { .. })).count()
    }

    /// For a contact who may or may not take a folder's links, times and executable bits.
    pub(crate) fn offer(&self, takes_details: bool) -> Offer {
        if self.layout.files().is_none() {
            return Offer { listing: None, remarks: self.layout.remarks() };
        }
        let with_layout = |listing: Vec<u8>| Some((Layout::from_listing(&listing).ok()?, listing));
        let detailed = takes_details.then(|| self.layout.detailed_listing());
        let fits = |it: &Vec<u8>| it.len() as u64 <= PART_BYTES;
        let mut changes = self.layout.changes.clone();
        if let Some((arriving, listing)) = detailed.filter(fits).and_then(with_layout) {
            changes.retain(|it| !matches!(it, Change::LeftOut { .. }));
            changes.extend(arriving.changes);
            return Offer { listing: Some(listing), remarks: remarks_on(&changes) };
        }
        changes
            .extend(self.layout.links.iter().map(|it| Change::LeftOut { path: it.path.clone() }));
        let why = match takes_details {
            true => "This folder is too large for its times and executable bits to be sent.",
            false => {
                "Their Chaperone is older. It keeps no times or executable bits, and changes some \
                 names, such as those that start with a dot."
            }
        };
        let remarks = [vec![why.to_owned()], remarks_on(&changes)].concat();
        Offer { listing: Some(self.listing.clone()), remarks }
    }

    fn add(&mut self, path: PathBuf, metadata: &Metadata) {
        if path.file_name().is_some_and(|name| name.to_str().is_none()) {
            let to = path.to_string_lossy().as_ref().into();
            self.layout.changes.push(Change::Renamed { from: path.clone(), to });
        }
        self.layout.push(path, metadata.is_file().then_some(metadata.len()));
        self.layout.set_attributes(self.versions.len(), Attributes::of(metadata));
        self.versions.push(FileVersion::of(metadata));
    }

    fn too_much(&self, cause: &str) -> Error {
        let cause = format!("“{}” cannot be sent, because {cause}", shown(&self.root));
        Error::invalid(cause, "Send it in pieces, or as a compressed archive.")
    }

    pub(crate) fn size(&self) -> u64 {
        self.layout.size
    }

    /// The whole path and the size of each file in it.
    pub(crate) fn files(&self) -> impl Iterator<Item = (PathBuf, u64)> {
        self.layout.entries.iter().filter_map(|entry| Some((entry.under(&self.root), entry.size?)))
    }

    /// Differs after any change, even one that is made to look like none.
    pub(crate) fn stamp(&self) -> String {
        let of_files = self.digest(|version| {
            format!("{} {} {:?};", version.size, version.written, version.touched)
        });
        self.layout.links.iter().fold(of_files, |stamp, Link { path, target }| {
            hex::encode(Sha256::digest(format!("{stamp} {path:?} {target}")))
        })
    }

    /// As [`Self::stamp`], but the same after a rename or a change of permissions.
    pub(crate) fn version(&self) -> String {
        self.digest(|version| format!("{} {};", version.size, version.written))
    }

    /// The [`Self::version`] of what is at `path` now, if that can be read.
    pub(crate) fn version_of(path: &Path) -> Option<String> {
        Self::scan(path, Path::new("")).ok().map(|source| source.version())
    }

    fn digest(&self, spell: impl Fn(&FileVersion) -> String) -> String {
        let start = Sha256::new_with_prefix(&self.listing);
        hex::encode(
            self.versions.iter().fold(start, |all, it| all.chain_update(spell(it))).finalize(),
        )
    }

    /// Fills `part`, which has the size of that part.
    pub(crate) fn read(&self, number: i64, part: &mut [u8]) -> Result<()> {
        self.layout.spans(number).try_for_each(|span| {
            let path = span.entry.under(&self.root);
            let mut file = disk::open_resolved(&path)?;
            let room = part.get_mut(span.in_part).unwrap_or_default();
            let read = file.seek(SeekFrom::Start(span.in_file)).and_then(|_| file.read_exact(room));
            if FileVersion::now(&file).as_ref() != self.versions.get(span.index) {
                return Err(changed(&path));
            }
            read.map_err(|error| unreadable(&path, &error))
        })
    }

    /// The first `limit` bytes, or all of it if that is less.
    pub(crate) fn start(&self, limit: u64) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        for number in 0..part_count(self.size().min(limit)) {
            let filled = content.len();
            content.resize(filled + part_size(self.size(), number) as usize, 0);
            blocking(|| self.read(number, content.split_at_mut(filled).1))?;
        }
        content.truncate(limit as usize);
        Ok(content)
    }
}

pub(crate) fn changed(path: &Path) -> Error {
    let cause = format!("“{}” changed while it was being sent", shown(path));
    Error::invalid(cause, "Send it again once nothing is writing to it.")
}

impl FileVersion {
    fn of(metadata: &Metadata) -> Self {
        if !metadata.is_file() {
            return Self::default();
        }
        #[cfg(unix)]
        let touched = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let touched = (0, 0);
        let written = metadata.modified().ok().and_then(|it| it.duration_since(UNIX_EPOCH).ok());
        Self { size: metadata.len(), written: written.unwrap_or_default().as_nanos(), touched }
    }

    fn now(file: &File) -> Option<Self> {
        file.metadata().ok().as_ref().map(Self::of)
    }
}
