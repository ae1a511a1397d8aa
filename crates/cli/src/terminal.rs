//! The only place that prints. Others' text passes through here, and stays text.

use std::{
    io::{self, IsTerminal, Write},
    sync::OnceLock,
};

use chaperone_core::{Error, ErrorCode, Result, is_hidden};
use serde::Serialize;
use serde_json::{Map, Value};

/// A command's result, for a program and for a person.
pub(crate) struct Output {
    json: String,
    text: String,
    /// Goes out as it is, in place of the text.
    bytes: Option<Vec<u8>>,
}

impl Output {
    pub(crate) fn of_bytes(value: &impl Serialize, bytes: Vec<u8>) -> Self {
        Self { bytes: Some(bytes), ..Self::new(value, String::new()) }
    }

    pub(crate) fn new(value: &impl Serialize, text: String) -> Self {
        Self { json: serde_json::to_string(value).unwrap_or_default(), text, bytes: None }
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
        match &self.bytes {
            _ if json => say(&self.json),
            Some(bytes) => write(bytes),
            None => say(&self.text),
        }
    }
}

/// The first failure to write to standard output.
static LOST_OUTPUT: OnceLock<io::Error> = OnceLock::new();

pub(crate) fn say(text: &str) {
    write(format!("{}\n", inert(text)).as_bytes());
}

/// A reader that has gone, such as `head`, is no failure.
pub(crate) fn write(bytes: &[u8]) {
    match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => drop(LOST_OUTPUT.set(error)),
        _ => {}
    }
}

/// Fails if anything that was printed has been lost.
pub(crate) fn check_output() -> Result<()> {
    LOST_OUTPUT.get().map_or(Ok(()), |error| {
        let cause = format!("could not write to standard output: {error}");
        Err(Error::new(ErrorCode::Storage, cause, "The command itself was carried out."))
    })
}

/// For someone else's bytes, which could steer a terminal.
pub(crate) fn refuse_terminal() -> Result<()> {
    if io::stdout().is_terminal() {
        let next = "Redirect it to a file or a program.";
        return Err(Error::new(ErrorCode::Invalid, "a file is not written to a terminal", next));
    }
    Ok(())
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
