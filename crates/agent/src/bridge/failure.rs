//! A call of the provider that failed: its cause, wherever the provider put it, and what may help.

use std::time::Duration;

use chaperone_core::{Error, ErrorCode};
use serde_json::Value;

const CAUSE_CHARS: usize = 300;
/// A cause can be JSON inside a string inside JSON.
const MAX_DEPTH: usize = 8;

/// What providers say of a request that is longer than the model's context.
const TOO_LONG: [&str; 8] = [
    "context length",
    "context_length",
    "context size",
    "context window",
    "too many tokens",
    "prompt is too long",
    "input is too long",
    "maximum number of tokens",
];

/// What comes just before the size of the context, in those that give it.
const BEFORE_CONTEXT_SIZE: [&str; 4] =
    ["\"n_ctx\":", "context length is", "context size (", "context length of"];

pub(super) struct Failure {
    /// Zero if there was no answer.
    pub(super) status: u64,
    words: String,
    /// The whole error, in lower case. Codes and numbers are there that `words` leaves out.
    details: String,
    pub(super) wait: Option<Duration>,
}

impl Failure {
    pub(super) fn new(status: u64, words: &str) -> Self {
        Self { status, words: words.to_owned(), details: words.to_lowercase(), wait: None }
    }

    /// Gives nothing for a reply that is no failure. One after the model has begun comes with the
    /// status 200.
    pub(super) fn in_reply(status: u16, json: &Value, body: &[u8]) -> Option<Self> {
        let places = ["/error", "/0/error", "/choices/0/error", "/errors/0"];
        let error = places.iter().find_map(|at| json.pointer(at).filter(|it| !it.is_null()));
        let status = match (status, error) {
            (200..=299, None) => return None,
            (200..=299, Some(error)) => {
                let code = ["/code", "/0/code"].iter().find_map(|at| error.pointer(at)?.as_u64());
                code.unwrap_or(502)
            }
            (status, _) => status.into(),
        };
        let error = error.unwrap_or(json);
        let plain = str::from_utf8(body).ok().filter(|it| json.is_null() && !it.contains('<'));
        let words = cause_in(error, 0).or(plain.map(|text| text.trim().to_owned()));
        let words = words.filter(|it| !it.is_empty()).unwrap_or("it gave no reason".to_owned());
        let details = format!("{error} {words}").to_lowercase();
        Some(Self { status, words, details, wait: None })
    }

    /// Whether it is the request that was refused, for a cause with any of these words. llama.cpp
    /// gives a template's objections the status 500.
    pub(super) fn objects_to(&self, words: &[&str]) -> bool {
        matches!(self.status, 400 | 404 | 413 | 422 | 500)
            && words.iter().any(|words| self.details.contains(words))
    }

    pub(super) fn is_too_long(&self) -> bool {
        self.objects_to(&TOO_LONG)
    }

    /// In tokens.
    pub(super) fn context_size(&self) -> Option<usize> {
        BEFORE_CONTEXT_SIZE.iter().find_map(|before| {
            let (_, rest) = self.details.split_once(before)?;
            rest.trim_start().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
        })
    }

    /// Being out of credit passes only if the provider says when.
    pub(super) fn may_pass(&self) -> bool {
        matches!(self.status, 0 | 408 | 429 | 500 | 502..=504 | 520..=529)
            || self.status == 402 && self.wait.is_some()
    }

    pub(super) fn explain(self, api_key: &str) -> Error {
        let words =
            if api_key.is_empty() { self.words } else { self.words.replace(api_key, "(the key)") };
        let words: String = words.chars().take(CAUSE_CHARS).collect();
        let next = match self.status {
            0 => "Check the address, and that the provider is running.",
            300..=399 => "A redirect is never followed. Give the address that it leads to.",
            401 | 403 => "Check the provider's key.",
            402 => "Add credit with the provider.",
            400 | 404 => "Check the address and the model's name.",
            _ => "It may work later, or with another model.",
        };
        let cause = match self.status {
            0 => format!("the provider did not answer: {words}"),
            status => format!("the provider failed with status {status}: {words}"),
        };
        Error::new(ErrorCode::Refused, cause, next)
    }
}

/// OpenRouter's own message says only that a provider failed. That one's is in `metadata.raw`.
fn cause_in(error: &Value, depth: usize) -> Option<String> {
    let inner = |value: &Value| cause_in(value, depth + 1);
    match error {
        _ if depth > MAX_DEPTH => None,
        Value::String(text) => {
            let json = serde_json::from_str::<Value>(text).ok().filter(|it| !it.is_string());
            json.as_ref().and_then(inner).or_else(|| Some(text.clone()))
        }
        Value::Array(errors) => errors.iter().find_map(inner),
        _ => {
            let own =
                ["error", "message", "detail", "msg"].iter().find_map(|it| inner(error.get(it)?));
            let causes = [own, error.pointer("/metadata/raw").and_then(inner)];
            causes.into_iter().flatten().reduce(|own, raw| format!("{own}: {raw}"))
        }
    }
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        match error.is_timeout() {
            true => Self::new(0, "it timed out"),
            false => Self::new(0, &chaperone_core::model::innermost(&error)),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn failure(status: u16, body: &str) -> Failure {
        let json = serde_json::from_str(body).unwrap_or_default();
        Failure::in_reply(status, &json, body.as_bytes()).unwrap()
    }

    #[test]
    fn the_cause_is_found_wherever_it_is() {
        let inner = json!({ "error": { "message": "No such model" } });
        let routed =
            |raw: Value| json!({ "error": { "message": "Upstream", "metadata": { "raw": raw } } });
        for body in [
            inner.clone(),
            json!([inner]),
            json!({ "error": "No such model" }),
            json!({ "error": [{ "message": "No such model" }] }),
            json!({ "errors": [{ "message": "No such model" }] }),
            json!({ "object": "error", "message": "No such model" }),
            json!({ "detail": [{ "msg": "No such model" }] }),
            routed("No such model".into()),
            routed(inner.to_string().into()),
            routed(json!([inner]).to_string().into()),
        ] {
            let words = failure(400, &body.to_string()).words;
            assert!(["No such model", "Upstream: No such model"].contains(&&*words), "{body}");
        }
        assert_eq!(failure(404, "No such model\n").words, "No such model");
        assert_eq!(failure(502, "<html>Bad</html>").words, "it gave no reason");
        assert_eq!(failure(200, r#"[{"error":{"code":429,"message":"Slow"}}]"#).status, 429);
    }

    #[test]
    fn a_request_that_is_too_long_is_told_from_other_failures() {
        for (error, size) in [
            (json!({ "message": "over the available context size", "n_ctx": 4096 }), Some(4096)),
            (json!({ "message": "The maximum context length is 8192 tokens." }), Some(8192)),
            (json!({ "message": "Too much", "code": "context_length_exceeded" }), None),
        ] {
            let failure = failure(400, &json!({ "error": error }).to_string());
            assert_eq!((failure.is_too_long(), failure.context_size()), (true, size));
        }
        assert!(!failure(429, r#"{"error":"Too many tokens in this minute"}"#).is_too_long());
    }
}
