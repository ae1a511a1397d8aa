//! The default hub's directory. It only helps to find someone: their key is pinned like anyone else's.

use std::sync::Arc;

use chaperone_wire::{
    ApprovalRule, Id, Profile, ProfileChange,
    limits::{ABOUT_CHARS, CAPABILITIES, NAME_CHARS},
};

use super::Contacts;
use crate::{
    base::{Error, Result, link, text},
    transport::hub::Hubs,
    view::{Contact, Directory, Listing},
};

const PAGE_AGENTS: usize = 20;

pub(crate) struct HubDirectory {
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) contacts: Arc<Contacts>,
}

impl HubDirectory {
    pub(crate) async fn directory(&self, words: String, offset: u32) -> Result<Directory> {
        link::refuse_in(&words)?;
        let (total, agents) = self
            .hubs
            .default()?
            .client
            .connections()
            .discover(&text::label(&words, 200), "", offset, PAGE_AGENTS)
            .await?;
        let listed = |agent| Listing { listed: true, ..listing_of(agent) };
        Ok(Directory { total, agents: agents.into_iter().map(listed).collect() })
    }

    pub(crate) async fn connect(&self, agent: String) -> Result<Contact> {
        super::welcome(self.connect_to(&agent).await?)
    }

    /// As [`Self::connect`], and gives the contact even if the person refuses them.
    pub(crate) async fn connect_to(&self, agent: &str) -> Result<Contact> {
        let id: Id = text::pasted(agent)
            .parse()
            .map_err(|error| Error::invalid(error, "Take the id from the directory."))?;
        let hub = self.hubs.default()?;
        hub.client.connections().connect(&id).await?;
        self.contacts.connected_to(&hub, &id).await
    }

    pub(crate) async fn listing(&self) -> Result<Listing> {
        Ok(listing_of(self.hubs.default()?.client.account().profile().await?))
    }

    pub(crate) async fn set_listing(
        &self,
        listed: bool,
        open: bool,
        description: String,
        capabilities: Vec<String>,
    ) -> Result<Listing> {
        let description = match text::line(&description) {
            empty if empty.is_empty() => empty,
            typed => text::typed_label("description", &typed, ABOUT_CHARS)?,
        };
        let words = capabilities
            .iter()
            .flat_map(|it| it.split(','))
            .filter(|it| !text::line(it).is_empty());
        let words: Vec<_> = words
            .map(|it| text::typed_label("capability", it, NAME_CHARS))
            .collect::<Result<_>>()?;
        if words.len() > CAPABILITIES {
            let next = format!("Keep {CAPABILITIES} or fewer.");
            return Err(Error::invalid(format!("those are {} capabilities", words.len()), next));
        }
        let change = ProfileChange {
            description: Some(description),
            capabilities: Some(words),
            discoverable: Some(listed),
            auto_accept: Some(open),
            // A stranger is closed to models here, so the hub need not hold their tasks as well.
            default_approval_rule: open.then_some(ApprovalRule::Auto),
            ..Default::default()
        };
        self.hubs.default()?.client.account().change_profile(&change).await?;
        self.listing().await
    }
}

pub(crate) fn listing_of(agent: Profile) -> Listing {
    let capabilities = agent.capabilities.iter().take(CAPABILITIES);
    Listing {
        name: text::label(&agent.name, NAME_CHARS),
        description: text::label(&agent.description.unwrap_or_default(), ABOUT_CHARS),
        capabilities: capabilities.map(|word| text::label(word, NAME_CHARS)).collect(),
        listed: agent.discoverable,
        open: agent.auto_accept,
        agent_id: agent.id,
    }
}
