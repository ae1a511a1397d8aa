//! A passphrase as it was typed, or from the file that the environment names.

use std::{fs, io::Read, path::Path};

use chaperone_vault::Passphrase;
use zeroize::Zeroizing;

use crate::{
    base::{Error, Result, decode_text, places},
    view::choices::Secret,
};

const PASSPHRASE_FILE: &str = "CHAPERONE_PASSPHRASE_FILE";
/// More than the longest passphrase takes in any encoding.
const PASSPHRASE_FILE_BYTES: usize = 16 * 1024;

/// The passphrase that was typed, or else the one in the file that the environment names.
pub(crate) fn given(typed: Option<Secret>) -> Result<Option<Passphrase>> {
    let Some(secret) = typed_or_named(typed)? else { return Ok(None) };
    Ok(Some(Passphrase::new(&secret.0)?))
}

pub(crate) fn typed_or_named(typed: Option<Secret>) -> Result<Option<Secret>> {
    match places::variable(PASSPHRASE_FILE).filter(|_| typed.is_none()) {
        Some(path) => Secret::from_file(&path, PASSPHRASE_FILE).map(Some),
        None => Ok(typed),
    }
}

impl Secret {
    /// Reads a text file, less its last line ends. An error names `option`, and never the path:
    /// that may be the secret itself, given by mistake.
    pub fn from_file(path: &Path, option: &str) -> Result<Self> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(PASSPHRASE_FILE_BYTES));
        fs::File::open(path)
            .and_then(|file| file.take(PASSPHRASE_FILE_BYTES as u64).read_to_end(&mut bytes))
            .map_err(|error| {
                Error::invalid(
                    format!("could not read the file that {option} names: {error}"),
                    "Set it to the path of a text file that holds the passphrase.",
                )
            })?;
        let text = decode_text(&bytes).map(Zeroizing::new).ok_or_else(|| {
            Error::invalid(
                format!("the file that {option} names is not Unicode text"),
                "Save it as UTF-8.",
            )
        })?;
        Ok(text.trim_end_matches('\n').to_owned().into())
    }
}
