//! The routes for this agent's events.

use chaperone_wire::{Ack, EventPage};
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::{HubClient, Result};

#[derive(Clone, Copy)]
pub struct EventRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn events(&self) -> EventRoutes<'_> {
        EventRoutes { hub: self }
    }
}

impl EventRoutes<'_> {
    pub async fn after(self, after: i64) -> Result<EventPage<Value>> {
        self.hub.get(&format!("/events?after={after}")).await
    }

    /// How far this agent's events have been acknowledged, by whichever client.
    pub async fn acknowledged(self) -> Result<i64> {
        let page: EventPage<Value> = self.hub.get("/events").await?;
        Ok(first_id(&page).map_or(page.cursor, |id| id.saturating_sub(1)))
    }

    pub async fn first_unacknowledged(self) -> Result<Option<i64>> {
        Ok(first_id(&self.hub.get("/events").await?))
    }

    pub async fn acknowledge(self, cursor: i64) -> Result<IgnoredAny> {
        self.hub.revision().count(self.hub.post("/events/ack", &Ack { cursor })).await
    }
}

fn first_id(page: &EventPage<Value>) -> Option<i64> {
    page.events.first()?.get("id")?.as_i64()
}
