//! A conversation as a text file that anyone can read.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use super::History;
use crate::{
    base::{Result, disk, file_name, format_date, format_minute, format_size, text},
    files::{local::Sample, queries::saved},
    policy::AuditEvent,
    store::{Tx, account, amendments, messages, tasks},
    view::{Author, Delivery, Kind, Message, Task},
};

impl History {
    pub(crate) async fn export_conversation(&self, task: String, path: PathBuf) -> Result<String> {
        let (task, transcript) = self.store.read(|tx| {
            let task = tasks::named(tx, &task)?;
            transcript(tx, &task).map(|transcript| (task, transcript))
        })?;
        let title = text::label(&task.title, 80).replace(['/', '\\'], "_");
        let name = file_name::clean(&format!("{title} {}.txt", format_date(self.store.now())));
        let saved = disk::save_as(&path, &name, |file| file.write_all(transcript.as_bytes()))?;
        let samples = Sample::of_all(saved.as_ref());
        self.store.write(|tx| {
            // So that a model cannot pass the file on to another contact unasked.
            saved::record_origin(tx, &task.contact, Path::new(&saved), &samples)?;
            let event = AuditEvent::by_person("Exported a conversation.");
            tx.audit(event.about(&task.contact, &task.task_id))
        })?;
        Ok(saved)
    }
}

fn transcript(tx: &Tx, task: &Task) -> Result<String> {
    let own_name = account::name(tx)?;
    let name = |outgoing| if outgoing { &own_name } else { &task.contact_name };
    let mut lines = vec![
        task.title.clone(),
        format!("Between {own_name} and {}. Status: {}.", task.contact_name, task.status),
        format!("Started by {}, {}", name(task.outgoing), format_minute(&task.created_at)),
    ];
    lines.extend(indented(&task.description));
    for message in messages::in_task(tx, &task.task_id)? {
        let is_remark = matches!(message.kind, Kind::Notice | Kind::Rejected);
        let sender = match message.deleted_at {
            None if is_remark => "Chaperone",
            _ => name(message.outgoing),
        };
        lines.push(format!(
            "\n{sender}, {}{}",
            format_minute(&message.created_at),
            marks(&message)
        ));
        if let Some(quote) = &message.quote {
            let since = if quote.edited { " (edited since)" } else { "" };
            lines.push(format!("  In reply to {}{since}: {}", name(quote.outgoing), quote.text));
        }
        match &message.file {
            Some(file) => {
                let size = format_size(file.size.unsigned_abs());
                lines.push(format!("  File: {} ({size})", file.name));
            }
            None => lines.extend(indented(&message.body)),
        }
        if message.edited_at.is_some() {
            for revision in amendments::revisions(tx, message.seq)?.iter().rev().skip(1) {
                lines.push(format!("  As written on {}:", format_minute(&revision.written_at)));
                lines.extend(indented(&revision.text));
            }
        }
    }
    Ok(lines.join("\n") + "\n")
}

fn marks(message: &Message) -> String {
    let is_models = matches!(message.author, Some(Author::Model | Author::Edited));
    let marks = [
        (message.forwarded, "forwarded"),
        (is_models, "by AI"),
        (message.approved, "approved"),
        (message.edited_at.is_some(), "edited"),
        (message.delivery == Delivery::Queued, "not sent yet"),
        (message.delivery == Delivery::Failed, "not delivered"),
    ];
    marks.iter().filter(|(is_so, _)| *is_so).map(|(_, mark)| format!(", {mark}")).collect()
}

/// Someone's words, so that none of their lines can pass as a heading or steer a terminal.
fn indented(words: &str) -> Vec<String> {
    let visible = |c: char| match c {
        '\t' => c.to_string(),
        _ if text::is_hidden(c) || matches!(c, '\u{2028}' | '\u{2029}') => {
            c.escape_unicode().to_string()
        }
        _ => c.to_string(),
    };
    words
        .lines()
        .map(|line| format!("    {}", line.chars().map(visible).collect::<String>()))
        .collect()
}
