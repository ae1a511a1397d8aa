//! The only place that prints. Others' text passes through here, and stays text.

use std::io::{self, Write};

use chaperone_core::is_hidden;
use serde::Serialize;
use serde_json::{Map, Value};

/// A command's result, for a program and for a person.
pub(crate) struct Output {
    json: String,
    text: String,
}

impl Output {
    pub(crate) fn new(value: &impl Serialize, text: String) -> Self {
        Self { json: serde_json::to_string(value).unwrap_or_default(), text }
    }

    /// The first of several results. For a program, `field` lists them all if there are more.
    pub(crate) fn first_of(outputs: Vec<Self>, field: &str) -> Self {
        let read = |output: &Self| serde_json::from_str(&output.json).unwrap_or_default();
        let all: Vec<Map<String, Value>> = outputs.iter().map(read).collect();
        let mut first = all.first().cloned().unwrap_or_default();
        first.extend((all.len() > 1).then(|| (field.to_owned(), Value::from_iter(all))));
        Self::new(&first, outputs.iter().map(Self::text).collect::<Vec<_>>().join("\n"))
    }

    /// Adds a field for a program.
    pub(crate) fn with(self, field: &str, value: impl Into<Value>) -> Self {
        let mut fields: Map<String, Value> = serde_json::from_str(&self.json).unwrap_or_default();
        fields.insert(field.to_owned(), value.into());
        Self::new(&fields, self.text)
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn print(&self, json: bool) {
        say(if json { &self.json } else { &self.text });
    }
}

/// Prints on standard output. A reader that has gone, such as `head`, is no error.
pub(crate) fn say(text: &str) {
    writeln!(io::stdout(), "{}", inert(text)).ok();
}

pub(crate) fn note(text: &str) {
    writeln!(io::stderr(), "{}", inert(text)).ok();
}

/// Spells out what would steer the terminal. JSON reads that spelling back as the same text.
pub(crate) fn inert(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) && !matches!(c, '\n' | '\t') {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
