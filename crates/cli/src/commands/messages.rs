//! Writing, changing and deleting messages.

use chaperone_core::{Profile, Result, view::Message};
use clap::Subcommand;

use super::{
    Who,
    sending::{Which, deleted, sent},
    whom,
};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write to a contact without naming a task.
    Say {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        text: Text,
    },
    /// Send a message in a task.
    Send {
        #[command(flatten)]
        of: Which,
        #[command(flatten)]
        text: Text,
        /// Quote the message that has this id.
        #[arg(long, value_name = "MESSAGE", allow_hyphen_values = true)]
        reply_to: Option<String>,
    },
    /// Change a message of yours, within seven days. Both of you can still see its earlier text.
    Edit {
        #[command(flatten)]
        which: WhichMessage,
        #[command(flatten)]
        text: Text,
    },
    /// Show every text that an edited message has had.
    Revisions(WhichMessage),
    /// Copy a message or a small file into another task.
    Forward {
        #[command(flatten)]
        which: WhichMessage,
        #[arg(allow_hyphen_values = true)]
        to_task: String,
    },
    /// Delete one message or file from this computer, or for both of you.
    Delete {
        #[command(flatten)]
        which: WhichMessage,
        /// From the hub too, if you sent it. What your contact has fetched stays theirs.
        #[arg(long)]
        on_hub: bool,
        /// Have your contact's Chaperone delete it too, if you sent it in the last seven days.
        #[arg(long, conflicts_with = "on_hub")]
        for_both: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct WhichMessage {
    #[command(flatten)]
    pub(super) of: Which,
    /// The id that `task show` gives.
    #[arg(allow_hyphen_values = true)]
    message: String,
}

#[derive(clap::Args)]
pub(crate) struct Text {
    /// Read from standard input if it is - or left out.
    #[arg(allow_hyphen_values = true)]
    text: Option<String>,
}

impl Text {
    pub(super) fn read(self) -> Result<String> {
        self.text.map_or_else(prompt::message, prompt::unless_dash)
    }
}

impl Command {
    pub(super) async fn run(self, profile: &Profile, wait: bool) -> Result<Output> {
        match self {
            Self::Say { who, text } => {
                let message = profile.say(who.contact.clone(), text.read()?, wait).await?;
                let task = profile.chat_with(who.contact).await?.task_id;
                Ok(outcome(profile, &task, message).await?.with("taskId", task.as_str()))
            }
            Self::Send { of: Which { task }, text, reply_to } => {
                let (id, text) = (task.clone(), text.read()?);
                let message = match reply_to {
                    Some(quoted) => profile.send_reply(id, text, quoted, wait).await?,
                    None => profile.send_text(id, text, wait).await?,
                };
                outcome(profile, &task, message).await
            }
            Self::Edit { which: WhichMessage { of, message }, text } => {
                let edited = profile.edit_message(of.task.clone(), message, text.read()?, wait);
                outcome(profile, &of.task, edited.await?).await
            }
            Self::Revisions(WhichMessage { of, message }) => {
                let revisions = profile.revisions(of.task, message).await?;
                Ok(Output::new(&revisions, render::revisions(&revisions)))
            }
            Self::Forward { which: WhichMessage { of, message }, to_task } => {
                let forward = || {
                    profile.forward_message(of.task.clone(), message.clone(), to_task.clone(), wait)
                };
                outcome(profile, &to_task, unlocking(profile, forward).await?).await
            }
            Self::Delete { which: WhichMessage { of, message }, for_both: true, .. } => {
                prompt::confirm("Delete this message for both of you?")?;
                let delete = || profile.delete_for_both(of.task.clone(), message.clone(), wait);
                let output = outcome(profile, &of.task, unlocking(profile, delete).await?).await?;
                let contact = profile.page(of.task, None, 1).await?.task.contact;
                if !profile.find_contact(format!("id:{contact}")).await?.takes_edits {
                    terminal::note("Their app cannot delete it. They are asked to disregard it.");
                }
                Ok(output.with("deleted", true))
            }
            Self::Delete { which: WhichMessage { of, message }, on_hub, .. } => {
                let delete = || profile.delete_message(of.task.clone(), message.clone(), on_hub);
                deleted(profile, "message", wait, delete).await
            }
        }
    }
}

async fn outcome(profile: &Profile, task: &str, message: Message) -> Result<Output> {
    let to = whom::Reader::in_task(profile, task).await;
    sent("messageId", &message.id, &to, message.delivery, message.problem)
}
