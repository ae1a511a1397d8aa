//! Which messages can be edited or deleted, and for how long. Without a limit, whoever stole a key
//! could rewrite or wipe all that its owner has ever said.

use crate::{
    base::{Error, Result},
    view::{Author, Kind, Message},
};

const DAY_MS: i64 = 24 * 60 * 60 * 1000;
const SENDING_MS: i64 = 7 * DAY_MS;
/// Longer, because an amendment can wait in its sender's outbox.
const RECEIVING_MS: i64 = 14 * DAY_MS;
const MAX_EDITS: u32 = 100;

/// Fails unless we can delete `message` for both, `age` milliseconds after writing it.
pub(crate) fn check_deletable(message: &Message, age: i64) -> Result<()> {
    let (cause, next) = match message.kind {
        Kind::Notice if message.deleted_at.is_some() => {
            ("this message has been deleted", "Write a new one.")
        }
        Kind::Notice | Kind::Rejected => ("that is a remark by Chaperone", "Choose a message."),
        _ if !message.outgoing => ("only its sender can change a message", "Reply to it instead."),
        _ if age > SENDING_MS => {
            ("a message can be changed for only seven days", "Reply to it instead.")
        }
        _ => return Ok(()),
    };
    Err(Error::invalid(cause, next))
}

/// As [`check_deletable`], for giving a new text to a message that has had `edits` already.
pub(crate) fn check_editable(message: &Message, age: i64, edits: u32) -> Result<()> {
    check_deletable(message, age)?;
    let (cause, next) = match message.kind {
        Kind::File => ("a file cannot be edited", "Send the new one."),
        _ if message.forwarded => ("a forwarded message cannot be edited", "Reply to it instead."),
        _ if edits >= MAX_EDITS => ("this message has been edited 100 times", "Write a new one."),
        _ => return Ok(()),
    };
    Err(Error::invalid(cause, next))
}

/// Whether a contact's amendment is applied, to a message of that `age` with that many `edits`.
pub(crate) fn is_acceptable(age: i64, edits: u32, is_edit: bool) -> bool {
    age <= RECEIVING_MS && (!is_edit || edits < MAX_EDITS)
}

/// Who counts as the author of a message after `editor` has changed it.
pub(crate) fn author_after(before: Option<Author>, editor: Author) -> Author {
    match (before, editor) {
        (Some(Author::Model | Author::Edited), Author::Person) => Author::Edited,
        _ => editor,
    }
}
