//! Replies, edits, deletions and forwarded messages in words, for a client that has only messages.

use crate::{
    base::{Result, format_minute, text},
    store::{Tx, messages},
    view::{Kind, Message},
};

const QUOTE_CHARS: usize = 200;

/// What such a client is sent for our `message`.
pub(crate) fn of(tx: &Tx, message: &Message) -> Result<String> {
    let references = messages::references(tx, message.seq)?;
    let body = references.first_body;
    let Some(amendment) = references.amends else {
        return Ok(match &message.quote {
            _ if message.kind == Kind::Json => body,
            Some(quote) => format!("> {}\n\n{body}", quote.text),
            None if message.forwarded => format!("Forwarded message:\n\n{body}"),
            None => body,
        });
    };
    let target = messages::amended_by(tx, message.seq)?;
    let which = target.as_ref().map_or("an earlier message".to_owned(), |target| {
        format!("my message of {}", format_minute(&target.created_at))
    });
    Ok(match target.filter(|_| amendment.version.is_some()) {
        Some(target) => {
            let before =
                text::label(&messages::references(tx, target.seq)?.first_body, QUOTE_CHARS);
            format!("> {before}\n\nI have corrected {which}. It now reads:\n\n{body}")
        }
        None => format!("I have deleted {which}. Please disregard it."),
    })
}
