//! A reply that comes piece by piece as server-sent events, put back together as one completion.

use serde_json::{Map, Value, json};

/// More tool calls than any round takes.
const MAX_CALLS: usize = 256;

#[derive(Default)]
pub(super) struct Stream {
    /// The line that has not ended yet.
    line: Vec<u8>,
    /// The events' own fields, such as `usage` and `error`.
    fields: Map<String, Value>,
    message: Map<String, Value>,
    calls: Vec<Map<String, Value>>,
    finish_reason: Option<Value>,
    is_done: bool,
}

impl Stream {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.line.extend(piece);
            if piece.ends_with(b"\n") {
                self.end_line();
            }
        }
    }

    pub(super) fn text(&self) -> &str {
        self.message.get("content").and_then(Value::as_str).unwrap_or_default()
    }

    /// One that was cut off has no `choices`, and so is no completion.
    pub(super) fn into_completion(mut self) -> Value {
        self.end_line();
        if self.is_done || self.finish_reason.is_some() {
            self.message.insert("role".to_owned(), "assistant".into());
            if !self.calls.is_empty() {
                self.message.insert("tool_calls".to_owned(), json!(self.calls));
            }
            let choice = json!({ "message": self.message, "finish_reason": self.finish_reason });
            self.fields.insert("choices".to_owned(), json!([choice]));
        }
        self.fields.into()
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        let Some(data) = line.strip_prefix(b"data:").map(<[u8]>::trim_ascii) else { return };
        self.is_done |= data == b"[DONE]";
        let Ok(mut event) = serde_json::from_slice::<Map<_, _>>(data) else { return };
        let mut choices = event.remove("choices").unwrap_or_default();
        self.fields.extend(event.into_iter().filter(|(_, value)| !value.is_null()));
        let mut take = |at| choices.pointer_mut(at).map(Value::take).filter(|it| !it.is_null());
        self.finish_reason = take("/0/finish_reason").or(self.finish_reason.take());
        let Some(Value::Object(mut delta)) = take("/0/delta") else { return };
        if let Some(Value::Array(calls)) = delta.remove("tool_calls") {
            calls.into_iter().for_each(|call| self.add_to_call(call));
        }
        merge(&mut self.message, delta);
    }

    /// Some providers number every call 0, or not at all. A new id then marks the next one.
    fn add_to_call(&mut self, piece: Value) {
        let Value::Object(mut piece) = piece else { return };
        let index = piece.remove("index").and_then(|it| it.as_u64()).unwrap_or_default() as usize;
        let place = match piece.get("id").filter(|id| id.as_str().is_some_and(|it| !it.is_empty()))
        {
            Some(id) => self.calls.iter().position(|call| call.get("id") == Some(id)),
            None => (index < self.calls.len()).then_some(index),
        };
        let has_room = self.calls.len() < MAX_CALLS;
        match place.and_then(|place| self.calls.get_mut(place)) {
            Some(call) => merge(call, piece),
            None if has_room => self.calls.push(piece),
            None => {}
        }
    }
}

/// Text and lists grow. What names something is given whole, perhaps more than once.
fn merge(whole: &mut Map<String, Value>, piece: Map<String, Value>) {
    for (name, value) in piece {
        let is_name = matches!(name.as_str(), "role" | "id" | "type" | "name");
        match (whole.entry(name).or_insert(Value::Null), value) {
            (Value::String(text), Value::String(more)) if !is_name || text.is_empty() => {
                *text += &more
            }
            (Value::Array(list), Value::Array(more)) => list.extend(more),
            (Value::Object(fields), Value::Object(more)) => merge(fields, more),
            (place @ Value::Null, value) => *place = value,
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVENTS: &str = concat!(
        ": keep-alive\r\n\r\n",
        r#"data: {"choices":[{"delta":{"role":"assistant","content":"Tromsø "}}]}"#,
        "\r\n\r\n",
        r#"data:{"choices":[{"delta":{"content":"it is.","tool_calls":[{"index":0,"id":"a","function":{"name":"reply","arguments":"{\"x"}}]}}]}"#,
        "\n\n",
        r#"data: {"choices":[{"delta":{"content":null,"tool_calls":[{"index":0,"function":{"name":"reply","arguments":"\":1}"}},{"index":0,"id":"b","function":{"name":"get_task","arguments":"{}"}}]}}]}"#,
        "\n\n",
        r#"data: {"choices":[{"delta":{},"finish_reason":"tool_calls"}],"usage":null}"#,
        "\n\n",
        r#"data: {"choices":[],"usage":{"total_tokens":7}}"#,
        "\n\ndata: [DONE]",
    );

    fn read(events: &[u8], piece_bytes: usize) -> Value {
        let mut stream = Stream::default();
        events.chunks(piece_bytes).for_each(|piece| stream.push(piece));
        stream.into_completion()
    }

    #[test]
    fn it_comes_together_however_it_is_cut() {
        let calls = json!([
            { "id": "a", "function": { "name": "reply", "arguments": "{\"x\":1}" } },
            { "id": "b", "function": { "name": "get_task", "arguments": "{}" } },
        ]);
        let message =
            json!({ "role": "assistant", "content": "Tromsø it is.", "tool_calls": calls });
        let choices = json!([{ "message": message, "finish_reason": "tool_calls" }]);
        for piece_bytes in [1, 2, 7, 100, EVENTS.len()] {
            let expected = json!({ "choices": choices, "usage": { "total_tokens": 7 } });
            assert_eq!(read(EVENTS.as_bytes(), piece_bytes), expected);
        }
    }

    #[test]
    fn one_that_breaks_off_is_no_completion() {
        assert_eq!(read(&EVENTS.as_bytes()[..150], 10), json!({}));
    }
}
