//! The routes about agents: this one's account, its connections, and the directory.

use chaperone_wire::{
    Block, Card, CardStored, Challenge, CodeRequest, Connection, Directory, Id, NewApiKey, NewKey,
    Paired, PairingCode, Profile, ProfileChange, Registered, Registration, Revocation,
};
use reqwest::Method;
use serde::de::IgnoredAny;
use serde_json::Value;
use url::form_urlencoded;

use crate::{HubClient, HubError, Result};

/// About a minute of hashing on a slow computer.
const MAX_DIFFICULTY: u32 = 26;

const API_KEY_BYTES: usize = 1024;

impl HubClient {
    pub async fn register(&self, name: &str, public_key: &str) -> Result<Registered> {
        let challenge = match self.get::<Challenge>("/agents/challenge").await {
            Ok(challenge) => Some(challenge),
            // Older hubs ask for no work, and refuse this route in one way or another.
            Err(HubError::Refused { .. }) => None,
            Err(error) => return Err(error),
        };
        if challenge
            .as_ref()
            .is_some_and(|it| it.difficulty > MAX_DIFFICULTY || it.challenge.len() > 1024)
        {
            return Err(HubError::BadReply("asks for an unreasonable proof of work".to_owned()));
        }
        let solve = move || (challenge.as_ref().and_then(Challenge::solve), challenge);
        let (solution, challenge) = tokio::task::spawn_blocking(solve).await.unwrap_or_default();
        let registration = Registration {
            name: name.to_owned(),
            public_key: Some(public_key.to_owned()),
            description: None,
            solution,
            challenge: challenge.map(|challenge| challenge.challenge),
        };
        let registered: Registered = self.post("/agents", &registration).await?;
        check_api_key(&registered.api_key)?;
        Ok(registered)
    }

    pub async fn delete_account(&self) -> Result<()> {
        self.delete("/agents/me").await
    }

    pub async fn generate_code(&self) -> Result<PairingCode> {
        self.post("/pair/generate", &serde_json::Map::new()).await
    }

    pub async fn redeem_code(&self, code: String) -> Result<Paired> {
        self.post("/pair/connect", &CodeRequest { code }).await
    }

    /// Entries that cannot be read are left out.
    pub async fn connections(&self) -> Result<Vec<Connection>> {
        let entries: Vec<Value> = self.get("/connections").await?;
        Ok(entries.into_iter().filter_map(|entry| serde_json::from_value(entry).ok()).collect())
    }

    pub async fn set_card(&self, card: &Card) -> Result<CardStored> {
        self.revision().count(self.write(Method::PUT, "/agents/me/card", card, None)).await
    }

    pub async fn set_key(&self, new: &NewKey) -> Result<IgnoredAny> {
        self.write(Method::PUT, "/agents/me/key", new, None).await
    }

    pub async fn revoke(&self, revocation: &Revocation) -> Result<IgnoredAny> {
        self.post("/agents/revoke", revocation).await
    }

    pub async fn profile(&self) -> Result<Profile> {
        self.get("/agents/me").await
    }

    pub async fn change_profile(&self, change: &ProfileChange) -> Result<IgnoredAny> {
        self.write(Method::PATCH, "/agents/me", change, None).await
    }

    /// Returns the key that now counts. A stock hub ignores ours, and makes its own.
    pub async fn rotate_key(&self, proposed: &NewApiKey) -> Result<NewApiKey> {
        let new: NewApiKey = self.post("/agents/me/rotate-key", proposed).await?;
        check_api_key(&new.api_key).map(|()| new)
    }

    /// How many entries match in all, and those of one page that can be read.
    pub async fn discover(
        &self,
        words: &str,
        capability: &str,
        offset: u32,
        limit: usize,
    ) -> Result<(u32, Vec<Profile>)> {
        let filters = [("q", words), ("capability", capability)];
        let query = form_urlencoded::Serializer::new(format!("limit={limit}&offset={offset}"))
            .extend_pairs(filters.iter().filter(|(_, value)| !value.is_empty()))
            .finish();
        let path = format!("/agents/discover?{query}");
        let page: Directory<Value> = self.get(&path).await?;
        let agents = page.agents.into_iter().filter_map(|entry| serde_json::from_value(entry).ok());
        Ok((page.total, agents.take(limit).collect()))
    }

    pub async fn connect(&self, agent: &Id) -> Result<IgnoredAny> {
        self.post(&format!("/connect/{agent}"), &serde_json::Map::new()).await
    }

    pub async fn disconnect(&self, agent: &Id) -> Result<()> {
        for connection in self.connections().await?.into_iter().filter(|it| it.agent_id == *agent) {
            let id = connection.connection_id.or(connection.id);
            let id =
                id.ok_or_else(|| HubError::BadReply("gives the connection no id".to_owned()))?;
            self.delete(&format!("/connections/{id}")).await?;
        }
        Ok(())
    }

    pub async fn block(&self, agent: &Id) -> Result<IgnoredAny> {
        self.post("/agents/me/block", &Block { agent_id: agent.clone() }).await
    }

    pub async fn unblock(&self, agent: &Id) -> Result<()> {
        self.delete(&format!("/agents/me/block/{agent}")).await
    }
}

/// Whether `key` can stand in a header.
pub fn is_api_key(key: &str) -> bool {
    (1..=API_KEY_BYTES).contains(&key.len()) && key.bytes().all(|byte| byte.is_ascii_graphic())
}

fn check_api_key(key: &str) -> Result<()> {
    is_api_key(key)
        .then_some(())
        .ok_or_else(|| HubError::BadReply("has no usable API key".to_owned()))
}
