//! The page's calls that the person must confirm outside the page: those that write the private key
//! out or leave it unprotected, those that lead to an address which the profile does not use yet,
//! and those that let other computers connect.

pub use chaperone_direct::Relay;

use url::Url;

use super::{Profile, calls::Request};
use crate::{
    base::{Result, address, link, shown},
    contacts::contact_to_move,
    networks::registered_endpoint,
    policy::in_window,
    supervision::bridge::pairai_config,
    view::{
        BridgeSettings, Id, NetworkName,
        choices::{HubChoice, Protection},
    },
};

/// What a call would do. Paths are fit to show, and addresses are as they will be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Confirmation {
    ExportKey {
        folder: String,
        has_password: bool,
    },
    BackUp {
        folder: String,
        is_daily: bool,
    },
    /// Give the files in a saved folder that could run by themselves their own names.
    EnableFiles {
        folder: String,
    },
    /// The addresses in a backup are not known until it is opened.
    Restore {
        file: String,
    },
    Connect {
        to: Server,
        address: Url,
    },
    /// Use an invitation from `name`, which leads to a new hub.
    Join {
        /// So that a yes to one link is no yes to another that reads the same.
        invitation: Id,
        name: String,
        /// Who is contacted, in words that fit into a sentence.
        contacted: String,
        /// The contact who would move there.
        moves: Option<String>,
    },
    /// Send the API key of the hub at `from` to a new address.
    MoveHub {
        from: Url,
        to: Url,
    },
    DeleteProfile {
        folder: String,
        on_hubs: bool,
    },
    /// Make a link for a device, which will run the page at this address.
    LinkDevice {
        page: String,
        is_on_hub: bool,
    },
    /// Move the keys to a file with no encryption.
    UsePlainFile,
    /// Let other computers reach the hub that this profile hosts.
    ShareHub,
    /// Let invited people reach that hub by its key.
    ListenByKey(Relay),
    /// Let other computers reach the ACE listener.
    ShareAceListener,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Server {
    Hub,
    ModelProvider,
    Hypha,
    AceEndpoint,
}

impl Profile {
    /// An address that cannot be read is an error here, so that none passes unasked.
    pub(super) async fn confirmation_for(&self, request: &Request) -> Result<Option<Confirmation>> {
        Ok(match request {
            Request::export_key { path, password, .. } => Some(Confirmation::ExportKey {
                folder: shown(path),
                has_password: password.as_ref().is_some_and(|it| !it.0.trim().is_empty()),
            }),
            Request::back_up { path, .. } | Request::back_up_daily { path, .. } => {
                let is_daily = matches!(request, Request::back_up_daily { .. });
                Some(Confirmation::BackUp { folder: shown(path), is_daily })
            }
            Request::enable_files { task, file } => {
                let path = self.file(task.clone(), file.clone()).await?.and_then(|it| it.path);
                Some(Confirmation::EnableFiles { folder: shown(path.unwrap_or_default().as_ref()) })
            }
            Request::restore { path, .. } => Some(Confirmation::Restore { file: shown(path) }),
            Request::set_level { protection: Protection::File, .. } => {
                Some(Confirmation::UsePlainFile)
            }

            Request::delete_profile { on_hubs } => {
                let folder = shown(&self.local().ok_or_else(in_window)?.environment.folder);
                Some(Confirmation::DeleteProfile { folder, on_hubs: *on_hubs })
            }

            Request::link_device { page, hub } => {
                let session = self.local().ok_or_else(in_window)?.session()?;
                let route = session.devices.route(page.as_deref(), hub.as_deref()).await?;
                Some(Confirmation::LinkDevice {
                    is_on_hub: route.is_page_on_hub,
                    page: route.page.into(),
                })
            }

            Request::share_hub { shared: true } => Some(Confirmation::ShareHub),
            Request::set_relay { relay, allow_http } if !address::is_off(relay) => {
                Some(Confirmation::ListenByKey(address::of_relay(relay, *allow_http)?.0))
            }
            Request::invite { hub, .. } => self.first_invitation(hub.as_deref())?,
            Request::listen_for_ace { port: Some(_), shared: true } => {
                Some(Confirmation::ShareAceListener)
            }

            Request::set_up { hub, .. }
            | Request::create { hub, .. }
            | Request::import_key { hub, .. }
            | Request::import_text { hub, .. } => match hub {
                HubChoice::Host { shared, .. } => shared.then_some(Confirmation::ShareHub),
                HubChoice::Join { url, allow_http } => joining(url, *allow_http)?,
            },
            Request::import_found { number, allow_http, .. } => {
                let profile = self.local().ok_or_else(in_window)?;
                joining(&profile.found_hub(*number)?, *allow_http)?
            }

            Request::add_hub { url, allow_http } => joining(url, *allow_http)?,
            Request::move_hub { old, new, allow_http } => Some(Confirmation::MoveHub {
                from: address::of_hub(old, true)?.url().clone(),
                to: address::of_hub(new, *allow_http)?.url().clone(),
            }),
            Request::create_and_join { link, allow_http, .. }
            | Request::join { link, allow_http, .. } => self.invited(link, *allow_http)?,

            Request::set_bridge { settings, .. } => self.new_provider(settings).await?,
            Request::use_local_ai { url, .. } => {
                self.new_provider(&BridgeSettings { url: url.clone(), ..Default::default() })
                    .await?
            }
            Request::import_bridge { path, url } => {
                let (mut settings, _) = pairai_config::read(path)?;
                settings.url = url.clone().unwrap_or(settings.url);
                self.new_provider(&settings).await?
            }

            Request::join_hypha { url, allow_http, .. } => {
                let server = address::of_hypha(url, *allow_http)?;
                let is_new = self.hypha().await?.server != Some(server.to_string());
                is_new.then(|| connect(Server::Hypha, server.url()))
            }

            Request::add_ace_contact { path } => {
                registered_endpoint(path)?.map(|endpoint| connect(Server::AceEndpoint, &endpoint))
            }
            Request::set_address { contact, address, allow_http } => {
                self.new_endpoint(contact, address, *allow_http).await?
            }
            _ => None,
        })
    }

