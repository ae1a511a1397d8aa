//! The routes for tasks.

use chaperone_wire::{Id, NewTask, Release, StatusChange, TaskStatus, parse_time};
use reqwest::Method;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Map, Value, json};

use crate::{HubClient, Result, id_at, json::if_offered};

#[derive(Clone, Copy)]
pub struct TaskRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn tasks(&self) -> TaskRoutes<'_> {
        TaskRoutes { hub: self }
    }
}

impl TaskRoutes<'_> {
    pub async fn create(self, task: &NewTask) -> Result<IgnoredAny> {
        self.hub.revision().count(self.hub.post("/tasks", task)).await
    }

    /// The ids of all our tasks, oldest first.
    pub async fn ids(self) -> Result<Vec<Id>> {
        let mut tasks: Vec<Value> = self.hub.get("/tasks").await?;
        tasks
            .sort_by_key(|task| task.get("createdAt").and_then(Value::as_str).and_then(parse_time));
        Ok(tasks.iter().filter_map(|task| id_at(task, "id")).collect())
    }

    /// Gives nothing for a task that the hub says it does not have.
    pub async fn get<T: DeserializeOwned>(self, id: &Id) -> Result<Option<T>> {
        match self.hub.get(&format!("/tasks/{id}")).await {
            Err(error) if error.is_not_found() => Ok(None),
            other => other.map(Some),
        }
    }

    pub async fn set_status(self, id: &Id, status: TaskStatus) -> Result<IgnoredAny> {
        let (path, change) = (format!("/tasks/{id}"), StatusChange { status });
        self.hub.revision().count(self.hub.write(Method::PATCH, &path, &change, None)).await
    }

    pub async fn delete(self, id: &Id) -> Result<()> {
        self.hub.delete(&format!("/tasks/{id}")).await
    }

    /// Lets the hub delete a task once the other party has said the same.
    pub async fn release(self, task: &Id, through: Option<Id>) -> Result<()> {
        let reply = self.hub.post(&format!("/tasks/{task}/release"), &Release { through }).await;
        if_offered::<IgnoredAny>(reply).map(drop)
    }

    /// The tasks that the hub itself holds for approval.
    pub async fn held(self) -> Result<Vec<Id>> {
        let tasks: Option<Vec<Value>> = if_offered(self.hub.get("/approvals").await)?;
        Ok(tasks.iter().flatten().filter_map(|task| id_at(task, "id")).collect())
    }

    pub async fn approve(self, task: &Id) -> Result<IgnoredAny> {
        self.hub.post(&format!("/approvals/{task}/approve"), &Map::new()).await
    }

    pub async fn report_usage(self, task: &Id, cost: f64) -> Result<Option<IgnoredAny>> {
        if_offered(self.hub.post(&format!("/tasks/{task}/usage"), &json!({ "cost": cost })).await)
    }
}
