//! A passphrase as it was typed, or from the file that the environment names.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Mutex,
};

use chaperone_vault::Passphrase;
use zeroize::Zeroizing;

use crate::{
    base::{Error, Result, decode_text, lock, places},
    view::choices::Secret,
};

const PASSPHRASE_FILE: &str = "CHAPERONE_PASSPHRASE_FILE";
/// More than the longest passphrase takes in any encoding.
const PASSPHRASE_FILE_BYTES: usize = 16 * 1024;

/// A pipe can be read only once, and one command may need its secret several times.
static READ_FROM_PIPES: Mutex<BTreeMap<PathBuf, Zeroizing<Vec<u8>>>> = Mutex::new(BTreeMap::new());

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

/// Why a new passphrase is easy to guess, if it is. Whoever copies a vault or a backup can try
/// guesses for as long as they like, so only the highest score passes without a word.
pub fn passphrase_warning(passphrase: &str) -> Option<String> {
    let estimate = zxcvbn::zxcvbn(passphrase.trim(), &["chaperone"]);
    if estimate.score() == zxcvbn::Score::Four {
        return None;
    }
    let how_easy = if estimate.score() == zxcvbn::Score::Three { "could be" } else { "is easily" };
    let reason = estimate.feedback().and_then(|it| it.warning()).map(|it| format!(" {it}"));
    let reason = reason.unwrap_or_default();
    Some(format!("This passphrase {how_easy} guessed.{reason} Use four or more unrelated words."))
}

impl Secret {
    /// Reads a text file, or for `-` standard input, less its last line ends. An error names `option`, and never the path:
    /// that may be the secret itself, given by mistake.
    pub fn from_file(path: &Path, option: &str) -> Result<Self> {
        let bytes = read_secret(path).map_err(|error| {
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

fn read_secret(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut pipes = lock(&READ_FROM_PIPES);
    if let Some(earlier) = pipes.get(path) {
        return Ok(earlier.clone());
    }
    let is_stdin = path == Path::new("-");
    let source: Box<dyn Read> =
        if is_stdin { Box::new(io::stdin()) } else { Box::new(fs::File::open(path)?) };
    let mut bytes = Zeroizing::new(Vec::with_capacity(PASSPHRASE_FILE_BYTES));
    source.take(PASSPHRASE_FILE_BYTES as u64).read_to_end(&mut bytes)?;
    if is_stdin || !path.is_file() {
        pipes.insert(path.to_owned(), bytes.clone());
    }
    Ok(bytes)
}

/// For when the profile locks.
pub(crate) fn forget_pipes() {
    lock(&READ_FROM_PIPES).clear();
}

#[cfg(test)]
mod tests {
    #[test]
    fn short_common_and_repeated_passphrases_get_a_warning() {
        for weak in ["a", "password1", "qwertyuiop", "aaaaaaaaaaaaaaaaaaaaaaaa", "Chaperone2026"] {
            assert!(super::passphrase_warning(weak).is_some(), "{weak}");
        }
        assert_eq!(super::passphrase_warning("plum orbit wagon thistle"), None);
    }
}