    fn invited(&self, pasted: &str, allow_http: bool) -> Result<Option<Confirmation>> {
        let link = link::read(pasted)?;
        let (address, mut moves) = (address::of_hub(&link.hub, allow_http)?, None);
        if let Some(session) = self.local().and_then(|profile| profile.open_session()) {
            moves = contact_to_move(&session.services.store, &link)?;
            // A known key with another relay is a new party too.
            let hub = session.services.hubs.at(&address);
            if moves.is_none() && hub.is_some_and(|hub| hub.client.address().url() == address.url())
            {
                return Ok(None);
            }
        }
        let (name, contacted) = (link::inviter_name(&link), address::contacted(&address));
        Ok(Some(Confirmation::Join { invitation: link.id(), name, contacted, moves }))
    }

    /// The first invitation to the hosted hub opens a port.
    fn first_invitation(&self, hub: Option<&str>) -> Result<Option<Confirmation>> {
        let session = self.local().ok_or_else(in_window)?.session()?;
        let is_closed = session.hosting.host.as_ref().is_some_and(|host| host.relay().is_none());
        let opens = is_closed && session.services.hubs.named(hub)?.is_hosted;
        Ok(opens.then_some(Confirmation::ListenByKey(Relay::None)))
    }

    async fn new_provider(&self, settings: &BridgeSettings) -> Result<Option<Confirmation>> {
        let provider = address::of_provider(&settings.url, settings.allow_http)?;
        let is_new = self.bridge().await?.settings.url != provider.to_string();
        Ok(is_new.then(|| connect(Server::ModelProvider, provider.url())))
    }

    /// A Hypha contact's address is a service on the server that has been joined already.
    async fn new_endpoint(
        &self,
        contact: &str,
        typed: &str,
        allow_http: bool,
    ) -> Result<Option<Confirmation>> {
        let contact = self.find_contact(contact.to_owned()).await?;
        if contact.network != NetworkName::Ace || typed.trim().is_empty() {
            return Ok(None);
        }
        let endpoint = address::of_endpoint(typed, allow_http)?;
        let is_new = contact.address.as_deref() != Some(endpoint.url().as_str());
        Ok(is_new.then(|| connect(Server::AceEndpoint, endpoint.url())))
    }
}

fn joining(hub: &str, allow_http: bool) -> Result<Option<Confirmation>> {
    Ok(Some(connect(Server::Hub, address::of_hub(hub, allow_http)?.url())))
}

fn connect(to: Server, address: &Url) -> Confirmation {
    Confirmation::Connect { to, address: address.clone() }
}
