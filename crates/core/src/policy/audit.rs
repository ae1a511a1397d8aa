//! The audit log's hash chain, and its exported form. An entry names content by its SHA-256 and
//! never holds it, so that deleting a message still deletes it.

use chaperone_wire::Id;
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::{
    base::{Error, ErrorCode, Result, decode_text},
    view::{AuditCheck, AuditEntry, AuditKind},
};

/// The format of an exported log.
pub(crate) const VERSION: u64 = 1;
pub(crate) const NOT_AN_EXPORT: &str = "Choose a file that Chaperone exported.";
pub(crate) const PERSON: &str = "You";
pub(crate) const ITSELF: &str = "Chaperone";

/// What is to be recorded.
pub(crate) struct AuditEvent {
    kind: AuditKind,
    actor: String,
    text: String,
    contact: Option<Id>,
    task: Option<Id>,
    items: Vec<String>,
}

impl AuditEvent {
    pub(crate) fn new(kind: AuditKind, actor: &str, text: impl Into<String>) -> Self {
        let (actor, text) = (actor.to_owned(), text.into());
        Self { kind, actor, text, contact: None, task: None, items: Vec::new() }
    }

    /// The prefix keeps a tool that calls itself "You" from passing as the person.
    pub(crate) fn by_model(kind: AuditKind, client: &str, text: impl Into<String>) -> Self {
        Self::new(kind, &format!("AI: {client}"), text)
    }

    pub(crate) fn by_person(text: impl Into<String>) -> Self {
        Self::new(AuditKind::Decision, PERSON, text)
    }

    pub(crate) fn by_device(name: &str, text: impl Into<String>) -> Self {
        Self::new(AuditKind::Decision, &format!("Device: {name}"), text)
    }

    pub(crate) fn about<'a>(
        self,
        contact: impl Into<Option<&'a Id>>,
        task: impl Into<Option<&'a Id>>,
    ) -> Self {
        Self { contact: contact.into().cloned(), task: task.into().cloned(), ..self }
    }

    pub(crate) fn with_items(mut self, items: impl IntoIterator<Item = String>) -> Self {
        self.items.extend(items);
        self
    }

    /// The entry that follows the end of `log`.
    pub(crate) fn after(self, log: &AuditCheck, at: String) -> AuditEntry {
        let Self { kind, actor, text, contact, task, items } = self;
        let (seq, hash) = (log.entries + 1, String::new());
        let entry = AuditEntry { seq, at, kind, actor, contact, task, text, items, hash };
        AuditEntry { hash: hash_of(&log.head, &entry), ..entry }
    }
}

pub(crate) fn item(id: &str, content: impl AsRef<[u8]>) -> String {
    format!("{id} {}", hex::encode(Sha256::digest(content)))
}

fn hash_of(before: &str, entry: &AuditEntry) -> String {
    let AuditEntry { seq, at, kind, actor, contact, task, text, items, hash: _ } = entry;
    let fields = json!([before, seq, at, kind, actor, contact, task, text, items]);
    hex::encode(Sha256::digest(fields.to_string()))
}

impl AuditCheck {
    pub(crate) fn empty() -> Self {
        Self { entries: 0, head: String::new() }
    }

    /// Goes on to `entry`, if that is what comes next.
    pub(crate) fn follow(&mut self, entry: &AuditEntry) -> Result<()> {
        self.entries += 1;
        if entry.seq != self.entries || entry.hash != hash_of(&self.head, entry) {
            return Err(broken(format!("entry {} was changed, moved or removed", self.entries)));
        }
        self.head.clone_from(&entry.hash);
        Ok(())
    }

    pub(crate) fn reaching(self, end: &Self) -> Result<Self> {
        if (self.entries, &self.head) != (end.entries, &end.head) {
            return Err(broken(format!("what came after entry {} is missing", self.entries)));
        }
        Ok(self)
    }
}

/// The end of an exported log, if its own chain is whole.
pub(crate) fn read_export(bytes: &[u8]) -> Result<AuditCheck> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
        #[serde(flatten)]
        end: AuditCheck,
    }

    let text = decode_text(bytes).unwrap_or_default();
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let header: Header = serde_json::from_str(lines.next().unwrap_or_default())
        .map_err(|_| Error::invalid("that is not an audit log", NOT_AN_EXPORT))?;
    if header.version > VERSION {
        return Err(Error::invalid("that log is from a newer Chaperone", "Install that version."));
    }
    let mut log = AuditCheck::empty();
    for line in lines {
        let unreadable = broken(format!("entry {} cannot be read", log.entries + 1));
        log.follow(&serde_json::from_str(line).map_err(|_| unreadable)?)?;
    }
    log.reaching(&header.end)
}

pub(crate) fn broken(how: impl std::fmt::Display) -> Error {
    let next = "Do not rely on it from there on. Compare it with a backup or an earlier export.";
    Error::new(ErrorCode::Tampered, format!("the audit log is not whole: {how}"), next)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_a_gap_and_a_swap_each_break_the_chain() {
        let mut log = AuditCheck::empty();
        let entries = ["one", "two", "three"].map(|text| {
            let entry = AuditEvent::by_person(text)
                .with_items([item("id", text)])
                .after(&log, "now".into());
            log.follow(&entry).unwrap();
            entry
        });
        let check = |entries: &[&AuditEntry]| {
            let mut log = AuditCheck::empty();
            entries.iter().try_for_each(|entry| log.follow(entry)).map_err(|error| error.cause)
        };
        let [one, two, three] = &entries;
        assert_eq!(check(&[one, two, three]), Ok(()));
        let changed = AuditEntry { actor: ITSELF.into(), ..two.clone() };
        let renumbered = AuditEntry { seq: 2, ..three.clone() };
        for second in [&changed, three, &renumbered] {
            assert!(check(&[one, second]).unwrap_err().contains("entry 2"));
        }
    }
}
