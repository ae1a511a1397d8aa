//! A tool's arguments: their schema, and reading them as models really write them.

use chaperone_core::{Error, ErrorCode, Result, model::Tool};
use serde_json::{Map, Value, json};

pub(crate) type Arguments = Map<String, Value>;

#[derive(Clone, Copy)]
pub(crate) struct Spec {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) arguments: &'static [Argument],
}

pub(crate) struct Argument {
    pub(crate) name: &'static str,
    about: &'static str,
    kind: Type,
    is_needed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Type {
    Text,
    TextOrNull,
    OneOf(&'static [&'static str]),
    Flag,
    Number,
    Count,
    Words,
    Object,
}

pub(crate) const fn tool(
    name: &'static str,
    about: &'static str,
    arguments: &'static [Argument],
) -> Spec {
    Spec { name, about, arguments }
}

pub(crate) const fn needed(name: &'static str, kind: Type, about: &'static str) -> Argument {
    Argument { name, about, kind, is_needed: true }
}

pub(crate) const fn optional(name: &'static str, kind: Type, about: &'static str) -> Argument {
    Argument { name, about, kind, is_needed: false }
}

impl Spec {
    /// Only the plainest JSON Schema, which every provider takes.
    pub(crate) fn schema(&self) -> Arguments {
        let properties: Arguments =
            self.arguments.iter().map(|it| (it.name.to_owned(), it.schema())).collect();
        let required: Vec<_> =
            self.arguments.iter().filter(|it| it.is_needed).map(|it| it.name).collect();
        let required = (!required.is_empty()).then(|| ("required", json!(required)));
        let fields = [("type", json!("object")), ("properties", properties.into())]
            .into_iter()
            .chain(required);
        fields.map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// The arguments that it knows, each in its proper type.
    pub(crate) fn read(&self, mut given: Arguments) -> Result<Arguments> {
        let mut read = Arguments::new();
        for Argument { name, kind, is_needed, .. } in self.arguments {
            let refuse = |how: &str| {
                let next = format!("Call {} again, with {name} as {}.", self.name, kind.words());
                Error::new(ErrorCode::Invalid, format!("the argument {name} {how}"), next)
            };
            // Some models fill in every argument, with nothing where they have nothing to say.
            let is_blank = |it: &Value| it.is_null() || it == "" && !matches!(kind, Type::Text);
            match given.remove(*name) {
                Some(Value::Null) if *kind == Type::TextOrNull => {
                    read.insert((*name).into(), Value::Null)
                }
                Some(value) if !is_blank(&value) => read.insert(
                    (*name).into(),
                    kind.read(value).ok_or_else(|| refuse("is of another kind"))?,
                ),
                _ if *is_needed => return Err(refuse("is missing")),
                _ => None,
            };
        }
        Ok(read)
    }
}

/// Core's form of a use of the tool `name`.
pub(crate) fn to_tool(name: &str, mut arguments: Arguments) -> Result<Tool> {
    arguments.insert("tool".to_owned(), name.into());
    serde_json::from_value(arguments.into()).map_err(|_| {
        Error::new(ErrorCode::Invalid, "an argument is out of range", "Look at the tool's schema.")
    })
}

impl Argument {
    fn schema(&self) -> Value {
        let about = self.about;
        match self.kind {
            Type::Text => json!({ "type": "string", "description": about }),
            Type::TextOrNull => json!({ "type": ["string", "null"], "description": about }),
            Type::OneOf(words) => json!({ "type": "string", "enum": words, "description": about }),
            Type::Flag => json!({ "type": "boolean", "description": about }),
            Type::Number | Type::Count => json!({ "type": "number", "description": about }),
            Type::Words => {
                json!({ "type": "array", "items": { "type": "string" }, "description": about })
            }
            Type::Object => json!({ "type": "object", "description": about }),
        }
    }
}

impl Type {
    fn words(self) -> String {
        match self {
            Self::Text | Self::TextOrNull => "a string".into(),
            Self::OneOf(words) => format!("one of {}", words.join(", ")),
            Self::Flag => "true or false".into(),
            Self::Number => "a number".into(),
            Self::Count => "a whole number from 0".into(),
            Self::Words => "a list of strings".into(),
            Self::Object => "an object".into(),
        }
    }

    /// Models put JSON in strings, and strings' JSON outside of them.
    fn read(self, value: Value) -> Option<Value> {
        match (self, value) {
            (Self::Text | Self::TextOrNull, text @ Value::String(_)) => Some(text),
            (Self::Text | Self::TextOrNull, other) => Some(other.to_string().into()),
            (Self::OneOf(words), Value::String(word)) => {
                let word = word
                    .trim()
                    .to_lowercase()
                    .replace([' ', '_'], "-")
                    .replace("canceled", "cancelled");
                words.contains(&word.as_str()).then(|| word.into())
            }
            (Self::Flag, Value::String(word)) => {
                word.trim().to_lowercase().parse::<bool>().ok().map(Value::from)
            }
            (_, Value::String(text)) => {
                self.read(serde_json::from_str(&text).ok().filter(|it: &Value| !it.is_string())?)
            }
            (Self::Count, Value::Number(number)) => number
                .as_f64()
                .filter(|it| *it >= 0.0 && it.fract() == 0.0)
                .map(|it| (it as u64).into()),
            (Self::Words, Value::Array(items)) => {
                items.iter().all(Value::is_string).then(|| items.into())
            }
            (Self::Flag, value @ Value::Bool(_))
            | (Self::Number, value @ Value::Number(_))
            | (Self::Object, value @ Value::Object(_)) => Some(value),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tools;

    fn read(name: &str, given: Value) -> Result<Value, String> {
        let spec = tools::ALL.iter().find(|spec| spec.name == name).unwrap();
        let read =
            spec.read(serde_json::from_value(given).unwrap()).map_err(|error| error.cause)?;
        to_tool(name, read.clone()).map(|_| read.into()).map_err(|error| error.cause)
    }

    #[test]
    fn arguments_are_read_as_models_write_them() {
        let given =
            json!({ "discoverable": "True", "capabilities": "[\"maps\"]", "name": null, "x": 1 });
        assert_eq!(
            read("update_profile", given),
            Ok(json!({ "discoverable": true, "capabilities": ["maps"] }))
        );
        let given = json!({ "status": "Input Required", "offset": "50.0" });
        assert_eq!(
            read("list_tasks", given),
            Ok(json!({ "status": "input-required", "offset": 50 }))
        );
        let given = json!({ "task_id": "t", "message": { "a": 1 }, "content_type": "" });
        assert_eq!(read("reply", given), Ok(json!({ "task_id": "t", "message": "{\"a\":1}" })));
        assert_eq!(read("update_webhook", json!({ "url": null })), Ok(json!({ "url": null })));
    }

    #[test]
    fn a_wrong_argument_is_named() {
        assert!(
            read("reply", json!({ "task_id": "t" })).unwrap_err().contains("message is missing")
        );
        assert!(read("list_tasks", json!({ "offset": -1 })).unwrap_err().contains("offset"));
        assert!(read("list_tasks", json!({ "status": "draft" })).unwrap_err().contains("status"));
    }
}
