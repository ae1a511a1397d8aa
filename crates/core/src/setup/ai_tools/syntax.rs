//! Changing one entry of a config's text, and leaving its comments, order and spacing as they are.
//!
//! An error is the line at which the text stopped making sense. A parser's own words are left out,
//! because they can quote a secret.

use jsonc_parser::{
    ParseOptions,
    cst::{CstInputValue, CstObject, CstRootNode},
};
use serde_json::{Map, Value};
use toml_edit::{DocumentMut, Item, TableLike};

use crate::base::Result;

type Fields = Map<String, Value>;

#[derive(Clone, Copy)]
pub(crate) enum Syntax {
    Json,
    Toml,
}

/// What to make of one entry.
pub(crate) enum Change<'a> {
    /// Sets these fields, and keeps any others.
    Merge(&'a Fields),
    Replace(&'a Fields),
    Remove,
}

#[derive(Debug)]
pub(crate) enum Fault {
    Line(usize),
    /// Where a table belongs, there is something else.
    Shape,
}

impl Syntax {
    pub(crate) fn read(self, text: &str) -> Result<Value, Fault> {
        match self {
            Self::Json => Ok(json_root(text)?.to_serde_value().unwrap_or_default()),
            Self::Toml => toml::from_str(text).map_err(|error| line_at(text, error.span())),
        }
    }

    pub(crate) fn edit(
        self,
        text: &str,
        table: &str,
        name: &str,
        change: &Change,
    ) -> Result<String, Fault> {
        match self {
            Self::Json => edit_json(text, table, name, change),
            Self::Toml => edit_toml(text, table, name, change),
        }
    }
}

/// Comments and trailing commas are what editors allow. Anything looser is a mistake.
fn json_root(text: &str) -> Result<CstRootNode, Fault> {
    let options = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        allow_single_quoted_strings: false,
        ..Default::default()
    };
    CstRootNode::parse(text, &options).map_err(|error| Fault::Line(error.line_display()))
}

fn edit_json(text: &str, table: &str, name: &str, change: &Change) -> Result<String, Fault> {
    let root = json_root(text)?;
    let servers = root.object_value_or_create().and_then(|it| it.object_value_or_create(table));
    let servers = servers.ok_or(Fault::Shape)?;
    match (change, servers.get(name)) {
        (Change::Remove, entry) => entry.into_iter().for_each(|entry| entry.remove()),
        (Change::Merge(fields), Some(_)) => merge_json(&servers.object_value_or_set(name), fields),
        (Change::Replace(fields), Some(entry)) => entry.set_value(json_table(fields)),
        (Change::Merge(fields) | Change::Replace(fields), None) => {
            drop(servers.append(name, json_table(fields)))
        }
    }
    Ok(root.to_string())
}

fn merge_json(object: &CstObject, fields: &Fields) {
    for (name, value) in fields {
        match (value, object.get(name)) {
            (Value::Object(inner), Some(_)) => merge_json(&object.object_value_or_set(name), inner),
            (_, Some(field)) => field.set_value(json_value(value)),
            (_, None) => drop(object.append(name, json_value(value))),
        }
    }
}

/// `command` comes first, as in every tool's own examples.
fn in_order(fields: &Fields) -> impl Iterator<Item = (&String, &Value)> {
    let mut fields: Vec<_> = fields.iter().collect();
    fields.sort_by_key(|(name, _)| !matches!(name.as_str(), "type" | "command"));
    fields.into_iter()
}

fn json_table(fields: &Fields) -> CstInputValue {
    CstInputValue::Object(
        in_order(fields).map(|(name, it)| (name.clone(), json_value(it))).collect(),
    )
}

/// An entry has only text, lists and tables in it.
fn json_value(value: &Value) -> CstInputValue {
    match value {
        Value::Object(fields) => json_table(fields),
        Value::Array(items) => CstInputValue::Array(items.iter().map(json_value).collect()),
        other => other.as_str().unwrap_or_default().into(),
    }
}

fn edit_toml(text: &str, table: &str, name: &str, change: &Change) -> Result<String, Fault> {
    let mut root: DocumentMut =
        text.parse().map_err(|it: toml_edit::TomlError| line_at(text, it.span()))?;
    let servers = toml_table(root.as_table_mut(), table)?;
    if !matches!(change, Change::Merge(_)) {
        servers.remove(name);
    }
    if let Change::Merge(fields) | Change::Replace(fields) = change {
        merge_toml(toml_table(servers, name)?, fields)?;
    }
    let edited = root.to_string();
    Ok(if text.contains("\r\n") {
        edited.replace("\r\n", "\n").replace('\n', "\r\n")
    } else {
        edited
    })
}

fn toml_table<'a>(
    parent: &'a mut dyn TableLike,
    name: &str,
) -> Result<&'a mut dyn TableLike, Fault> {
    if !parent.contains_key(name) {
        let mut table = toml_edit::Table::new();
        table.set_implicit(true);
        parent.insert(name, Item::Table(table));
    }
    parent.get_mut(name).and_then(Item::as_table_like_mut).ok_or(Fault::Shape)
}

fn merge_toml(table: &mut dyn TableLike, fields: &Fields) -> Result<(), Fault> {
    for (name, value) in in_order(fields) {
        match value {
            Value::Object(inner) => merge_toml(toml_table(table, name)?, inner)?,
            Value::Array(items) => {
                let items: toml_edit::Array = items.iter().filter_map(Value::as_str).collect();
                table.insert(name, toml_edit::value(items));
            }
            other => drop(table.insert(name, toml_edit::value(other.as_str().unwrap_or_default()))),
        }
    }
    Ok(())
}

fn line_at(text: &str, span: Option<std::ops::Range<usize>>) -> Fault {
    let before = span.and_then(|span| text.get(..span.start)).unwrap_or_default();
    Fault::Line(before.matches('\n').count() + 1)
}
