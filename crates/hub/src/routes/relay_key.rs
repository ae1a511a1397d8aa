//! An agent's use of the hub as a relay.

use axum::{Json, extract::State};
use chaperone_wire::RelayKey;

use super::{
    extract::{Body, Caller},
    reply::{Done, done},
};
use crate::{
    Shared,
    error::{Error, Result},
    store::relay_keys,
};

pub(super) async fn set(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(RelayKey { key }): Body<RelayKey>,
) -> Result<Json<Done>> {
    let key = key.parse().map_err(|_| Error::malformed("key", "it is not a hub's public key"))?;
    if !hub.settings.is_relay {
        return Err(Error::NotFound("This hub is not a relay"));
    }
    hub.rates.direct_connections.consume(&me)?;
    hub.write(move |tx| relay_keys::set(tx, &me, key)).await.map(done)
}
