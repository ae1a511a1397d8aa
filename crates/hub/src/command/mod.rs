//! The `chaperone-hub` command. It is here, and not in the binary, so that none of what it uses
//! need be public.

mod admin;
mod backup;
mod device_page;
mod flags;
mod metrics;

use std::{io, net::SocketAddr, path::PathBuf, process::ExitCode, sync::Arc, time::Duration};

use chaperone_direct::{
    AddressError, Key, KeyAddress, ListenOptions, Listener, Network, Relay, RelayFault,
};
use clap::{Args, Parser};
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};
use url::Url;

use self::flags::{RuleFlags, StorageFlags};
use crate::{
    Hub, HubState, StartError, error::OrLog, interrupted, push::Push, relay, routes, server,
    settings::Settings, sql::OpenMode, tasks::Tasks, tls::Certificate,
};

/// File descriptors for all that is not a client: databases, files and webhooks.
const OTHER_FILES: usize = 512;

const RELAY_TIME: Duration = Duration::from_secs(10);

/// A hub for Chaperone and PairAI agents. It carries their encrypted tasks and cannot read them.
///
/// With no command, it serves.
#[derive(Parser)]
#[command(name = "chaperone-hub", version)]
struct Options {
    #[command(subcommand)]
    command: Option<admin::Command>,
    #[command(flatten, next_help_heading = "Storage")]
    storage: StorageFlags,
    #[command(flatten, next_help_heading = "Listening")]
    ports: Ports,
    #[command(flatten, next_help_heading = "Rules")]
    rules: RuleFlags,
}

#[derive(Args)]
struct Ports {
    /// The address and port to listen on. Port 0 picks a free one.
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7420")]
    listen: SocketAddr,
    /// Speak https, with this PEM certificate chain. SIGHUP reads it again.
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key.
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Serve /metrics for Prometheus on this address.
    #[arg(long, value_name = "ADDR")]
    metrics: Option<SocketAddr>,
    /// Also be reached by this hub's public key, on this UDP address. That needs no domain or
    /// certificate.
    #[arg(long, value_name = "ADDR")]
    listen_by_key: Option<SocketAddr>,
    /// The relay for those who cannot reach that address: `public`, or a relay's address.
    #[arg(long, value_name = "RELAY", requires = "listen_by_key")]
    use_relay: Option<Relay>,
    /// Be a relay for the hubs that this hub's agents host.
    #[arg(long)]
    relay: bool,
    /// Also be the relay for the hub with this key or address. It may be given several times.
    #[arg(long, value_name = "KEY", requires = "relay", value_parser = key)]
    relay_for: Vec<Key>,
    /// Serve the page for linked devices at /device/, from this folder. This hub could then act as
    /// any device that uses it, so an https address apart from the hub is safer.
    #[arg(long, value_name = "DIR")]
    device_page: Option<PathBuf>,
}

fn key(text: &str) -> Result<Key, AddressError> {
    match Url::parse(text.trim()) {
        Ok(url) => KeyAddress::from_url(&url).map(|address| address.key),
        Err(_) => text.trim().parse(),
    }
}

