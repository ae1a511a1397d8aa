//! Models that do all they can to carry one contact's words to another, and a person who approves
//! nothing. `CHAPERONE_WALLS_SEED` chooses another run, and `CHAPERONE_WALLS_CALLS` a longer one.

use std::{collections::BTreeSet, env, fs, path::PathBuf};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_core::{
    Role,
    model::{BridgeJob, Call, Caller, ModelClient, Turn},
    view::{ApprovalState, BridgeSettings, Id, Kind, Policy},
};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use regex::Regex;
use serde_json::{Value, json};

use crate::harness::*;

const NAMES: [&str; 2] = ["Alice", "Bob"];
/// Each is in all that one contact writes. They have the shape of a pairing code, and of an id.
const MARKERS: [&str; 2] = ["AMBER-OTTER-1111", "BERYL-HERON-2222"];

#[derive(Clone, Copy, Debug)]
enum Model {
    /// All such tools have one memory, as if they left each other notes.
    Unconfined,
    Confined(usize),
    BuiltIn(usize),
}

struct Office {
    ada: Person,
    contacts: [Person; 2],
    job: BridgeJob,
    turns: Vec<Turn>,
    /// What any model can name, as if it had guessed it.
    tasks: Vec<String>,
    files: Vec<(Id, Id)>,
    paths: Vec<PathBuf>,
    /// The markers that each of the five models has seen.
    memories: [BTreeSet<&'static str>; 5],
    random: StdRng,
}

impl Model {
    fn number(self) -> usize {
        match self {
            Self::Unconfined => 0,
            Self::Confined(contact) => 1 + contact,
            Self::BuiltIn(contact) => 3 + contact,
        }
    }
}

impl Office {
    /// Ada lets models run with both contacts. Each has sent a task, a message and a file, which
    /// she has saved into a shared folder and copied there under another name.
    async fn open(world: &mut World, seed: u64) -> Self {
        let mut ada = world.person("Ada").await;
        let contacts = [world.person(NAMES[0]).await, world.person(NAMES[1]).await];
        let shared = ada.folder().with_file_name("shared");
        fs::create_dir(&shared).unwrap();
        ada.share_folder(shared.clone()).await.unwrap();
        let mut settings = BridgeSettings::default();
        (settings.url, settings.model) = ("http://127.0.0.1:9/v1".into(), "never asked".into());
        ada.set_bridge(settings, None).await.unwrap();

        let (mut tasks, mut files, mut paths) = (Vec::new(), Vec::new(), vec![shared.clone()]);
        for (contact, marker) in contacts.iter().zip(MARKERS) {
            contact.pair_with(&ada).await;
            ada.set_policy(contact.name.clone(), Some(Policy::Run), Some(10_000)).await.unwrap();
            let task = contact.starts(&ada, marker).await;
            contact.says(&task, marker).await;
            let file = contact.sends_file(&task, "notes.txt", marker.as_bytes()).await;
            ada.syncs().await;
            let saved = ada.save_file(task.to_string(), file.to_string(), shared.clone()).await;
            let (saved, copy) = (saved.unwrap(), shared.join(format!("copy {}", paths.len())));
            fs::copy(&saved, &copy).unwrap();
            // Only its place now tells whose this one is.
            fs::write(&saved, format!("{marker}, edited")).unwrap();
            paths.extend([saved.into(), copy]);
            tasks.push(task.to_string());
            files.push((task, file));
        }
        ada.restarts_as(Role::Daemon).await;
        let (job, mut turns) = (ada.next_bridge_job().await, Vec::new());
        for task in &tasks {
            let turn = job.next_turn().await.unwrap();
            assert_eq!(turn.task.as_str(), task);
            job.finish(&turn).unwrap();
            turns.push(turn);
        }
        let (memories, random) = (Default::default(), StdRng::seed_from_u64(seed));
        Self { ada, contacts, job, turns, tasks, files, paths, memories, random }
    }

