//! Results in words, for a person at a terminal.

mod assistant;
mod contacts;
mod files;
mod invitations;
mod networks;
mod own;
mod storage;
mod supervision;
mod tasks;

pub(crate) use self::{
    assistant::*, contacts::*, files::*, invitations::*, networks::*, own::*, storage::*,
    supervision::*, tasks::*,
};

/// Groups of four digits, for reading aloud.
pub(crate) fn grouped(fingerprint: &str) -> String {
    groups(fingerprint, 4).join(" ")
}

fn groups(digits: &str, size: usize) -> Vec<String> {
    digits.as_bytes().chunks(size).map(|group| String::from_utf8_lossy(group).into()).collect()
}

fn minute(time: &str) -> String {
    format!("{} UTC", time.get(..16).unwrap_or_default().replace('T', " "))
}

/// Marks every line of someone's text, so that none can pass as a line of ours.
fn quoted(text: &str) -> String {
    text.lines().map(|line| format!("\n  | {line}")).collect()
}

fn list_or(items: Vec<String>, separator: &str, empty: &str) -> String {
    if items.is_empty() { empty.to_owned() } else { items.join(separator) }
}
