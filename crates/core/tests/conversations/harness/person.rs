//! Someone with a profile. The methods here are what a person does in one command: most look for
//! news first, and all must work. For anything else, a [`Person`] is also their [`Profile`].

use std::{
    fs,
    ops::Deref,
    path::{Path, PathBuf},
};

use chaperone_core::{
    Clock, HubChoice, Profile, Protection, Result, Role,
    model::{Call, Caller, ModelClient, Tool},
    view::{Contact, Conversation, Delivery, Id, Kind, SyncReport, TaskStatus, TrustEvent},
};
use chaperone_crypto::PublicKey;
use chaperone_vault::Vault;
use rusqlite::Connection;
use serde_json::Value;
use tempfile::TempDir;

use super::{
    link::{Link, Request},
    stock_client::{StockClient, envelope_in},
};

const BACKUP_PASSPHRASE: &str = "plum orbit wagon";

pub(crate) struct Person {
    profile: Option<Profile>,
    pub(crate) name: String,
    pub(crate) id: Id,
    pub(crate) link: Link,
    /// Their first RSA key and API key, as PairAI's client or a thief could use them.
    pub(crate) first_keys: StockClient,
    pub(crate) clock: Clock,
    home: TempDir,
}

impl Deref for Person {
    type Target = Profile;

    fn deref(&self) -> &Profile {
        self.profile.as_ref().unwrap()
    }
}

/// The profile, and the folder that it lives in.
impl Person {
    pub(super) async fn import(name: &str, keys: StockClient, link: Link, clock: Clock) -> Self {
        let key = keys.key.to_key_file(None).unwrap().to_string().into();
        let api_key = keys.api_key.clone().into();
        let hub = HubChoice::Join { url: link.url(), allow_http: false };
        let mut person = Self {
            profile: None,
            name: name.to_owned(),
            id: keys.id.clone(),
            link,
            first_keys: keys,
            clock,
            home: tempfile::tempdir().unwrap(),
        };
        person.open(Role::Command).await;
        person.import_text(key, None, hub, api_key, Some(Protection::File)).await.unwrap();
        person.syncs().await;
        person
    }

    pub(crate) fn folder(&self) -> PathBuf {
        self.home.path().join("profile")
    }

    async fn open(&mut self, role: Role) {
        let profile = Profile::open_with_clock(&self.folder(), role, self.clock.clone()).await;
        self.profile = Some(profile.unwrap());
    }

    pub(crate) async fn quits(&mut self) {
        if let Some(profile) = self.profile.take() {
            profile.close().await;
        }
    }

    /// Opens the profile again, as a new process would, and leaves it locked.
    pub(crate) async fn reopens_as(&mut self, role: Role) {
        self.quits().await;
        self.open(role).await;
    }

    pub(crate) async fn restarts_as(&mut self, role: Role) {
        self.reopens_as(role).await;
        self.unlock(None).await.unwrap();
    }

    /// Among other things, this has the contacts' cards fetched again.
    pub(crate) async fn restarts(&mut self) {
        self.restarts_as(Role::Command).await;
    }

    pub(crate) async fn backs_up(&self) -> PathBuf {
        let (path, passphrase) = (self.home.path().join("backup"), BACKUP_PASSPHRASE.to_owned());
        self.back_up(path, passphrase.into(), None).await.unwrap().into()
    }

    /// Loses the profile, and makes a new one from a backup.
    pub(crate) async fn restores(&mut self, backup: PathBuf) {
        self.quits().await;
        fs::remove_dir_all(self.folder()).unwrap();
        self.open(Role::Command).await;
        let passphrase = BACKUP_PASSPHRASE.to_owned().into();
        self.restore(backup, passphrase, Some(Protection::File)).await.unwrap();
    }

    /// Returns a copy of the profile's folder, made while it was closed.
    pub(crate) async fn copies_folder(&mut self) -> PathBuf {
        let copy = self.home.path().join("copy");
        self.quits().await;
        copy_folder(&self.folder(), &copy);
        self.restarts().await;
        copy
    }

    /// Loses the profile, and puts a copy of its folder in its place.
    pub(crate) async fn puts_back(&mut self, copy: &Path) {
        self.quits().await;
        fs::remove_dir_all(self.folder()).unwrap();
        copy_folder(copy, &self.folder());
        self.restarts().await;
    }

