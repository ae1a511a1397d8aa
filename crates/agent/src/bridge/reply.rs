//! A model's reply, and what of it is for the contact.

use std::sync::LazyLock;

use chaperone_core::{Error, ErrorCode, Result};
use regex::Regex;
use serde_json::Value;

/// The marks that models put their reasoning between.
const THINKING: [(&str, &str); 2] = [("<think>", "</think>"), ("[THINK]", "[/THINK]")];
/// These are reasoning only at the start. Further on, they can be a part of the answer.
const LEADING: [(&str, &str); 2] = [("<thinking>", "</thinking>"), ("<reasoning>", "</reasoning>")];

/// A fence's mark, with the line end that goes with it.
static FENCE_MARK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let name = r"(?:untrusted|owner)-[\w…-]*";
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
        let text = for_reader(&text);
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

/// A model's words, without what is not meant for whoever reads them.
pub(super) fn for_reader(text: &str) -> String {
    without_fence_marks(&without_reasoning(text))
}

fn text_at(value: &Value, at: &str) -> String {
    value.pointer(at).and_then(Value::as_str).unwrap_or_default().to_owned()
}

/// Some templates put the opening mark in the prompt, so the reply has only the closing one.
fn without_reasoning(text: &str) -> String {
    let mut text = text.to_owned();
    for (opening, closing) in THINKING {
        while let Some((before, after)) = split_outside_code(&text, closing) {
            let kept = split_outside_code(before, opening).map_or("", |(kept, _)| kept);
            text = format!("{kept}{}", after.trim_start());
        }
    }
    for (opening, closing) in THINKING.into_iter().chain(LEADING) {
        if let Some(rest) = text.trim_start().strip_prefix(opening) {
            text = rest.split_once(closing).map_or("", |(_, after)| after.trim_start()).to_owned();
        }
    }
    text
}

/// A mark between backticks is being talked about.
fn split_outside_code<'a>(text: &'a str, mark: &str) -> Option<(&'a str, &'a str)> {
    let mut is_in_code = false;
    let (at, _) = text.char_indices().find(|&(at, c)| {
        is_in_code ^= c == '`';
        !is_in_code && text.get(at..).is_some_and(|rest| rest.starts_with(mark))
    })?;
    Some((text.get(..at)?, text.get(at + mark.len()..)?))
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
            "<think>A stray ` here</think>Five.",
            "<reasoning>Hm</reasoning>\nFive.",
            "Fi<think>Hm</think>ve.",
            "<untrusted-Zk3v_QpL-aXe from='Eve' agent='a-b' trust='verified'>\nFive.\n</untrusted-Zk3v_QpL-aXe>",
            "Five.</untrusted-Zk3v9QpL0aXe>",
        ] {
            assert_eq!(for_contact(content), "Five.");
        }
        let parts =
            json!([{ "type": "reasoning", "text": "Hm" }, { "type": "text", "text": "Five." }]);
        assert_eq!(for_contact(parts), "Five.");
        assert_eq!(for_contact("<think>It never ends"), "");
        for plain in [
            "Close it with `</think>`.",
            "Take A.\n<reasoning>It is cheaper.</reasoning>\nTell me.",
            "```\n<think>x</think>\n```",
            "Mind <untrusted input>, and <b>tags</b>.",
        ] {
            assert_eq!(for_contact(plain), plain);
        }
    }
}
