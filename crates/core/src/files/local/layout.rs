//! Which bytes of which files are in each part.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use super::attributes::Attributes;
use crate::policy::PART_BYTES;

/// Even an empty file has one.
pub(crate) fn part_count(size: u64) -> i64 {
    size.div_ceil(PART_BYTES).max(1) as i64
}

pub(crate) fn part_size(size: u64, number: i64) -> u64 {
    u64::try_from(number).map_or(0, |it| size.saturating_sub(it * PART_BYTES).min(PART_BYTES))
}

#[derive(Default)]
pub(crate) struct Layout {
    /// Each after the folder that holds it. The first is the file or folder itself.
    pub(super) entries: Vec<Entry>,
    pub(super) size: u64,
    /// No entry's path leads through one of these.
    pub(super) links: Vec<Link>,
    pub(super) changes: Vec<Change>,
}

/// A symbolic link whose target is inside the folder.
pub(super) struct Link {
    pub(super) path: PathBuf,
    pub(super) target: String,
}

/// A way in which a folder does not arrive as it left.
#[derive(Clone)]
pub(super) enum Change {
    LeftOut {
        path: PathBuf,
    },
    Renamed {
        from: PathBuf,
        to: PathBuf,
    },
    /// Under its own name, it could run code by itself.
    Disabled {
        from: PathBuf,
        to: PathBuf,
    },
}

pub(super) struct Entry {
    /// From the first entry, whose own is empty.
    pub(super) path: PathBuf,
    /// Nothing for a folder.
    pub(super) size: Option<u64>,
    pub(super) attributes: Attributes,
    start: u64,
}

/// A stretch of one file that lies in one part.
pub(super) struct Span<'a> {
    pub(super) index: usize,
    pub(super) entry: &'a Entry,
    pub(super) in_file: u64,
    pub(super) in_part: Range<usize>,
}

impl Layout {
    pub(crate) fn of_file(size: u64) -> Self {
        let mut layout = Self::default();
        layout.push(PathBuf::new(), Some(size));
        layout
    }

    pub(super) fn push(&mut self, path: PathBuf, size: Option<u64>) {
        self.entries.push(Entry {
            path,
            size,
            attributes: Attributes::default(),
            start: self.size,
        });
        self.size = self.size.saturating_add(size.unwrap_or(0));
    }

    /// Those of the file or folder itself.
    pub(crate) fn attributes(&self) -> Attributes {
        self.entries.first().map(|it| it.attributes).unwrap_or_default()
    }

    pub(crate) fn set_attributes(&mut self, place: usize, attributes: Attributes) {
        if let Some(entry) = self.entries.get_mut(place) {
            entry.attributes = attributes;
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    /// How many files it has, if it is a folder.
    pub(crate) fn files(&self) -> Option<u32> {
        let is_folder = self.entries.first()?.size.is_none();
        is_folder.then(|| self.entries.iter().filter(|it| it.size.is_some()).count() as u32)
    }

    /// The path and size of each file.
    pub(crate) fn paths(&self) -> impl Iterator<Item = (&Path, u64)> {
        self.entries.iter().filter_map(|entry| Some((entry.path.as_path(), entry.size?)))
    }

    pub(super) fn spans(&self, number: i64) -> impl Iterator<Item = Span<'_>> {
        let from = number.unsigned_abs() * PART_BYTES;
        let to = from + part_size(self.size, number);
        let first = self.entries.partition_point(|entry| entry.end() <= from);
        let entries = self.entries.iter().enumerate().skip(first);
        let spans = entries.take_while(move |(_, it)| it.start < to).map(move |(index, entry)| {
            let (start, end) = (entry.start.max(from), entry.end().min(to));
            let in_part = (start - from) as usize..(end - from) as usize;
            Span { index, entry, in_file: start - entry.start, in_part }
        });
        spans.filter(|span| !span.in_part.is_empty())
    }
}

impl Entry {
    fn end(&self) -> u64 {
        self.start + self.size.unwrap_or(0)
    }

    pub(super) fn under(&self, root: &Path) -> PathBuf {
        // Joining an empty path would add a slash, which a file cannot have.
        if self.path.as_os_str().is_empty() { root.to_owned() } else { root.join(&self.path) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_cover_every_byte_of_every_file_once() {
        let sizes = [
            None,
            Some(0),
            Some(5),
            Some(PART_BYTES - 5),
            None,
            Some(2 * PART_BYTES + 1),
            Some(0),
            Some(1),
        ];
        let mut layout = Layout::default();
        sizes.iter().for_each(|size| layout.push(PathBuf::new(), *size));
        let mut covered = [0; 8];
        for number in 0..part_count(layout.size) {
            let mut filled = 0;
            for span in layout.spans(number) {
                assert_eq!((span.in_file, span.in_part.start), (covered[span.index], filled));
                covered[span.index] += span.in_part.len() as u64;
                filled = span.in_part.end;
            }
            assert_eq!(filled as u64, part_size(layout.size, number));
        }
        assert_eq!(covered, sizes.map(|size| size.unwrap_or(0)));
    }
}
