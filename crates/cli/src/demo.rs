//! `chaperone demo`: the main job between two throwaway profiles, told step by step.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use chaperone_core::{
    Error, ErrorCode, HubChoice, Profile, Result, Role,
    view::{HubRecord, Id},
};
use serde_json::{Value, json};

use crate::{
    commands, render,
    terminal::{self, Output},
};

const TITLE: &str = "Review the launch plan";
const QUESTION: &str = "Can you look at this before Friday?";
const ANSWER: &str = "Yes, send it over to me.";
const SAMPLE: &str = "Launch plan\n\n1. Tell nobody.\n2. Ship on Friday.\n";

/// Shorter names and contents could turn up in the hub's files by chance.
const NEEDLE_BYTES: usize = 12;

pub(crate) async fn run(file: Option<PathBuf>, json: bool) -> Result<Output> {
    let folder = tempfile::tempdir().map_err(disk)?;
    let file = match file {
        Some(file) => commands::absolute(&file)?,
        None => {
            let sample = folder.path().join("launch-plan.txt");
            fs::write(&sample, SAMPLE).map_err(disk)?;
            sample
        }
    };
    let story = Story {
        alice: Profile::open(&folder.path().join("alice"), Role::Command).await?,
        bob: Profile::open(&folder.path().join("bob"), Role::Command).await?,
        folder: folder.path(),
        print: if json { terminal::note } else { terminal::say },
    };
    let result = story.tell(&file).await;
    story.bob.close().await;
    story.alice.close().await;
    result
}

struct Story<'a> {
    alice: Profile,
    bob: Profile,
    folder: &'a Path,
    print: fn(&str),
}

impl Story<'_> {
    async fn tell(&self, file: &Path) -> Result<Output> {
        self.meet().await?;
        let task = self.talk().await?;
        let (name, content) = self.pass_file(&task, file).await?;

        self.step("6. What the hub could see");
        self.show(&self.alice.hub_record(task.clone()).await?);
        // From the middle, because files and hubs can have a format's header in common.
        let varied = content
            .chunks_exact(32)
            .skip(content.len() / 64)
            .find(|chunk| chunk.array_windows().filter(|[a, b]| a != b).count() > 16);
        let secrets = [
            ("the title", TITLE.as_bytes()),
            ("the question", QUESTION.as_bytes()),
            ("the answer", ANSWER.as_bytes()),
            ("the file's name", name.as_bytes()),
            ("the file's content", varied.unwrap_or_default()),
        ];
        let held = read_all(&self.folder.join("alice").join("hub")).map_err(disk)?;
        for (what, needle) in secrets.into_iter().filter(|(_, needle)| needle.len() >= NEEDLE_BYTES)
        {
            if held.windows(needle.len()).any(|window| window == needle) {
                return Err(broken(&format!("the hub's files hold {what}")));
            }
            self.line(&format!(
                "Searched all {} bytes on the hub for {what}: not there.",
                held.len()
            ));
        }
        let summary = json!({ "taskId": task, "file": name, "size": content.len() });
        Ok(Output::new(&summary, "\nDone. Both profiles and the hub are deleted.".to_owned()))
    }

    async fn meet(&self) -> Result<()> {
        let throwaway = || Some(Id::random().to_string().into());
        self.step("1. Alice and Bob each make an RSA-4096 key");
        let here = HubChoice::Host { port: Some(0), shared: false };
        let alice = self.alice.set_up("Alice".into(), here, throwaway()).await?;
        let there = HubChoice::Join { url: alice.hub.clone(), allow_http: false };
        let bob = self.bob.set_up("Bob".into(), there, throwaway()).await?;
        self.line(&format!("Both registered with a hub at {}.", alice.hub));

        self.step("2. They pair by code");
        let code = self.alice.create_code().await?.code;
        self.line(&format!("Alice makes the code {code}, and Bob enters it."));
        self.bob.pair(code).await?;
        self.alice.sync().await?;

        self.step("3. They read their fingerprints to each other");
        for (speaker, listener) in [(alice, &self.bob), (bob, &self.alice)] {
            self.line(&format!("{:5}  {}", speaker.name, render::grouped(&speaker.fingerprint)));
            listener.verify(speaker.name, speaker.fingerprint).await?;
        }
        self.line("Each matches the key that came through the hub, so both are verified.");
        Ok(())
    }

    async fn talk(&self) -> Result<String> {
        self.step("4. Alice starts a task, and Bob answers");
        let task =
            self.alice.create_task("Bob".into(), TITLE.into(), QUESTION.into(), true).await?;
        let id = task.task_id.to_string();
        self.bob.sync().await?;
        let read = self.bob.conversation(id.clone()).await?.task;
        self.line(&format!("Bob reads:   {}: {}", read.title, read.description));
        self.bob.send_text(id.clone(), ANSWER.into(), true).await?;
        self.alice.sync().await?;
        for message in self.alice.conversation(id.clone()).await?.messages {
            self.line(&format!("Alice reads: {}", message.body));
        }
        Ok(id)
    }

    async fn pass_file(&self, task: &str, path: &Path) -> Result<(String, Vec<u8>)> {
        self.step("5. Alice sends a file, and Bob saves it");
        let message = self.alice.send_file(task.into(), path.into(), true).await?;
        self.bob.sync().await?;
        let saved = self
            .bob
            .save_file(task.into(), message.id.to_string(), self.folder.join("saved"))
            .await?;
        let content = fs::read(saved).map_err(disk)?;
        if content != fs::read(path).map_err(disk)? {
            return Err(broken("the saved file differs from the one that was sent"));
        }
        self.line(&format!(
            "{}: {} bytes, identical to the original.",
            message.body,
            content.len()
        ));
        Ok((message.body, content))
    }

    fn show(&self, record: &HubRecord) {
        let field = |json: &str, name: &str| {
            let object: Value = serde_json::from_str(json).unwrap_or_default();
            let text = object.get(name).and_then(Value::as_str).unwrap_or_default();
            text.get(..48).map_or_else(|| text.to_owned(), |start| format!("{start}…"))
        };
        for name in
            ["title", "description", "status", "initiatorAgentId", "targetAgentId", "createdAt"]
        {
            self.line(&format!("{name:18}{}", field(&record.task, name)));
        }
        for message in &record.messages {
            self.line(&format!(
                "{:18}{}",
                format!("{} item", field(message, "contentType")),
                field(message, "content")
            ));
        }
        self.line("");
    }

    fn step(&self, title: &str) {
        (self.print)(&format!("\n{title}"));
    }

    fn line(&self, text: &str) {
        (self.print)(format!("   {text}").trim_end());
    }
}

fn read_all(path: &Path) -> io::Result<Vec<u8>> {
    if !path.is_dir() {
        return fs::read(path);
    }
    let parts: io::Result<Vec<_>> =
        fs::read_dir(path)?.map(|entry| read_all(&entry?.path())).collect();
    Ok(parts?.concat())
}

fn disk(error: io::Error) -> Error {
    let cause = format!("the demo could not use its temporary folder: {error}");
    Error::new(ErrorCode::Storage, cause, "Set TMPDIR to a folder with free space.")
}

fn broken(cause: &str) -> Error {
    Error::new(ErrorCode::Invalid, cause, "This is a fault in Chaperone. Please report it.")
}
