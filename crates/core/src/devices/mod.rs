//! Linked devices: browsers from which the person supervises their AI while away from the computer.
//!
//! This file has the person's calls on the computer. [`listening`] waits for each device on a hub,
//! [`connection`] runs one encrypted channel, [`admission`] says who is at its other end, and
//! [`calls`] is all that a device can then do. [`push`] tells it that something waits.

mod admission;
mod calls;
mod connection;
mod listening;
mod push;
mod queries;

use std::sync::Arc;

use chaperone_crypto::device;
use chaperone_wire::format_time;
use url::Url;

use self::admission::LINK_MS;
pub(crate) use self::{calls::DeviceCalls, listening::DeviceChannels, queries::forget_all};
use crate::{
    base::{Error, ErrorCode, Result, address, text},
    contacts::check::qr,
    policy::AuditEvent,
    store::{DomainEvent, Store, Tx},
    transport::hub::{Hubs, JoinedHub},
    view::{Device, DeviceLink, DeviceSetup, DeviceState},
};

const MAX_DEVICES: usize = 10;

pub(crate) struct Devices {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
}

/// Where a device gets its page, and which hub carries its channel.
pub(crate) struct DeviceRoute {
    pub(crate) page: Url,
    /// Whether any of the person's hubs serves that.
    pub(crate) is_page_on_hub: bool,
    hub: Arc<JoinedHub>,
}

impl Devices {
    pub(crate) async fn devices(&self) -> Result<Vec<Device>> {
        let all = self.store.read(queries::all)?;
        all.iter().filter(|it| it.state != DeviceState::Unused).map(|it| it.view()).collect()
    }

    pub(crate) async fn device_setup(&self) -> Result<DeviceSetup> {
        let last_page = self.last_page()?;
        Ok(match self.carrier(None).await {
            Ok((_, hub_page)) => DeviceSetup { problem: None, last_page, hub_page },
            Err(problem) => DeviceSetup { problem: Some(problem), last_page, hub_page: None },
        })
    }

    pub(crate) async fn link_device(
        &self,
        page: Option<String>,
        hub: Option<String>,
    ) -> Result<DeviceLink> {
        let route = self.route(page.as_deref(), hub.as_deref()).await?;
        let expires_at = self.store.now() + LINK_MS;
        let record = self.store.write(|tx| {
            let in_use = [DeviceState::Pending, DeviceState::Linked];
            if queries::all(tx)?.iter().filter(|it| in_use.contains(&it.state)).count()
                >= MAX_DEVICES
            {
                return Err(Error::invalid("ten devices are linked already", "Revoke one."));
            }
            tx.audit(AuditEvent::by_person(format!(
                "Made a link for a device, to {}.",
                route.page
            )))?;
            queries::insert(tx, route.hub.id, &route.page, expires_at)
        })?;
        // A browser sends no server what follows the #.
        let fields = url::form_urlencoded::Serializer::new(String::new())
            .append_pair("v", "1")
            .append_pair(
                "channel",
                &format!("{}/channels/{}/{}", route.hub.url(), route.hub.me, record.id),
            )
            .append_pair("key", &hex::encode(device::public_key(&record.own_key)?))
            .append_pair("secret", &hex::encode(record.link_secret().expose_secret()))
            .finish();
        let link = format!("{}#{fields}", route.page);
        Ok(DeviceLink {
            id: record.id,
            qr: qr::draw(&link),
            expires_at: format_time(expires_at),
            page_is_on_hub: route.is_page_on_hub,
            is_local: route.hub.client.address().is_loopback(),
            link,
        })
    }

