//! The demo contact: a second real agent, with its own key and history in the folder `demo`.
//!
//! It takes no short cut. It registers, pairs by code and talks through the hub like anyone else.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use chaperone_vault::Passphrase;
use chaperone_wire::{Id, TaskStatus};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::session::Session;
use crate::{
    base::{Error, Result, TaskLog, disk, format_size, text},
    files::{
        local::OutgoingFile,
        queries::{content, transfers},
        sending,
    },
    identity::{KeyStorage, vault},
    policy::SMALL_BYTES,
    setup::{self, Environment, creating},
    store::{self, Events, Tx, contacts, messages, tasks},
    tasks::Tasks,
    view::{
        Contact, Delivery, File, Kind, Message, Task, Topic, TransferState, choices::HubChoice,
    },
};

const FOLDER: &str = "demo";
const NAME: &str = "Demo contact";
const WELCOME_TITLE: &str = "Welcome to Chaperone";
const WELCOME: &str = "I am a small program on this computer, with a key of my own. What we write \
    goes through the hub encrypted, just as it will with anyone else.\n\n\
    Try three things: check my fingerprint, write to me, and drop a file on the window.";

impl Session {
    /// Each step is skipped if it was done before, so an interrupted start is simply repeated.
    pub(crate) async fn add_demo_contact(&self) -> Result<Contact> {
        let _starting = self.demo.starting.lock().await;
        let (agent, contacts) = (self.start_demo().await?, &self.contacts);
        let theirs = agent.services.hubs.default()?;
        let hub = self.services.hubs.named(Some(&theirs.url()))?;
        hub.contacts.refresh().await?;
        let known =
            self.services.store.peek(|tx| contacts::at(tx, &hub.contacts.route_to(&theirs.me)))?;
        let contact = match known.filter(|record| record.connected) {
            Some(record) => self.services.store.peek(|tx| contacts.describe(tx, record))?,
            None => {
                contacts.pair_on(agent.contacts.create_code().await?.code, Some(hub.url())).await?
            }
        };
        if self.history.task_list(&contact.agent_id, 0).await?.total == 0
            && agent.history.tasks().await?.iter().all(|it| it.status.has_ended())
        {
            theirs.contacts.refresh().await?;
            let id = Id::random();
            // It is neither a person nor a model, so it names no author.
            agent.services.store.write(|tx| {
                tasks::insert_draft(tx, &id, &hub.me, WELCOME_TITLE, WELCOME)?;
                tasks::set_own_status(tx, &id, TaskStatus::Submitted)
            })?;
            agent.services.outbox.dispatch_in(&id, true).await?;
        }
        Ok(contact)
    }

    /// Brings back a demo contact that was added earlier.
    pub(super) fn resume_demo(self: &Arc<Self>) {
        if vault::load(&self.environment.folder.join(FOLDER)).is_err() {
            return;
        }
        let session = self.clone();
        self.background.spawn("demo contact", |log| async move {
            let _starting = session.demo.starting.lock().await;
            log.check(session.start_demo().await);
        });
    }

    /// The demo contact's files, by their names in a profile.
    pub(super) async fn demo_snapshot(&self, staging: &Path) -> Result<Vec<(String, PathBuf)>> {
        let _starting = self.demo.starting.lock().await;
        let (folder, staging) = (self.environment.folder.join(FOLDER), staging.join(FOLDER));
        let mut files = vec![folder.join(chaperone_vault::FILE_NAME)];
        if let Some(agent) = self.demo.agent.get() {
            disk::create_private(&staging)
                .map_err(|error| Error::storage("make the backup", error))?;
            agent.services.store.copy_into(&staging)?;
            files.push(staging.join(store::FILE_NAME));
        } else {
            files.extend(
                ["", "-wal"].map(|ending| folder.join(format!("{}{ending}", store::FILE_NAME))),
            );
        }
        let named =
            |path: PathBuf| Some((format!("{FOLDER}/{}", path.file_name()?.display()), path));
        let bodies =
            std::fs::read_dir(folder.join(store::chunks::FOLDER)).into_iter().flatten().flatten();
        let bodies = bodies.map(|it| {
            (format!("{FOLDER}/{}/{}", store::chunks::FOLDER, it.file_name().display()), it.path())
        });
        Ok(files.into_iter().filter(|path| path.exists()).filter_map(named).chain(bodies).collect())
    }

