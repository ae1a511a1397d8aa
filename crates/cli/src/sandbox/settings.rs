//! The settings and the sign-in that an AI tool takes into a sandbox.
//!
//! They are copied, and not shared. A tool's folder also has its past sessions and its memory,
//! which hold other contacts' words. And a model that could change the real settings could have a
//! command run outside.

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
    process::Command,
};

use chaperone_core::{Result, ai_tools};

/// One folder of a tool's.
struct Folder {
    provider: &'static str,
    /// It names the folder, if it is set.
    variable: &'static str,
    /// Below the home folder.
    default: &'static str,
    files: &'static [&'static str],
}

const FOLDERS: [Folder; 5] = [
    Folder {
        provider: "claude",
        variable: "CLAUDE_CONFIG_DIR",
        default: ".claude",
        files: &["settings.json", ".credentials.json"],
    },
    Folder {
        provider: "codex",
        variable: "CODEX_HOME",
        default: ".codex",
        files: &["config.toml", "auth.json"],
    },
    Folder {
        provider: "gemini",
        variable: "GEMINI_CLI_HOME",
        default: "",
        files: &[
            ".gemini/settings.json",
            ".gemini/.env",
            ".gemini/oauth_creds.json",
            ".gemini/google_accounts.json",
        ],
    },
    Folder {
        provider: "opencode",
        variable: "XDG_CONFIG_HOME",
        default: ".config",
        files: &["opencode/opencode.json", "opencode/opencode.jsonc"],
    },
    Folder {
        provider: "opencode",
        variable: "XDG_DATA_HOME",
        default: ".local/share",
        files: &["opencode/auth.json"],
    },
];

/// The programs whose names are not their providers'.
const PROGRAMS: [(&str, &str); 4] = [
    ("agy", "antigravity"),
    ("copilot", "copilot-cli"),
    ("cursor-agent", "cursor"),
    ("kiro-cli", "kiro"),
];

#[derive(Default)]
pub(super) struct Settings {
    /// Each file, and where it goes below the sandbox's home folder.
    pub(super) files: Vec<(PathBuf, PathBuf)>,
    /// Each variable that is set, and the folder below that home which it must name instead.
    pub(super) variables: Vec<(&'static str, &'static str)>,
    /// Variables with which Git can commit. The rest of its settings can hold credentials.
    pub(super) git_identity: Vec<(String, String)>,
}

impl Settings {
    pub(super) fn of(provider: Option<&str>) -> Self {
        let mut settings = Self { git_identity: git_identity(), ..Self::default() };
        for Folder { provider: its, variable, default, files } in FOLDERS {
            let named = env::var_os(variable).filter(|value| !value.is_empty());
            settings.variables.extend(named.as_ref().map(|_| (variable, default)));
            let outside = named.map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(default)));
            let Some(outside) = outside.filter(|_| provider == Some(its)) else { continue };
            let files =
                files.iter().map(|file| (outside.join(file), Path::new(default).join(file)));
            settings.files.extend(files.filter(|(outside, _)| outside.is_file()));
        }
        settings
    }
}

fn git_identity() -> Vec<(String, String)> {
    let mut variables = Vec::new();
    for (setting, field) in [("user.name", "NAME"), ("user.email", "EMAIL")] {
        let asked = Command::new("git").args(["config", "--global", setting]).output();
        let Some(answer) = asked.ok().filter(|it| it.status.success()) else { continue };
        let value = String::from_utf8_lossy(&answer.stdout).trim().to_owned();
        variables.extend(
            ["AUTHOR", "COMMITTER"].map(|role| (format!("GIT_{role}_{field}"), value.clone())),
        );
    }
    variables.retain(|(name, _)| env::var_os(name).is_none());
    variables
}

/// The AI tool that the person named, or else the one that the command is called after.
pub(super) fn provider_of(
    named: Option<&str>,
    command: &[OsString],
) -> Result<Option<&'static str>> {
    if let Some(named) = named {
        return ai_tools::provider_id(named).map(Some);
    }
    let program = command.first().and_then(|it| Path::new(it).file_stem()?.to_str());
    let program = program.unwrap_or_default();
    let other_name = PROGRAMS.iter().find(|(name, _)| *name == program);
    Ok(other_name.map(|(_, provider)| *provider).or_else(|| ai_tools::provider_id(program).ok()))
}
