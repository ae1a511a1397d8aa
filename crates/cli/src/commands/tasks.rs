//! Tasks, and finding what is in them.

use std::path::PathBuf;

use chaperone_core::{
    Profile, Result,
    view::{self, Delivery, TaskStatus},
};
use clap::Subcommand;
use serde_json::json;

use super::{
    Who, absolute, files,
    sending::{Which, deleted, sent},
    whom,
};
use crate::{
    progress,
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Start, list, show, move and delete tasks.
    #[command(subcommand)]
    Task(Task),
    /// List the tasks that need you: not delivered, waiting for input, or unread.
    Inbox,
    /// Send and save files and folders, and follow their transfers.
    #[command(subcommand)]
    File(files::Command),
    /// Find tasks and messages that have all of these words, or words that start so.
    Search {
        #[arg(required = true)]
        words: Vec<String>,
        /// The most messages to show, up to 1,000.
        #[arg(long, value_name = "N", default_value_t = 50)]
        limit: u32,
    },
    /// Show what the hub really holds for a task, message or file, beside what you read.
    Inspect {
        #[command(flatten)]
        of: Which,
        /// A message's or a file's id.
        #[arg(allow_hyphen_values = true)]
        message: Option<String>,
    },
    /// Fetch what is new, send what is waiting, and follow up what has no receipt.
    Sync,
}

#[derive(Subcommand)]
pub(crate) enum Task {
    /// Start a task with a contact.
    New {
        #[command(flatten)]
        who: Who,
        #[arg(allow_hyphen_values = true)]
        title: String,
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        description: Option<String>,
        /// Keep it on this computer until `task status TASK submitted`.
        #[arg(long)]
        draft: bool,
    },
    /// List tasks, most recently active first.
    List,
    /// Show a task and its messages, and whether each of yours is delivered.
    Show(Which),
    /// Change a draft.
    Edit {
        #[command(flatten)]
        of: Which,
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        title: Option<String>,
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        description: Option<String>,
    },
    /// Move a task to another state.
    Status {
        #[command(flatten)]
        of: Which,
        /// submitted, working, input-required, completed, failed or cancelled
        #[arg(value_parser = status)]
        status: TaskStatus,
    },
    /// Send again all that is not delivered in a task.
    Retry(Which),
    /// Put a task back among the unread ones.
    Unread(Which),
    /// Take a task out of the inbox and the sidebar, until something new arrives in it.
    Archive {
        #[command(flatten)]
        of: Which,
        /// Bring it back.
        #[arg(long)]
        off: bool,
    },
    /// Have no notification of what arrives in a task, and keep that out of the inbox.
    Mute {
        #[command(flatten)]
        of: Which,
        #[arg(long)]
        off: bool,
    },
    /// Save a task and its messages as a text file, which is not encrypted.
    Export {
        #[command(flatten)]
        of: Which,
        /// A file, or a folder for it.
        #[arg(default_value = ".")]
        path: PathBuf,
    },
    /// Delete a task and all in it from this computer.
    Delete {
        #[command(flatten)]
        of: Which,
        /// From the hub too, cancelling it first. What your contact has fetched stays theirs.
        #[arg(long)]
        on_hub: bool,
    },
}

impl Command {
    pub(super) async fn run(self, profile: &Profile, wait: bool) -> Result<Output> {
        Ok(match self {
            Self::Task(command) => command.run(profile, wait).await?,
            Self::Inbox => {
                let (inbox, contacts) = (profile.inbox().await?, profile.contacts().await?);
                let pending = profile.supervision().await?.pending;
                Output::new(&inbox, render::inbox(&inbox, &contacts, pending))
            }
            Self::File(command) => command.run(profile, wait).await?,
            Self::Search { words, limit } => {
                let hits =
                    profile.search(prompt::unless_dash(words.join(" "))?, None, limit).await?;
                Output::new(&hits, render::hits(&hits))
            }
            Self::Inspect { of, message } => {
                let inspection = profile.inspect(of.task, message).await?;
                Output::new(&inspection, render::inspection(&inspection))
            }
            Self::Sync => sync(profile).await?,
        })
    }
}

impl Task {
    fn read_standard_input(&mut self) -> Result<()> {
        let texts = match self {
            Self::New { title, description, .. } => [Some(title), description.as_mut()],
            Self::Edit { title, description, .. } => [title.as_mut(), description.as_mut()],
            _ => return Ok(()),
        };
        for text in texts.into_iter().flatten() {
            *text = prompt::unless_dash(std::mem::take(text))?;
        }
        Ok(())
    }

