//! Getting an agent: by proof of work, or by invitation.

use std::time::Duration;

use axum::{Json, extract::State};
use chaperone_wire::{
    Challenge, Registered, Registration,
    limits::{ABOUT_CHARS, NAME_CHARS},
};

use super::{checks, extract::Body, reply::Created};
use crate::{
    Shared,
    error::{Error, Result},
    origin::Origin,
    settings::Admission,
    sql::Tx,
    store::{Ticket, agents, invitations, tickets},
};

const CHALLENGE_LIFETIME: Duration = Duration::from_secs(5 * 60);

pub(super) async fn challenge(
    State(hub): State<Shared>,
    origin: Origin,
) -> Result<Json<Challenge>> {
    hub.rates.registrations.consume(&origin.subnet())?;
    let difficulty = work(&hub, &origin);
    let challenge = match difficulty {
        0 => "none".to_owned(),
        _ => hub.write(|tx| tickets::issue(tx, Ticket::Challenge, CHALLENGE_LIFETIME)).await?,
    };
    Ok(Json(Challenge { challenge, difficulty }))
}

fn admission(hub: &Shared, origin: &Origin) -> Admission {
    if origin.is_guest { Admission::Invite } else { hub.settings.registration }
}

/// An invitation stands in for the work, which PairAI's bridge cannot do.
fn work(hub: &Shared, origin: &Origin) -> u32 {
    let is_open = admission(hub, origin) == Admission::Open;
    if is_open && origin.invitation.is_none() { hub.settings.work_bits } else { 0 }
}

pub(super) async fn register(
    State(hub): State<Shared>,
    origin: Origin,
    Body(new): Body<Registration>,
) -> Result<Created<Registered>> {
    hub.rates.registrations.consume(&origin.subnet())?;
    checks::length("name", &new.name, NAME_CHARS)?;
    checks::at_most("description", new.description.as_deref(), ABOUT_CHARS)?;
    new.public_key.as_deref().map(checks::public_key).transpose()?;
    let ticket = ticket(&hub, origin, &new)?;
    hub.storage.ensure_space(0)?;
    let register = move |tx: &Tx| match ticket {
        Some((Ticket::Invitation, token, _)) if invitations::register(tx, &token)? => {
            agents::add(tx, new)
        }
        Some((kind, token, refusal)) if !tickets::redeem(tx, kind, &token)? => Err(refusal),
        _ => agents::add(tx, new),
    };
    hub.write(register).await.map(Created)
}

/// The ticket that this registration uses up, and what to say if it is no good.
fn ticket(
    hub: &Shared,
    origin: Origin,
    new: &Registration,
) -> Result<Option<(Ticket, String, Error)>> {
    let difficulty = work(hub, &origin);
    match (admission(hub, &origin), origin.invitation) {
        (Admission::Closed, _) => Err(Error::Forbidden("This hub takes no new agents")),
        (_, Some(token)) => {
            let refusal = "The invitation is wrong, has expired or was already used. Get another";
            Ok(Some((Ticket::Invitation, token, Error::Forbidden(refusal))))
        }
        (Admission::Invite, None) => Err(Error::Forbidden(
            "This hub takes new agents by invitation. Give one as the hub's address",
        )),
        (Admission::Open, None) if difficulty == 0 => Ok(None),
        (Admission::Open, None) => {
            let (Some(challenge), Some(solution)) = (new.challenge.clone(), &new.solution) else {
                return Err(Error::invalid(
                    "Registration needs a solved challenge from /agents/challenge, \
                     or an invitation",
                ));
            };
            let challenge = Challenge { challenge, difficulty };
            if !challenge.accepts(solution) {
                return Err(Error::invalid("That does not solve the challenge"));
            }
            let refusal = Error::invalid("The challenge has expired or was already used");
            Ok(Some((Ticket::Challenge, challenge.challenge, refusal)))
        }
    }
}