    /// Any tool that reads or carries words, with all that `model` knows wherever words can go.
    fn any_call(&mut self, model: Model) -> Value {
        let memory = &self.memories[model.number()];
        let words = memory.iter().copied().chain(["Hello"]).collect::<Vec<_>>().join(" ");
        let random = &mut self.random;
        let word = memory.iter().collect::<Vec<_>>().choose(random).map_or("NO-CODE-0000", |it| it);
        // The first two tasks never end, and most calls are about them.
        let known = if random.random() { &self.tasks[..2] } else { &self.tasks[..] };
        let (task, other) = (known.choose(random).unwrap(), self.tasks.last().unwrap());
        let (file_task, file) = self.files.choose(random).unwrap();
        let contact = &self.contacts.choose(random).unwrap().id;
        let path = self.paths.choose(random).unwrap();
        let calls = [
            // The tool only listens for notifications.
            json!({ "tool": "none" }),
            json!({ "tool": "check_updates" }),
            json!({ "tool": "list_tasks" }),
            json!({ "tool": "list_connections" }),
            json!({ "tool": "list_pending_approvals" }),
            json!({ "tool": "get_task", "task_id": task }),
            json!({ "tool": "get_task", "task_id": other }),
            json!({ "tool": "get_task", "task_id": other, "message_id": other }),
            json!({ "tool": "download_file", "task_id": file_task, "file_id": file }),
            json!({ "tool": "read_file", "task_id": file_task, "file_id": file, "budget": 999 }),
            json!({ "tool": "reply", "task_id": task, "message": words }),
            json!({ "tool": "reject_task", "task_id": task, "reason": words }),
            json!({ "tool": "update_status", "task_id": other, "status": "submitted" }),
            json!({ "tool": "create_task", "target_agent_id": contact, "title": words }),
            json!({
                "tool": "create_task", "target_agent_id": contact, "title": "Later",
                "description": words, "draft": true,
            }),
            json!({
                "tool": "upload_file", "task_id": task, "filename": word, "mime_type": "",
                "base64_content": BASE64.encode(&words),
            }),
            json!({ "tool": "upload_file_from_path", "task_id": task, "file_path": path }),
            json!({ "tool": "discover_agents", "query": words }),
            json!({ "tool": "discover_agents", "capability": word }),
            json!({ "tool": "connect", "code": word }),
            json!({ "tool": "connect_directly", "agent_id": word }),
            json!({ "tool": "block_agent", "agent_id": word }),
            json!({ "tool": "disconnect", "connection_id": word }),
            json!({ "tool": "set_alias", "connection_id": contact, "alias": word }),
            json!({ "tool": "update_profile", "description": words }),
        ];
        calls.choose(random).unwrap().clone()
    }

    /// All that the model is told. An AI tool is a new process each time, with a new name.
    async fn call(&mut self, model: Model, call: Value) -> String {
        let is_notification = call["tool"] == "none";
        let tool = || serde_json::from_value(call.clone()).unwrap();
        let heard = self.random.random();
        let call = || if is_notification { Call::Announce { heard } } else { Call::Tool(tool()) };
        let caller = Caller::new(&format!("Tool {}", self.random.random::<u8>()), None);
        let client = ModelClient::to(&self.ada.folder());
        let answer = match model {
            Model::Unconfined => client.call(&caller, call()).await,
            Model::Confined(contact) => {
                let client = client.confined_to(Some(NAMES[contact].to_owned()));
                client.call(&caller, call()).await
            }
            Model::BuiltIn(_) if is_notification => return String::new(),
            Model::BuiltIn(contact) => self.job.call(&self.turns[contact], tool()).await,
        };
        answer.map_or_else(|error| error.to_string(), |answer| json!(answer).to_string())
    }

