//! Who is calling, and whether they may.

use chaperone_crypto::SecretKey;
use chaperone_vault::Keys;
use serde_json::Value;

use super::{
    access::{Access, unreadable},
    calls::Request,
};
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{Principal, in_window},
    profile::{LocalProfile, Role},
    store::{Switch, account},
};

/// Answers a call, unless the profile is locked first.
async fn answer(profile: &LocalProfile, principal: Principal, request: Request) -> Result<Value> {
    let outlasts_session = matches!(
        request,
        Request::lock {}
            | Request::status {}
            | Request::replace_key { .. }
            | Request::delete_profile { .. }
    );
    let closing =
        profile.open_session().filter(|_| !outlasts_session).map(|session| session.closing());
    let answer = request.answer(profile, principal);
    match closing {
        Some(closing) => {
            closing.run_until_cancelled(answer).await.ok_or_else(|| profile.locked())?
        }
        None => answer.await,
    }
}

/// Answers a call from this process itself.
pub(super) async fn answer_local(profile: &LocalProfile, request: Request) -> Result<Value> {
    let principal =
        if request.access() == Access::Model { Principal::Model } else { Principal::Person };
    answer(profile, principal, request).await
}

/// Any program of this user can reach the socket, a model's shell among them. So a decision is
/// never taken from it while there is a window, and otherwise only with proof.
pub(super) async fn answer_ipc(
    profile: &LocalProfile,
    request: Request,
    proof: Option<&str>,
) -> Result<Value> {
    let principal = match profile.role {
        _ if request.access() == Access::Model => Principal::Model,
        Role::App => Principal::Command,
        Role::Daemon | Role::Command => Principal::Person,
    };
    if profile.role == Role::Command && principal == Principal::Model {
        let cause = "a command has the profile, for a transfer";
        return Err(Error::new(ErrorCode::Busy, cause, "Try again when that has ended."));
    }
    if profile.role == Role::Daemon {
        profile.wait_while_opening().await;
    }
    let is_closed = is_closed_to_commands(profile, &request);
    if request.access().is_decision() || is_closed {
        if profile.role == Role::App {
            return Err(if is_closed { commands_are_off() } else { in_window() });
        }
        let expected = proof_of(&profile.session()?.services.identity.keys, &request)?;
        let given = proof.and_then(|proof| hex::decode(proof).ok());
        if !given.is_some_and(|given| expected.matches(&given)) {
            let cause = "this decision needs the vault's secret";
            return Err(Error::new(ErrorCode::Locked, cause, "Unlock the vault first."));
        }
    }
    // A model that keeps asking is no sign that a person is there.
    if principal == Principal::Person {
        profile.activity().await?;
    }
    answer(profile, principal, request).await
}

/// Shows that whoever made `request` could open the vault. It is good for no other request.
pub(super) fn proof_of(keys: &Keys, request: &Request) -> Result<SecretKey> {
    let request = serde_json::to_string(request).map_err(unreadable)?;
    Ok(keys.store.derive("decisions").derive(&request))
}

/// Whether `request` could read or send, and the person has stopped commands from doing so.
fn is_closed_to_commands(profile: &LocalProfile, request: &Request) -> bool {
    let is_harmless = matches!(
        request,
        Request::model { .. }
            | Request::supervision {}
            | Request::show { .. }
            | Request::show_link { .. }
            | Request::lock {}
            | Request::resume { .. }
    );
    let session = profile.open_session().filter(|_| !is_harmless);
    session.is_some_and(|it| {
        it.services.store.peek(|tx| account::is_on(tx, Switch::Commands)) != Ok(true)
    })
}

fn commands_are_off() -> Error {
    let cause = "the app is running, and is set to take no commands";
    Error::new(ErrorCode::InWindow, cause, "Use its window, or change that under Your AI, Rules.")
}
