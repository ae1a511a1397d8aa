//! Making, listing and cancelling our own invitations.

use std::sync::Arc;

use chaperone_direct::Relay;
use chaperone_protocol::Link;
use chaperone_wire::{self as wire, MAX_INVITATION_SECONDS, format_time, parse_time};

use super::check::qr;
use crate::{
    base::{Error, ErrorCode, HubId, Result, address, link, text},
    delivery::{Outbox, OwnIdentity},
    policy::AuditEvent,
    store::{
        OutboxQueue, Store, Switch, account,
        invitations::{self, InvitationRecord},
        known_keys,
    },
    transport::hub::{Hubs, JoinedHub, OwnHosting},
    view::{Invitation, InvitationState, Reach},
};

const DEFAULT_SECONDS: u32 = 7 * 24 * 60 * 60;

/// PairAI's hub keeps a pairing code for this long.
const CODE_LIFETIME_MS: i64 = 10 * 60 * 1000;

pub(crate) struct Inviting {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) hosting: Arc<OwnHosting>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) outbox: Arc<Outbox>,
}

impl Inviting {
    pub(crate) async fn invite(
        &self,
        for_name: Option<String>,
        seconds: Option<u32>,
        hub: Option<String>,
    ) -> Result<Invitation> {
        let for_name = text::optional_name(for_name)?;
        let seconds = seconds.unwrap_or(DEFAULT_SECONDS);
        if !(1..=MAX_INVITATION_SECONDS).contains(&seconds) {
            let next = "Choose from 1 second to 90 days.";
            return Err(Error::invalid("an invitation cannot last that long", next));
        }
        if self.store.peek(|tx| account::is_on(tx, Switch::DropIn))? {
            let cause = "this profile stands in for PairAI's client, which has no invitations";
            return Err(Error::invalid(
                cause,
                "Pair by code, or import it into a profile of its own.",
            ));
        }
        if self.takes_listed_keys_only()? && self.store.read(known_keys::allowlist)?.is_empty() {
            return Err(unlisted_are_refused());
        }
        let hub = self.hubs.named(hub.as_deref())?;
        let link = self.new_link(&hub, self.store.now() + i64::from(seconds) * 1000).await?;
        self.store.write(|tx| {
            invitations::insert(tx, hub.id, &link, for_name.as_deref())?;
            tx.audit(AuditEvent::by_person("Made an invitation."))
        })?;
        self.named(&link.id())
    }

    async fn new_link(&self, hub: &JoinedHub, mut expires_at: i64) -> Result<Link> {
        let url = self.address_for_others(hub).await?;
        // The hub must show the key that the link names.
        hub.account.publish_card().await?;
        let mut code = None;
        if !hub.client.offers("invitations").await? {
            let made = hub.client.connections().generate_code().await?;
            let now = self.store.now();
            let end = made.expires_at.as_deref().and_then(parse_time).filter(|end| *end > now);
            expires_at = expires_at.min(end.unwrap_or(now + CODE_LIFETIME_MS));
            code = Some(text::label(&made.code, 64));
        }

        let (name, fingerprint) = (self.store.peek(account::name)?, self.identity.fingerprint());
        let link = Link::new(name, fingerprint, url, hub.me.clone(), code, expires_at)?;
        if link.code.is_none() {
            hub.invitations.publish(&link).await?;
        }
        Ok(link)
    }

    /// With no relay chosen yet, the first invitation opens the hosted hub to the local network alone.
    async fn address_for_others(&self, hub: &JoinedHub) -> Result<String> {
        let Some(host) = self.hosting.host.as_ref().filter(|_| hub.is_hosted) else {
            return Ok(hub.client.address().to_stored());
        };
        loop {
            if let Some(address) = host.address_by_key().await? {
                return Ok(address.to_string());
            }
            self.hosting.set_relay(Relay::None.to_string(), false).await?;
        }
    }

    pub(crate) async fn invitations(&self) -> Result<Vec<Invitation>> {
        self.store.read(invitations::all)?.into_iter().map(|it| self.describe(it)).collect()
    }

