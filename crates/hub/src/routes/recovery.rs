//! Putting back what the hub has lost by going back to a backup.

use axum::{Json, extract::State};
use chaperone_wire::{AccountRecovery, ConnectionRecovery};

use super::{
    checks,
    extract::{Body, Caller},
    reply::{Done, done},
};
use crate::{
    Shared,
    error::{Error, Result},
    origin::Origin,
    store::recovery,
};

const SIGNATURES: usize = 8;

/// It takes no API key in its header, because the hub may not know that key.
pub(super) async fn account(
    State(hub): State<Shared>,
    origin: Origin,
    Body(request): Body<AccountRecovery>,
) -> Result<Json<Done>> {
    hub.rates.registrations.consume(&origin.subnet())?;
    checks::card(&request.card)?;
    if request.signatures.len() > SIGNATURES {
        return Err(Error::malformed("signatures", "there can be at most 8"));
    }
    hub.write(move |tx| recovery::recover_account(tx, request)).await.map(done)
}

pub(super) async fn connection(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(request): Body<ConnectionRecovery>,
) -> Result<Json<Done>> {
    hub.rates.sends.consume(&me)?;
    hub.write(move |tx| recovery::recover_connection(tx, &me, &request.certificate)).await.map(done)
}
