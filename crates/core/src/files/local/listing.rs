//! The part that says what is in a folder: JSON, with a path and a size for each file, and a path
//! and null for anything else. A sender's paths are only labels, and are made safe here.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::{
    attributes::Attributes,
    autorun,
    layout::{Change, Layout, Link},
};
use crate::base::{Result, file_name};

pub(super) const MAX_ENTRIES: usize = 100_000;
const MAX_DEPTH: usize = 64;
/// Leaves room for the folder that is saved into, under the usual limit of 4,096 bytes.
const MAX_PATH_BYTES: usize = 2048;
const TOO_MANY: &str = "it has more than 100,000 files and folders";
const TOO_LONG: &str = "it has a path of more than 2,048 bytes";

#[derive(Serialize, Deserialize)]
struct Item(String, Option<u64>, #[serde(default)] Details);

/// Only for a contact whose card asks for them.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Details {
    #[serde(skip_serializing_if = "Option::is_none")]
    modified: Option<i64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    executable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    left_out: bool,
}

impl Layout {
    pub(super) fn plain_listing(&self) -> Vec<u8> {
        let entries = self.entries.iter().skip(1).map(|entry| (spelled(&entry.path), entry.size));
        serde_json::to_vec(&entries.collect::<Vec<_>>()).unwrap_or_default()
    }

    pub(super) fn detailed_listing(&self) -> Vec<u8> {
        let entries = self.entries.iter().skip(1).map(|entry| {
            let Attributes { modified, executable } = entry.attributes;
            let details = Details { modified, executable, ..Details::default() };
            Item(spelled(&entry.path), entry.size, details)
        });
        let links = self.links.iter().map(|Link { path, target }| {
            Item(spelled(path), None, Details { link: Some(target.clone()), ..Details::default() })
        });
        let left_out = self.changes.iter().filter_map(|change| match change {
            Change::LeftOut { path } => {
                Some(Item(spelled(path), None, Details { left_out: true, ..Details::default() }))
            }
            _ => None,
        });
        let items: Vec<_> = entries.chain(links).chain(left_out).collect();
        serde_json::to_vec(&items).unwrap_or_default()
    }

    /// Every path is relative, and no two are the same on any system. The error is a cause.
    pub(crate) fn from_listing(listing: &[u8]) -> Result<Self, &'static str> {
        let items: Vec<Item> =
            serde_json::from_slice(listing).map_err(|_| "its list of files cannot be read")?;
        if items.len() > MAX_ENTRIES {
            return Err(TOO_MANY);
        }
        let mut tree = Tree::default();
        tree.layout.push(PathBuf::new(), None);
        items.iter().try_for_each(|item| tree.add(item))?;
        tree.follow_renames();
        tree.disable_autorun()?;
        Ok(tree.layout)
    }
}

