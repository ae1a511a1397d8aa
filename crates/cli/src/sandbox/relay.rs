//! MCP across the sandbox's wall. The sandbox has no Unix sockets, so it goes by TCP on loopback,
//! and a random token keeps other programs out.
//!
//! The file [`SERVER`] holds the port and the token. A connection begins with one line, which has
//! the token and the AI tool's name.

use std::{fs, io::Write, net::Ipv4Addr, path::Path, sync::Arc, time::Duration};

use chaperone_core::{Error, ErrorCode, Result, model::ModelClient, view::Id};
use tempfile::NamedTempFile;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, copy},
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::timeout,
};

use super::{SERVER, failed};

const GREETING_BYTES: u64 = 256;
const GREETING_TIME: Duration = Duration::from_secs(5);
const MAX_CONNECTIONS: usize = 64;

/// The end outside the sandbox.
pub(super) struct Server {
    listener: TcpListener,
    token: Arc<str>,
    file: NamedTempFile,
}

impl Server {
    /// Its file is in `folder`, which no sandbox can see.
    pub(super) async fn listen(folder: &Path) -> Result<Self> {
        let listen = async {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
            let token = format!("{}{}", Id::random(), Id::random());
            let mut file = NamedTempFile::with_prefix_in("server-", folder)?;
            write!(file, "{} {token}", listener.local_addr()?.port())?;
            Ok::<_, std::io::Error>(Self { listener, token: token.into(), file })
        };
        listen.await.map_err(|error| failed("listen for the AI tool", error))
    }

    pub(super) fn file(&self) -> &Path {
        self.file.path()
    }

    /// Returns only if it fails. `folder` is where the AI tool works.
    pub(super) async fn serve(&self, client: &Arc<ModelClient>, folder: &Path) -> Error {
        let mut connections = JoinSet::new();
        loop {
            let stream = match self.listener.accept().await {
                Ok((stream, _)) => stream,
                Err(error) => {
                    let cause = format!("the sandbox's connection failed: {error}");
                    return Error::new(ErrorCode::Busy, cause, "Start it again.");
                }
            };
            while connections.try_join_next().is_some() {}
            if connections.len() >= MAX_CONNECTIONS {
                continue;
            }
            let (client, token, folder) = (client.clone(), self.token.clone(), folder.to_owned());
            connections.spawn(async move {
                let (input, output) = stream.into_split();
                let (mut input, mut greeting) = (BufReader::new(input), String::new());
                let mut start = (&mut input).take(GREETING_BYTES);
                timeout(GREETING_TIME, start.read_line(&mut greeting)).await.ok()?.ok()?;
                let provider = greeting.strip_prefix(&*token)?.trim();
                // What is not MCP ends the connection, and the AI tool reports that.
                chaperone_agent::serve_on(client, provider, Some(folder), input, output).await.ok()
            });
        }
    }
}

/// The end inside a sandbox. It passes standard input and output on until either side ends.
/// Gives nothing outside a sandbox.
pub(crate) async fn pass_on(provider: &str) -> Option<Result<()>> {
    let server = fs::read_to_string(SERVER).ok()?;
    let (port, token) = server.split_once(' ')?;
    let port: u16 = port.parse().ok()?;
    let pass = async {
        let (mut input, mut output) =
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?.into_split();
        output.write_all(format!("{token} {provider}\n").as_bytes()).await?;
        let send = async {
            copy(&mut tokio::io::stdin(), &mut output).await?;
            // The answers that are under way still come.
            output.shutdown().await?;
            std::future::pending().await
        };
        let mut stdout = tokio::io::stdout();
        tokio::select! {
            failed = send => failed,
            received = copy(&mut input, &mut stdout) => received.map(drop),
        }
    };
    Some(pass.await.map_err(|error| {
        let cause = format!("the connection to `chaperone run` failed: {error}");
        Error::new(ErrorCode::Busy, cause, "Start it again.")
    }))
}
