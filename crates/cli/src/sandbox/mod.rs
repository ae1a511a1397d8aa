//! `chaperone run`: an AI tool in a bubblewrap sandbox, working for one contact.
//!
//! This process stays outside, and is the tool's MCP server: `chaperone serve` inside is only a
//! [`relay`] to it. So nothing inside can choose another contact. [`mounts`] says what of the disk
//! is there, [`filter`] which system calls are not, and [`inside`] is what starts the tool.

mod filter;
pub(crate) mod inside;
mod mounts;
mod program;
pub(crate) mod relay;
mod settings;

use std::{
    env,
    ffi::OsString,
    fs,
    os::{
        fd::AsRawFd,
        unix::{fs::DirBuilderExt, process::ExitStatusExt},
    },
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::Arc,
};

use chaperone_core::{
    Error, ErrorCode, Result,
    model::{Confinement, ModelClient},
};
use tokio::signal::unix::{SignalKind, signal};

use self::{
    mounts::{Access, Mounts},
    program::Program,
    relay::Server,
    settings::Settings,
};

/// These exist only inside the sandbox.
const HOME: &str = "/run/chaperone/home";
const PROGRAMS: &str = "/run/chaperone/bin";
const SERVER: &str = "/run/chaperone/server";
const SETTINGS: &str = "/run/chaperone/settings";

/// The variables that lead to the desktop, a keychain, an agent that holds keys, or a profile.
const DROPPED_PREFIXES: [&str; 12] = [
    "CHAPERONE_",
    "DBUS_",
    "DISPLAY",
    "GNOME_KEYRING_",
    "GPG_AGENT_",
    "PAIRAI_",
    "SSH_A",
    "TMPDIR",
    "TMUX",
    "WAYLAND_",
    "XAUTHORITY",
    "XDG_",
];

pub(crate) fn is_inside() -> bool {
    Path::new(SERVER).exists()
}

/// What the person has asked for. The fields are the arguments of `chaperone run`.
pub(crate) struct Request {
    pub(crate) contact: String,
    pub(crate) provider: Option<String>,
    pub(crate) read: Vec<PathBuf>,
    pub(crate) command: Vec<OsString>,
}

/// Returns the command's exit status.
pub(crate) async fn run(asked: Request, profile: &Path) -> Result<i32> {
    let client = Arc::new(ModelClient::to(profile).confined_to(Some(asked.contact.clone())));
    let result = run_for(&client, &asked).await;
    client.close().await;
    result
}

