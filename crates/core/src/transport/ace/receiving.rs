//! Inbound, whichever way an envelope came: sender, signature, decryption, clock, replay, store.

use std::time::Duration;

use chaperone_crypto::ace::{self, Envelope, Message, PAYLOAD_BYTES};
use serde_json::{Value, json};

use super::{Ace, NAME, keys_in};
use crate::{
    base::{Error, Result, blocking, text},
    delivery::ingest::{ExternalMessage, RejectionCause},
    store::arrivals,
    transport::external::NotTaken,
    view::{Kind, Placed},
};

/// The largest payload as base64, in UTF-16, with room for the other fields.
pub(crate) const FILE_BYTES: usize = 28 * 1024 * 1024;
pub(super) const BODY_BYTES: usize = PAYLOAD_BYTES / 3 * 4 + 64 * 1024;
const CLOCK_WINDOW: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Live,
    File,
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Envelope, ace::Error> {
    blocking(|| Envelope::parse(&text::decode_json(bytes).0))
}

/// Gives nothing for an envelope that has been opened before.
pub(crate) fn take(ace: &Ace, envelope: &Envelope, way: Way) -> Result<Option<Placed>, NotTaken> {
    let (contact, key) = ace.networks.sender(NAME, &envelope.from)?;
    let agent = ace.agent()?;
    let reject = |error: ace::Error| {
        let cause = RejectionCause::Other(error.to_string());
        ace.networks.ingest.reject_external(&contact, &envelope.signed_digest(), &cause)?;
        Err(NotTaken::Invalid(refusal(&error)))
    };
    let opened = blocking(|| envelope.open(&agent, &keys_in(&key)?)).and_then(|message| {
        let lacks_text =
            is_text(&message) && !message.body.get("message").is_some_and(Value::is_string);
        if lacks_text { Err(ace::Error::Malformed("body")) } else { Ok(message) }
    });
    let message = match opened {
        Ok(message) => message,
        // A folder may be shared with other agents.
        Err(error @ ace::Error::NotForUs) => return Err(NotTaken::Invalid(refusal(&error))),
        Err(error) => return reject(error),
    };
    if ace.networks.store.peek(|tx| arrivals::is_remembered(tx, message.digest()))? {
        return Ok(None);
    }
    let written_at = i64::try_from(message.written_at).unwrap_or(i64::MAX).saturating_mul(1000);
    let age = ace.networks.store.now().saturating_sub(written_at);
    if way == Way::Live {
        if u128::from(age.unsigned_abs()) > CLOCK_WINDOW.as_millis() {
            return reject(ace::Error::Stale);
        }
        ace.networks.count_message(&contact)?;
    }
    let from_file = (way == Way::File).then(|| format!("Opened from a file, {}", format_age(age)));
    let message = message.map(|it| external_message(it, written_at, from_file));
    Ok(ace.networks.ingest.receive_external(&contact, &message)?)
}

pub(crate) fn refusal(error: &ace::Error) -> Error {
    let next = match error {
        ace::Error::NotJson(_) | ace::Error::Unknown(_) => {
            "Choose the JSON file that their software saved."
        }
        ace::Error::Revision(_) | ace::Error::OldSignature => "Ask them to use ace-sdk 0.1.5.",
        ace::Error::NotForUs | ace::Error::OtherKeys => "Exchange registration files again.",
        ace::Error::Stale => "Check both clocks.",
        _ => "Ask its sender for it again.",
    };
    Error::invalid(format!("the envelope was refused: {error}"), next)
}

fn is_text(message: &Message) -> bool {
    matches!(message.kind.as_str(), "text" | "info")
}

fn external_message(
    message: Message,
    written_at: i64,
    from_file: Option<String>,
) -> ExternalMessage {
    let said = message.body.get("message").and_then(Value::as_str).filter(|_| is_text(&message));
    let (kind, body, sort) = match said {
        Some(text) => (Kind::Text, text.to_owned(), (message.kind == "info").then_some("Info")),
        None => {
            let data =
                format!(r#"{{"type":{},"body":{}}}"#, json!(message.kind), json!(message.body));
            (Kind::Json, data, Some("Shown as data, and not acted on"))
        }
    };
    let labels: Vec<_> = sort.map(str::to_owned).into_iter().chain(from_file).collect();
    let label = Some(labels.join(". ")).filter(|it| !it.is_empty());
    ExternalMessage { thread: message.thread, kind, body, label, written_at }
}

/// An age in milliseconds, in its largest whole unit.
fn format_age(age: i64) -> String {
    let minutes = age.unsigned_abs() / 60_000;
    let (count, unit) = match minutes {
        0 => return "under a minute old".to_owned(),
        1..60 => (minutes, "minute"),
        60..1440 => (minutes / 60, "hour"),
        _ => (minutes / 1440, "day"),
    };
    let span = format!("{count} {unit}{}", if count == 1 { "" } else { "s" });
    if age < 0 { format!("dated {span} ahead") } else { format!("{span} old") }
}
