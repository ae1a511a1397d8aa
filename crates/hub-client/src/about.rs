//! What the hub says of itself, and what can be found out about the way to it.

use std::time::SystemTime;

use chaperone_wire::Id;
use reqwest::{Method, header::DATE};
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::{HubClient, HubError, Result, json::if_offered};

impl HubClient {
    /// Whether the hub says that it has this addition to PairAI's protocol.
    pub async fn offers(&self, extension: &str) -> Result<bool> {
        Ok(self.extensions().await?.iter().any(|name| name == extension))
    }

    pub async fn extensions(&self) -> Result<Vec<String>> {
        let about: Option<Value> = if_offered(self.get("/hub").await)?;
        let names = about.as_ref().and_then(|about| about.get("extensions")?.as_array());
        Ok(names.into_iter().flatten().filter_map(|it| Some(it.as_str()?.to_owned())).collect())
    }

    /// The most that the hub keeps for one agent, if it says.
    pub async fn storage_limit(&self) -> Option<u64> {
        self.get::<Value>("/hub").await.ok()?.get("storageBytesPerAgent")?.as_u64()
    }

    /// Signs in, and returns the time that the hub puts on its reply, if it puts any.
    pub async fn time(&self) -> Result<Option<SystemTime>> {
        let reply = self.send(|| self.request(Method::GET, "/agents/me"), None, None).await?;
        let date = reply.headers().get(DATE).and_then(|it| it.to_str().ok());
        Ok(date.and_then(|it| httpdate::parse_http_date(it).ok()))
    }

    /// Whether whatever stands in front of the hub lets a request of this size through. The request
    /// names a task that does not exist, so the hub itself refuses it.
    pub async fn lets_through(&self, bytes: usize) -> Result<bool> {
        let path = format!("/tasks/{}/files/json", Id::random());
        match self.post::<IgnoredAny>(&path, &" ".repeat(bytes)).await {
            Err(HubError::SizeLimitInFront) => Ok(false),
            Ok(_) | Err(HubError::Refused { .. }) => Ok(true),
            Err(error) => Err(error),
        }
    }
}
