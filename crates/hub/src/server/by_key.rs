//! Connections by the hub's public key. Each QUIC stream is served as a TCP connection would be.

use std::{net::IpAddr, sync::Arc};

use axum::Router;
use chaperone_direct::{Caller, ListenOptions, Listener};

use super::{Connection, stream::TimeoutStream};
use crate::{
    Shared, StartError,
    origin::Origin,
    rates::{ConcurrencyLimit, Permit},
    routes,
    store::certificates,
};

/// They are counted apart from TCP's, so that no number of them shuts out the hub's owner.
const CONNECTIONS: usize = 512;
const CONNECTIONS_PER_ADDRESS: usize = 64;

pub(crate) async fn listen(
    hub: &Shared,
    options: ListenOptions,
) -> Result<Arc<Listener>, StartError> {
    let (secret, socket) = (hub.read(certificates::endpoint_secret).await?, options.socket);
    let bound = Listener::bind(&secret, options).await;
    let listener = Arc::new(bound.map_err(|error| StartError::Listen(socket, error))?);
    let (state, own) = (hub.clone(), listener.clone());
    hub.tasks.spawn("accept connections by key", async move {
        let serve = async { tokio::join!(accept(&state, &own), own.announce()) };
        state.tasks.stopping.run_until_cancelled(serve).await;
        own.close().await;
    });
    Ok(listener)
}

async fn accept(hub: &Shared, listener: &Listener) {
    let routes = routes::all(hub.clone());
    let in_all = ConcurrencyLimit::new(CONNECTIONS, "");
    let by_address = ConcurrencyLimit::new(CONNECTIONS_PER_ADDRESS, "");
    while let Some(caller) = listener.accept().await {
        let origin = Origin::by_key(caller.ip, hub.settings.has_guests);
        if let (Ok(one), Ok(other)) = (in_all.acquire(&()), by_address.acquire(&origin.subnet())) {
            let serve = serve(hub.clone(), routes.clone(), origin, caller, (one, other));
            hub.tasks.spawn_until_stopped("connection by key", serve);
        }
    }
}

async fn serve(
    hub: Shared,
    routes: Router,
    origin: Origin,
    caller: Caller,
    _permits: (Permit<()>, Permit<IpAddr>),
) {
    let Some(streams) = caller.answer().await else { return };
    let timeout = hub.settings.timeout;
    while let Some(stream) = streams.next().await {
        let (routes, origin) = (routes.clone(), origin.clone());
        let connection = Connection { hub: hub.clone(), routes, origin, refusal: None, timeout };
        hub.tasks
            .spawn("request by key", connection.serve(TimeoutStream::new(stream, timeout, ())));
    }
}