async fn run_for(client: &Arc<ModelClient>, asked: &Request) -> Result<i32> {
    let bubblewrap = program::on_path("bwrap".as_ref()).ok_or_else(|| {
        cannot("bubblewrap is not installed", "Install your system's package `bubblewrap`.")
    })?;
    let program = Program::find(&asked.command)?;
    let provider = settings::provider_of(asked.provider.as_deref(), &asked.command)?;
    let confinement = client.confinement().await?;
    let folder = env::current_dir().map_err(|error| failed("find the working folder", error))?;
    let mounts = mounts_for(&confinement, &folder, &program, &asked.read)?;
    let server = Server::listen(&confinement.sandbox).await?;

    let settings = Settings::of(provider);
    let own_program = own_program()?;
    let sandbox = |command: &[OsString]| -> Result<(Command, fs::File)> {
        let filter = filter::as_file().map_err(|error| failed("filter system calls", error))?;
        // Ctrl-C is for the command. It would otherwise end bubblewrap, and so the whole sandbox.
        let mut bwrap = Command::new("/bin/sh");
        bwrap.args(["-c", r#"trap '' INT QUIT; exec "$@""#, "sh"]).arg(&bubblewrap);
        bwrap.args(["--unshare-user", "--unshare-pid", "--unshare-ipc", "--unshare-cgroup-try"]);
        bwrap.args(["--cap-drop", "ALL", "--die-with-parent"]);
        bwrap.args(["--seccomp", &filter.as_raw_fd().to_string()]);
        bwrap.args(["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"]);
        bwrap.args(mounts.arguments());
        bwrap.arg("--bind").arg(confinement.sandbox.join("home")).arg(HOME);
        bwrap.arg("--ro-bind").arg(server.file()).arg(SERVER);
        bwrap.arg("--symlink").arg(&own_program).arg(Path::new(PROGRAMS).join("chaperone"));
        for (outside, below_home) in &settings.files {
            bwrap.arg("--ro-bind").arg(outside).arg(Path::new(SETTINGS).join(below_home));
        }
        bwrap.arg("--chdir").arg(&folder).arg("--").arg(&own_program).args(command);
        set_environment(&mut bwrap, &settings);
        Ok((bwrap, filter))
    };

    // Otherwise a failure of bubblewrap's could not be told from one of the command's.
    let (mut trial, _filter) = sandbox(&["--version".into()])?;
    let tried = trial.stdin(Stdio::null()).output().map_err(|it| failed("start bubblewrap", it))?;
    if !tried.status.success() {
        let said = String::from_utf8_lossy(&tried.stderr);
        let next = "It needs user namespaces, which some systems and containers switch off.";
        return Err(cannot(said.lines().last().unwrap_or("bubblewrap failed"), next));
    }

    let (mut bwrap, filter) = sandbox(&inside::arguments(client.folder(), provider, &program))?;
    let listen = |kind| signal(kind).map_err(|error| failed("listen for signals", error));
    let _ignored = (listen(SignalKind::interrupt())?, listen(SignalKind::quit())?);
    let mut terminated = listen(SignalKind::terminate())?;
    let mut child = bwrap.spawn().map_err(|error| failed("start bubblewrap", error))?;
    drop(filter);
    let ended = tokio::select! {
        ended = tokio::task::spawn_blocking(move || child.wait()) => ended,
        error = server.serve(client, &folder) => return Err(error),
        // The sandbox ends when this process does.
        _ = terminated.recv() => return Ok(128 + libc::SIGTERM),
    };
    let status = ended.map_err(std::io::Error::other).flatten();
    let status = status.map_err(|error| failed("wait for the command", error))?;
    Ok(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1))
}

fn mounts_for(
    confinement: &Confinement,
    folder: &Path,
    program: &Program,
    also_read: &[PathBuf],
) -> Result<Mounts> {
    if env::home_dir()
        .and_then(|it| it.canonicalize().ok())
        .is_some_and(|it| it.starts_with(folder))
    {
        let cause = "the working folder holds your whole home folder, which the AI could then read";
        return Err(cannot(cause, "Go to a folder for this contact's work, and run it there."));
    }
    for folder in [&confinement.sandbox.join("home"), &confinement.downloads] {
        let made = fs::DirBuilder::new().recursive(true).mode(0o700).create(folder);
        made.map_err(|error| failed("make its folders", error))?;
    }
    let mut mounts = Mounts::hiding(confinement.hidden.iter().cloned());
    mounts.add_system();
    for path in program::search_path().iter().chain([&program.installation]) {
        // What is hidden is simply not found there.
        mounts.add(path, Access::Read).ok();
    }
    for path in also_read.iter().chain([&own_program()?]) {
        mounts.add(path, Access::Read)?;
    }
    mounts.add(folder, Access::Write)?;
    // A link that has taken the place of a shared folder is not that folder.
    let is_itself = |path: &&PathBuf| path.canonicalize().is_ok_and(|real| real == **path);
    for path in confinement.shared_folders.iter().filter(is_itself) {
        mounts.add(path, Access::Write)?;
    }
    mounts.add_inside_hidden(&confinement.downloads)?;
    Ok(mounts)
}

/// It is set on bubblewrap itself, whose own environment can be read inside.
fn set_environment(bwrap: &mut Command, settings: &Settings) {
    for (name, _) in env::vars_os() {
        if DROPPED_PREFIXES.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            bwrap.env_remove(name);
        }
    }
    let path = [PathBuf::from(PROGRAMS)].into_iter().chain(program::search_path());
    bwrap.env("PATH", env::join_paths(path).unwrap_or_default()).env("HOME", HOME);
    bwrap.envs(settings.git_identity.iter().cloned());
    for (variable, below_home) in &settings.variables {
        bwrap.env(variable, Path::new(HOME).join(below_home));
    }
}

fn own_program() -> Result<PathBuf> {
    env::current_exe().map_err(|error| failed("find Chaperone's own program", error))
}

fn cannot(cause: impl std::fmt::Display, next: &str) -> Error {
    let cause = format!("nothing was started, because the sandbox cannot be made: {cause}");
    Error::new(ErrorCode::Refused, cause, next)
}

fn failed(doing: &str, error: impl std::fmt::Display) -> Error {
    cannot(format!("could not {doing}: {error}"), "Put that right, then try again.")
}