    /// Undoes the last write before each post, which is not synced, as a power cut can.
    pub(crate) async fn loses_outbox_signatures(&mut self) {
        self.quits().await;
        let keys = Vault::load(&self.folder()).unwrap().unwrap().unlock(None).unwrap();
        let key = hex::encode(keys.store.derive("history").expose_secret());
        let history = Connection::open(self.folder().join("history.db")).unwrap();
        history.pragma_update(None, "key", format!("x'{key}'")).unwrap();
        let lost = history.execute("UPDATE outbox SET signature = '' WHERE signature != ''", []);
        assert_ne!(lost.unwrap(), 0, "something was being tried");
        drop(history);
        self.restarts().await;
    }

    /// Writes a file outside the profile.
    pub(crate) fn file(&self, name: &str, content: &[u8]) -> PathBuf {
        let path = self.home.path().join(name);
        fs::write(&path, content).unwrap();
        path
    }
}

/// Contacts and keys.
impl Person {
    pub(crate) async fn pair_with(&self, other: &Self) {
        self.pair(other.create_code().await.unwrap().code).await.unwrap();
        other.syncs().await;
    }

    /// Returns the link.
    pub(crate) async fn invites(&self) -> String {
        self.invite(None, None, None).await.unwrap().link.unwrap()
    }

    /// Does not wait for the answer.
    pub(crate) async fn uses(&self, link: &str) -> Result<Contact> {
        self.join(link.to_owned(), false, false).await
    }

    /// Uses a link from `inviter`, and both then have their turns.
    pub(crate) async fn accepts(&self, link: &str, inviter: &Self) {
        self.uses(link).await.unwrap();
        super::settle([inviter, self]).await;
    }

    /// Each contact as `name: trust`.
    pub(crate) async fn sees_contacts(&self) -> Vec<String> {
        self.syncs().await;
        let describe =
            |it: Contact| format!("{}: {:?}", it.label(), it.trust.unwrap()).to_lowercase();
        self.contacts().await.unwrap().into_iter().map(describe).collect()
    }

    pub(crate) async fn fingerprint(&self) -> String {
        self.account().await.unwrap().fingerprint
    }

    pub(crate) async fn verifies(&self, other: &Self) {
        self.verify(other.name.clone(), other.fingerprint().await).await.unwrap();
    }

    pub(crate) async fn contact(&self, name: &str) -> Contact {
        self.syncs().await;
        self.contacts().await.unwrap().into_iter().find(|it| it.name == name).unwrap()
    }

    /// Oldest first.
    pub(crate) async fn trust_events(&self, name: &str) -> Vec<TrustEvent> {
        let history = self.trust_history(name.to_owned()).await.unwrap();
        history.iter().rev().map(|change| change.event).collect()
    }
}

/// Tasks and messages.
impl Person {
    pub(crate) async fn syncs(&self) -> SyncReport {
        self.sync().await.unwrap_or_else(|error| panic!("{} could not sync: {error}", self.name))
    }

    pub(crate) async fn starts(&self, with: &Self, title: &str) -> Id {
        self.syncs().await;
        let task = self.create_task(with.name.clone(), title.into(), String::new(), true).await;
        let task = task.unwrap();
        assert_eq!(task.delivery, Delivery::Sent, "{:?}", task.problem);
        task.task_id
    }

    /// Returns the message's id.
    pub(crate) async fn says(&self, task: &Id, text: &str) -> Id {
        self.syncs().await;
        let message = self.send_text(task.to_string(), text.into(), true).await.unwrap();
        assert_eq!(message.delivery, Delivery::Sent, "{:?}", message.problem);
        message.id
    }

    /// Tries to send at once, with no look for news.
    pub(crate) async fn tries_to_say(&self, task: &Id, text: &str) -> Result<Delivery> {
        Ok(self.send_text(task.to_string(), text.into(), true).await?.delivery)
    }

    /// Puts a message in the outbox, and makes no request.
    pub(crate) async fn queues(&self, task: &Id, text: &str) {
        self.send_text(task.to_string(), text.into(), false).await.unwrap();
    }

    /// Returns the file's id.
    pub(crate) async fn sends_file(&self, task: &Id, name: &str, content: &[u8]) -> Id {
        self.syncs().await;
        let message = self.send_file(task.to_string(), self.file(name, content), true).await;
        message.unwrap().file.unwrap().file_id
    }

