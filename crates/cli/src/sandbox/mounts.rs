//! What of the disk a sandbox has. It starts with nothing, and each path is where it is outside.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use chaperone_core::Result;

use super::{cannot, failed};

/// Programs, libraries and the system's settings. The last is often a link into `/run`.
const SYSTEM: [&str; 12] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/libx32",
    "/opt",
    "/etc",
    "/nix/store",
    "/gnu/store",
    "/etc/resolv.conf",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Clone)]
enum Mount {
    Shown(Access),
    Link(PathBuf),
    /// Covered by an empty folder, or by a file that cannot be opened.
    Hidden,
}

/// No path here has a link in it. A folder sorts before what is in it, and so is mounted first.
pub(super) struct Mounts {
    shown: BTreeMap<PathBuf, Mount>,
    hidden: BTreeSet<PathBuf>,
}

impl Mounts {
    /// These stay out, even if a folder that holds them is added.
    pub(super) fn hiding(paths: impl Iterator<Item = PathBuf>) -> Self {
        let hidden = paths.filter_map(|path| path.canonicalize().ok()).collect();
        Self { shown: BTreeMap::new(), hidden }
    }

    pub(super) fn add_system(&mut self) {
        for path in SYSTEM.map(Path::new) {
            // Each system has only some of them.
            self.add(path, Access::Read).ok();
            if let (Ok(target), Some("/")) =
                (fs::read_link(path), path.parent().and_then(Path::to_str))
            {
                self.shown.insert(path.to_owned(), Mount::Link(target));
            }
        }
    }

    pub(super) fn add(&mut self, path: &Path, access: Access) -> Result<()> {
        let real = resolve(path)?;
        if let Some(hidden) = real.ancestors().find(|it| self.hidden.contains(*it)) {
            let cause = format!("{} holds keys, or is another contact's", hidden.display());
            return Err(cannot(cause, "Use a folder outside that one."));
        }
        // The sandbox has its own of these, which the real ones would cover.
        if real == Path::new("/") || real == Path::new("/run") || real.starts_with("/proc") {
            return Err(cannot(
                format!("{} is the system's", real.display()),
                "Use another folder.",
            ));
        }
        if self.access_to(&real) < Some(access) {
            self.shown.retain(|inner, _| access == Access::Read || !inner.starts_with(&real));
            self.shown.insert(real, Mount::Shown(access));
        }
        Ok(())
    }

    /// Adds one folder, for reading, out of a folder that is hidden.
    pub(super) fn add_inside_hidden(&mut self, path: &Path) -> Result<()> {
        self.shown.insert(resolve(path)?, Mount::Shown(Access::Read));
        Ok(())
    }

    fn access_to(&self, path: &Path) -> Option<Access> {
        path.ancestors().find_map(|folder| match self.shown.get(folder)? {
            Mount::Shown(access) => Some(*access),
            _ => None,
        })
    }

    /// For bubblewrap.
    pub(super) fn arguments(&self) -> Vec<OsString> {
        let mut all = self.shown.clone();
        for path in &self.hidden {
            let mut folders = path.ancestors().skip(1);
            if self.access_to(path).is_none() || folders.any(|it| self.hidden.contains(it)) {
                continue;
            }
            all.insert(path.clone(), Mount::Hidden);
            // A mount cannot be renamed. If a folder on the way could, the next run would not find
            // what it is to hide.
            let folders = path.ancestors().skip(1);
            for folder in folders.filter(|it| self.access_to(it) == Some(Access::Write)) {
                all.entry(folder.to_owned()).or_insert(Mount::Shown(Access::Write));
            }
        }
        all.into_iter().flat_map(|(path, mount)| mount.arguments(path)).collect()
    }
}

impl Mount {
    fn arguments(self, path: PathBuf) -> Vec<OsString> {
        let (option, source) = match self {
            Self::Shown(Access::Read) => ("--ro-bind", path.clone()),
            Self::Shown(Access::Write) => ("--bind", path.clone()),
            Self::Link(target) => ("--symlink", target),
            Self::Hidden if path.is_dir() => return vec!["--tmpfs".into(), path.into()],
            Self::Hidden => ("--ro-bind", "/dev/null".into()),
        };
        vec![option.into(), source.into(), path.into()]
    }
}

fn resolve(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|error| failed(&format!("find {}", path.display()), error))
}
