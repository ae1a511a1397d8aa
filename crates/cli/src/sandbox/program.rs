//! Finding the program that a sandbox is to start, and what it needs of the disk.

use std::{
    env,
    ffi::{OsStr, OsString},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use chaperone_core::{Error, ErrorCode, Result};

pub(super) struct Program {
    /// With no link in it.
    pub(super) path: PathBuf,
    /// The file itself, or for one from npm or pipx, all the packages that it was installed with.
    pub(super) installation: PathBuf,
    /// As it was typed, with its name first.
    pub(super) command: Vec<OsString>,
}

impl Program {
    pub(super) fn find(command: &[OsString]) -> Result<Self> {
        let name = command.first().cloned().unwrap_or_default();
        let path = on_path(&name).and_then(|path| path.canonicalize().ok()).ok_or_else(|| {
            let cause = format!("there is no program “{}”", name.display());
            Error::new(ErrorCode::NotFound, cause, "Install it, or give its whole path.")
        })?;
        let packages = path.ancestors().filter(|it| it.ends_with("node_modules")).last();
        let environment = path.ancestors().take(3).find(|it| it.join("pyvenv.cfg").is_file());
        let installation = packages.or(environment).unwrap_or(&path).to_owned();
        Ok(Self { installation, path, command: command.to_vec() })
    }
}

/// As a shell would find it, but never in the working folder by its bare name.
pub(super) fn on_path(name: &OsStr) -> Option<PathBuf> {
    let can_run = |path: &PathBuf| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    if Path::new(name).components().count() > 1 {
        return Some(name.into()).filter(can_run);
    }
    search_path().into_iter().map(|folder| folder.join(name)).find(can_run)
}

/// The folders of `PATH`, with no link in them. One that holds the home folder is left out.
pub(super) fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_else(|| "/usr/local/bin:/usr/bin:/bin".into());
    let home = env::home_dir().and_then(|home| home.canonicalize().ok()).unwrap_or_default();
    let folders = env::split_paths(&path).filter(|folder| folder.is_absolute());
    folders.filter_map(|it| it.canonicalize().ok()).filter(|it| !home.starts_with(it)).collect()
}
