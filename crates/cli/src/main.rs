//! The command line. It parses, calls `chaperone-core` and prints.

mod args;
mod commands;
mod demo;
mod prompt;
mod render;
mod terminal;

use std::process::ExitCode;

use chaperone_core::{Profile, Result, Role};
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

async fn run(Args { json, offline, command }: Args) -> Result<()> {
    let output = match command {
        Command::Demo { file } => demo::run(file, json).await?,
        Command::Daemon => return daemon(json).await,
        Command::Once(command) => {
            let profile = Profile::open(&chaperone_core::default_folder()?, Role::Command).await?;
            let output = commands::run(&profile, command, offline).await;
            profile.close().await;
            output?
        }
    };
    output.print(json);
    Ok(())
}

async fn daemon(json: bool) -> Result<()> {
    let profile = Profile::open(&chaperone_core::default_folder()?, Role::Daemon).await?;
    prompt::unlock(&profile).await?;
    let account = commands::account(&profile).await?;
    let text = format!("{} is online by way of {}. Ctrl-C stops it.", account.name, account.hub);
    Output::new(&account, text).print(json);
    chaperone_core::interrupted().await;
    profile.close().await;
    Ok(())
}
