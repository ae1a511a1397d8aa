//! Connections: who gets one, for how long, and how they end when the hub stops.

pub(crate) mod by_key;
mod stream;

use std::{
    net::{IpAddr, SocketAddr},
    pin::pin,
    time::Duration,
};

use axum::{Router, http::Request, response::IntoResponse};
use futures_util::{FutureExt, future};
use hyper::{
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpSocket},
    time,
};
use tokio_rustls::TlsAcceptor;

use self::stream::TimeoutStream;
use crate::{
    Shared, StartError,
    error::{Error, OrLog, Result},
    origin::Origin,
    rates::{ConcurrencyLimit, Permit},
};

/// For a request's head, and for what is read or written in one go.
const BUFFER_BYTES: usize = 256 * 1024;

/// A connection past a limit gets this long to ask and be told so. Past this many, it is dropped.
const REFUSAL_TIME: Duration = Duration::from_secs(2);
const REFUSALS_AT_ONCE: usize = 64;

pub(crate) fn bind(address: SocketAddr) -> Result<TcpListener, StartError> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        // After a restart, all clients come back at once.
        socket.listen(4096)
    };
    listen().map_err(|error| StartError::Listen(address, error))
}

pub(crate) async fn accept(
    hub: Shared,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    routes: Router,
) {
    let refusals = ConcurrencyLimit::new(REFUSALS_AT_ONCE, "");
    loop {
        let Some((tcp, peer)) = listener.accept().await.or_log("accepting a connection") else {
            // Most likely out of file descriptors, so wait for some to be closed.
            time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let origin = Origin::of_peer(peer.ip(), &hub.settings.trusted_proxy);
        let (permits, refusal, timeout) = match admit(&hub, &origin) {
            Ok(permits) => (permits, None, hub.settings.timeout),
            Err(refusal) => match refusals.acquire(&()) {
                Ok(permit) => ((permit, None), Some(refusal), REFUSAL_TIME),
                Err(_) => continue,
            },
        };
        // From here on a failure is the client's: it hung up, stalled or spoke another protocol.
        // Anyone could fill the log with those, so they end the connection and are not logged.
        tcp.set_nodelay(true).ok();
        let stream = TimeoutStream::new(tcp, timeout, permits);
        let connection =
            Connection { hub: hub.clone(), routes: routes.clone(), origin, refusal, timeout };
        let tls = tls.clone();
        hub.tasks.spawn("connection", async move {
            let Some(tls) = tls else { return connection.serve(stream).await };
            let handshake = Box::pin(time::timeout(timeout, tls.accept(stream)));
            let stopping = &connection.hub.tasks.stopping;
            if let Some(Ok(Ok(stream))) = stopping.run_until_cancelled(handshake).await {
                Box::pin(connection.serve(stream)).await;
            }
        });
    }
}

/// Counts a connection against the hub's limit and, unless it is a proxy's, against its address's.
fn admit(hub: &Shared, origin: &Origin) -> Result<(Permit<()>, Option<Permit<IpAddr>>)> {
    let of_hub = hub.rates.connections.acquire(&())?;
    let Some(address) = origin.unless_proxy() else { return Ok((of_hub, None)) };
    Ok((of_hub, Some(hub.rates.connections_by_address.acquire(&address)?)))
}

struct Connection {
    hub: Shared,
    routes: Router,
    origin: Origin,
    /// The answer to its only request, if it is past a limit.
    refusal: Option<Error>,
    timeout: Duration,
}

impl Connection {
    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let Self { hub, routes, origin, refusal, timeout } = self;
        let (routes, keep_alive) = (TowerToHyperService::new(routes), refusal.is_none());
        let service = service_fn(|mut request: Request<Incoming>| {
            if let Some(refusal) = refusal.clone() {
                return future::ok(refusal.into_response()).left_future();
            }
            let origin = origin.of_request(&mut request, &hub.settings.trusted_proxy);
            request.extensions_mut().insert(origin);
            routes.call(request).right_future()
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(timeout)
            .max_buf_size(BUFFER_BYTES)
            .keep_alive(keep_alive)
            .serve_connection(TokioIo::new(stream), service)
            .with_upgrades();
        let mut connection = pin!(connection);
        if hub.tasks.stopping.run_until_cancelled(&mut connection).await.is_none() {
            connection.as_mut().graceful_shutdown();
            time::timeout(timeout, connection).await.ok();
        }
    }
}