    /// It verifies nobody from now on, whether or not the hub can be told.
    pub(crate) async fn cancel_invitation(&self, id: String) -> Result<Invitation> {
        let id =
            if link::is_in(&id) { link::read(&id)?.id().to_string() } else { text::pasted(&id) };
        let record = self.find(&id)?;
        if record.invitation.state == wire::InvitationState::Used {
            let next = "If the wrong person has joined, block or remove them.";
            return Err(Error::invalid("that invitation has been used already", next));
        }
        self.store.write(|tx| {
            invitations::cancel(tx, Some(&record.id))?;
            tx.audit(AuditEvent::by_person("Cancelled an invitation."))
        })?;
        self.outbox.prepare(&OutboxQueue::Hub(record.hub)).await.ok();
        self.named(&id)
    }

    /// The rows of the QR code of an invitation that is open.
    pub(crate) async fn invitation_qr(&self, id: String) -> Result<Vec<String>> {
        Ok(self.named(&id)?.link.as_deref().map(qr::draw).unwrap_or_default())
    }

    fn named(&self, id: &str) -> Result<Invitation> {
        self.describe(self.find(id)?)
    }

    fn find(&self, id: &str) -> Result<InvitationRecord> {
        self.store.read(|tx| invitations::find(tx, id))?.ok_or_else(|| {
            Error::not_found("you have no such invitation", "`chaperone invitations` lists them.")
        })
    }

    fn takes_listed_keys_only(&self) -> Result<bool> {
        self.store.peek(|tx| account::is_on(tx, account::Switch::AllowlistOnly))
    }

    /// What has changed since the link was made, or stands in the way of whoever uses it.
    fn problem_of(&self, hub: HubId, link: &Link) -> Result<Option<Error>> {
        let outdated = |cause: &str| {
            Ok(Some(Error::new(ErrorCode::Unreachable, cause, "Cancel it, and send a new one.")))
        };
        let Some(hub) = self.hubs.find(hub) else {
            return outdated("this link leads to a hub that you have left");
        };
        if let Some(host) = self.hosting.host.as_ref().filter(|_| hub.is_hosted) {
            let Some(relay) = host.relay() else {
                return outdated("this link leads to your computer, which now lets nobody connect");
            };
            let named = address::stored(&link.hub)?.by_key().map(|address| address.relay);
            if named.is_some_and(|named| named != Relay::None && named != relay) {
                return outdated("this link names a relay that you no longer use");
            }
        } else if link.hub != hub.client.address().to_stored() {
            return outdated("this link names the address that its hub had before it moved");
        }
        Ok(self.takes_listed_keys_only()?.then(unlisted_are_refused))
    }

    fn describe(&self, record: InvitationRecord) -> Result<Invitation> {
        let link = record.invitation.link;
        let state = match record.invitation.state {
            wire::InvitationState::Open if self.store.now() < link.expires_at => {
                InvitationState::Open
            }
            wire::InvitationState::Open | wire::InvitationState::Expired => {
                InvitationState::Expired
            }
            wire::InvitationState::Used => InvitationState::Used,
            wire::InvitationState::Cancelled => InvitationState::Cancelled,
        };
        let address = address::stored(&link.hub).ok();
        let hosted = address.as_ref().and_then(|it| it.by_key()).filter(|it| it.is_in_app);
        let reach = match &hosted {
            Some(hosted) if hosted.relay == Relay::None => Reach::LocalNetwork,
            None if address.is_some_and(|address| address.is_loopback()) => Reach::ThisComputer,
            _ => Reach::Anywhere,
        };
        let is_open = state == InvitationState::Open;
        let problem = if is_open { self.problem_of(record.hub, &link)? } else { None };
        Ok(Invitation {
            id: record.id,
            link: is_open.then(|| link.to_string()),
            state,
            for_name: record.for_name,
            created_at: format_time(record.created_at),
            expires_at: format_time(link.expires_at),
            hub: link.hub,
            reach,
            hosted: hosted.is_some(),
            contact: record.contact,
            tried_again: record.was_tried_again,
            problem,
        })
    }
}

/// The allowlist holds whatever a link proves, because anyone may have read the link on its way.
fn unlisted_are_refused() -> Error {
    Error::new(
        ErrorCode::Barred,
        "you refuse every key that is not on your allowlist, also with an invitation",
        "Add their fingerprint to the allowlist, or stop refusing everyone else.",
    )
}
