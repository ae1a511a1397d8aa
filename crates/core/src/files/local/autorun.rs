//! Which files in a folder could run code by themselves: when the folder is merely opened in a file
//! manager, an editor or an AI tool, or when a shell's prompt asks Git about it.

use std::{collections::HashSet, path::Path};

/// In any folder. A file called `.git` names another folder as the repository.
const ANYWHERE: [&str; 23] = [
    ".vimrc",
    ".lazy.lua",
    "mise.toml",
    ".mise.toml",
    "rust-toolchain",
    "rust-toolchain.toml",
    ".git",
    ".envrc",
    ".exrc",
    ".nvimrc",
    ".nvim.lua",
    ".dir-locals.el",
    ".gdbinit",
    ".lldbinit",
    ".directory",
    "desktop.ini",
    "autorun.inf",
    ".devcontainer.json",
    ".mcp.json",
    "mcp.json",
    "mcp_config.json",
    "opencode.json",
    "opencode.jsonc",
];

const ENDINGS: [&str; 5] =
    [".code-workspace", ".scf", ".url", ".library-ms", ".searchconnector-ms"];

const IN_FOLDER: [(&str, &[&str]); 10] = [
    (".cargo", &["config", "config.toml"]),
    (".zed", &["tasks.json", "settings.json"]),
    (".hg", &["hgrc"]),
    (".vscode", &["tasks.json", "settings.json"]),
    (".idea", &["workspace.xml"]),
    (".devcontainer", &["devcontainer.json"]),
    (".claude", &["settings.json", "settings.local.json"]),
    (".cursor", &["hooks.json"]),
    (".gemini", &["settings.json"]),
    (".codex", &["config.toml"]),
];

const IN_REPOSITORY: [&str; 4] = ["config", "config.worktree", "commondir", "hooks"];

/// Takes the paths of all of a folder's files and links, and gives the places of those that could run.
pub(super) fn find(paths: &[&Path]) -> Vec<usize> {
    // Git takes any folder with a HEAD for a repository, whatever it is called.
    let heads = paths.iter().filter(|path| name_of(path) == "head");
    let repositories: HashSet<_> = heads.filter_map(|path| path.parent()).collect();
    let is_repository = |path: &Path| repositories.contains(path) || name_of(path) == ".git";

    let can_run = |path: &Path| {
        let parent = path.parent().unwrap_or(path);
        let (name, folder) = (name_of(path), name_of(parent));
        let name = name.as_str();
        let is_hook = folder == "hooks" && parent.parent().is_some_and(is_repository);
        // A link can stand in for a tool's whole folder.
        let is_settings = |(tool, names): &(&str, &[&str])| {
            name == *tool || folder == *tool && names.contains(&name)
        };
        ANYWHERE.contains(&name)
            || ENDINGS.iter().any(|ending| name.ends_with(ending))
            || IN_FOLDER.iter().any(is_settings)
            || IN_REPOSITORY.contains(&name) && is_repository(parent)
            || is_hook && !name.ends_with(".sample")
    };
    (0..).zip(paths).filter(|(_, path)| can_run(path)).map(|(place, _)| place).collect()
}

/// As a file system reads it that ignores case, and the characters that take no space.
fn name_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase().to_lowercase();
    name.replace(|c| matches!(c, '\u{200c}' | '\u{200d}' | '\u{206a}'..='\u{206f}'), "")
}
