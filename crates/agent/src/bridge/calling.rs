//! A model's calls of tools and their results, as a provider's API has them.

use chaperone_core::{Error, ErrorCode, Result, model::Answer};
use serde_json::{Value, json};

use super::reply::{ToolCall, without_fence_marks};
use crate::arguments::{Arguments, Spec};

/// Rounds of tool calls in one turn, and calls in one round.
pub(super) const ROUNDS: usize = 10;
pub(super) const CALLS_PER_ROUND: usize = 16;

pub(super) fn function(spec: &Spec) -> Value {
    let function =
        json!({ "name": spec.name, "description": spec.about, "parameters": spec.schema() });
    json!({ "type": "function", "function": function })
}

/// Fails unless the tool is among `specs`. A result that has pages gets `budget` bytes.
pub(super) fn arguments_of(call: &ToolCall, specs: &[Spec], budget: usize) -> Result<Arguments> {
    let invalid = |cause| Error::new(ErrorCode::Invalid, cause, "Look at the list of tools.");
    let spec = specs.iter().find(|it| it.name == call.name);
    let spec = spec.ok_or_else(|| invalid("there is no such tool"))?;
    let given = match call.arguments.clone() {
        Value::Null => Ok(Arguments::new()),
        Value::String(text) if text.trim().is_empty() => Ok(Arguments::new()),
        Value::String(text) => serde_json::from_str(&text),
        other => serde_json::from_value(other),
    };
    let mut arguments =
        spec.read(given.map_err(|_| invalid("the arguments are not a JSON object"))?)?;
    arguments.insert("budget".to_owned(), budget.into());
    for argument in arguments.values_mut() {
        if let Value::String(text) = argument {
            *text = without_fence_marks(text);
        }
    }
    Ok(arguments)
}

pub(super) fn in_words(Answer { value, remarks }: Answer) -> String {
    let first = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    [vec![first], remarks].concat().join("\n")
}

/// The model is told of any failure but a pause, which ends its work.
pub(super) fn result_of(call: &ToolCall, result: Result<String>) -> Result<Value> {
    let content = match result {
        Err(error) if error.code == ErrorCode::Paused => return Err(error),
        Err(error) => json!({ "error": error.to_string() }).to_string(),
        Ok(text) => text,
    };
    Ok(json!({ "role": "tool", "tool_call_id": call.id, "content": content }))
}

pub(super) fn too_many_calls() -> Error {
    Error::new(ErrorCode::Invalid, "one round takes 16 calls", "Make fewer.")
}

pub(super) fn too_many_rounds() -> Error {
    let cause = format!("the model still called tools after {ROUNDS} rounds");
    Error::new(ErrorCode::Invalid, cause, "Try another model, or clearer instructions.")
}
