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
    /// Whether an entry says `"type": "stdio"`.
    pub(crate) is_typed: bool,
    /// What PairAI's `setup` calls its entry.
    pub(crate) stock_entry: &'static str,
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
        is_typed: false,
        stock_entry: "pairai",
    }
}

pub(crate) const ALL: [Provider; 7] = [
    Provider {
        is_typed: true,
        stock_entry: "pairai-channel",
        ..usual(
            "claude",
            "Claude Code",
            ".mcp.json",
            (Base::Named("CLAUDE_CONFIG_DIR", ""), ".claude.json"),
        )
    },
    usual("gemini", "Gemini CLI", ".gemini/settings.json", (Base::Home, ".gemini/settings.json")),
    Provider {
        is_typed: true,
        ..usual("cursor", "Cursor", ".cursor/mcp.json", (Base::Home, ".cursor/mcp.json"))
    },
    Provider {
        table: "servers",
        is_typed: true,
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
    usual(
        "amazonq",
        "Amazon Q",
        ".amazonq/default.json",
        (Base::Home, ".aws/amazonq/default.json"),
    ),
];

impl Provider {
    /// By its id or its name, in any case and spacing.
    pub(crate) fn named(typed: &str) -> Result<&'static Self> {
        let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = match letters(&text::pasted(typed)).as_str() {
            "vscode" | "githubcopilot" => "copilot".to_owned(),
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
        let folder = |id| if id == "copilot" { ".vscode".to_owned() } else { format!(".{id}") };
        let mut present = ALL.iter().filter(|it| project.join(folder(it.id)).is_dir());
        present.next().filter(|_| present.next().is_none()).ok_or_else(|| {
            let next = format!("Add --provider, with one of: {}.", ALL.map(|it| it.id).join(", "));
            Error::invalid("it is not clear which AI tool you use here", next)
        })
    }

    pub(crate) fn has_projects(&self) -> bool {
        self.project.is_some()
    }

    /// The project's config, or with no project, or none that the tool reads, the user's.
    pub(crate) fn config(&self, project: Option<&Path>) -> Result<PathBuf> {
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
