//! Between msgpack and JSON. Bytes are `{"$base64": "…"}`, both ways.

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::hypha::{Value, field, map};
use serde_json::{Value as Json, json};

use crate::view::Kind;

const BYTES: &str = "$base64";

pub(super) fn packed(json: Json) -> Value {
    match json {
        Json::Null => Value::Nil,
        Json::Bool(it) => it.into(),
        Json::Number(it) => (it.as_i64().map(Value::from).or(it.as_u64().map(Value::from)))
            .unwrap_or_else(|| it.as_f64().unwrap_or_default().into()),
        Json::String(it) => it.into(),
        Json::Array(items) => items.into_iter().map(packed).collect(),
        Json::Object(fields) => {
            let bytes = fields.get(BYTES).filter(|_| fields.len() == 1).and_then(Json::as_str);
            match bytes.and_then(|it| BASE64.decode(it).ok()) {
                Some(bytes) => bytes.into(),
                None => Value::Map(
                    fields.into_iter().map(|(name, it)| (name.into(), packed(it))).collect(),
                ),
            }
        }
    }
}

fn unpacked(value: &Value) -> Json {
    match value {
        Value::Nil => Json::Null,
        Value::Boolean(it) => json!(it),
        Value::Integer(it) => it.as_i64().map_or_else(|| json!(it.as_u64()), Json::from),
        Value::F32(_) | Value::F64(_) => value
            .as_f64()
            .filter(|it| it.is_finite())
            .map_or_else(|| json!(value.to_string()), Json::from),
        Value::String(it) => json!(String::from_utf8_lossy(it.as_bytes())),
        Value::Binary(bytes) | Value::Ext(_, bytes) => json!({ BYTES: BASE64.encode(bytes) }),
        Value::Array(items) => items.iter().map(unpacked).collect(),
        Value::Map(fields) => {
            let name = |key: &Value| key.as_str().map_or_else(|| key.to_string(), str::to_owned);
            fields.iter().map(|(key, it)| (name(key), unpacked(it))).collect()
        }
    }
}

/// A value as a message's kind and body.
pub(super) fn shown(value: &Value) -> (Kind, String) {
    match value.as_str() {
        Some(text) => (Kind::Text, text.to_owned()),
        None => (Kind::Json, unpacked(value).to_string()),
    }
}

pub(super) fn error(text: &str) -> Value {
    map([("_rtype", "error".into()), ("_rvalue", text.into()), ("_rtrace", "".into())])
}

pub(super) fn error_text(error: &Value) -> String {
    shown(field(error, "_rvalue").unwrap_or(error)).1
}
