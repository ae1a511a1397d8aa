//! What can be told of a link before this profile has anything to do with its hub.

use chaperone_crypto::{Fingerprint, JoinOutcome, PublicKey};
use chaperone_hub_client::{Address, HubClient, HubError};
use chaperone_protocol::Link;
use chaperone_wire::{InvitationState, InvitationStatus, format_time};

use crate::{
    base::{Error, Result, address, blocking, link, text},
    contacts::check::qr,
    delivery::{DeliveryError, DeliveryResult, introductions},
    policy::{ContactRecord, Key},
    store::{Store, contacts},
    view::Pasted,
};

/// Tells a link, a hub's address and a pairing code apart, whatever text is around them.
pub(crate) fn recognise(pasted: &str, store: Option<&Store>) -> Result<Pasted> {
    if link::is_in(pasted) {
        let link = link::read(pasted)?;
        let address = address::of_hub(&link.hub, true)?;
        return Ok(Pasted::Link {
            name: link::inviter_name(&link),
            fingerprint: link.fingerprint.to_string(),
            host: address::contacted(&address),
            plain_http: address::of_hub(&link.hub, false).is_err(),
            moves: store.map_or(Ok(None), |store| contact_to_move(store, &link))?,
            expires_at: format_time(link.expires_at),
        });
    }
    let (line, address) = (text::pasted(pasted), address::of_hub(pasted, true));
    // A mail with a code may also say where to get the app, which is no hub.
    if let Some(code) = line.split_whitespace().filter_map(whole_code).max_by_key(String::len)
        && line.contains("://")
    {
        return Ok(Pasted::Code { code });
    }
    // A code is a valid host name too, and "hub.example:7420" would pass as a code.
    let is_address = |address: &Address| {
        let url = address.url();
        line.contains("://") || url.port().is_some() || url.authority().contains('.')
    };
    match (address, text::pairing_code(pasted)) {
        (Ok(address), _) if is_address(&address) => {
            Ok(Pasted::Address { url: address.with_invitation() })
        }
        (_, Ok(code)) => Ok(Pasted::Code { code }),
        _ => Err(Error::invalid(
            "that is not an invitation link, a pairing code or a hub's address",
            "A link starts with chaperone://invite/. A code looks like JADE-RAVEN-4821.",
        )),
    }
}

/// The pairing code that `word` is, but for the punctuation around it.
fn whole_code(word: &str) -> Option<String> {
    let word = word.trim_matches(|c: char| !c.is_ascii_alphanumeric());
    let is_dash = |c: char| c == '-' || ('\u{2010}'..='\u{2015}').contains(&c);
    let word = word.replace(is_dash, "-");
    text::pairing_code(&word).ok().filter(|code| code.eq_ignore_ascii_case(&word))
}

/// The link in a screenshot or photograph of an invitation's QR code.
pub(crate) fn link_in_picture(picture: &[u8]) -> Result<String> {
    blocking(|| qr::read(picture))?.into_iter().find(|code| link::is_in(code)).ok_or_else(|| {
        let next = "Use a picture of the code that is shown beside their link.";
        Error::invalid("the QR code in that picture is not an invitation", next)
    })
}

/// What the person calls the contact who has the link's key, if they are not where it leads.
pub(crate) fn contact_to_move(store: &Store, link: &Link) -> Result<Option<String>> {
    let records = store.read(contacts::all)?;
    let has_key = |record: &&ContactRecord| {
        record.pin.pinned().map(Key::fingerprint) == Some(link.fingerprint)
    };
    let known =
        records.iter().filter(has_key).find(|record| record.hub_agent() != Some(&link.agent_id));
    Ok(known.map(|record| record.label().to_owned()))
}

/// Where to register, if the link has not expired.
pub(super) fn address_of(link: &Link, allow_http: bool, now: i64) -> Result<Address> {
    if now >= link.expires_at {
        let mut expired = refusal(link, JoinOutcome::Expired);
        expired.next += " If it is new, check this computer's date.";
        return Err(expired);
    }
    let address = address::of_hub(&link.hub, allow_http)?;
    Ok(if link.code.is_some() { address } else { address.invited_by(&link.token()) })
}

