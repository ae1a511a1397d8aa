//! The little that is sent of a file's metadata. Its owner and its other permissions never are.

use std::{
    fs::{File, Metadata},
    path::Path,
    time::{Duration, UNIX_EPOCH},
};

#[derive(Clone, Copy, Default)]
pub(crate) struct Attributes {
    /// In milliseconds since 1970.
    pub(crate) modified: Option<i64>,
    pub(crate) executable: bool,
}

impl Attributes {
    pub(super) fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let executable = std::os::unix::fs::MetadataExt::mode(metadata) & 0o100 != 0;
        #[cfg(not(unix))]
        let executable = false;
        let age = metadata.modified().ok().and_then(|it| it.duration_since(UNIX_EPOCH).ok());
        let modified = age.and_then(|it| it.as_millis().try_into().ok());
        Self { modified, executable: executable && metadata.is_file() }
    }

    /// What a new file is made with, before the umask.
    pub(super) fn mode(self) -> u32 {
        if self.executable { 0o777 } else { 0o666 }
    }

    /// A disk that does not take the time still has the file, so that is no failure.
    pub(super) fn set_time_of(self, path: &Path) -> Option<()> {
        let time =
            UNIX_EPOCH.checked_add(Duration::from_millis(self.modified?.try_into().ok()?))?;
        let file = File::options().read(true).write(cfg!(windows)).open(path).ok()?;
        file.set_modified(time).ok()
    }
}
