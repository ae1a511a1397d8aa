use std::{io, net::SocketAddr, path::PathBuf, process::ExitCode};

use chaperone_hub::{Hub, Limits, StartError};
use clap::Parser;

/// A hub for Chaperone and PairAI agents. It carries their encrypted tasks and cannot read them.
#[derive(Parser)]
#[command(name = "chaperone-hub", version)]
struct Options {
    /// The address and port to listen on. Port 0 picks a free one.
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7420")]
    listen: SocketAddr,
    /// The folder for the database and the stored files.
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Turn off proof of work and rate limits, for tests.
    #[arg(long)]
    no_limits: bool,
}

#[tokio::main]
async fn main() -> ExitCode {
    let options = Options::parse();
    tracing_subscriber::fmt().with_writer(io::stderr).init();
    let limits = if options.no_limits { Limits::Off } else { Limits::On };
    match Hub::start(options.listen, &options.data, limits).await {
        Ok(hub) => {
            println!("listening on http://{}", hub.address());
            chaperone_hub::interrupted().await;
            hub.stop().await;
            ExitCode::SUCCESS
        }
        Err(error) => {
            let next = match error {
                StartError::Listen(..) => "Choose another address with --listen.",
                StartError::Newer(_) => "Run the newer hub. The data has not been changed.",
                _ => "Check that the --data folder is a hub's, is writable and has free space.",
            };
            eprintln!("error: {error}\n{next}");
            ExitCode::FAILURE
        }
    }
}
