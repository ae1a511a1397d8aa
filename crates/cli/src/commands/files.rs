//! Files and folders: sending, saving, their transfers, and watched folders.

use std::path::PathBuf;

use chaperone_core::{
    Profile, Result,
    view::{Message, TransferState},
};
use clap::Subcommand;
use serde_json::json;

use super::{
    Who, absolute,
    sending::{Which, sent},
    whom,
};
use crate::{
    progress::showing,
    prompt::unlocking,
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Send a file or a whole folder. If it is cut short, give the same command again.
    ///
    /// A Chaperone takes up to 128 GiB. Any other client takes 28 MiB, and gets a folder as a tar
    /// archive.
    Send {
        #[command(flatten)]
        of: Which,
        path: PathBuf,
        /// More to send, one after another.
        more: Vec<PathBuf>,
    },
    /// Save a file or folder. Nothing is overwritten. If it is cut short, give the same command
    /// again.
    Get {
        #[command(flatten)]
        file: File,
        /// The folder to save into.
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
    /// List the files that you and a contact have sent each other, newest first.
    List {
        #[command(flatten)]
        who: Who,
        /// The most to show, up to 10,000.
        #[arg(long, value_name = "N", default_value_t = 100)]
        limit: u32,
    },
    /// List what is on its way, and what has lately arrived.
    Transfers,
    /// Stop a transfer, and keep what it has done.
    Pause(File),
    /// Go on with a transfer that is paused or has failed.
    Resume(File),
    /// Stop a transfer, and delete what it has done.
    Cancel(File),
    /// Show or choose a task's outbox and inbox folders, which the app, the daemon and `sync` tend.
    Watch {
        #[command(flatten)]
        of: Which,
        /// Send what is put in this folder from now on, asking first as for the contact's AI.
        #[arg(long, value_name = "DIR")]
        outbox: Option<PathBuf>,
        /// Save every file that arrives from now on into this folder, whatever its size.
        #[arg(long, value_name = "DIR")]
        inbox: Option<PathBuf>,
        /// Stop using both folders.
        #[arg(long, conflicts_with_all = ["outbox", "inbox"])]
        off: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct File {
    #[command(flatten)]
    of: Which,
    #[arg(allow_hyphen_values = true)]
    file_id: String,
}

impl Command {
    pub(super) fn needs_news(&self) -> bool {
        matches!(
            self,
            Self::Send { .. } | Self::Get { .. } | Self::List { .. } | Self::Watch { .. }
        )
    }

    pub(super) async fn run(self, profile: &Profile, wait: bool) -> Result<Output> {
        Ok(match self {
            Self::Send { of, path, more } => {
                let mut outputs = Vec::new();
                for path in std::iter::once(path).chain(more) {
                    let sending = profile.send_file(of.task.clone(), absolute(&path)?, wait);
                    let output = match showing(profile, sending).await {
                        Ok(message) => {
                            outcome(message, &whom::Reader::in_task(profile, &of.task).await)
                        }
                        Err(error) => Err(error),
                    };
                    outputs.push(output.inspect_err(|_| {
                        outputs.iter().for_each(|done: &Output| terminal::note(done.text()))
                    })?);
                }
                Output::first_of(outputs, "files")
            }
            Self::Get { file, out } => {
                let saving = profile.save_file(file.of.task, file.file_id, absolute(&out)?);
                let path = showing(profile, saving).await?;
                Output::new(&json!({ "path": path }), format!("Saved {path}"))
            }
            Self::List { who, limit } => {
                let files = profile.files_with(who.contact, limit).await?;
                Output::new(&files, render::shared_files(&files))
            }
            Self::Transfers => {
                let transfers = profile.transfers().await?;
                Output::new(&transfers, render::transfers(&transfers))
            }
            Self::Pause(File { of, file_id }) => {
                let transfer = profile.pause_transfer(of.task, file_id).await?;
                Output::new(&transfer, render::transfer(&transfer))
            }
            Self::Resume(File { of, file_id }) => {
                let transfer =
                    showing(profile, profile.resume_transfer(of.task, file_id, wait)).await?;
                match transfer.problem {
                    Some(problem) if transfer.state == TransferState::Failed => {
                        return Err(problem);
                    }
                    _ => Output::new(&transfer, render::transfer(&transfer)),
                }
            }
            Self::Cancel(File { of, file_id }) => {
                profile.cancel_transfer(of.task, file_id, wait).await?;
                Output::new(&json!({ "cancelled": true }), "The transfer is cancelled.".to_owned())
            }
            Self::Watch { of: Which { task }, outbox, inbox, off } => {
                if off {
                    unlocking(profile, || profile.unwatch(task.clone(), true, true)).await?;
                }
                if let Some(path) = inbox.as_deref().map(absolute).transpose()? {
                    unlocking(profile, || profile.set_inbox(task.clone(), path.clone())).await?;
                }
                if let Some(path) = outbox.as_deref().map(absolute).transpose()? {
                    unlocking(profile, || profile.set_outbox(task.clone(), path.clone())).await?;
                }
                let folders = profile.folders(task).await?;
                Output::new(&folders, render::folders(&folders))
            }
        })
    }
}

fn outcome(message: Message, to: &whom::Reader) -> Result<Output> {
    let id = message.file.as_ref().map_or(&message.id, |file| &file.file_id);
    sent("fileId", id, to, message.delivery, message.problem)
}
