//! Routes that PairAI's tools use, and that a hub may well lack. Each then gives nothing.

use std::time::SystemTime;

use chaperone_wire::{Id, RelayKey, Release, StorageUse};
use reqwest::{Method, header::DATE};
use serde::de::IgnoredAny;
use serde_json::{Map, Value, json};

use crate::{HubClient, HubError, Result, id_at};

impl HubClient {
    /// The tasks that the hub itself holds for approval.
    pub async fn held_tasks(&self) -> Result<Vec<Id>> {
        let tasks: Option<Vec<Value>> = if_offered(self.get("/approvals").await)?;
        Ok(tasks.iter().flatten().filter_map(|task| id_at(task, "id")).collect())
    }

    pub async fn approve_task(&self, task: &Id) -> Result<IgnoredAny> {
        self.post(&format!("/approvals/{task}/approve"), &Map::new()).await
    }

    pub async fn report_usage(&self, task: &Id, cost: f64) -> Result<Option<IgnoredAny>> {
        if_offered(self.post(&format!("/tasks/{task}/usage"), &json!({ "cost": cost })).await)
    }

    /// Whether the hub says that it has this addition to PairAI's protocol.
    pub async fn offers(&self, extension: &str) -> Result<bool> {
        Ok(self.extensions().await?.iter().any(|name| name == extension))
    }

    pub async fn extensions(&self) -> Result<Vec<String>> {
        let about: Option<Value> = if_offered(self.get("/hub").await)?;
        let names = about.as_ref().and_then(|about| about.get("extensions")?.as_array());
        Ok(names.into_iter().flatten().filter_map(|it| Some(it.as_str()?.to_owned())).collect())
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

    /// Has the hub, as a relay, carry packets to and from this key.
    pub async fn set_relay_key(&self, key: String) -> Result<Option<IgnoredAny>> {
        if_offered(self.write(Method::PUT, "/agents/me/relay-key", &RelayKey { key }, None).await)
    }

    pub async fn storage(&self) -> Result<Option<StorageUse>> {
        if_offered(self.get("/agents/me/storage").await)
    }

    /// Lets the hub delete a task once the other party has said the same.
    pub async fn release_task(&self, task: &Id, through: Option<Id>) -> Result<()> {
        self.release(&format!("/tasks/{task}/release"), &Release { through }).await
    }

    pub async fn release_file(&self, file: &Id) -> Result<()> {
        self.release(&format!("/files/{file}/release"), &Map::new()).await
    }

    async fn release(&self, path: &str, body: &impl serde::Serialize) -> Result<()> {
        if_offered::<IgnoredAny>(self.write(Method::POST, path, body, None).await).map(drop)
    }

    pub async fn export(&self) -> Result<Option<Value>> {
        if_offered(self.get("/agents/me/export").await)
    }

    /// Returns the profile as it then is. A hub ignores the fields that it does not know.
    pub async fn patch_profile(&self, change: &Map<String, Value>) -> Result<Value> {
        self.write(Method::PATCH, "/agents/me", change, None).await
    }

    /// Each connection as its own id and the other agent's.
    pub async fn connection_ids(&self) -> Result<Vec<(Id, Id)>> {
        let connections = self.connections().await?.into_iter();
        Ok(connections.filter_map(|it| Some((it.connection_id.or(it.id)?, it.agent_id))).collect())
    }
}

fn if_offered<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(HubError::Refused { status: 404 | 405, .. }) => Ok(None),
        other => other.map(Some),
    }
}
