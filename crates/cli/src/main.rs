//! The command line. It parses, calls `chaperone-core` and prints.

mod args;
mod commands;
mod demo;
mod help;
mod progress;
mod prompt;
mod render;
#[cfg(target_os = "linux")]
mod sandbox;
mod terminal;

use std::{path::Path, process::ExitCode, sync::Arc};

use chaperone_core::{
    Error, ErrorCode, Profile, Result, Role, ai_tools, default_folder,
    model::ModelClient,
    named_folder,
    view::{Event, Status, Topic},
};
use clap::CommandFactory;

use crate::{
    args::{Args, Command},
    commands::milo::Command as Milo,
    terminal::Output,
};

fn main() -> std::io::Result<ExitCode> {
    chaperone_core::limit_malloc_arenas();
    let result = match help::parse() {
        Some(args) => {
            chaperone_core::start_logging();
            let runtime = tokio::runtime::Runtime::new()?;
            let result = runtime.block_on(run(args));
            // A read of standard input cannot be cancelled, so it is not waited for.
            runtime.shutdown_timeout(std::time::Duration::from_millis(200));
            result
        }
        None => Ok(()),
    };
    Ok(match result.and_then(|()| terminal::check_output()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(&format!("error: {}\n{}", error.cause, error.next));
            ExitCode::FAILURE
        }
    })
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
        Command::AiTools(command) => command.run(&folder()?).await?,
        Command::Milo(Milo::Import(import)) => {
            with_profile(&folder()?, Role::Command, async |it| import.run(it).await).await?
        }
        Command::Milo(Milo::Alone(command)) => command.run()?,
        Command::Serve { provider, ignore_pairai_env, contact } => {
            let provider = ai_tools::provider_id(&provider)?;
            #[cfg(target_os = "linux")]
            if let Some(passed_on) = sandbox::relay::pass_on(provider).await {
                return passed_on;
            }
            let is_named = ignore_pairai_env || profile.is_some();
            let drop_in = if is_named { None } else { ModelClient::from_variables()? };
            let gate = drop_in.map_or_else(|| folder().map(|it| ModelClient::to(&it)), Ok)?;
            return serve(Arc::new(gate.confined_to(contact)), provider).await;
        }
        Command::Run(command) => std::process::exit(command.run(&folder()?).await?),
        #[cfg(target_os = "linux")]
        Command::StartInSandbox(command) => return command.run(),
        Command::Doctor => {
            let examine = async |it: &Profile| commands::doctor::run(it, json).await;
            return with_profile(&folder()?, Role::Command, examine).await;
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "chaperone", &mut script);
            let script = String::from_utf8_lossy(&script);
            Output::new(&script, script.to_string())
        }
        Command::Manual { folder } => {
            return clap_mangen::generate_to(Args::command(), folder).map_err(|error| {
                Error::new(ErrorCode::Storage, error, "Give a folder that exists.")
            });
        }
        Command::Version => {
            let version = env!("CARGO_PKG_VERSION");
            Output::new(&version, format!("chaperone {version}"))
        }
        Command::Profiles => {
            let profiles = chaperone_core::profiles(&folder()?);
            Output::new(&profiles, render::profiles(&profiles))
        }
        Command::Daemon => {
            return with_profile(&folder()?, Role::Daemon, async |it| daemon(it, json).await).await;
        }
        Command::Demo { file } => {
            demo::run(file.as_deref().map(commands::absolute).transpose()?, json).await?
        }
    };
    output.print(json);
    Ok(())
}

async fn with_profile<T>(
    folder: &Path,
    role: Role,
    work: impl AsyncFnOnce(&Profile) -> Result<T>,
) -> Result<T> {
    #[cfg(target_os = "linux")]
    if sandbox::is_inside() {
        let cause = "this is a sandbox, and it has no profile";
        return Err(Error::new(ErrorCode::Barred, cause, "Use Chaperone's MCP tools here."));
    }
    let profile = Profile::open(folder, role).await?;
    let result = work(&profile).await;
    profile.close().await;
    result
}

async fn daemon(profile: &Profile, json: bool) -> Result<()> {
    let account = prompt::unlocking(profile, || profile.account()).await?;
    let way = if account.hosting.is_some() {
        String::new()
    } else {
        format!(" by way of {}", account.hub)
    };
    let text = format!("{} is online{way}. Ctrl-C stops it.", account.name);
    Output::new(&account, text).print(json);
    let mut events = profile.events();
    let tell = async {
        loop {
            match events.recv().await {
                Ok(Event::Request { .. }) => terminal::note(
                    "Something waits for your approval or your reply. See `chaperone approvals` and \
                     `chaperone ai chat`.",
                ),
                Ok(Event::Updated { topics, .. })
                    if topics.contains(&Topic::Account)
                        && matches!(profile.status().await, Ok(Status::New)) =>
                {
                    return terminal::note("The profile has been deleted.");
                }
                _ => {}
            }
        }
    };
    tokio::select! {
        () = chaperone_core::interrupted() => {}
        () = chaperone_agent::run_bridge(profile) => {}
        () = tell => {}
    }
    Ok(())
}

async fn serve(gate: Arc<ModelClient>, provider: &str) -> Result<()> {
    let serve = async {
        if gate.is_confined() {
            // Any other failure may pass, as when the app is opened later.
            match gate.confinement().await {
                Err(error) if matches!(error.code, ErrorCode::NotFound | ErrorCode::Invalid) => {
                    return Err(error);
                }
                _ => {}
            }
        }
        chaperone_agent::serve(gate.clone(), provider).await
    };
    let served = tokio::select! {
        served = serve => served,
        () = chaperone_core::interrupted() => Ok(()),
    };
    gate.close().await;
    served
}