    pub(crate) async fn approve_device(&self, id: String, fingerprint: String) -> Result<Device> {
        let typed = text::pasted(&fingerprint).to_lowercase();
        let typed: String = typed.chars().filter(|it| it.is_alphanumeric()).collect();
        self.store.write(|tx| {
            let device = queries::named(tx, &id)?.view()?;
            if device.state != DeviceState::Pending {
                let next = "To add a device, make a new link.";
                return Err(Error::invalid("that device does not wait for approval", next));
            }
            if typed != device.fingerprint {
                let next =
                    "Type all twelve digits that the device shows. If they differ, revoke it.";
                let cause = "that is not this device's fingerprint";
                return Err(Error::new(ErrorCode::FingerprintMismatch, cause, next));
            }
            queries::set_linked(tx, &device.id)?;
            let text = format!("Linked the device {} ({}).", device.name, device.fingerprint);
            tx.audit(AuditEvent::by_person(text))?;
            Ok(Device { state: DeviceState::Linked, ..device })
        })
    }

    /// This also cancels a link that has not been used.
    pub(crate) async fn revoke_device(&self, id: String) -> Result<Device> {
        self.store.write(|tx| {
            let device = queries::named(tx, &id)?.view()?;
            if matches!(device.state, DeviceState::Pending | DeviceState::Linked) {
                tx.audit(AuditEvent::by_person(format!("Revoked the device {}.", device.name)))?;
            }
            queries::revoke(tx, &device.id)?;
            Ok(Device { state: DeviceState::Revoked, push_service: None, ..device })
        })
    }

    pub(crate) async fn route(&self, page: Option<&str>, hub: Option<&str>) -> Result<DeviceRoute> {
        let (hub, hub_page) = self.carrier(hub).await?;
        let typed = page.filter(|it| !it.trim().is_empty()).map(str::to_owned);
        let page = typed.or(self.last_page()?).or(hub_page).ok_or_else(|| {
            let next = "Put Chaperone's page for devices at an https address that you trust, and \
                        give that address.";
            Error::invalid("no address is known for the page that the device will run", next)
        })?;
        let page = address::of_device_page(&page)?;
        let is_page_on_hub =
            self.hubs.all().iter().any(|it| it.client.address().url().origin() == page.origin());
        Ok(DeviceRoute { page, is_page_on_hub, hub })
    }

    fn last_page(&self) -> Result<Option<String>> {
        Ok(self.store.read(queries::all)?.pop().map(|it| it.page))
    }

    /// A hub that a browser can reach and that has channels, and the page that it serves, if any.
    async fn carrier(&self, named: Option<&str>) -> Result<(Arc<JoinedHub>, Option<String>)> {
        let mut hubs = vec![self.hubs.named(named)?];
        hubs.extend(self.hubs.all().into_iter().filter(|_| named.is_none()));
        hubs.sort_by_key(|hub| hub.client.address().is_loopback());
        let mut failure = None;
        for hub in hubs.into_iter().filter(|hub| is_for_browsers(hub)) {
            match hub.client.extensions().await {
                Ok(names) if names.iter().any(|it| it == "device-channels") => {
                    let has_page = names.iter().any(|it| it == "device-page");
                    let page = has_page.then(|| format!("{}/device/", hub.url()));
                    return Ok((hub, page));
                }
                Ok(_) => {}
                Err(error) => failure = Some(error.into()),
            }
        }
        Err(failure.unwrap_or_else(|| {
            let next = "A device needs an always-on Chaperone hub, of this version or later, at an \
                        https address. Add one to your hubs.";
            Error::invalid("a browser can reach none of your hubs", next)
        }))
    }
}

fn is_for_browsers(hub: &JoinedHub) -> bool {
    let address = hub.client.address();
    let is_secure = address.url().scheme() == "https" || address.is_loopback();
    !hub.is_hosted && address.by_key().is_none() && is_secure
}

pub(crate) fn on_event(tx: &Tx, event: &DomainEvent) -> Result<()> {
    match event {
        // Whoever has stolen the history has this computer's end of each channel too.
        DomainEvent::OwnKeyRevoked => {
            queries::all(tx)?.iter().try_for_each(|it| queries::revoke(tx, &it.id))
        }
        DomainEvent::HubRemoved { hub } => {
            let mut carried = queries::all(tx)?.into_iter().filter(|it| it.hub == *hub);
            carried.try_for_each(|it| queries::revoke(tx, &it.id))
        }
        _ => Ok(()),
    }
}
