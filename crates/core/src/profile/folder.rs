//! What the environment says about where a profile is and how to unlock it.

use std::{
    env, fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

use chaperone_vault::Passphrase;
use zeroize::Zeroizing;

use crate::{Error, Result, Secret, decode_text};

const PASSPHRASE_FILE: &str = "CHAPERONE_PASSPHRASE_FILE";

/// More than the longest passphrase takes in any encoding.
const PASSPHRASE_FILE_BYTES: usize = 16 * 1024;

/// `CHAPERONE_HOME`, or else this user's default profile.
pub fn default_folder() -> Result<PathBuf> {
    variable("CHAPERONE_HOME")
        .or_else(|| Some(dirs::data_local_dir()?.join("chaperone").join("default")))
        .ok_or_else(|| Error::invalid("this user has no home folder", "Set CHAPERONE_HOME."))
}

/// Creates a folder that only this user can enter.
pub(crate) fn create_private(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// The passphrase that was typed, or else the one in the file that the environment names.
pub(super) fn passphrase(typed: Option<Secret>) -> Result<Option<Passphrase>> {
    if let Some(typed) = typed {
        return Ok(Some(Passphrase::new(&typed.0)?));
    }
    let Some(path) = variable(PASSPHRASE_FILE) else { return Ok(None) };
    let mut bytes = Zeroizing::new(Vec::with_capacity(PASSPHRASE_FILE_BYTES));
    fs::File::open(path)
        .and_then(|file| file.take(PASSPHRASE_FILE_BYTES as u64).read_to_end(&mut bytes))
        // The value is not repeated: it may be the passphrase itself, set there by mistake.
        .map_err(|error| {
            Error::invalid(
                format!("could not read the file that {PASSPHRASE_FILE} names: {error}"),
                "Set it to the path of a text file that holds the passphrase.",
            )
        })?;
    let text = decode_text(&bytes).map(Zeroizing::new).ok_or_else(|| {
        Error::invalid(
            format!("the file that {PASSPHRASE_FILE} names is not Unicode text"),
            "Save it as UTF-8.",
        )
    })?;
    Ok(Some(Passphrase::new(&text)?))
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
