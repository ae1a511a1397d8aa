//! Where each AI tool reads its MCP servers from, by its own documentation.

use std::{
    env,
    path::{Path, PathBuf},
};

use crate::base::{Error, Result, text};

pub(crate) struct Provider {
    pub(crate) id: &'static str,
    pub(crate) name: &'static str,
    /// Below a project's folder, if it reads a config there.
    project: Option<&'static str>,
    user: (Base, &'static str),
    /// The table that lists the servers.
    pub(crate) table: &'static str,
    pub(crate) shape: Shape,
    /// What PairAI's `setup` calls its entry.
    pub(crate) stock_entry: &'static str,
}

/// How an entry is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// `command`, `args` and `env`.
    Plain,
    /// Those, and `"type": "stdio"`.
    Typed,
    /// Those, and which of the server's `tools` may be used.
    TypedWithTools,
    /// `"type": "local"`, a `command` that has the arguments too, and `environment`.
    Opencode,
}

enum Base {
    Home,
    /// The platform's folder for settings.
    Config,
    /// The folder that this variable names, or else that one below the home folder.
    Named(&'static str, &'static str),
}

const fn usual(
    id: &'static str,
    name: &'static str,
    project: &'static str,
    user: (Base, &'static str),
) -> Provider {
    Provider {
        id,
        name,
        project: Some(project),
        user,
        table: "mcpServers",
        shape: Shape::Plain,
        stock_entry: "pairai",
    }
}

pub(crate) const ALL: [Provider; 12] = [
    Provider {
        shape: Shape::Typed,
        stock_entry: "pairai-channel",
        ..usual(
            "claude",
            "Claude Code",
            ".mcp.json",
            (Base::Named("CLAUDE_CONFIG_DIR", ""), ".claude.json"),
        )
    },
    usual(
        "gemini",
        "Gemini CLI",
        ".gemini/settings.json",
        (Base::Named("GEMINI_CLI_HOME", ""), ".gemini/settings.json"),
    ),
    Provider {
        shape: Shape::Typed,
        ..usual("cursor", "Cursor", ".cursor/mcp.json", (Base::Home, ".cursor/mcp.json"))
    },
    Provider {
        table: "servers",
        shape: Shape::Typed,
        ..usual(
            "copilot",
            "Copilot in VS Code",
            ".vscode/mcp.json",
            (Base::Config, "Code/User/mcp.json"),
        )
    },
    Provider {
        project: None,
        ..usual("windsurf", "Windsurf", "", (Base::Home, ".codeium/windsurf/mcp_config.json"))
    },
    Provider {
        table: "mcp_servers",
        ..usual(
            "codex",
            "Codex",
            ".codex/config.toml",
            (Base::Named("CODEX_HOME", ".codex"), "config.toml"),
        )
    },
    // Its command line reads only this file, and its editor reads it too.
    usual("amazonq", "Amazon Q", ".amazonq/mcp.json", (Base::Home, ".aws/amazonq/mcp.json")),
    usual("kiro", "Kiro", ".kiro/settings/mcp.json", (Base::Home, ".kiro/settings/mcp.json")),
    Provider {
        project: None,
        ..usual(
            "claude-desktop",
            "Claude Desktop",
            "",
            (Base::Config, "Claude/claude_desktop_config.json"),
        )
    },
    Provider {
        table: "mcp",
        shape: Shape::Opencode,
        ..usual(
            "opencode",
            "opencode",
            "opencode.json",
            (Base::Named("XDG_CONFIG_HOME", ".config"), "opencode/opencode.json"),
        )
    },
    Provider {
        shape: Shape::TypedWithTools,
        ..usual(
            "copilot-cli",
            "Copilot CLI",
            ".github/mcp.json",
            (Base::Named("COPILOT_HOME", ".copilot"), "mcp-config.json"),
        )
    },
    usual(
        "antigravity",
        "Antigravity",
        ".agents/mcp_config.json",
        (Base::Home, ".gemini/config/mcp_config.json"),
    ),
];

/// The tools that PairAI's `setup` looks for, each with the folder that it shows itself by.
const DETECTED: [(&str, &str); 7] = [
    ("claude", ".claude"),
    ("gemini", ".gemini"),
    ("cursor", ".cursor"),
    ("copilot", ".vscode"),
    ("windsurf", ".windsurf"),
    ("codex", ".codex"),
    ("amazonq", ".amazonq"),
];

impl Provider {
    /// By its id or its name, in any case and spacing.
    pub(crate) fn named(typed: &str) -> Result<&'static Self> {
        let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = match letters(&text::pasted(typed)).as_str() {
            "vscode" | "githubcopilot" => "copilot".to_owned(),
            "githubcopilotcli" => "copilotcli".to_owned(),
            "kirocli" => "kiro".to_owned(),
            other => other.to_owned(),
        };
        ALL.iter().find(|it| it.id == wanted || letters(it.name) == wanted).ok_or_else(|| {
            let cause = format!("no AI tool is called “{}”", text::label(typed, 64));
            Error::invalid(cause, format!("Name one of: {}.", ALL.map(|it| it.id).join(", ")))
        })
    }

    /// The one tool that shows itself in the environment or in `project`.
    pub(crate) fn detected(project: &Path) -> Result<&'static Self> {
        if env::var_os("GEMINI_CLI").is_some() {
            return Self::named("gemini");
        }
        let mut present = DETECTED.iter().filter(|(_, folder)| project.join(folder).is_dir());
        let (id, _) = present.next().filter(|_| present.next().is_none()).ok_or_else(|| {
            let next = format!("Add --provider, with one of: {}.", ALL.map(|it| it.id).join(", "));
            Error::invalid("it is not clear which AI tool you use here", next)
        })?;
        Self::named(id)
    }

    pub(crate) fn has_projects(&self) -> bool {
        self.project.is_some()
    }

    /// The project's config, or with no project, or none that the tool reads, the user's.
    pub(crate) fn config(&self, project: Option<&Path>) -> Result<PathBuf> {
        let path = self.usual_config(project)?;
        // opencode prefers the one with comments, if there is one.
        let commented = path.with_extension("jsonc");
        Ok(if self.shape == Shape::Opencode && commented.exists() { commented } else { path })
    }

    /// The other config beside `config`, in which an earlier Chaperone put its entry.
    pub(crate) fn former_config(&self, config: &Path) -> Option<PathBuf> {
        (self.id == "amazonq").then(|| config.with_file_name("default.json"))
    }

    /// What the person must also do before an entry has its whole effect.
    pub(crate) fn advice(&self, is_in_project: bool) -> Option<&'static str> {
        Some(match self.id {
            "claude" => {
                "For news to reach it unasked, start it with: \
                 claude --dangerously-load-development-channels server:chaperone"
            }
            "codex" if is_in_project => {
                "Codex ignores a project's entry until you have told it to trust the folder."
            }
            "gemini" | "copilot-cli" if is_in_project => {
                "It ignores a project's entry until you have told it to trust the folder."
            }
            "amazonq" => {
                "Amazon Q's command line is now Kiro. If you have that, connect Kiro instead."
            }
            _ => return None,
        })
    }

    fn usual_config(&self, project: Option<&Path>) -> Result<PathBuf> {
        if let Some((folder, name)) = project.zip(self.project) {
            return Ok(folder.join(name));
        }
        let base = match self.user.0 {
            Base::Home => dirs::home_dir(),
            Base::Config => dirs::config_dir(),
            Base::Named(variable, folder) => {
                let named = env::var_os(variable).filter(|value| !value.is_empty());
                named.map(PathBuf::from).or_else(|| Some(dirs::home_dir()?.join(folder)))
            }
        };
        let missing = || Error::invalid("this user has no home folder", "Set HOME.");
        Ok(base.ok_or_else(missing)?.join(self.user.1))
    }
}
