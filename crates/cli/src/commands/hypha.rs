//! Joining a Hypha server, and calling the contacts there.

use std::path::PathBuf;

use chaperone_core::{Profile, Result};
use clap::Subcommand;

use super::{Who, sending::sent, whom};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Join a server. The app or daemon then offers your inbox there.
    Join {
        url: String,
        /// A file with a token that the server has issued [default: join anonymously]
        #[arg(long, value_name = "PATH")]
        token_file: Option<PathBuf>,
        /// [default: the token's, or a new one]
        #[arg(long)]
        workspace: Option<String>,
        /// Only make calls.
        #[arg(long)]
        no_inbox: bool,
        /// Allow plain http to another computer.
        #[arg(long)]
        allow_http: bool,
    },
    /// Forget the server and its token. Your contacts stay.
    Leave,
    /// Add a contact. Their key may then call your inbox.
    Add {
        name: String,
        /// Their public key, which you got by some other way than the server.
        #[arg(required = true)]
        key: Vec<String>,
        /// Their service as workspace/client:service, with #function for the one that takes text.
        #[arg(long, value_name = "ID")]
        service: Option<String>,
    },
    /// Call a function of a contact's service, and show the answer.
    Call {
        #[command(flatten)]
        who: Who,
        function: String,
        /// JSON: a list of arguments, or an object of named ones. - reads standard input.
        #[arg(allow_hyphen_values = true)]
        arguments: Option<String>,
        /// The task to keep it in [default: their latest that is open]
        #[arg(long, allow_hyphen_values = true)]
        task: Option<String>,
    },
}

pub(super) async fn run(profile: &Profile, command: Option<Command>, wait: bool) -> Result<Output> {
    let setup = match command {
        Some(Command::Join { url, token_file, workspace, no_inbox, allow_http }) => {
            let (token, workspace) =
                (prompt::file(token_file, "--token-file")?, workspace.unwrap_or_default());
            let join = || {
                profile.join_hypha(
                    url.clone(),
                    allow_http,
                    token.clone(),
                    workspace.clone(),
                    !no_inbox,
                )
            };
            unlocking(profile, join).await?
        }
        Some(Command::Leave) => unlocking(profile, || profile.leave_hypha()).await?,
        Some(Command::Add { name, key, service }) => {
            let service = service.unwrap_or_default();
            let add = || profile.add_hypha_contact(name.clone(), key.join(" "), service.clone());
            let contact = unlocking(profile, add).await?;
            return Ok(Output::new(&contact, render::added(&contact)));
        }
        Some(Command::Call { who, function, arguments, task }) => {
            let arguments = match arguments.unwrap_or_default() {
                dash if dash == "-" => prompt::input("arguments")?,
                typed => typed,
            };
            let call = profile.call_service(who.contact, task, function, arguments, wait).await?;
            let (message, to) =
                (&call.message, whom::Reader::in_task(profile, &call.task_id).await);
            let how_far =
                sent("messageId", &message.id, &to, message.delivery, message.problem.clone())?;
            let answer = call
                .answer
                .as_ref()
                .map(|answer| format!("Called {}.\n{}", to.name, render::placed(&call, answer)));
            return Ok(Output::new(&call, answer.unwrap_or_else(|| how_far.text().to_owned())));
        }
        None => profile.hypha().await?,
    };
    Ok(Output::new(&setup, render::hypha(&setup)))
}