    pub(crate) async fn marks(&self, task: &Id, status: TaskStatus) {
        self.syncs().await;
        self.set_status(task.to_string(), status, true).await.unwrap();
    }

    /// What the history has, with no look for news.
    pub(crate) async fn has(&self, task: &Id) -> Conversation {
        self.conversation(task.to_string()).await.unwrap()
    }

    pub(crate) async fn sees(&self, task: &Id) -> Conversation {
        self.syncs().await;
        self.has(task).await
    }

    /// Each message as `kind: body`.
    pub(crate) async fn reads(&self, task: &Id) -> Vec<String> {
        let messages = self.sees(task).await.messages.into_iter();
        messages
            .map(|it| format!("{}: {}", format!("{:?}", it.kind).to_lowercase(), it.body))
            .collect()
    }

    /// Only the texts and the names of files: no notices, and no rejections.
    pub(crate) async fn reads_content(&self, task: &Id) -> Vec<String> {
        let messages = self.sees(task).await.messages.into_iter();
        messages.filter(|it| matches!(it.kind, Kind::Text | Kind::File)).map(|it| it.body).collect()
    }

    /// What a model that has just connected to this person's daemon is told.
    pub(crate) async fn has_a_model_call(&self, tool: Tool) -> String {
        let (client, caller) = (ModelClient::to(&self.folder()), Caller::new("A model", None));
        client.call(&caller, Call::Tool(tool)).await.unwrap().value.to_string()
    }

    /// How far the task, and each text and file of this person's in it, has come: as the window
    /// says it.
    pub(crate) async fn sees_deliveries(&self, task: &Id) -> Vec<&'static str> {
        let Conversation { task, messages, .. } = self.sees(task).await;
        let own = messages
            .into_iter()
            .filter(|it| it.outgoing && matches!(it.kind, Kind::Text | Kind::File));
        let title = task.outgoing.then_some((task.delivery, task.delivered_at));
        let word =
            |(delivery, delivered_at): (Delivery, Option<String>)| match (delivery, delivered_at) {
                (Delivery::Queued, None) => "waiting",
                (Delivery::Sent, None) => "sent",
                (Delivery::Sent, Some(_)) => "delivered",
                (Delivery::Failed, None) => "not delivered",
                other => panic!("{other:?} is no state of delivery"),
            };
        title.into_iter().chain(own.map(|it| (it.delivery, it.delivered_at))).map(word).collect()
    }

    /// Saves a file, and returns its content.
    pub(crate) async fn saves(&self, task: &Id, file: &str) -> Result<Vec<u8>> {
        let path = self.save_file(task.to_string(), file.into(), self.home.path().into()).await?;
        Ok(fs::read(path).unwrap())
    }

    /// The outer payload of each task and message that this person has posted, oldest first, if
    /// `reader`'s first RSA key opens it. What only carries reports is left out.
    pub(crate) fn payloads_for(&self, reader: &Self) -> Vec<Value> {
        let posts = self.link.requests("^POST /tasks(/.*/messages)?$");
        let signers = self.public_keys();
        let open = |post: &Request| {
            let json = post.json();
            let task = post.path.split('/').nth(2).or(json["id"].as_str()).unwrap();
            let sealed = envelope_in(&json);
            let signed = signers.iter().find_map(|key| sealed.verify(key, task).ok()).unwrap();
            let payload = signed.open::<Value>(&reader.first_keys.key, &reader.id).ok()?;
            Some(payload.clone())
        };
        let is_only_reports = |it: &Value| {
            it["chaperone"]["control"] == true
                || it["body"] == "" && it["chaperone"].get("status").is_none()
        };
        posts.iter().filter_map(open).filter(|it| !is_only_reports(it)).collect()
    }

    /// Every key that this person has given the hub.
    fn public_keys(&self) -> Vec<PublicKey> {
        let mut keys = vec![self.first_keys.key.public_key().clone()];
        for change in self.link.requests("^(PUT /agents/me/key|POST /agents/revoke)$") {
            keys.push(PublicKey::from_pem(change.json()["publicKey"].as_str().unwrap()).unwrap());
        }
        keys
    }
}

pub(super) fn copy_folder(from: &Path, to: &Path) {
    for entry in walkdir::WalkDir::new(from) {
        let entry = entry.unwrap();
        let target = to.join(entry.path().strip_prefix(from).unwrap());
        if entry.file_type().is_dir() {
            fs::create_dir_all(target).unwrap();
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}