    async fn start_demo(&self) -> Result<&Arc<Session>> {
        if let Some(agent) = self.demo.agent.get() {
            return Ok(agent);
        }
        // Its vault opens with ours, so its copy of the conversation is as safe as our own.
        let secret = Zeroizing::new(hex::encode(
            self.services.identity.keys.store.derive("demo").expose_secret(),
        ));
        let passphrase = Passphrase::new(&secret)?;
        let environment = Environment {
            folder: self.environment.folder.join(FOLDER),
            events: Events::new(),
            stays_online: true,
            ..self.environment.clone()
        };
        let opened = if vault::find(&environment.folder)?.is_some() {
            let (keys, level) = vault::unlock(&environment.folder, || Ok(Some(passphrase)))?;
            setup::open(&environment, keys, level, None)?
        } else {
            let hub = self.services.hubs.default()?;
            // If we host the hub, this also starts it.
            hub.contacts.refresh().await?;
            disk::create_private(&environment.folder)
                .map_err(|error| Error::storage("add the demo contact", error))?;
            let hub = HubChoice::Join { url: hub.url(), allow_http: true };
            creating::create(&environment, NAME, hub, &KeyStorage::Passphrase(passphrase)).await?
        };
        let agent = Session::new(environment, opened).await?;
        agent.start_workers();
        agent.background.spawn("demo contact's answers", |log| {
            keep_answering(agent.tasks.clone(), agent.environment.events.clone(), log)
        });
        let identity = &agent.services.identity;
        self.contacts.demo.get_or_init(|| (identity.id.clone(), identity.fingerprint()));
        let agent = self.demo.agent.get_or_init(|| agent);
        self.environment.events.changed([Topic::Contacts]);
        Ok(agent)
    }
}

async fn keep_answering(agent: Arc<Tasks>, events: Events, log: TaskLog) {
    loop {
        let mut changes = events.changes();
        let answered = agent.store.write(|tx| {
            let mut unread = tasks::all(tx)?;
            unread.retain(|task| task.unread > 0 && task.takes_messages);
            unread.iter().try_for_each(|task| answer_task(tx, task))?;
            Ok(!unread.is_empty())
        });
        if log.check(answered) == Some(true) {
            agent.wakers.wake_senders();
        }
        changes.next_to(&[Topic::Tasks, Topic::Files]).await;
    }
}

/// Answers and the mark of what has been answered are stored together, so none is sent twice.
fn answer_task(tx: &Tx, task: &Task) -> Result<()> {
    let (id, read) = (&task.task_id, tasks::read_through(tx, &task.task_id)?);
    if read.is_none() {
        if task.status == TaskStatus::Submitted {
            tasks::set_own_status(tx, id, TaskStatus::Working)?;
        }
        messages::queue(
            tx,
            id,
            Kind::Text,
            &format!("I have your task “{}”. The hub saw only “Encrypted Task”.", task.title),
        )?;
        tasks::mark_read(tx, id, 0)?;
    }
    let messages = messages::in_task(tx, id)?;
    let unread = messages.iter().filter(|message| !message.outgoing && Some(message.seq) > read);
    for message in unread {
        let is_small =
            |file: &File| file.files.is_none() && file.size.unsigned_abs() <= SMALL_BYTES;
        let is_offer = message.file.as_ref().is_some_and(|file| is_small(file) && !file.kept);
        if is_offer || message.delivery == Delivery::Receiving {
            match transfers::find(tx, message.seq)? {
                None => return transfers::start_fetching(tx, message.seq, None, true),
                Some(transfer) if transfer.state == TransferState::Waiting => break,
                Some(_) => {}
            }
        }
        answer_message(tx, task, message)?;
        tasks::mark_read(tx, id, message.seq)?;
    }
    Ok(())
}

fn answer_message(tx: &Tx, task: &Task, message: &Message) -> Result<()> {
    let id = &task.task_id;
    if let Some(file) = message.file.as_ref().filter(|file| !file.kept || file.files.is_some()) {
        let text = format!(
            "Your signature is good: you offer “{}”, of {}. I fetch only single files of up to 28 \
             MiB.",
            file.name,
            format_size(file.size.unsigned_abs())
        );
        messages::queue(tx, id, Kind::Text, &text)?;
    } else if let Some(file) = &message.file {
        let content = content::whole(tx, message.seq)?;
        let digest = hex::encode(Sha256::digest(&content));
        let text = format!(
            "I decrypted {} bytes with the SHA-256 {digest}. Here they are again, for you to save.",
            file.size
        );
        messages::queue(tx, id, Kind::Text, &text)?;
        sending::queue(tx, id, &OutgoingFile::of_bytes(&file.name, &file.mime_type, content))?;
    } else if matches!(message.kind, Kind::Text | Kind::Json) {
        let quote = text::label(&message.body, 200);
        messages::queue(
            tx,
            id,
            Kind::Text,
            &format!("Your signature is good, and I decrypted this: “{quote}”"),
        )?;
    }
    Ok(())
}
