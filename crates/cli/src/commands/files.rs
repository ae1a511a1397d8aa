//! Files and folders: sending, saving, their transfers, and watched folders.

use std::path::{Path, PathBuf};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_core::{
    Error, ErrorCode, Profile, Result, TINY_BYTES,
    view::{self, Message, TransferState},
};
use clap::Subcommand;
use serde_json::json;

use super::{
    Who, absolute, is_dash,
    sending::{Which, sent},
    whom,
};
use crate::{
    progress::showing,
    prompt::{self, unlocking},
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
        /// With -, up to 28 MiB are read from standard input.
        path: PathBuf,
        /// More to send, one after another.
        more: Vec<PathBuf>,
        /// The name for what is read from standard input.
        #[arg(long)]
        name: Option<String>,
    },
    /// Save a file or folder. Nothing is overwritten. If it is cut short, give the same command
    /// again.
    Get {
        #[command(flatten)]
        file: File,
        /// The folder to save into. With -, a file of up to 28 MiB goes to standard output.
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
        /// In a folder, give what could run code by itself its own name, such as .git/config.
        #[arg(long)]
        enable: bool,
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
    pub(super) fn task_named(&mut self) -> Option<&mut String> {
        match self {
            Self::Send { of, .. } | Self::Watch { of, .. } => Some(&mut of.task),
            Self::Get { file, .. }
            | Self::Pause(file)
            | Self::Resume(file)
            | Self::Cancel(file) => Some(&mut file.of.task),
            Self::List { .. } | Self::Transfers => None,
        }
    }

    pub(super) fn needs_news(&self) -> bool {
        matches!(
            self,
            Self::Send { .. } | Self::Get { .. } | Self::List { .. } | Self::Watch { .. }
        )
    }

    pub(super) async fn run(self, profile: &Profile, wait: bool) -> Result<Output> {
        Ok(match self {
            Self::Send { of, path, more, name } => {
                let paths: Vec<_> = std::iter::once(path).chain(more).collect();
                send_all(profile, &of.task, &paths, name, wait).await?
            }
            Self::Get { file, out, .. } if is_dash(&out) => file.print(profile).await?,
            Self::Get { file, out, enable } => file.save(profile, &out, enable).await?,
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

impl File {
    async fn print(self, profile: &Profile) -> Result<Output> {
        terminal::refuse_terminal()?;
        let base64 = showing(profile, profile.content_of(self.of.task, self.file_id)).await?;
        Ok(Output::of_bytes(&json!({ "data": base64 }), BASE64.decode(&base64).unwrap_or_default()))
    }

    async fn save(self, profile: &Profile, folder: &Path, enable: bool) -> Result<Output> {
        let (task, id) = (|| self.of.task.clone(), || self.file_id.clone());
        let folder = absolute(folder)?;
        // A copy that has been edited since is the one to enable.
        let saved =
            if enable { profile.file(task(), id()).await?.and_then(|it| it.path) } else { None };
        let is_here = |path: &String| {
            let parent = Path::new(path).parent().and_then(|it| it.canonicalize().ok());
            Path::new(path).is_dir() && parent == folder.canonicalize().ok()
        };
        let path = match saved.filter(is_here) {
            Some(path) => path,
            None => showing(profile, profile.save_file(task(), id(), folder)).await?,
        };
        if enable {
            unlocking(profile, || profile.enable_files(task(), id())).await?;
        }
        // An older daemon has no such call.
        let file = profile.file(task(), id()).await.ok().flatten();
        let output = with_remarks(
            Output::new(&json!({ "path": path }), format!("Saved {path}")),
            file.as_ref(),
        );
        if file.is_some_and(|it| it.disabled > 0) {
            terminal::note("If you trust whoever made it, give this command again with --enable.");
        }
        Ok(output)
    }
}

async fn send_all(
    profile: &Profile,
    task: &str,
    paths: &[PathBuf],
    name: Option<String>,
    wait: bool,
) -> Result<Output> {
    let refusal = |cause, next| Err(Error::new(ErrorCode::Invalid, cause, next));
    match (paths.iter().filter(|path| is_dash(path)).count(), &name) {
        (0, Some(_)) => {
            return refusal(
                "--name is only for -",
                "To send a file under another name, rename a copy.",
            );
        }
        (2.., _) => return refusal("standard input can be read only once", "Give - once."),
        _ => {}
    }
    let (name, mut outputs) = (name.unwrap_or_else(|| "file".to_owned()), Vec::<Output>::new());
    // Tiny files are queued first, so that they go together with the next one.
    let is_tiny = |path: &PathBuf| {
        path.metadata().is_ok_and(|it| it.is_file() && it.len() <= TINY_BYTES)
            && std::fs::File::open(path).is_ok()
    };
    for group in paths.chunk_by(|one, next| is_tiny(one) && is_tiny(next)) {
        let sent = send_together(profile, task, group, &name, wait).await;
        let reader = whom::Reader::in_task(profile, task).await;
        let add = |messages: Vec<Message>| {
            messages.into_iter().try_for_each(|it| outcome(it, &reader).map(|it| outputs.push(it)))
        };
        sent.and_then(add)
            .inspect_err(|_| outputs.iter().for_each(|done| terminal::note(done.text())))?;
    }
    Ok(Output::first_of(outputs, "files"))
}

async fn send_together(
    profile: &Profile,
    task: &str,
    paths: &[PathBuf],
    name: &str,
    wait: bool,
) -> Result<Vec<Message>> {
    let mut messages = Vec::new();
    for (number, path) in (1..).zip(paths) {
        let sending = send(profile, task.to_owned(), path, name, wait && number == paths.len());
        messages.push(showing(profile, sending).await?);
    }
    for message in messages.iter_mut().rev().skip(1) {
        let page = profile.page(task.to_owned(), Some(message.seq), 1).await?;
        if let Some(now) = page.messages.into_iter().find(|it| it.seq == message.seq) {
            *message = now;
        }
    }
    Ok(messages)
}

async fn send(
    profile: &Profile,
    task: String,
    path: &Path,
    name: &str,
    wait: bool,
) -> Result<Message> {
    match is_dash(path) {
        true => {
            profile.send_content(task, name.into(), BASE64.encode(prompt::content()?), wait).await
        }
        false => profile.send_file(task, absolute(path)?, wait).await,
    }
}

fn outcome(message: Message, to: &whom::Reader) -> Result<Output> {
    let id = message.file.as_ref().map_or(&message.id, |file| &file.file_id);
    let output = sent("fileId", id, to, message.delivery, message.problem)?;
    Ok(with_remarks(output, message.file.as_ref()))
}

/// Tells of what is renamed or left out.
fn with_remarks(output: Output, file: Option<&view::File>) -> Output {
    let Some(remarks) = file.map(|it| &it.remarks).filter(|it| !it.is_empty()) else {
        return output;
    };
    remarks.iter().for_each(|remark| terminal::note(remark));
    output.with("remarks", remarks.clone())
}
