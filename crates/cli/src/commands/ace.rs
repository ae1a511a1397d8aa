//! Contacts on ACE, and the ways in which envelopes come and go.

use std::path::PathBuf;

use chaperone_core::{Profile, Result};
use clap::Subcommand;
use serde_json::json;

use super::{
    absolute,
    sending::{Which, sent},
    whom,
};
use crate::{
    prompt::{self, unlocking},
    render,
    terminal::Output,
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Save your registration file, for others to add you by.
    Export {
        /// Where others post to you. Without one, they pass you files [default: the last one]
        #[arg(long, value_name = "URL")]
        endpoint: Option<String>,
        /// Allow plain http, which ACE's SDK refuses.
        #[arg(long)]
        allow_http: bool,
        #[command(flatten)]
        to: Out,
    },
    /// Add a contact from their registration file.
    Add { path: PathBuf },
    /// Send a message as ACE's `info`. `chaperone send` sends `text`.
    Info {
        #[command(flatten)]
        of: Which,
        /// Read from standard input if left out.
        #[arg(allow_hyphen_values = true)]
        text: Option<String>,
    },
    /// Save what waits to be sent in a task as envelopes, for you to pass on.
    Save {
        #[command(flatten)]
        of: Which,
        #[command(flatten)]
        to: Out,
    },
    /// Open an envelope, and keep its message.
    Open { path: PathBuf },
    /// Open the envelopes that are put in a folder, or with no FOLDER stop.
    Watch { folder: Option<PathBuf> },
    /// Have the app or daemon take envelopes by http, or with no PORT stop. 0 picks one.
    Listen {
        port: Option<u16>,
        /// From other computers too.
        #[arg(long, requires = "port")]
        shared: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Out {
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
}

pub(super) async fn run(profile: &Profile, command: Option<Command>, wait: bool) -> Result<Output> {
    let setup = match command {
        Some(Command::Export { endpoint, allow_http, to }) => {
            let out = absolute(&to.out)?;
            let export = || profile.export_ace(out.clone(), endpoint.clone(), allow_http);
            let path = unlocking(profile, export).await?;
            return Ok(Output::new(&json!({ "path": path }), format!("Saved as {path}")));
        }
        Some(Command::Add { path }) => {
            let path = absolute(&path)?;
            let contact = unlocking(profile, || profile.add_ace_contact(path.clone())).await?;
            return Ok(Output::new(&contact, render::added(&contact)));
        }
        Some(Command::Info { of, text }) => {
            let text = text.map_or_else(prompt::message, prompt::unless_dash)?;
            let message = profile.send_info(of.task.clone(), text, wait).await?;
            let to = whom::Reader::in_task(profile, &of.task).await;
            return sent("messageId", &message.id, &to, message.delivery, message.problem);
        }
        Some(Command::Save { of, to }) => {
            let paths = profile.save_envelopes(of.task, absolute(&to.out)?).await?;
            return Ok(Output::new(&json!({ "paths": paths }), paths.join("\n")));
        }
        Some(Command::Open { path }) => {
            let opened = profile.open_envelope(absolute(&path)?).await?;
            return Ok(Output::new(&opened, render::placed(&opened, &opened.message)));
        }
        Some(Command::Watch { folder: Some(folder) }) => {
            let folder = absolute(&folder)?;
            unlocking(profile, || profile.watch_for_ace(folder.clone())).await?
        }
        Some(Command::Watch { folder: None }) => {
            unlocking(profile, || profile.unwatch_ace()).await?
        }
        Some(Command::Listen { port, shared }) => {
            unlocking(profile, || profile.listen_for_ace(port, shared)).await?
        }
        None => profile.ace().await?,
    };
    Ok(Output::new(&setup, render::ace(&setup)))
}
