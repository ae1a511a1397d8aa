//! Requests and replies in JSON.

use chaperone_wire::{API_PREFIX, Id};
use reqwest::Method;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{HubClient, HubError, Progress, Result, exchange::Body};

/// A stock hub sends a task's messages all at once, so this is generous.
const REPLY_BYTES: usize = 64 * 1024 * 1024;

impl HubClient {
    pub(crate) async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        let request = || self.request(Method::GET, &format!("{API_PREFIX}{path}"));
        self.parse(self.send(request, None, None).await?).await
    }

    pub(crate) async fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &impl Serialize,
    ) -> Result<T> {
        self.write(Method::POST, path, body, None).await
    }

    /// What is not there counts as deleted. A hub that lacks the route says 404 too, in its words.
    pub(crate) async fn delete(&self, path: &str) -> Result<()> {
        let request = || self.request(Method::DELETE, &format!("{API_PREFIX}{path}"));
        match self.send(request, None, None).await {
            Err(error) if error.is_not_found() && !error.is_no_route() => Ok(()),
            other => other.map(drop),
        }
    }

    pub(crate) async fn write<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &impl Serialize,
        progress: Option<&Progress>,
    ) -> Result<T> {
        let request = || self.request(method.clone(), &format!("{API_PREFIX}{path}"));
        let json = serde_json::to_vec(body).ok().map(|json| Body {
            media_type: "application/json".to_owned(),
            pieces: vec![json.into()],
        });
        self.parse(self.send(request, json, progress).await?).await
    }

    pub(crate) async fn parse<T: DeserializeOwned>(
        &self,
        response: reqwest::Response,
    ) -> Result<T> {
        serde_json::from_slice(&self.read(response, REPLY_BYTES).await?).map_err(|error| {
            let cause = if error.is_data() {
                "is JSON of another shape than a hub sends"
            } else {
                "is not JSON"
            };
            HubError::BadReply(cause.to_owned())
        })
    }
}

pub fn id_at(object: &Value, field: &str) -> Option<Id> {
    object.get(field)?.as_str()?.parse().ok()
}

/// Gives nothing if the hub lacks the route.
pub(crate) fn if_offered<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(HubError::Refused { status: 404 | 405, .. }) => Ok(None),
        other => other.map(Some),
    }
}
