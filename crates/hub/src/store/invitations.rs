//! Invitations between agents. The hub only lets their holder in and connects the two. Whether
//! they then trust each other is settled between them, by a secret that the hub never sees.

use chaperone_wire::{
    ApprovalRule, EventKind, Id, InvitationState, InvitationStatus, NewInvitation, invitation_id,
    now,
};
use serde_json::json;

use super::{agents, connections, events, hash, locks, storage};
use crate::{
    error::{Error, Result},
    sql::Tx,
};

/// Counting those that have ended and are still remembered.
const INVITATIONS_PER_AGENT: i64 = 2_000;

/// More than one, because the reply to a registration can be lost.
const REGISTRATIONS: i64 = 3;

const UNKNOWN: Error = Error::NotFound("No such invitation");

struct Invitation {
    inviter: Id,
    state: InvitationState,
    used_by: Option<Id>,
}

/// Adding the same one again changes nothing.
pub(crate) fn add(tx: &Tx, agent: &Id, new: &NewInvitation) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    storage::count_write(tx, agent)?;
    let expires_at = now() + i64::from(new.lifetime_seconds) * 1000;
    tx.change(
        "INSERT INTO invitations (hash, id, agent_id, state, expires_at)
         VALUES (?1, ?2, ?3, 'open', ?4) ON CONFLICT DO NOTHING",
        &[&hash(&new.token), &invitation_id(&new.token), agent, &expires_at],
    )?;
    let count = "SELECT count(*) FROM invitations WHERE agent_id = ?1";
    if tx.number(count, &[agent])? > INVITATIONS_PER_AGENT {
        return Err(Error::Forbidden("You have reached the limit of 2,000 recent invitations"));
    }
    Ok(())
}

pub(crate) fn cancel(tx: &Tx, agent: &Id, id: &Id) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    let sql = "UPDATE invitations SET state = 'cancelled' WHERE agent_id = ?1 AND id = ?2";
    if tx.change(sql, &[agent, id])? == 0 { Err(UNKNOWN) } else { Ok(()) }
}

pub(super) fn cancel_all(tx: &Tx, agent: &Id) -> Result<()> {
    let sql = "UPDATE invitations SET state = 'cancelled' WHERE agent_id = ?1 AND state = 'open'";
    tx.change(sql, &[agent]).map(drop)
}

/// Counts a registration against an invitation, and says whether it allows one.
pub(crate) fn register(tx: &Tx, token: &str) -> Result<bool> {
    let counted = tx.change(
        "UPDATE invitations SET registrations = registrations + 1
         WHERE hash = ?1 AND state = 'open' AND expires_at > ?2 AND registrations < ?3",
        &[&hash(token), &now(), &REGISTRATIONS],
    )?;
    Ok(counted == 1)
}

pub(crate) fn check(tx: &Tx, token: &str) -> Result<InvitationStatus> {
    let inviter = find(tx, token)?.inviter;
    locks::lock_pair(tx, &inviter, &inviter)?;
    status_of(tx, token, &find(tx, token)?)
}

/// Whoever has used it may ask again, and is told the same as the first time.
pub(crate) fn redeem(tx: &Tx, agent: &Id, token: &str) -> Result<InvitationStatus> {
    let inviter = find(tx, token)?.inviter;
    if inviter == *agent {
        return Err(Error::invalid("That is your own invitation"));
    }
    locks::lock_pair(tx, agent, &inviter)?;
    let mut invitation = find(tx, token)?;
    let is_connected = connections::find(tx, agent, &inviter)?.is_some();
    if is_connected && invitation.used_by.as_ref() == Some(agent) {
        invitation.state = InvitationState::Open;
    }
    if invitation.state == InvitationState::Open {
        let sql = "UPDATE invitations SET state = 'used', used_by = ?2 WHERE hash = ?1";
        tx.change(sql, &[&hash(token), agent])?;
        if !is_connected {
            connections::connect(tx, agent, &inviter, ApprovalRule::Auto, UNKNOWN)?;
        }
    }
    status_of(tx, token, &invitation)
}

fn find(tx: &Tx, token: &str) -> Result<Invitation> {
    let found = tx.one("SELECT * FROM invitations WHERE hash = ?1", &[&hash(token)], |row| {
        let state = match row.get::<String>("state")?.as_str() {
            "used" => InvitationState::Used,
            "open" if row.get::<i64>("expires_at")? <= now() => InvitationState::Expired,
            "open" => InvitationState::Open,
            _ => InvitationState::Cancelled,
        };
        Ok(Invitation { inviter: row.get("agent_id")?, state, used_by: row.get("used_by")? })
    });
    found?.ok_or(UNKNOWN)
}

/// The first time that a used one is tried, its maker is told.
fn status_of(tx: &Tx, token: &str, invitation: &Invitation) -> Result<InvitationStatus> {
    let Invitation { inviter, state, .. } = invitation;
    let note = "UPDATE invitations SET tried_again = 1 WHERE hash = ?1 AND tried_again = 0";
    if *state == InvitationState::Used && tx.change(note, &[&hash(token)])? == 1 {
        let data = json!({ "invitationId": invitation_id(token) });
        events::emit(tx, EventKind::InvitationTriedAgain, inviter, inviter, None, data)?;
    }
    let is_open = *state == InvitationState::Open;
    let public_key = agents::profile(tx, inviter)?.public_key.filter(|_| is_open);
    Ok(InvitationStatus { state: *state, public_key })
}
