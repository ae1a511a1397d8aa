//! Importing an exported history: each of Milo's sessions becomes a task, and each field of a
//! message is labelled by how it had been protected.

use std::{
    collections::{HashMap, hash_map::Entry},
    io::Read,
    path::PathBuf,
};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::milo::{self, Dek};
use chaperone_wire::{
    limits::{NAME_CHARS, TITLE_CHARS},
    parse_time,
};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{
    Access,
    fields::{FIELDS, Field},
    imports::{self, Imported},
    read_input,
    settings::Settings,
};
use crate::{
    base::{Error, ErrorCode, Result, blocking, file_name, text},
    delivery::pins,
    networks::ExternalContacts,
    policy::{AuditEvent, SMALL_BYTES},
    view::{ImportReport, Kind, NetworkName},
};

const MAX_MESSAGES: usize = 200_000;
/// For all files together, once they are unpacked.
const FILES_BYTES: u64 = 512 * 1024 * 1024;
const ENCRYPTED: &str = "Encrypted";
const PLAIN: &str = "Not encrypted";

impl ExternalContacts {
    /// All of it is imported, or none. It is decrypted first, so that the history waits only for
    /// the storing.
    pub(crate) async fn import_milo(
        &self,
        path: PathBuf,
        name: String,
        access: Option<Access>,
    ) -> Result<ImportReport> {
        let name = text::typed_label("name", &name, NAME_CHARS)?;
        let (json, remark) = read_input(&path)?;
        let messages = blocking(|| messages_in(&json))?;
        let key = blocking(|| key_for(&messages, access.as_ref()))?;
        let opened = blocking(|| open_all(&messages, key.as_ref(), self.store.now()));
        let mut report = ImportReport { remark, ..ImportReport::default() };
        self.store.write(|tx| {
            let (contact, mut tasks) =
                (pins::add_external(tx, NetworkName::Milo, &name, &name, None)?, HashMap::new());
            for (message, parts) in messages.iter().zip(&opened) {
                let session = text::label(&first_text(message, ["sessionId", "session_id"]), 256);
                let task = match tasks.entry(session) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let title = text::label(
                            &first_text(message, ["sessionName", "session_name"]),
                            TITLE_CHARS,
                        );
                        let task = imports::task_for(
                            tx,
                            &contact,
                            new.key(),
                            if title.is_empty() { "History" } else { &title },
                        )?;
                        report.task_ids.push(task.clone());
                        new.insert(task)
                    }
                };
                for part in parts {
                    let count = match imports::insert(tx, &contact, task, part)? {
                        false => &mut report.known,
                        true if part.kind == Kind::Rejected => &mut report.rejected,
                        true if part.label == ENCRYPTED => &mut report.encrypted,
                        true => &mut report.plain,
                    };
                    *count += 1;
                }
            }
            tx.audit(AuditEvent::by_person("Imported a history from Milo.").about(&contact, None))
        })?;
        Ok(report)
    }
}

/// The fields of each message. One with no time is given `now`.
fn open_all(messages: &[Value], key: Option<&Dek>, now: i64) -> Vec<Vec<Imported>> {
    let (mut copies, mut room) = (HashMap::new(), FILES_BYTES);
    let open = |message: &Value| {
        // Two messages can be the same in all that was exported.
        let whole = Sha256::digest(message.to_string());
        let copy: &mut u32 = copies.entry(whole).and_modify(|it| *it += 1).or_default();
        let open_field = |field: Field| {
            let digest =
                Sha256::new_with_prefix(whole).chain_update(format!("{copy} {}", field as u8));
            part(key, message, field, digest, &mut room, now)
        };
        FIELDS.into_iter().filter_map(open_field).collect()
    };
    messages.iter().map(open).collect()
}

/// A list, an object with `messages`, or one message to a line.
pub(super) fn messages_in(json: &str) -> Result<Vec<Value>> {
    let next = "It is JSON: a list of messages, each with content, formData or fileData.";
    let mut messages = Vec::new();
    for value in serde_json::Deserializer::from_str(json).into_iter() {
        let mut value: Value = value.map_err(|error| {
            Error::invalid(format!("the history is not JSON at line {}", error.line()), next)
        })?;
        match value.get_mut("messages").map(Value::take).unwrap_or(value) {
            Value::Array(list) => messages.extend(list),
            one => messages.push(one),
        }
    }
    let stray = messages.iter().position(|it| FIELDS.iter().all(|field| field.get(it).is_none()));
    match (messages.len(), stray) {
        (0, _) => Err(Error::invalid("the history has no messages", next)),
        (_, Some(at)) => {
            Err(Error::invalid(format!("item {} of the history is not a message", at + 1), next))
        }
        (..=MAX_MESSAGES, _) => Ok(messages),
        _ => Err(Error::invalid("the history has over 200,000 messages", "Split it.")),
    }
}