fn spelled(path: &Path) -> String {
    path.iter().map(|name| name.to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// Whether a link in a folder that is `depth` deep stays inside. It may go up only at its start,
/// because after passing through another link, going up could lead anywhere.
pub(super) fn stays_inside(target: &str, depth: usize) -> bool {
    let steps = || target.split('/').filter(|it| !matches!(*it, "" | "."));
    let ups = steps().take_while(|it| *it == "..").count();
    let is_relative = !target.is_empty() && !target.starts_with('/');
    is_relative
        && target.len() <= MAX_PATH_BYTES
        && !target.contains(['\\', ':', '\0'])
        && ups <= depth
        && steps().skip(ups).all(|it| it != "..")
}

/// A folder is known by its place among the layout's entries.
#[derive(Default)]
struct Tree<'a> {
    layout: Layout,
    folders: HashMap<(usize, &'a str), usize>,
    /// The names in each folder, as a system that ignores case would see them.
    taken: HashSet<(usize, String)>,
    /// The last number that was put on each.
    numbers: HashMap<(usize, String), u32>,
    /// Each file or link, after the folder that holds it.
    leaves: Vec<(usize, Leaf)>,
    parents: HashMap<usize, usize>,
    /// What each label that had to change has become.
    renamed: HashMap<(usize, String), String>,
}

/// Has a place among the layout's entries or its links.
#[derive(Clone, Copy)]
enum Leaf {
    File(usize),
    Link(usize),
}

impl<'a> Tree<'a> {
    fn add(&mut self, Item(path, size, details): &'a Item) -> Result<(), &'static str> {
        let mut labels: Vec<_> = path.split('/').filter(|it| !matches!(*it, "" | ".")).collect();
        if labels.len() > MAX_DEPTH {
            return Err("it has folders more than 64 deep");
        }
        if path.len() > MAX_PATH_BYTES {
            return Err(TOO_LONG);
        }
        let link = details.link.as_ref().filter(|_| size.is_none());
        let leads_out = link.is_some_and(|it| !stays_inside(it, labels.len().saturating_sub(1)));
        if leads_out || size.is_none() && details.left_out {
            self.layout.changes.push(Change::LeftOut { path: path.into() });
            return Ok(());
        }
        let leaf = (size.is_some() || link.is_some()).then(|| labels.pop().unwrap_or_default());
        let folder = labels.iter().try_fold(0, |parent, label| self.folder(parent, label))?;
        let attributes = Attributes { modified: details.modified, executable: details.executable };
        let Some(label) = leaf else {
            self.layout.set_attributes(folder, attributes);
            return Ok(());
        };
        let path = self.name(folder, label)?;
        if let Some(target) = link {
            self.leaves.push((folder, Leaf::Link(self.layout.links.len())));
            self.layout.links.push(Link { path, target: target.clone() });
        } else {
            let place = self.push(path, *size)?;
            self.layout.set_attributes(place, attributes);
            self.leaves.push((folder, Leaf::File(place)));
        }
        Ok(())
    }

    fn folder(&mut self, parent: usize, label: &'a str) -> Result<usize, &'static str> {
        if let Some(known) = self.folders.get(&(parent, label)) {
            return Ok(*known);
        }
        let path = self.name(parent, label)?;
        let new = self.push(path, None)?;
        self.folders.insert((parent, label), new);
        self.parents.insert(new, parent);
        Ok(new)
    }

    fn push(&mut self, path: PathBuf, size: Option<u64>) -> Result<usize, &'static str> {
        let place = self.layout.entries.len();
        self.layout.push(path, size);
        if place > MAX_ENTRIES { Err(TOO_MANY) } else { Ok(place) }
    }

    /// As [`Self::take_name`], and notes a name that had to change.
    fn name(&mut self, parent: usize, label: &str) -> Result<PathBuf, &'static str> {
        let path = self.take_name(parent, label)?;
        if path.file_name() != Some(label.as_ref()) {
            let (from, name) = (path.with_file_name(label), path.file_name().unwrap_or_default());
            self.renamed.insert((parent, label.to_owned()), name.display().to_string());
            self.layout.changes.push(Change::Renamed { from, to: path.clone() });
        }
        Ok(path)
    }

    /// Gives a safe path that nothing else has.
    fn take_name(&mut self, parent: usize, label: &str) -> Result<PathBuf, &'static str> {
        let key = |name: &str| (parent, name.to_uppercase().to_lowercase().nfc().collect());
        let wanted = file_name::clean_in_folder(label);
        let mut name = wanted.clone();
        while self.taken.contains(&key(&name)) {
            // Long names that differ only at their end share their numbered forms.
            let number = self.numbers.entry(key(&file_name::numbered(&wanted, 1))).or_insert(1);
            *number += 1;
            name = file_name::numbered(&wanted, *number);
        }
        self.taken.insert(key(&name));
        let path = self.layout.entries.get(parent).map(|it| it.path.join(name)).unwrap_or_default();
        if path.as_os_str().len() > MAX_PATH_BYTES { Err(TOO_LONG) } else { Ok(path) }
    }

    /// Has each link lead to what it led to, under the name that this is saved by.
    fn follow_renames(&mut self) {
        for &(start, leaf) in &self.leaves {
            let Leaf::Link(place) = leaf else { continue };
            let Some(link) = self.layout.links.get_mut(place) else { continue };
            let mut folder = Some(start);
            let follow = |step: &str| {
                let name = folder.and_then(|it| self.renamed.get(&(it, step.to_owned()))).cloned();
                folder = folder.and_then(|it| match step {
                    "" | "." => Some(it),
                    ".." => self.parents.get(&it).copied(),
                    _ => self.folders.get(&(it, step)).copied(),
                });
                name.unwrap_or_else(|| step.to_owned())
            };
            link.target = link.target.split('/').map(follow).collect::<Vec<_>>().join("/");
        }
    }

    fn path_of(&mut self, leaf: Leaf) -> Option<&mut PathBuf> {
        match leaf {
            Leaf::File(place) => Some(&mut self.layout.entries.get_mut(place)?.path),
            Leaf::Link(place) => Some(&mut self.layout.links.get_mut(place)?.path),
        }
    }

    /// It goes by the names that would be saved, so no spelling gets round it.
    fn disable_autorun(&mut self) -> Result<(), &'static str> {
        let leaves = std::mem::take(&mut self.leaves);
        let paths: Vec<_> =
            leaves.iter().map(|(_, it)| self.path_of(*it).cloned().unwrap_or_default()).collect();
        for place in autorun::find(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>()) {
            let Some((&(parent, leaf), from)) = leaves.get(place).zip(paths.get(place)) else {
                continue;
            };
            let name = from.file_name().unwrap_or_default().display();
            let to = self.take_name(parent, &format!("{name}.disabled"))?;
            self.path_of(leaf).into_iter().for_each(|path| path.clone_from(&to));
            self.layout.changes.push(Change::Disabled { from: from.clone(), to });
        }
        Ok(())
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
            ("C:\\x\\evil.dll", "C__x_evil.dll"),
            (".git/hooks/run", ".git/hooks/run.disabled"),
            ("Readme.md", "Readme.md"),
            ("README.md", "README (2).md"),
            ("readme (2).md", "readme (2) (2).md"),
            ("Readme.md/inside", "Readme (3).md/inside"),
            ("caf\u{e9}", "caf\u{e9}"),
            ("cafe\u{301}", "cafe\u{301} (2)"),
            ("aux./b:c ", "_aux/b_c"),
            ("", "file (2)"),
        ]
        .into_iter()
        .map(|(sent, saved)| (json!([sent, 1]), saved))
        .unzip();
        assert_eq!(saved(sent.into()).unwrap(), expected);
    }

    #[test]
    fn what_could_run_is_disabled_however_it_is_spelled() {
        for (sent, expected) in [
            (".git/config", ".git/config.disabled"),
            (".GIT./Config ", ".GIT/Config.disabled"),
            (".g\u{200c}it/con\u{200b}fig", ".g\u{200c}it/config.disabled"),
            ("sub/.git", "sub/.git.disabled"),
            ("bare/config", "bare/config.disabled"),
            ("bare/hooks/post-checkout", "bare/hooks/post-checkout.disabled"),
            (".vscode/tasks.json", ".vscode/tasks.json.disabled"),
            (".git/hooks/pre-push.sample", ".git/hooks/pre-push.sample"),
            (".github/workflows/ci.yml", ".github/workflows/ci.yml"),
            ("src/hooks/config", "src/hooks/config"),
        ] {
            assert_eq!(saved(json!([["bare/HEAD", 1], [sent, 1]])).unwrap()[1], expected);
        }
    }

    #[test]
    fn a_link_is_kept_only_if_it_cannot_lead_out() {
        let kept = |path, target| {
            let listing = json!([[path, null, { "link": target }]]).to_string();
            let links = Layout::from_listing(listing.as_bytes()).unwrap().links;
            links.first().map(|link| spelled(&link.path))
        };
        for target in ["b", "./b/c", "..", "../b", "."] {
            assert_eq!(kept("a/link", target).as_deref(), Some("a/link"), "{target}");
        }
        for target in ["", "/etc", "../..", "../../a", "other/..", "C:x", "..\\..\\x"] {
            assert_eq!(kept("a/link", target), None, "{target}");
        }
        assert_eq!(kept(".git", "elsewhere").as_deref(), Some(".git.disabled"));
        let through = json!([["a", null, { "link": "." }], ["a/file", 1]]);
        assert_eq!(saved(through).unwrap(), ["a (2)/file"]);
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
