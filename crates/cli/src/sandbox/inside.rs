//! The first program in a sandbox. It sets up the AI tool's home folder, and then becomes the tool.
//!
//! That folder is written from in here, because an earlier session may have left links in it.

use std::{
    ffi::OsString,
    fs, io,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::Command,
};

use chaperone_core::{
    Error, ErrorCode, Result,
    ai_tools::{self, Connection},
};
use tokio::signal::unix::{SignalKind, signal};

use super::{HOME, SETTINGS, failed, is_inside, program::Program};

#[derive(clap::Args)]
pub(crate) struct Start {
    /// For the tool's config to name. It is not there.
    #[arg(long)]
    profile_folder: PathBuf,
    #[arg(long)]
    provider: Option<String>,
    #[arg(long)]
    program: PathBuf,
    #[arg(last = true)]
    command: Vec<OsString>,
}

/// What has `chaperone` do this.
pub(super) fn arguments(
    profile: &Path,
    provider: Option<&str>,
    program: &Program,
) -> Vec<OsString> {
    let mut arguments = vec!["start-in-sandbox".into(), "--profile-folder".into(), profile.into()];
    arguments.extend(provider.map(|provider| format!("--provider={provider}").into()));
    arguments.extend(["--program".into(), program.path.clone().into(), "--".into()]);
    arguments.extend(program.command.iter().cloned());
    arguments
}

impl Start {
    /// Returns only if it fails.
    pub(crate) fn run(self) -> Result<()> {
        if !is_inside() {
            return Err(Error::new(
                ErrorCode::Invalid,
                "this is no sandbox",
                "Use `chaperone run`.",
            ));
        }
        copy_newer(SETTINGS.as_ref(), HOME.as_ref())
            .map_err(|it| failed("copy its settings", it))?;
        if let Some(provider) = &self.provider {
            let connection = Connection { provider, force: true, ..Connection::default() };
            // The entry that it replaced can name another contact.
            if let Some(backup) = ai_tools::connect(&self.profile_folder, &connection)?.backup {
                fs::remove_file(backup).map_err(|error| failed("set up its config", error))?;
            }
        }
        // These came in ignored, which the tool would inherit. One with a handler is reset instead.
        let _handled = [SignalKind::interrupt(), SignalKind::quit()].map(signal);
        let mut command = Command::new(&self.program);
        if let Some((name, arguments)) = self.command.split_first() {
            command.arg0(name).args(arguments);
        }
        let cause =
            format!("{} did not start in the sandbox: {}", self.program.display(), command.exec());
        let next = "If it needs files outside the system's folders, name them with --read.";
        Err(Error::new(ErrorCode::NotFound, cause, next))
    }
}

/// A copy that the tool has changed since, as by signing in, stays.
fn copy_newer(from: &Path, to: &Path) -> io::Result<()> {
    let modified = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
    if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in fs::read_dir(from)? {
            let name = entry?.file_name();
            copy_newer(&from.join(&name), &to.join(&name))?;
        }
    } else if modified(from) > modified(to) {
        // The original may be read-only, and the copy must not be.
        fs::write(to, fs::read(from)?)?;
    }
    Ok(())
}
