//! The part that says what is in a folder: JSON, with a path and a size for each file, and a path
//! and null for each folder. A sender's paths are only labels, and are made safe here.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use unicode_normalization::UnicodeNormalization;

use super::layout::Layout;
use crate::base::{Result, file_name};

pub(super) const MAX_ENTRIES: usize = 100_000;
const MAX_DEPTH: usize = 64;
/// Leaves room for the folder that is saved into, under the usual limit of 4,096 bytes.
const MAX_PATH_BYTES: usize = 2048;

impl Layout {
    pub(super) fn listing(&self) -> Vec<u8> {
        let spelled = |path: &Path| {
            path.iter().map(|name| name.to_string_lossy()).collect::<Vec<_>>().join("/")
        };
        let entries = self.entries.iter().skip(1).map(|entry| (spelled(&entry.path), entry.size));
        serde_json::to_vec(&entries.collect::<Vec<_>>()).unwrap_or_default()
    }

    /// Every path is relative, and no two are the same on any system. The error is a cause.
    pub(crate) fn from_listing(listing: &[u8]) -> Result<Self, &'static str> {
        let entries: Vec<(String, Option<u64>)> =
            serde_json::from_slice(listing).map_err(|_| "its list of files cannot be read")?;
        let mut tree = Tree::default();
        tree.layout.push(PathBuf::new(), None);
        for (path, size) in &entries {
            let mut labels: Vec<_> =
                path.split('/').filter(|it| !matches!(*it, "" | ".")).collect();
            if labels.len() > MAX_DEPTH {
                return Err("it has folders more than 64 deep");
            }
            let file = size.map(|_| labels.pop().unwrap_or_default());
            let folder = labels.iter().try_fold(0, |parent, label| tree.folder(parent, label))?;
            file.map(|label| tree.add(folder, label, *size)).transpose()?;
        }
        Ok(tree.layout)
    }
}

/// A folder is known by its place among the layout's entries.
#[derive(Default)]
struct Tree<'a> {
    layout: Layout,
    folders: HashMap<(usize, &'a str), usize>,
    /// The names in each folder, as a system that ignores case would see them, and the last
    /// number that was put on each.
    taken: HashMap<(usize, String), u32>,
}

impl<'a> Tree<'a> {
    fn folder(&mut self, parent: usize, label: &'a str) -> Result<usize, &'static str> {
        if let Some(known) = self.folders.get(&(parent, label)) {
            return Ok(*known);
        }
        let new = self.add(parent, label, None)?;
        self.folders.insert((parent, label), new);
        Ok(new)
    }

    fn add(
        &mut self,
        parent: usize,
        label: &str,
        size: Option<u64>,
    ) -> Result<usize, &'static str> {
        let key = |name: &str| (parent, name.to_uppercase().to_lowercase().nfc().collect());
        let wanted = file_name::clean(label);
        let mut name = wanted.clone();
        while self.taken.contains_key(&key(&name)) {
            let number = self.taken.entry(key(&wanted)).or_default();
            *number += 1;
            name = file_name::numbered(&wanted, *number);
        }
        self.taken.insert(key(&name), 1);

        let place = self.layout.entries.len();
        let path = self.layout.entries.get(parent).map(|it| it.path.join(name)).unwrap_or_default();
        if place > MAX_ENTRIES {
            return Err("it has more than 100,000 files and folders");
        }
        if path.as_os_str().len() > MAX_PATH_BYTES {
            return Err("it has a path of more than 2,048 bytes");
        }
        self.layout.push(path, size);
        Ok(place)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn saved(listing: Value) -> Result<Vec<String>, &'static str> {
        let layout = Layout::from_listing(listing.to_string().as_bytes())?;
        Ok(layout.paths().map(|(path, _)| path.display().to_string().replace('\\', "/")).collect())
    }

    #[test]
    fn hostile_paths_stay_inside_and_apart() {
        let (sent, expected): (Vec<_>, Vec<_>) = [
            ("../../etc/passwd", "file/file/etc/passwd"),
            ("/abs/olute", "abs/olute"),
            ("C:\\x\\evil.dll", "evil.dll"),
            (".git/hooks/run", "_.git/hooks/run"),
            ("Readme.md", "Readme.md"),
            ("README.md", "README (2).md"),
            ("readme (2).md", "readme (2) (2).md"),
            ("Readme.md/inside", "Readme (3).md/inside"),
            ("caf\u{e9}", "caf\u{e9}"),
            ("cafe\u{301}", "café (2)"),
            ("aux./b:c ", "_aux/b_c"),
            ("", "file (2)"),
        ]
        .into_iter()
        .map(|(sent, saved)| (json!([sent, 1]), saved))
        .unzip();
        assert_eq!(saved(sent.into()).unwrap(), expected);
    }

    #[test]
    fn every_limit_holds() {
        let same = |count| Value::from(vec![json!(["a", 0]); count]);
        assert_eq!(saved(same(MAX_ENTRIES)).unwrap().last().unwrap(), "a (100000)");
        assert!(saved(same(MAX_ENTRIES + 1)).unwrap_err().contains("100,000"));
        assert!(saved(json!([["a/".repeat(64), 0]])).is_ok());
        assert!(saved(json!([["a/".repeat(65), 0]])).unwrap_err().contains("64 deep"));
        let long = format!("{}/", "a".repeat(200)).repeat(11);
        assert!(saved(json!([[long, 0]])).unwrap_err().contains("2,048"));
        assert!(saved(json!([["a", -1]])).is_err());
    }
}
