//! One config file. It is written back in its own encoding, whole or not at all, after a copy of
//! it has been kept.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde_json::Value;

use super::syntax::{Change, Fault, Syntax};
use crate::base::{Error, Result, disk, file_name, text};

const CONFIG_BYTES: usize = 256 * 1024 * 1024;

pub(crate) struct Config {
    pub(crate) path: PathBuf,
    syntax: Syntax,
    /// Nothing if there is no such file yet.
    bytes: Option<Vec<u8>>,
    text: String,
    value: Value,
}

impl Config {
    /// Refuses a file that it could not write back as it is.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let is_toml = path.extension().is_some_and(|ending| ending == "toml");
        let syntax = if is_toml { Syntax::Toml } else { Syntax::Json };
        let is_there = fs::symlink_metadata(path).is_ok();
        let bytes = is_there.then(|| disk::read(path, CONFIG_BYTES, "Shorten it.")).transpose()?;
        let text = decode(bytes.as_deref().unwrap_or_default()).ok_or_else(|| {
            let cause = format!("{} is not UTF-8 or UTF-16 text", disk::shown(path));
            Error::invalid(cause, "Save it as UTF-8. It has not been changed.")
        })?;
        let value = syntax.read(&text).map_err(|fault| refusal(path, &fault))?;
        Ok(Self { path: path.to_owned(), syntax, bytes, text, value })
    }

    pub(crate) fn entry(&self, table: &str, name: &str) -> Option<&Value> {
        self.value.get(table)?.get(name)
    }

    /// Returns where the earlier content was kept, if there was any.
    pub(crate) fn change(&self, edits: &[(&str, &str, Change)]) -> Result<Option<String>> {
        let mut text = self.text.clone();
        for (table, name, change) in edits {
            text = self
                .syntax
                .edit(&text, table, name, change)
                .map_err(|it| refusal(&self.path, &it))?;
        }
        if self.text.trim().is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        // A link stays a link.
        let path =
            if self.bytes.is_some() { disk::resolve(&self.path)? } else { self.path.clone() };
        let unwritable = |error| Error::storage(format!("write {}", disk::shown(&path)), error);
        let permissions = fs::metadata(&path).ok().map(|metadata| metadata.permissions());
        if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
            return Err(unwritable(io::ErrorKind::PermissionDenied.into()));
        }
        let backup = self.bytes.as_deref().map(|bytes| keep(&self.path, bytes)).transpose()?;
        let write = || -> io::Result<()> {
            let folder = path.parent().unwrap_or(&path);
            fs::create_dir_all(folder)?;
            let mut file = tempfile::Builder::new().prefix(".chaperone-").tempfile_in(folder)?;
            file.write_all(&encode(&text, self.bytes.as_deref().unwrap_or_default()))?;
            permissions.map(|it| file.as_file().set_permissions(it)).transpose()?;
            file.as_file().sync_all()?;
            // A running AI tool writes its own config too.
            if fs::read(&path).ok() != self.bytes {
                return Err(io::Error::other("another program has just changed it"));
            }
            file.persist(&path).map(drop).map_err(io::Error::from)
        };
        write().map(|()| backup).map_err(unwritable)
    }
}

/// A copy that is there already is not made again, and none is overwritten.
fn keep(path: &Path, bytes: &[u8]) -> Result<String> {
    let folder = path.parent().unwrap_or(path);
    let name = format!("{}.bak", path.file_name().unwrap_or_default().display());
    let earlier = file_name::alternatives(&name).map(|name| folder.join(name));
    match earlier.take_while(|it| it.exists()).find(|it| fs::read(it).is_ok_and(|it| it == bytes)) {
        Some(same) => Ok(same.display().to_string()),
        None => disk::save(folder, &name, |file| file.write_all(bytes)),
    }
}

fn refusal(path: &Path, fault: &Fault) -> Error {
    let how = match fault {
        Fault::Line(line) => format!("has a syntax error in line {line}"),
        Fault::Shape => "has something else where its list of servers belongs".to_owned(),
    };
    Error::invalid(
        format!("{} {how}", disk::shown(path)),
        "Correct that first. It has not been changed.",
    )
}

/// Unlike other text, a config keeps its line ends.
fn decode(bytes: &[u8]) -> Option<String> {
    text::decode_exactly(bytes).filter(|text| !text.contains('\0'))
}

/// In the encoding, and with the mark, that `like` has.
fn encode(text: &str, like: &[u8]) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match like {
        [0xff, 0xfe, ..] => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xfe, 0xff, ..] => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xef, 0xbb, 0xbf, ..] => marked.into_bytes(),
        _ => text.into(),
    }
}
