//! Seeing and deciding what your AI has asked for.

use std::path::PathBuf;

use chaperone_core::{Profile, Result, view::ApprovalState};
use clap::Subcommand;
use serde_json::json;

use super::{absolute, whom};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Show what your AI has asked you for, or all of one request.
    Approvals {
        id: Option<String>,
        /// Save a copy of the request's file into this folder, to look at.
        #[arg(long, value_name = "DIR", requires = "id")]
        save: Option<PathBuf>,
    },
    /// Approve a request, as it is or with your changes.
    Approve {
        id: String,
        /// In place of the message, or of a task's description.
        #[arg(long, allow_hyphen_values = true)]
        text: Option<String>,
        /// In place of a task's title.
        #[arg(long, allow_hyphen_values = true)]
        title: Option<String>,
    },
    /// Refuse a request. Your AI gets your reason.
    Refuse { id: String, reason: Vec<String> },
}

impl Command {
    pub(super) async fn run(self, profile: &Profile, wait: bool) -> Result<Output> {
        let approval = match self {
            Self::Approvals { id: None, .. } => {
                let mut waiting = profile.approvals().await?;
                waiting.retain(|approval| approval.state == ApprovalState::Pending);
                return Ok(Output::new(&waiting, render::approvals(&waiting)));
            }
            Self::Approvals { id: Some(id), save: Some(folder) } => {
                let folder = absolute(&folder)?;
                let path =
                    unlocking(profile, || profile.save_proposed_file(id.clone(), folder.clone()))
                        .await?;
                return Ok(Output::new(&json!({ "path": path }), format!("Saved {path}")));
            }
            Self::Approvals { id: Some(id), .. } => profile.approval(id).await?,
            Self::Approve { id, text, title } => {
                let [text, title] = [text, title].map(|it| it.map(prompt::unless_dash).transpose());
                let (text, title) = (text?, title?);
                unlocking(profile, || {
                    profile.approve(id.clone(), title.clone(), text.clone(), wait)
                })
                .await?
            }
            Self::Refuse { id, reason } => {
                let reason = prompt::unless_dash(reason.join(" "))?;
                unlocking(profile, || profile.refuse(id.clone(), reason.clone())).await?
            }
        };
        let mut text = render::approval(&approval);
        if let Some(contact) = &approval.contact {
            text += &format!("\nThe contact is {}.", whom::with_id(profile, contact).await);
        }
        Ok(Output::new(&approval, text))
    }
}