/// The key, if anything needs one. A key that opens nothing is another agent's.
fn key_for(messages: &[Value], access: Option<&Access>) -> Result<Option<Dek>> {
    let mut sealed = messages.iter().flat_map(|it| FIELDS.map(|field| field.sealed(it))).flatten();
    let Some(first) = sealed.next() else { return Ok(None) };
    let access = access.ok_or_else(|| {
        let next = "Give the agent's settings and its password.";
        Error::new(ErrorCode::KeyPassword, "this history has encrypted messages", next)
    })?;
    let key = Settings::parse(&access.settings)?.unlock(access)?;
    match key.open(first) {
        Err(error) if sealed.all(|it| key.open(it).is_err()) => {
            let Error { code, cause, next, .. } = error.into();
            Err(Error::new(
                code,
                format!("no encrypted message in this history opens. {cause}"),
                next,
            ))
        }
        _ => Ok(Some(key)),
    }
}

pub(super) fn part(
    key: Option<&Dek>,
    message: &Value,
    field: Field,
    digest: Sha256,
    room: &mut u64,
    now: i64,
) -> Option<Imported> {
    let (value, label) = match field.sealed(message) {
        Some(sealed) => (
            key.ok_or(milo::Error::Undecryptable).and_then(|key| field.open(key, sealed)),
            ENCRYPTED,
        ),
        None => (Ok(field.get(message)?.clone()), PLAIN),
    };
    let read = value.map_err(|error| error.to_string()).and_then(|value| match (field, value) {
        (Field::File, content) => {
            let about = message.get("fileData").unwrap_or(&Value::Null);
            let bytes = unpack(&content, &first_text(about, ["encoding"]), SMALL_BYTES.min(*room));
            let bytes = bytes
                .ok_or("its file is damaged, or is over 28 MiB, or 512 MiB with the others")?;
            *room -= bytes.len() as u64;
            let name = file_name::clean(&first_text(about, ["filename"]));
            Ok((Kind::File, name, Some((first_text(about, ["mimeType"]), bytes))))
        }
        (Field::Content, Value::String(text)) => Ok((Kind::Text, text, None)),
        (_, data) => Ok((Kind::Json, data.to_string(), None)),
    });
    let (kind, body, file) = read.unwrap_or_else(|cause| {
        (Kind::Rejected, format!("A message was rejected: {cause}."), None)
    });
    // A form or a file comes with content, if only with an empty one.
    if body.is_empty() && [Field::Form, Field::File].iter().any(|it| it.get(message).is_some()) {
        return None;
    }
    Some(Imported {
        digest: digest.chain_update([u8::from(kind == Kind::Rejected)]).finalize().into(),
        outgoing: first_text(message, ["sender", "role"]).eq_ignore_ascii_case("user"),
        written_at: time_of(&first_text(message, ["createdAt", "created_at", "timestamp"]))
            .unwrap_or(now),
        kind,
        body,
        file,
        label,
    })
}

fn unpack(content: &Value, encoding: &str, limit: u64) -> Option<Vec<u8>> {
    let packed = BASE64.decode(content.as_str()?.split_whitespace().collect::<String>()).ok()?;
    let mut bytes = Vec::new();
    match encoding {
        "gzip+base64" => drop(
            flate2::read::GzDecoder::new(&*packed).take(limit + 1).read_to_end(&mut bytes).ok()?,
        ),
        _ => bytes = packed,
    }
    (bytes.len() as u64 <= limit).then_some(bytes)
}

/// ISO 8601, UTC as SQLite writes it, or milliseconds.
fn time_of(said: &str) -> Option<i64> {
    parse_time(said).or_else(|| parse_time(&format!("{said}Z"))).or(said.parse().ok())
}

/// The first of these fields that is a text or a number.
fn first_text<const N: usize>(object: &Value, names: [&str; N]) -> String {
    let spelled = names.iter().find_map(|name| match object.get(name)? {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    });
    spelled.unwrap_or_default()
}
