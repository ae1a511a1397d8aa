//! The routes for this agent's own account.

use chaperone_wire::{
    AccountRecovery, Card, CardStored, Challenge, NewApiKey, NewKey, Profile, ProfileChange,
    Registered, Registration, RelayKey, Revocation, StorageUse,
};
use reqwest::Method;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use crate::{HubClient, HubError, Result, json::if_offered};

/// About a minute of hashing on a slow computer.
const MAX_DIFFICULTY: u32 = 26;

const API_KEY_BYTES: usize = 1024;

#[derive(Clone, Copy)]
pub struct AccountRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn account(&self) -> AccountRoutes<'_> {
        AccountRoutes { hub: self }
    }
}

impl AccountRoutes<'_> {
    pub async fn register(self, name: &str, public_key: &str) -> Result<Registered> {
        let challenge = match self.hub.get::<Challenge>("/agents/challenge").await {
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
        let registered: Registered = self.hub.post("/agents", &registration).await?;
        check_api_key(&registered.api_key)?;
        Ok(registered)
    }

    pub async fn delete(self) -> Result<()> {
        self.hub.delete("/agents/me").await
    }

    pub async fn profile(self) -> Result<Profile> {
        self.hub.get("/agents/me").await
    }

    pub async fn change_profile(self, change: &ProfileChange) -> Result<IgnoredAny> {
        self.hub.write(Method::PATCH, "/agents/me", change, None).await
    }

    /// Returns the profile as it then is. A hub ignores the fields that it does not know.
    pub async fn patch_profile(self, change: &Map<String, Value>) -> Result<Value> {
        self.hub.write(Method::PATCH, "/agents/me", change, None).await
    }

    pub async fn set_card(self, card: &Card) -> Result<CardStored> {
        self.hub.revision().count(self.hub.write(Method::PUT, "/agents/me/card", card, None)).await
    }

    pub async fn set_key(self, new: &NewKey) -> Result<IgnoredAny> {
        self.hub.write(Method::PUT, "/agents/me/key", new, None).await
    }

    pub async fn revoke(self, revocation: &Revocation) -> Result<IgnoredAny> {
        self.hub.post("/agents/revoke", revocation).await
    }

    /// Returns the key that now counts. A stock hub ignores ours, and makes its own.
    pub async fn rotate_key(self, proposed: &NewApiKey) -> Result<NewApiKey> {
        let new: NewApiKey = self.hub.post("/agents/me/rotate-key", proposed).await?;
        check_api_key(&new.api_key).map(|()| new)
    }

    pub async fn recover(self, request: &AccountRecovery) -> Result<IgnoredAny> {
        self.hub.post("/agents/recover", request).await
    }

    /// Has the hub, as a relay, carry packets to and from this key.
    pub async fn set_relay_key(self, key: String) -> Result<Option<IgnoredAny>> {
        if_offered(
            self.hub.write(Method::PUT, "/agents/me/relay-key", &RelayKey { key }, None).await,
        )
    }

    pub async fn storage(self) -> Result<Option<StorageUse>> {
        if_offered(self.hub.get("/agents/me/storage").await)
    }

    pub async fn export(self) -> Result<Option<Value>> {
        if_offered(self.hub.get("/agents/me/export").await)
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
