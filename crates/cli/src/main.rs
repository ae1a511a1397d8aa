//! The command line. It parses, calls `chaperone-core` and prints.

mod args;
mod commands;
mod demo;
mod prompt;
mod render;
mod terminal;

use std::{path::Path, process::ExitCode};

use chaperone_core::{Profile, Result, Role, default_folder, named_folder};
use clap::Parser;

use crate::{
    args::{Args, Command},
    terminal::Output,
};

#[tokio::main]
async fn main() -> ExitCode {
    let args = Args::parse();
    chaperone_core::start_logging();
    match run(args).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(&format!("error: {}\n{}", error.cause, error.next));
            ExitCode::FAILURE
        }
    }
}

async fn run(Args { json, offline, profile, command }: Args) -> Result<()> {
    let folder = || profile.as_deref().map_or_else(default_folder, named_folder);
    let output = match command {
        Command::Setup(command) => {
            with_profile(&folder()?, Role::Command, async |it| command.run(it, offline).await)
                .await?
        }
        Command::Everyday(command) => {
            with_profile(&folder()?, Role::Command, async |it| command.run(it, offline).await)
                .await?
        }
        Command::Profiles => {
            let profiles = chaperone_core::profiles(&folder()?);
            Output::new(&profiles, render::profiles(&profiles))
        }
        Command::Daemon => {
            return with_profile(&folder()?, Role::Daemon, async |it| daemon(it, json).await).await;
        }
        Command::Demo { file } => demo::run(file, json).await?,
    };
    output.print(json);
    Ok(())
}

async fn with_profile<T>(
    folder: &Path,
    role: Role,
    work: impl AsyncFnOnce(&Profile) -> Result<T>,
) -> Result<T> {
    let profile = Profile::open(folder, role).await?;
    let result = work(&profile).await;
    profile.close().await;
    result
}

async fn daemon(profile: &Profile, json: bool) -> Result<()> {
    let account = prompt::unlocking(profile, || profile.account()).await?;
    let text = format!("{} is online by way of {}. Ctrl-C stops it.", account.name, account.hub);
    Output::new(&account, text).print(json);
    chaperone_core::interrupted().await;
    Ok(())
}
