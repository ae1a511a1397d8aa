//! "What the hub sees": its own record of an item, fetched now and shown unchecked.

use std::sync::Arc;

use chaperone_hub_client::{HubClient, Pages, id_at};
use chaperone_wire::{Id, limits::BLOB_BYTES};
use serde_json::Value;

use crate::{
    base::{Error, Result, text},
    files::{Files, queries::parts},
    store::{Store, chunks, messages, tasks},
    transport::hub::Hubs,
    view::{Field, HubRecord, Inspection, Message, Task},
};

const VALUE_BYTES: usize = 2048;
const MAX_FIELDS: usize = 64;
const BLOB_SAMPLE_BYTES: usize = 256;
/// The hub's order is nearly ours, so the search for a message starts this many before it.
const LOOK_BACK: u32 = 20;

pub(crate) struct Inspector {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) files: Arc<Files>,
}

impl Inspector {
    /// The task's record and its first page of messages.
    pub(crate) async fn hub_record(&self, task: String) -> Result<HubRecord> {
        let (Task { task_id: id, .. }, client) = self.task_on_hub(&task)?;
        let task: Option<Value> = client.tasks().get(&id).await?;
        let messages = client.messages().page(&id, None).await?.messages;
        Ok(HubRecord {
            task: task.unwrap_or_default().to_string(),
            messages: messages.iter().map(Value::to_string).collect(),
        })
    }

    pub(crate) async fn inspect(
        &self,
        task: String,
        message: Option<String>,
    ) -> Result<Inspection> {
        let (task, client) = self.task_on_hub(&task)?;
        let id = &task.task_id;
        let Some(message) = message else {
            let plain = vec![field("title", &task.title), field("description", &task.description)];
            return Ok(Inspection {
                plain,
                hub: client.tasks().get(id).await?.as_ref().map(fields),
            });
        };

        let message = self.store.read(|tx| messages::named(tx, id, &message))?;
        let mut hub = self.find_on_hub(&client, id, &message).await?.as_ref().map(fields);
        let Some(file) = &message.file else {
            return Ok(Inspection { plain: vec![field("body", &message.body)], hub });
        };
        if let Some(fields) = &mut hub {
            let first = self
                .store
                .read(|tx| parts::name(tx, message.seq, 0))?
                .and_then(|it| it.id.parse().ok());
            let (id, mut blob) = (first.as_ref().unwrap_or(&file.file_id), Vec::new());
            match client.files().download(id, &mut blob, BLOB_BYTES, None).await {
                Ok(()) => fields.push(bytes("stored file", &blob, blob.len() as u64)),
                Err(error) if error.is_not_found() => {}
                Err(error) => return Err(error.into()),
            }
        }
        // A large or rejected file has no content to show.
        self.files.small_file(id, &file.file_id).await.ok();
        let start = self.store.read(|tx| chunks::read(tx, message.seq, 0))?.unwrap_or_default();
        let plain = vec![
            field("name", &file.name),
            field("type", &file.mime_type),
            bytes("content", &start, file.size.unsigned_abs()),
        ];
        Ok(Inspection { plain, hub })
    }

    fn task_on_hub(&self, id: &str) -> Result<(Task, Arc<HubClient>)> {
        let task = self.store.peek(|tx| tasks::named(tx, id))?;
        if task.assurance.is_some() {
            let next = "`chaperone task show` says what protects it.";
            return Err(Error::invalid("this task does not pass through the hub", next));
        }
        let client = self.hubs.of_task(&task.task_id)?.client.clone();
        Ok((task, client))
    }

    async fn find_on_hub(
        &self,
        client: &HubClient,
        task: &Id,
        message: &Message,
    ) -> Result<Option<Value>> {
        let near = self.store.read(|tx| {
            let Some(seq) = messages::step_back(tx, task, message.seq, LOOK_BACK)? else {
                return Ok(None);
            };
            Ok(Some(messages::get(tx, seq)?.id))
        })?;
        for start in near.into_iter().map(Some).chain([None]) {
            let mut pages = Pages::after(task, start);
            loop {
                let page = match pages.next(client).await {
                    Err(error) if error.is_not_found() => return Ok(None),
                    other => other?,
                };
                let Some(page) = page else { break };
                let found =
                    page.into_iter().find(|it| id_at(it, "id").as_ref() == Some(&message.id));
                if found.is_some() {
                    return Ok(found);
                }
            }
        }
        Ok(None)
    }
}

/// A stock hub puts a task's messages in its record. Those are each looked at by themselves.
fn fields(record: &Value) -> Vec<Field> {
    let Some(object) = record.as_object() else {
        return vec![field("record", &record.to_string())];
    };
    let entries = object.iter().filter(|(name, _)| *name != "messages").take(MAX_FIELDS);
    let spelled = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    entries.map(|(name, value)| field(name, &spelled(value))).collect()
}

fn field(name: &str, value: &str) -> Field {
    Field::cut(&text::label(name, 64), value, VALUE_BYTES)
}

/// The start of a file, as text if it is text, and otherwise in hex.
fn bytes(name: &str, content: &[u8], size: u64) -> Field {
    let (start, _) = content.split_at(content.len().min(BLOB_SAMPLE_BYTES));
    let text = start.utf8_chunks().next().map(|chunk| chunk.valid()).unwrap_or_default();
    let is_text = text.len() + 3 >= start.len() && !text.contains('\0');
    let value = if is_text { text.to_owned() } else { hex::encode(start) };
    Field { name: name.to_owned(), value, omitted: size.saturating_sub(start.len() as u64) }
}
