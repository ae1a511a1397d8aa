//! Where profiles are on this computer.

use std::{
    env,
    path::{Path, PathBuf},
};

use chaperone_crypto::Fingerprint;
use chaperone_wire::{Id, limits::NAME_CHARS};

use super::{
    error::{Error, Result},
    file_name, text,
};

/// `CHAPERONE_HOME`, or else this user's default profile.
pub fn default_folder() -> Result<PathBuf> {
    variable("CHAPERONE_HOME").map_or_else(|| named_folder("default"), Ok)
}

/// The folder of this user's profile with that name, whether or not it exists yet.
pub fn named_folder(name: &str) -> Result<PathBuf> {
    let name = text::typed_label("profile name", name, NAME_CHARS)?.to_lowercase();
    if name.starts_with('-') || file_name::clean(&name) != name {
        let cause = format!("a profile cannot be called “{name}”");
        return Err(Error::invalid(cause, "Use letters, digits, spaces and hyphens."));
    }
    Ok(profiles_folder()?.join(name))
}

/// Where the drop-in profile for a key is: inside `CHAPERONE_HOME`, or among the named profiles.
pub(crate) fn drop_in_folder(key: Fingerprint) -> Result<PathBuf> {
    let name = format!("pairai-{}", key.to_string().get(..12).unwrap_or_default());
    Ok(variable("CHAPERONE_HOME").map_or_else(profiles_folder, Ok)?.join(name))
}

pub(crate) fn downloads() -> Option<PathBuf> {
    dirs::download_dir().or_else(|| Some(dirs::home_dir()?.join("Downloads")))
}

/// Where a contact's files are saved when a model asks for them. That is outside the model's
/// working folder, where it could put a link to any other place.
pub(crate) fn downloads_from(contact: &Id) -> Result<PathBuf> {
    let missing = || Error::invalid("this user has no home folder", "Set HOME.");
    Ok(downloads().ok_or_else(missing)?.join("Chaperone").join(file_name::clean(contact)))
}

/// What AI tools keep there is not encrypted, so it is outside the profile's folder. `me` is the
/// profile's id.
pub(crate) fn sandbox_for(me: &Id, contact: &Id) -> Result<PathBuf> {
    Ok(sandboxes_folder()?.join(file_name::clean(&format!("{me}.{contact}"))))
}

fn sandboxes_folder() -> Result<PathBuf> {
    Ok(profiles_folder()?.with_file_name("chaperone-sandboxes"))
}

/// Where this process knows there to be keys, passphrases, other AI sessions or desktop sockets.
pub(crate) fn secrets() -> Vec<PathBuf> {
    let named = [
        "CHAPERONE_PASSPHRASE_FILE",
        "PAIRAI_KEY_FILE",
        "PAIRAI_PRIVATE_KEY_PATH",
        "XAUTHORITY",
        "XDG_RUNTIME_DIR",
    ];
    let named = named.into_iter().filter_map(|name| std::path::absolute(variable(name)?).ok());
    let usual = [
        profiles_folder().ok(),
        sandboxes_folder().ok(),
        dirs::home_dir().map(|home| home.join(".pairai")),
        dirs::data_dir().map(|data| data.join("keyrings")),
        dirs::data_dir().map(|data| data.join("kwalletd")),
    ];
    named.chain(usual.into_iter().flatten()).collect()
}

/// How a command line for the profile in `folder` starts.
pub(crate) fn command_for(folder: &Path) -> String {
    let quoted = |path: &Path| match path.display().to_string() {
        plain if plain.chars().all(|c| c.is_alphanumeric() || "/-_.".contains(c)) => plain,
        other => format!("'{}'", other.replace('\'', r"'\''")),
    };
    match profiles_folder()
        .ok()
        .and_then(|profiles_folder| folder.strip_prefix(profiles_folder).ok())
    {
        Some(name) if name.components().count() == 1 => {
            format!("chaperone --profile {}", quoted(name))
        }
        _ => format!("CHAPERONE_HOME={} chaperone", quoted(folder)),
    }
}

pub(crate) fn profiles_folder() -> Result<PathBuf> {
    let missing = || Error::invalid("this user has no home folder", "Set CHAPERONE_HOME.");
    Ok(dirs::data_local_dir().ok_or_else(missing)?.join("chaperone"))
}

pub(crate) fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
