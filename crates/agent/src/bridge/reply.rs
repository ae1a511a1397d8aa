//! A model's reply, and what of it is for the contact.

use std::sync::LazyLock;

use chaperone_core::{Error, ErrorCode, Result};
use regex::Regex;
use serde_json::Value;

/// The marks that models put their reasoning between.
const REASONING: [(&str, &str); 4] = [
    ("<think>", "</think>"),
    ("<thinking>", "</thinking>"),
    ("<reasoning>", "</reasoning>"),
    ("[THINK]", "[/THINK]"),
];

/// A fence's mark, with the line end that goes with it.
static FENCE_MARK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let name = r"untrusted-[\w…-]*";
    Regex::new(&format!(r"\n?</{name}>|<{name}(\s+\w+='[^'\n]*')*\s*>\n?")).ok()
});

pub(super) struct Reply {
    /// As it came, for some models need their own reasoning back.
    pub(super) message: Value,
    pub(super) text: String,
    pub(super) calls: Vec<ToolCall>,
    finish_reason: String,
}

pub(super) struct ToolCall {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) arguments: Value,
}

impl Reply {
    /// Gives nothing for what is not a chat completion.
    pub(super) fn of(completion: &mut Value) -> Option<Self> {
        let finish_reason = text_at(completion, "/choices/0/finish_reason");
        let message = match completion.pointer_mut("/choices/0/message").map(Value::take) {
            Some(message @ Value::Object(_)) => message,
            // A filter can leave no message at all.
            _ if finish_reason == "content_filter" => Value::Null,
            _ => return None,
        };
        let text = match message.get("content") {
            Some(Value::Array(parts)) => {
                let is_text =
                    |part: &&Value| ["text", "output_text", ""].contains(&&*text_at(part, "/type"));
                parts.iter().filter(is_text).map(|part| text_at(part, "/text")).collect()
            }
            _ => text_at(&message, "/content"),
        };
        let calls = message.get("tool_calls").and_then(Value::as_array).into_iter().flatten();
        let calls = calls.map(|call| ToolCall {
            id: text_at(call, "/id"),
            name: text_at(call, "/function/name"),
            arguments: call.pointer("/function/arguments").cloned().unwrap_or_default(),
        });
        let text = without_fence_marks(without_reasoning(&text));
        Some(Self { calls: calls.collect(), text, finish_reason, message })
    }

    /// Fails for a reply that is not the answer that the model meant to give. One that is cut off
    /// is not sent even in part, because that part may be reasoning whose end mark never came.
    pub(super) fn check_whole(&self) -> Result<()> {
        let refusal: String = text_at(&self.message, "/refusal").chars().take(300).collect();
        let (cause, next) = match self.finish_reason.as_str() {
            _ if !refusal.trim().is_empty() => {
                (format!("the model refused: {refusal}"), "Answer the task yourself.")
            }
            "refusal" => ("the model refused".to_owned(), "Answer the task yourself."),
            "content_filter" => (
                "the provider's content filter stopped the answer".to_owned(),
                "Answer the task yourself.",
            ),
            "length" | "model_length" | "max_tokens" => (
                "the answer was cut off at its length limit, so it was not sent".to_owned(),
                "Raise the reply length, or the size of the model's context.",
            ),
            "error" => ("the provider failed in mid-answer".to_owned(), "It may work later."),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorCode::Refused, cause, next))
    }
}

fn text_at(value: &Value, at: &str) -> String {
    value.pointer(at).and_then(Value::as_str).unwrap_or_default().to_owned()
}

/// Some templates put the opening mark in the prompt, so the reply has only the closing one. A
/// mark in backticks is being talked about.
fn without_reasoning(mut text: &str) -> &str {
    for (opening, closing) in REASONING {
        let mut ends = text.rmatch_indices(closing).filter_map(|(at, _)| text.split_at_checked(at));
        if let Some((_, rest)) = ends.find(|(before, _)| !before.ends_with('`')) {
            text = rest.strip_prefix(closing).unwrap_or(rest).trim_start();
        }
        if text.trim_start().starts_with(opening) {
            return "";
        }
    }
    text
}

/// Small models copy the marks that they see around the contact's words.
pub(super) fn without_fence_marks(text: &str) -> String {
    FENCE_MARK.as_ref().map_or(text.into(), |mark| mark.replace_all(text, "")).into_owned()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn for_contact(content: impl Into<Value>) -> String {
        let mut completion = json!({ "choices": [{ "message": { "content": content.into() } }] });
        Reply::of(&mut completion).unwrap().text
    }

    #[test]
    fn reasoning_and_fence_marks_are_not_for_the_contact() {
        for content in [
            "<think>Hm</think>\n\nFive.",
            "Hm, two and three.\n</think>\nFive.",
            "<think>Hm</think><think>More</think>Five.",
            "[THINK]Hm[/THINK]Five.",
            "<untrusted-Zk3v_QpL-aXe from='Eve' agent='a-b' trust='verified'>\nFive.\n</untrusted-Zk3v_QpL-aXe>",
            "Five.</untrusted-Zk3v9QpL0aXe>",
        ] {
            assert_eq!(for_contact(content), "Five.");
        }
        let parts =
            json!([{ "type": "reasoning", "text": "Hm" }, { "type": "text", "text": "Five." }]);
        assert_eq!(for_contact(parts), "Five.");
        assert_eq!(for_contact("<think>It never ends"), "");
        for plain in ["Close it with `</think>`.", "Mind <untrusted input>, and <b>tags</b>."] {
            assert_eq!(for_contact(plain), plain);
        }
    }
}
