//! Where a contact's service is, and which call a message stands for. No I/O happens here.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    base::{Error, Result, text},
    view::Kind,
};

pub(crate) const INBOX: &str = "inbox";
pub(super) const SEND: &str = "send";
const NAME_BYTES: usize = 256;

/// `workspace/client:service`, or a shorter id that the server completes, and after `#` the
/// function that takes text.
pub(crate) struct Service {
    pub(super) id: String,
    function: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Call {
    pub(super) call: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) args: Vec<Value>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub(super) kwargs: Map<String, Value>,
}

impl Service {
    pub(crate) fn parse(typed: &str) -> Result<Self> {
        let typed = text::pasted(typed);
        let typed = typed.trim_matches(|c| "\"'`“”‘’<>., ".contains(c));
        let (id, function) = typed.split_once('#').map_or((typed, None), |(id, it)| (id, Some(it)));
        if !is_name(id, "/:@|.*") || id.contains("://") {
            let next = "It looks like workspace/client:service. Add #function for the one that \
                takes text.";
            return Err(Error::invalid("that is not the id of a Hypha service", next));
        }
        Ok(Self { id: id.to_owned(), function: function.map(function_name).transpose()? })
    }

    /// The function that takes text, if there is one.
    pub(super) fn function(&self) -> Option<&str> {
        let is_inbox = self.id.rsplit([':', '/']).next() == Some(INBOX);
        self.function.as_deref().or(is_inbox.then_some(SEND))
    }

    /// JSON with a `call` field names its function. Anything else is one argument.
    pub(super) fn call_for(&self, kind: Kind, text: &str) -> Result<Call> {
        let json = serde_json::from_str::<Value>(text).ok().filter(|_| kind == Kind::Json);
        if let Some(json) = json.as_ref().filter(|it| it.get("call").is_some()) {
            let call = Call::deserialize(json).map_err(|_| {
                let cause = "a call has a text in `call`, a list in `args`, an object in `kwargs`, \
                    and nothing else";
                Error::invalid(cause, "Write it again.")
            })?;
            return Ok(Call { call: function_name(&call.call)?, ..call });
        }
        let function = self.function().ok_or_else(|| {
            let cause = "this service has no function for text. Call one by name, or add #function \
                to its address";
            Error::invalid(cause, "Then send it again.")
        })?;
        let argument = json.unwrap_or_else(|| text.into());
        Ok(Call { call: function.to_owned(), args: vec![argument], kwargs: Map::new() })
    }
}

impl Call {
    /// A list is the arguments, an object the named ones, and anything else the only one.
    pub(crate) fn typed(function: &str, arguments: &str) -> Result<Self> {
        let arguments = arguments.trim_matches(|c: char| c.is_whitespace() || text::is_hidden(c));
        let read = |text: &str| serde_json::from_str(if text.is_empty() { "[]" } else { text });
        let json = read(arguments)
            .or_else(|error| read(&arguments.replace(['“', '”'], "\"")).or(Err(error)));
        let json = json.map_err(|error| {
            let next = r#"Give a list like [1, "two"], or named ones like {"size": 3}."#;
            Error::invalid(format!("the arguments are not JSON: {error}"), next)
        })?;
        let (args, kwargs) = match json {
            Value::Array(args) => (args, Map::new()),
            Value::Object(kwargs) => (Vec::new(), kwargs),
            only => (vec![only], Map::new()),
        };
        Ok(Self { call: function_name(function)?, args, kwargs })
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.id)?;
        self.function.iter().try_for_each(|function| write!(f, "#{function}"))
    }
}

/// Python's client follows any attribute that a name leads to, so none may start with `_`.
fn function_name(typed: &str) -> Result<String> {
    let name = text::pasted(typed);
    if !is_name(&name, ".") || name.split('.').any(|part| part.is_empty() || part.starts_with('_'))
    {
        let next = "It has letters, digits, `_` and `-`, and does not start with `_`.";
        return Err(Error::invalid("that is not the name of a function", next));
    }
    Ok(name)
}

fn is_name(text: &str, marks: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "_-".contains(c) || marks.contains(c);
    (1..=NAME_BYTES).contains(&text.len()) && text.chars().all(is_allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_survives_pasting_and_a_name_stays_in_its_service() {
        let service = Service::parse(" “ws-user-a|1/\u{200b}bot:chat#say”.\r\n").unwrap();
        assert_eq!(service.to_string(), "ws-user-a|1/bot:chat#say");
        assert_eq!(Service::parse("lab/inbox").unwrap().function(), Some(SEND));
        for address in ["", "two words", "https://example.org/a", "a/b:c#", "a/b:c#say.__globals__"]
        {
            assert!(Service::parse(address).is_err(), "{address}");
        }
        assert!(service.call_for(Kind::Json, r#"{"call": "say.__class__"}"#).is_err());
        assert_eq!(service.call_for(Kind::Text, r#"{"call": "other"}"#).unwrap().call, "say");
    }
}