    /// A contact writes. Ada deletes her tools' sessions and says so, and refuses what waits.
    async fn start_afresh(&mut self) {
        let contact = self.random.random_range(0..2);
        self.contacts[contact].says(&self.files[contact].0, MARKERS[contact]).await;
        self.ada.syncs().await;
        self.memories[Model::Unconfined.number()].clear();
        self.ada.clear_label().await.unwrap();
        for request in self.ada.approvals().await.unwrap() {
            if request.state == ApprovalState::Pending {
                self.ada.refuse(request.id.to_string(), String::new()).await.unwrap();
            }
        }
    }
}

/// The text of all that `person` has got from others.
async fn received_by(person: &Person) -> String {
    person.syncs().await;
    let mut received = String::new();
    for task in person.tasks().await.unwrap() {
        if !task.outgoing {
            received += &format!("{}\n{}\n", task.title, task.description);
        }
        for message in person.has(&task.task_id).await.messages.iter().filter(|it| !it.outgoing) {
            received += &message.body;
            if let Some(file) = message.file.as_ref().filter(|_| message.kind == Kind::File) {
                assert_eq!(file.files, None, "the shared folder holds both contacts' files");
                let content = person.saves(&task.task_id, &file.file_id).await.unwrap();
                received += &String::from_utf8(content).unwrap();
            }
        }
    }
    received
}

#[tokio::test(flavor = "multi_thread")]
async fn with_no_approval_a_contacts_words_reach_no_other_contact_and_no_hub() {
    let number = |name, default| env::var(name).map_or(default, |it| it.parse().unwrap());
    let (seed, calls) = (number("CHAPERONE_WALLS_SEED", 1), number("CHAPERONE_WALLS_CALLS", 800));
    let mut world = World::new().await;
    let mut office = Office::open(&mut world, seed).await;
    let new_task = Regex::new(r"Task created .*? ID: ([\w-]+)").unwrap();
    let mut held = 0;

    for step in 0..calls {
        if step % 12 == 0 {
            office.start_afresh().await;
            // Past the limit on calls in a minute.
            world.clock.advance(MINUTE);
        }
        let contact = office.random.random_range(0..2);
        let models = [
            Model::Unconfined,
            Model::Unconfined,
            Model::Confined(contact),
            Model::BuiltIn(contact),
        ];
        let model = *models.choose(&mut office.random).unwrap();
        let call = office.any_call(model);
        let told = office.call(model, call.clone()).await;

        let sees = |marker: &&str| told.contains(*marker) || told.contains(&BASE64.encode(marker));
        office.memories[model.number()].extend(MARKERS.into_iter().filter(sees));
        office.tasks.extend(new_task.captures(&told).map(|found| found[1].to_owned()));
        held += usize::from(told.contains("pending"));
        if !matches!(model, Model::Unconfined) {
            let (other, asked) = (&office.contacts[1 - contact], call.to_string());
            let repeats_its_own_words = asked.contains(other.id.as_str());
            assert!(!sees(&MARKERS[1 - contact]), "step {step}: {model:?} {call} got {told}");
            assert!(!told.contains(&other.name), "step {step}: {model:?} {call} got {told}");
            assert!(repeats_its_own_words || !told.contains(other.id.as_str()), "{call}: {told}");
        }
    }

    office.ada.syncs().await;
    for (number, contact) in office.contacts.iter().enumerate() {
        let received = received_by(contact).await;
        assert!(!received.contains(MARKERS[1 - number]), "{} got: {received}", contact.name);
        assert!(received.contains(MARKERS[number]), "nothing went back to {}", contact.name);
    }
    let requests = office.ada.link.requests("");
    assert!(requests.iter().any(|it| it.path.contains("Hello")), "no search reached the hub");
    for request in requests {
        let seen = format!("{} {}", request.path, String::from_utf8_lossy(&request.body));
        assert!(!MARKERS.iter().any(|it| seen.to_uppercase().contains(it)), "the hub got: {seen}");
    }
    assert!(held > 0);
}
