//! How values that SQLite has no type for are kept in a column.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use chaperone_protocol::Link;

/// The name that serde gives a plain enum's variant, as its column holds it.
pub(crate) fn variant_name(variant: impl serde::Serialize) -> Option<String> {
    Some(serde_json::to_value(variant).ok()?.as_str()?.to_owned())
}

/// As [`variant_at`], for a column that may be null.
pub(super) fn optional_variant_at<T: serde::de::DeserializeOwned>(
    row: &rusqlite::Row,
    column: &str,
) -> rusqlite::Result<Option<T>> {
    if row.get::<_, Option<String>>(column)?.is_none() {
        return Ok(None);
    }
    variant_at(row, column).map(Some)
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> Option<String> {
    serde_json::to_string(value).ok()
}

pub(crate) fn json_at<T: serde::de::DeserializeOwned>(
    row: &rusqlite::Row,
    column: &str,
) -> rusqlite::Result<T> {
    serde_json::from_str(&row.get::<_, String>(column)?).map_err(|_| unknown_value(column))
}

pub(super) fn link_at(row: &rusqlite::Row, column: &str) -> rusqlite::Result<Link> {
    Link::find_in(&row.get::<_, String>(column)?).map_err(|_| unknown_value(column))
}

pub(crate) fn path_text(path: &Path) -> Option<String> {
    to_json(&path.as_os_str())
}

/// One that another kind of system wrote counts as none.
pub(crate) fn path_at(row: &rusqlite::Row, column: &str) -> rusqlite::Result<Option<PathBuf>> {
    let text: Option<String> = row.get(column)?;
    Ok(text.and_then(|text| serde_json::from_str::<OsString>(&text).ok()).map(PathBuf::from))
}

/// SQLite's integers are signed, and no size is near their limit.
pub(crate) fn size_at(row: &rusqlite::Row, column: &str) -> rusqlite::Result<u64> {
    Ok(row.get::<_, Option<i64>>(column)?.unwrap_or(0).unsigned_abs())
}

pub(crate) fn variant_at<T: serde::de::DeserializeOwned>(
    row: &rusqlite::Row,
    column: &str,
) -> rusqlite::Result<T> {
    serde_json::from_value(row.get::<_, String>(column)?.into()).map_err(|_| unknown_value(column))
}

/// The parser's own error may quote the value.
fn unknown_value(column: &str) -> rusqlite::Error {
    rusqlite::Error::UserFunctionError(format!("the column {column} has an unknown value").into())
}
