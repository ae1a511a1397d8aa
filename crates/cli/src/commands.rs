//! Each command as calls on a profile.

use std::path::{self, Path, PathBuf};

use chaperone_core::{
    Error, ErrorCode, HubChoice, Profile, Result,
    view::{Delivery, Id},
};
use serde_json::json;

use crate::{
    args::{File, Init, Once, Task},
    prompt, render,
    terminal::{self, Output},
};

pub(crate) async fn run(profile: &Profile, command: Once, offline: bool) -> Result<Output> {
    let account = prompt::unlocking(profile, || profile.account()).await?;
    // News is looked for first, so that nobody has to remember `sync`.
    let needs_news =
        !matches!(command, Once::Status | Once::Pair { .. } | Once::Sync | Once::Share { .. });
    if needs_news
        && !offline
        && let Err(error) = profile.refresh().await
    {
        terminal::note(&format!("warning: Could not look for news. {}", error.cause));
    }
    let wait = !offline;

    Ok(match command {
        Once::Status => Output::new(&account, render::account(&account)),
        Once::Pair { code } if code.is_empty() => {
            let code = profile.create_code().await?;
            Output::new(&code, render::code(&code.code, &account))
        }
        Once::Pair { code } => {
            let contact = profile.pair(code.join(" ")).await?;
            Output::new(&contact, render::paired(&contact))
        }
        Once::Contacts => {
            let contacts = profile.contacts().await?;
            Output::new(&contacts, render::contacts(&contacts))
        }
        Once::Verify { contact, fingerprint } => {
            let verify = || profile.verify(contact.clone(), fingerprint.join(" "));
            let contact = prompt::unlocking(profile, verify).await?;
            Output::new(
                &contact,
                format!("The fingerprint matches. {} is verified.", contact.label()),
            )
        }
        Once::Alias { contact, alias } => {
            let rename = || profile.set_alias(contact.clone(), alias.clone());
            let contact = prompt::unlocking(profile, rename).await?;
            Output::new(&contact, format!("{} is called {}.", contact.agent_id, contact.label()))
        }
        Once::Task(command) => task(profile, command, wait).await?,
        Once::Send { task, text } => {
            let message =
                profile.send_text(task, text.map_or_else(prompt::message, Ok)?, wait).await?;
            sent("messageId", &message.id, message.delivery, message.problem)?
        }
        Once::File(File::Send { task, path }) => {
            let message = profile.send_file(task, absolute(&path)?, wait).await?;
            let id = message.file.as_ref().map_or(&message.id, |file| &file.file_id);
            sent("fileId", id, message.delivery, message.problem)?
        }
        Once::File(File::Get { task, file_id, out }) => {
            let path = profile.save_file(task, file_id, absolute(&out)?).await?;
            Output::new(&json!({ "path": path }), format!("Saved {path}"))
        }
        Once::Sync => sync(profile).await?,
        Once::Share { off } => {
            let account = prompt::unlocking(profile, || profile.share_hub(!off)).await?;
            Output::new(&account, render::account(&account))
        }
    })
}

pub(crate) async fn init(profile: &Profile, options: Init) -> Result<Output> {
    let hub = match options.hub {
        Some(url) => HubChoice::Join { url, allow_http: options.allow_http },
        None => HubChoice::Host { port: options.port, shared: false },
    };
    let set_up = |passphrase| profile.set_up(options.name.clone(), hub.clone(), passphrase);
    let passphrase = options.passphrase.then(prompt::new_passphrase).transpose()?;
    let account = match set_up(passphrase).await {
        Err(error) if error.code == ErrorCode::KeychainMissing && prompt::is_possible() => {
            terminal::note(&error.to_string());
            set_up(Some(prompt::new_passphrase()?)).await
        }
        other => other,
    };
    let account = account.map_err(|mut error| {
        error.next += match error.code {
            ErrorCode::KeychainMissing => {
                " Name a file that holds one in CHAPERONE_PASSPHRASE_FILE."
            }
            ErrorCode::InsecureHub => " The flag is --allow-http.",
            _ => "",
        };
        error
    })?;
    Ok(Output::new(&account, format!("{}\n\nNext: `chaperone pair`.", render::account(&account))))
}

async fn task(profile: &Profile, command: Task, wait: bool) -> Result<Output> {
    Ok(match command {
        Task::New { contact, title, description } => {
            let task =
                profile.create_task(contact, title, description.unwrap_or_default(), wait).await?;
            sent("taskId", &task.task_id, task.delivery, task.problem)?
        }
        Task::List => {
            let tasks = profile.tasks().await?;
            Output::new(&tasks, render::tasks(&tasks))
        }
        Task::Show { task } => {
            let conversation = profile.conversation(task.clone()).await?;
            profile
                .mark_read(task, conversation.messages.last().map_or(0, |last| last.seq))
                .await?;
            Output::new(
                &conversation,
                render::conversation(&conversation, &profile.contacts().await?),
            )
        }
        Task::Status { task, status } => {
            let task = profile.set_status(task, status, wait).await?;
            let queued =
                if task.delivery == Delivery::Queued { " The change is queued." } else { "" };
            Output::new(&task, format!("The task is {}.{queued}", task.status))
        }
        Task::Retry { task } => {
            profile.retry(task).await?;
            sync(profile).await?
        }
    })
}

async fn sync(profile: &Profile) -> Result<Output> {
    let report = profile.sync().await?;
    Ok(Output::new(&report, render::report(&report)))
}

/// The outcome of anything that was put in the outbox.
fn sent(field: &str, id: &Id, delivery: Delivery, problem: Option<String>) -> Result<Output> {
    let problem = problem.map(|problem| format!(" {problem}")).unwrap_or_default();
    let queued = delivery == Delivery::Queued;
    if delivery == Delivery::Failed {
        let next = "It is kept. `chaperone task retry TASK` sends it again.";
        return Err(Error::new(ErrorCode::Refused, format!("{id} was not sent.{problem}"), next));
    }
    if queued {
        terminal::note(&format!(
            "Not sent yet.{problem} It is queued, and `chaperone sync` sends it."
        ));
    }
    let text = format!("{} {id}", if queued { "Queued" } else { "Sent" });
    Ok(Output::new(&json!({ field: id, "queued": queued }), text))
}

/// The app or daemon that may get this path has another working folder.
pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    path::absolute(path).map_err(|error| {
        Error::new(ErrorCode::Invalid, format!("that is not a path: {error}"), "Give a path.")
    })
}
