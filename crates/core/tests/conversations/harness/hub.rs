//! The real hub, and what whoever runs it can do to its database.

use std::{
    fs,
    sync::{Arc, Mutex},
};

use chaperone_core::view::Id;
use chaperone_hub::Limits;
use reqwest::{Method, RequestBuilder};
use rusqlite::{Connection, types::FromSql};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::person::copy_folder;

/// All of a message but its id and its place.
const MESSAGE: &str =
    "task_id, sender_id, content_type, content, wrapped_keys, signature, created_at";

pub(crate) struct Hub {
    running: Mutex<Option<chaperone_hub::Hub>>,
    http: reqwest::Client,
    data: TempDir,
}

impl Hub {
    pub(crate) async fn new() -> Arc<Self> {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let hub = Self { running: Mutex::default(), http, data: tempfile::tempdir().unwrap() };
        hub.start().await;
        hub.execute("CREATE TABLE held_messages AS SELECT * FROM messages");
        Arc::new(hub)
    }

    /// It gets a new port each time, which only the links know.
    pub(crate) async fn start(&self) {
        let address = "127.0.0.1:0".parse().unwrap();
        let hub = chaperone_hub::Hub::start(address, self.data.path(), Limits::Off).await.unwrap();
        *self.running.lock().unwrap() = Some(hub);
    }

    pub(crate) async fn stop(&self) {
        let hub = self.running.lock().unwrap().take();
        hub.unwrap().stop().await;
    }

    /// Returns a plain copy of the data folder, made while the hub was stopped.
    pub(crate) async fn is_copied(&self) -> TempDir {
        let copy = tempfile::tempdir().unwrap();
        self.stop().await;
        copy_folder(self.data.path(), copy.path());
        self.start().await;
        copy
    }

    pub(crate) async fn goes_back_to(&self, copy: &TempDir) {
        self.stop().await;
        fs::remove_dir_all(self.data.path()).unwrap();
        copy_folder(copy.path(), self.data.path());
        self.start().await;
    }

    /// Gives nothing while the hub is stopped.
    pub(super) fn request(&self, method: Method, path: &str) -> Option<RequestBuilder> {
        let address = self.running.lock().unwrap().as_ref()?.address();
        let prefix = if path.starts_with("/invite/") { "" } else { "/api/v1" };
        Some(self.http.request(method, format!("http://{address}{prefix}{path}")))
    }

    fn database(&self) -> Connection {
        let database = Connection::open(self.data.path().join("hub.db")).unwrap();
        database.pragma_update(None, "foreign_keys", false).unwrap();
        database
    }

    pub(crate) fn execute(&self, sql: &str) {
        self.database().execute_batch(&format!("BEGIN IMMEDIATE; {sql}; COMMIT")).unwrap();
    }

    /// The first column of each row.
    pub(crate) fn select<T: FromSql>(&self, sql: &str) -> Vec<T> {
        let database = self.database();
        let mut statement = database.prepare(sql).unwrap();
        statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    /// Oldest first.
    pub(crate) fn message_ids(&self, task: &Id) -> Vec<String> {
        self.select(&format!("SELECT id FROM messages WHERE task_id = '{task}' ORDER BY seq"))
    }

    /// Loses a message, and does not hide that from its sender.
    pub(crate) fn drops(&self, message: &Id) {
        self.execute(&format!("DELETE FROM messages WHERE id = '{message}'"));
    }

    pub(crate) fn drops_task(&self, task: &Id) {
        for table in ["events", "messages", "files"] {
            self.execute(&format!("DELETE FROM {table} WHERE task_id = '{task}'"));
        }
        self.execute(&format!("DELETE FROM tasks WHERE id = '{task}'"));
    }

    /// Keeps a message from its reader until it is [released](Self::releases), and tells its sender
    /// that it is there.
    pub(crate) fn holds(&self, message: &Id) {
        self.execute(&format!(
            "INSERT INTO held_messages SELECT * FROM messages WHERE id = '{message}'"
        ));
        self.drops(message);
    }

    /// Adds the held messages to a list of ids.
    pub(super) fn with_held_ids(&self, list: &[u8]) -> Vec<u8> {
        let mut list: Vec<Value> = serde_json::from_slice(list).unwrap();
        let held = self.select::<String>("SELECT id FROM held_messages");
        list.splice(..0, held.iter().map(|id| json!({ "id": id })));
        serde_json::to_vec(&list).unwrap()
    }

    /// Delivers a held message, after all that has been sent since.
    pub(crate) fn releases(&self, message: &Id) {
        let held = format!("FROM held_messages WHERE id = '{message}'");
        self.execute(&format!("INSERT INTO messages (id, {MESSAGE}) SELECT id, {MESSAGE} {held}"));
        self.announce(&self.select::<String>(&format!("SELECT task_id {held}"))[0]);
    }

    /// Delivers a copy of a message under a new id, in `task` and as if from `sender`.
    pub(crate) fn repeats(&self, message: &Id, task: &Id, sender: &Id) {
        let copy = Id::random();
        self.execute(&format!(
            "INSERT INTO messages (id, {MESSAGE})
                 SELECT '{copy}', {MESSAGE} FROM messages WHERE id = '{message}';
             UPDATE messages SET task_id = '{task}', sender_id = '{sender}' WHERE id = '{copy}'"
        ));
        self.announce(task);
    }

    /// Gives a task a status that neither party asked for.
    pub(crate) fn forges_status(&self, task: &Id, status: &str) {
        self.execute(&format!("UPDATE tasks SET status = '{status}' WHERE id = '{task}'"));
        self.announce(task);
    }

    /// Has both parties look at a task.
    pub(crate) fn announce(&self, task: &str) {
        self.execute(&format!(
            "INSERT INTO events (agent_id, kind, task_id, from_id, data, created_at)
             SELECT agents.id, 'task.updated', tasks.id, agents.id, '{{}}', 0 FROM agents, tasks
             WHERE tasks.id = '{task}' AND agents.id IN (initiator_id, target_id)"
        ));
    }
}