/// Asks the link's hub about it, so that no profile is made for one that cannot work. Returns where
/// a new profile is to register, or nothing if that hub cannot be its own: it is away just now, or
/// it is in the inviter's app.
pub(crate) async fn check_ahead(
    link: &Link,
    allow_http: bool,
    now: i64,
) -> Result<Option<Address>> {
    let address = address_of(link, allow_http, now)?;
    match check_on_hub(link, &address).await {
        Ok(()) => Ok(Some(address).filter(|address| !address.is_in_app())),
        Err(error) if may_pass(&error) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

pub(super) async fn check_on_hub(link: &Link, address: &Address) -> DeliveryResult<()> {
    let client = HubClient::new(Address::new(address.url().clone()), None)?;
    if link.code.is_none() {
        return check_status(link, client.invitations().check(link.token()).await);
    }
    // A code cannot be looked at, so this only finds out whether the hub is up.
    match client.offers("invitations").await {
        Ok(_) | Err(HubError::Refused { .. }) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

/// The hub's word can only end a join. It never verifies anyone.
pub(super) fn check_status(
    link: &Link,
    reply: Result<InvitationStatus, HubError>,
) -> DeliveryResult<()> {
    let outcome = match reply {
        Ok(InvitationStatus { state: InvitationState::Open, public_key }) => {
            let shown = public_key.and_then(|pem| PublicKey::from_pem(&pem).ok());
            return check_key(link, shown.map(|key| key.fingerprint()));
        }
        Ok(InvitationStatus { state: InvitationState::Used, .. }) => JoinOutcome::Used,
        Ok(InvitationStatus { state: InvitationState::Expired, .. }) => JoinOutcome::Expired,
        Ok(InvitationStatus { state: InvitationState::Cancelled, .. }) => JoinOutcome::Cancelled,
        Err(error) if error.is_not_found() => JoinOutcome::Unknown,
        Err(error) => return Err(error.into()),
    };
    Err(DeliveryError::Refused(refusal(link, outcome)))
}

pub(super) fn check_key(link: &Link, shown: Option<Fingerprint>) -> DeliveryResult<()> {
    if shown != Some(link.fingerprint) {
        return Err(DeliveryError::Refused(introductions::wrong_key(&link::inviter_name(link))));
    }
    Ok(())
}

/// Whether the hub is only away, as a hosted one is while its owner's computer is off.
pub(super) fn may_pass(error: &DeliveryError) -> bool {
    matches!(
        error,
        DeliveryError::Hub(
            HubError::Unreachable { .. }
                | HubError::HostAway { .. }
                | HubError::UntrustedRelay { .. }
                | HubError::RateLimited(_)
                | HubError::Failed { .. }
        )
    )
}

fn refusal(link: &Link, outcome: JoinOutcome) -> Error {
    introductions::explain(outcome, &link::inviter_name(link))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_and_an_address_are_told_apart() {
        let read = |pasted| match recognise(pasted, None) {
            Ok(Pasted::Code { code }) => format!("code {code}"),
            Ok(Pasted::Address { url }) => format!("address {url}"),
            other => format!("{:?}", other.map_err(|error| error.code)),
        };
        for pasted in [
            "JADE-RAVEN-4821",
            "“jade-raven-4821.”",
            "> My code is:\r\n> jade raven 4821.",
            "See https://example.invalid/get-it-42 in 10 minutes. My code is JADE–RAVEN–4821.",
        ] {
            assert_eq!(read(pasted), "code JADE-RAVEN-4821");
        }
        for pasted in
            ["hub.example:7420", "Use <https://hub.example:7420/>.\nThanks, until March 2027"]
        {
            assert_eq!(read(pasted), "address https://hub.example:7420");
        }
        for pasted in ["", "hello", "chaperone://invite/aeaa"] {
            assert_eq!(read(pasted), "Err(Invalid)");
        }
    }
}