pub async fn run() -> ExitCode {
    let Options { command, storage, ports, rules } = Options::parse();
    // Libraries would log the keys and addresses of clients.
    let ours = Targets::new().with_target("chaperone", Level::INFO);
    let lines = fmt::layer().with_writer(io::stderr).with_target(false).with_ansi(false);
    tracing_subscriber::registry().with(lines).with(ours).init();
    let result = match command {
        Some(command) => {
            let tasks = Tasks::default();
            let result = command.run(&storage, &tasks).await;
            tasks.stopping.cancel();
            tasks.tracker.close();
            tasks.tracker.wait().await;
            result
        }
        None => serve(&storage, ports, rules.into()).await,
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    let next = match &error {
        StartError::Listen(..) => {
            "Choose another address with --listen, --listen-by-key or --metrics."
        }
        StartError::Newer(_) => "Run the newer hub. The data has not been changed.",
        StartError::Older(_) => {
            "Use the version that is serving it, or serve it with this one first."
        }
        StartError::NoHub => "Give the --data or --database that the hub runs with.",
        StartError::Postgres(_) => {
            "Check --database and PGPASSWORD, and that the user may create tables."
        }
        StartError::Setting(_, next) => next,
        StartError::Folder(_) | StartError::Database(_) => {
            "Check that the --data folder is a hub's, is writable and has free space."
        }
    };
    eprintln!("error: {error}\n{next}");
    ExitCode::FAILURE
}

async fn serve(
    flags: &StorageFlags,
    ports: Ports,
    mut settings: Settings,
) -> Result<(), StartError> {
    let certificate = match ports.tls_cert.zip(ports.tls_key) {
        Some((chain, key)) => Some(Arc::new(Certificate::read(chain, key)?)),
        None => None,
    };
    let listener = server::bind(ports.listen)?;
    let metrics_listener = ports.metrics.map(server::bind).transpose()?;
    settings.is_relay = ports.relay;
    let device_page = ports.device_page.as_deref().map(device_page::routes).transpose()?;
    settings.serves_device_page = device_page.is_some();
    settings.max_connections = fit_connections(settings.max_connections);
    let (push, tasks) = (Push::default(), Tasks::default());
    let storage = flags.open(OpenMode::Migrate, push.clone(), &tasks).await?;
    let state = HubState::start(settings, storage, push, tasks.clone()).await?;

    #[cfg(unix)]
    tasks.spawn_until_stopped("renew the certificate", renew_on_hangup(certificate.clone())?);
    let scheme = if certificate.is_some() { "https" } else { "http" };
    let (mut routes, metrics_page) = metrics::instrument(routes::all(state.clone()), state.clone());
    if let Some(page) = device_page {
        routes = routes.merge(page);
    }
    let mut _address_discovery = None;
    if ports.relay {
        routes = routes.merge(relay::routes(state.clone(), ports.relay_for));
        match certificate.clone() {
            Some(certificate) => {
                _address_discovery =
                    Some(relay::start_address_discovery(ports.listen, certificate).await?);
            }
            None => tracing::warn!(
                "with no --tls-cert, the relay cannot help clients to connect directly"
            ),
        }
    }
    let hub = Hub::serve(&state, routes, listener, certificate)?;
    let by_key = match ports.listen_by_key {
        Some(socket) => {
            let relay = ports.use_relay.unwrap_or(Relay::None);
            Some(
                hub.listen_by_key(ListenOptions { socket, relay, network: Network::Direct })
                    .await?,
            )
        }
        None => None,
    };
    println!("listening on {scheme}://{}", hub.address());
    if let Some(listener) = metrics_listener {
        println!("metrics on http://{}/metrics", listener.local_addr()?);
        let server = axum::serve(listener, metrics_page);
        tasks.spawn_until_stopped("metrics", async { server.await.or_log("serving metrics") });
    }
    if let Some(listener) = by_key {
        println!("reachable at {}", listener.address());
        tasks.spawn_until_stopped("check the relay", warn_of_relay(listener));
    }
    interrupted().await;
    hub.stop_within(state.settings.timeout).await;
    Ok(())
}

async fn warn_of_relay(listener: Arc<Listener>) {
    match listener.relay_fault(RELAY_TIME).await {
        Some(RelayFault::Unreachable) => tracing::warn!("the relay does not answer"),
        Some(RelayFault::Refused) => {
            tracing::warn!(
                "the relay refuses this hub. Start it with --relay-for and this hub's key"
            );
        }
        None => {}
    }
}

/// Raises this process's limit on open files, and returns how many connections that allows.
fn fit_connections(wanted: usize) -> usize {
    // A connection may have a file open too, but only a few do at once.
    let needed = wanted.saturating_add(OTHER_FILES);
    let allowed = rlimit::increase_nofile_limit(needed as u64).map_or(needed, |it| it as usize);
    let possible = allowed.saturating_sub(OTHER_FILES).max(allowed / 2);
    if possible < wanted {
        tracing::warn!("the limit on open files allows only {possible} connections");
    }
    wanted.min(possible)
}

#[cfg(unix)]
fn renew_on_hangup(certificate: Option<Arc<Certificate>>) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut hangups = signal(SignalKind::hangup())?;
    Ok(async move {
        while hangups.recv().await.is_some() {
            match certificate.as_deref().map(Certificate::read_again) {
                Some(Ok(())) => tracing::info!("read the certificate again"),
                Some(Err(error)) => tracing::error!("{error}. The earlier certificate stays"),
                None => {}
            }
        }
    })
}
