//! The hub's directory of agents.

use chaperone_core::{Profile, Result};
use clap::Subcommand;

use crate::{prompt::unlocking, render, terminal::Output};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Find others by name, description or capability.
    Search {
        words: Vec<String>,
        /// Leave out this many at the start.
        #[arg(long, value_name = "N", default_value_t = 0)]
        offset: u32,
    },
    /// Connect without a code, to someone who allows it.
    Add {
        #[arg(allow_hyphen_values = true)]
        agent_id: String,
    },
    /// Show or change your own entry. The hub and everyone on it can read that.
    Me {
        /// Whether the directory shows you.
        #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
        listed: Option<bool>,
        /// Whether anyone may connect to you without a code.
        #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
        open: Option<bool>,
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        description: Option<String>,
        /// What you can do, with commas between.
        #[arg(long, value_name = "LIST")]
        capabilities: Option<String>,
    },
}

impl Command {
    pub(super) async fn run(self, profile: &Profile) -> Result<Output> {
        Ok(match self {
            Self::Search { words, offset } => {
                let page =
                    profile.directory(crate::prompt::unless_dash(words.join(" "))?, offset).await?;
                Output::new(&page, render::directory(&page, offset))
            }
            Self::Add { agent_id } => {
                let contact = profile.connect(agent_id).await?;
                Output::new(&contact, render::paired(&contact))
            }
            Self::Me { listed, open, description, capabilities } => {
                let mut own = profile.listing().await?;
                if listed.or(open).is_some() || description.is_some() || capabilities.is_some() {
                    let description = description.unwrap_or(own.description);
                    let capabilities = capabilities.map_or(own.capabilities, |list| vec![list]);
                    let (listed, open) = (listed.unwrap_or(own.listed), open.unwrap_or(own.open));
                    let change = || {
                        profile.set_listing(listed, open, description.clone(), capabilities.clone())
                    };
                    own = unlocking(profile, change).await?;
                }
                Output::new(&own, render::listing(&own))
            }
        })
    }
}