    async fn run(mut self, profile: &Profile, wait: bool) -> Result<Output> {
        self.read_standard_input()?;
        Ok(match self {
            Self::New { who, title, description, draft: true } => {
                let description = description.unwrap_or_default();
                kept(profile, &profile.draft_task(who.contact, title, description).await?).await
            }
            Self::New { who, title, description, .. } => {
                let task = profile
                    .create_task(who.contact, title, description.unwrap_or_default(), wait)
                    .await?;
                let to = whom::Reader::with_id(profile, &task.contact).await;
                sent("taskId", &task.task_id, &to, task.delivery, task.problem)?
            }
            Self::List => {
                let tasks = profile.tasks().await?;
                Output::new(&tasks, render::tasks(&tasks))
            }
            Self::Show(Which { task }) => {
                let conversation = profile.conversation(task.clone()).await?;
                let last = conversation.messages.last().map_or(0, |last| last.seq);
                // On a full disk it can still be read.
                if let Err(error) = profile.mark_read(task, last).await {
                    terminal::note(&format!("warning: It stays unread. {}", error.cause));
                }
                Output::new(
                    &conversation,
                    render::conversation(&conversation, &profile.contacts().await?),
                )
            }
            Self::Edit { of, title, description } => {
                let old = profile.conversation(of.task.clone()).await?.task;
                let (title, description) =
                    (title.unwrap_or(old.title), description.unwrap_or(old.description));
                let edit =
                    || profile.edit_draft(of.task.clone(), title.clone(), description.clone());
                kept(profile, &unlocking(profile, edit).await?).await
            }
            Self::Status { of, status } => {
                let task = profile.set_status(of.task, status, wait).await?;
                let queued =
                    if task.delivery == Delivery::Queued { " The change is waiting." } else { "" };
                let with = whom::with_id(profile, &task.contact).await;
                Output::new(&task, format!("The task with {with} is {}.{queued}", task.status))
            }
            Self::Retry(Which { task }) => {
                profile.retry(task.clone()).await?;
                let report = progress::showing(profile, profile.sync()).await?;
                let (with, text) = (whom::in_task(profile, &task).await, render::report(&report));
                Output::new(&report, format!("Tried again in the task with {with}.\n{text}"))
            }
            Self::Unread(Which { task }) => {
                unlocking(profile, || profile.mark_unread(task.clone())).await?;
                Output::new(&json!({ "unread": true }), "The task is unread.".to_owned())
            }
            Self::Archive { of, off } => {
                let task =
                    unlocking(profile, || profile.archive_task(of.task.clone(), !off)).await?;
                Output::new(
                    &task,
                    format!("The task is {}archived.", if off { "not " } else { "" }),
                )
            }
            Self::Mute { of, off } => {
                let task = unlocking(profile, || profile.mute_task(of.task.clone(), !off)).await?;
                Output::new(&task, format!("The task is {}muted.", if off { "not " } else { "" }))
            }
            Self::Export { of, path } => {
                let path = absolute(&path)?;
                let export = || profile.export_conversation(of.task.clone(), path.clone());
                let path = unlocking(profile, export).await?;
                Output::new(&json!({ "path": path }), format!("Saved {path}"))
            }
            Self::Delete { of, on_hub } => {
                deleted(profile, "task", wait, || profile.delete_task(of.task.clone(), on_hub))
                    .await?
            }
        })
    }
}

async fn sync(profile: &Profile) -> Result<Output> {
    let report = progress::showing(profile, profile.sync()).await;
    // An older daemon has no such call.
    render::warn_of_backups(profile.back_up_if_due().await.ok().flatten().as_ref());
    let report = report?;
    for problem in &report.problems {
        terminal::note(&format!("warning: {problem}"));
    }
    Ok(Output::new(&report, render::report(&report)))
}

async fn kept(profile: &Profile, draft: &view::Task) -> Output {
    let (id, to) = (&draft.task_id, whom::with_id(profile, &draft.contact).await);
    Output::new(
        draft,
        format!("Kept as a draft for {to}. To send it:\n  chaperone task status {id} submitted"),
    )
}

fn status(typed: &str) -> Result<TaskStatus, &'static str> {
    let name =
        typed.trim().to_lowercase().replace([' ', '_'], "-").replace("canceled", "cancelled");
    TaskStatus::named(&name)
        .ok_or("use submitted, working, input-required, completed, failed or cancelled")
}
