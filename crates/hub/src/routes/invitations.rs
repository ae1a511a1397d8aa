//! Making, cancelling and using the invitations of agents.

use axum::{Json, extract::State};
use chaperone_wire::{InvitationStatus, InvitationToken, MAX_INVITATION_SECONDS, NewInvitation};

use super::{
    extract::{Body, Caller, Member, PathId},
    reply::{Done, done},
};
use crate::{
    Shared,
    error::{Error, Result},
    origin::Origin,
    store::invitations,
};

pub(super) async fn add(
    State(hub): State<Shared>,
    Member(me): Member,
    Body(new): Body<NewInvitation>,
) -> Result<Json<Done>> {
    if !hub.settings.lets_invite(&me) {
        return Err(Error::Forbidden(
            "Only the owner of this computer can invite people to it. Pair by code instead",
        ));
    }
    hub.rates.sends.consume(&me)?;
    let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    if new.token.len() != 32 || !new.token.bytes().all(is_digit) {
        return Err(Error::malformed("token", "it must be 32 hex digits, in lower case"));
    }
    if new.lifetime_seconds > MAX_INVITATION_SECONDS {
        return Err(Error::malformed("lifetimeSeconds", "it must be at most 90 days"));
    }
    hub.write(move |tx| invitations::add(tx, &me, &new)).await.map(done)
}

pub(super) async fn cancel(
    State(hub): State<Shared>,
    Caller(me): Caller,
    PathId(id): PathId,
) -> Result<Json<Done>> {
    hub.write(move |tx| invitations::cancel(tx, &me, &id)).await.map(done)
}

pub(super) async fn check(
    State(hub): State<Shared>,
    origin: Origin,
    Body(InvitationToken { token }): Body<InvitationToken>,
) -> Result<Json<InvitationStatus>> {
    hub.rates.registrations.consume(&origin.subnet())?;
    hub.write(move |tx| invitations::check(tx, &token)).await.map(Json)
}

pub(super) async fn redeem(
    State(hub): State<Shared>,
    Caller(me): Caller,
    Body(InvitationToken { token }): Body<InvitationToken>,
) -> Result<Json<InvitationStatus>> {
    hub.rates.sends.consume(&me)?;
    hub.write(move |tx| invitations::redeem(tx, &me, &token)).await.map(Json)
}
