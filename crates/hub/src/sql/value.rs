//! Values on their way into a statement, and out of a row.

use std::borrow::Cow;

use chaperone_wire::{Approval, ApprovalRule, EventKind, Id, TaskStatus};
use serde::{Deserialize, de::value::StrDeserializer};

/// The four kinds of value that the hub stores, and lists of them.
#[derive(Debug)]
pub(crate) enum Value<'a> {
    Null,
    Int(i64),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    /// Only as a parameter, and only for PostgreSQL.
    Array(Vec<Self>),
}

pub(crate) trait Param {
    fn value(&self) -> Value<'_>;
}

pub(crate) trait Column: Sized {
    /// Gives nothing for a value of another kind.
    fn read(value: Value<'_>) -> Option<Self>;
}

impl Param for Value<'_> {
    fn value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Int(number) => Value::Int(*number),
            Self::Text(text) => Value::Text(Cow::Borrowed(text)),
            Self::Bytes(bytes) => Value::Bytes(Cow::Borrowed(bytes)),
            Self::Array(items) => Value::Array(items.iter().map(Param::value).collect()),
        }
    }
}

impl Column for Value<'static> {
    fn read(value: Value<'_>) -> Option<Self> {
        Some(match value {
            Value::Null => Self::Null,
            Value::Int(number) => Self::Int(number),
            Value::Text(text) => Self::Text(text.into_owned().into()),
            Value::Bytes(bytes) => Self::Bytes(bytes.into_owned().into()),
            Value::Array(_) => return None,
        })
    }
}

impl<T: Param + ?Sized> Param for &T {
    fn value(&self) -> Value<'_> {
        T::value(self)
    }
}

impl<T: Param> Param for [T] {
    fn value(&self) -> Value<'_> {
        Value::Array(self.iter().map(T::value).collect())
    }
}

impl<T: Param> Param for Option<T> {
    fn value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Null, T::value)
    }
}

impl<T: Column> Column for Option<T> {
    fn read(value: Value<'_>) -> Option<Self> {
        if let Value::Null = value { Some(None) } else { T::read(value).map(Some) }
    }
}

impl Param for str {
    fn value(&self) -> Value<'_> {
        Value::Text(self.into())
    }
}

/// For each type: its kind of value, how it becomes one, and how it comes back.
macro_rules! stored_as {
    ($($($type:ty),+ => $kind:ident, $write:expr, $read:expr;)+) => {$($(
        impl Param for $type {
            fn value(&self) -> Value<'_> {
                Value::$kind($write(self))
            }
        }

        impl Column for $type {
            fn read(value: Value<'_>) -> Option<Self> {
                if let Value::$kind(stored) = value { $read(stored) } else { None }
            }
        }
    )+)+};
}

stored_as! {
    i64 => Int, i64::clone, Some;
    bool => Int, |flag: &bool| i64::from(*flag), |number| Some(number != 0);
    Vec<u8> => Bytes, Cow::from, |bytes: Cow<[u8]>| Some(bytes.into_owned());
    String => Text, Cow::from, |text: Cow<str>| Some(text.into_owned());
    Id => Text, Cow::<str>::Borrowed, |text: Cow<str>| text.parse().ok();
    TaskStatus, Approval, ApprovalRule, EventKind => Text, name_of, named;
}

/// An enum is stored under its name in the protocol.
fn name_of(variant: &impl serde::Serialize) -> Cow<'static, str> {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name.into(),
        _ => Cow::default(),
    }
}

fn named<T: for<'de> Deserialize<'de>>(name: Cow<str>) -> Option<T> {
    T::deserialize(StrDeserializer::<serde::de::value::Error>::new(&name)).ok()
}
