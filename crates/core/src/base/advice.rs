//! The next step that goes with each error of the crates below this one.

use chaperone_crypto::{KeyError, KeyFileError};
use chaperone_hub_client::HubError;

use super::error::{Error, ErrorCode};

pub(crate) const UPGRADE: &str = "Install the newer version. The profile has not been changed.";

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::storage("use this profile's history", error)
    }
}

impl From<chaperone_crypto::Failure> for Error {
    fn from(error: chaperone_crypto::Failure) -> Self {
        Self::new(ErrorCode::Storage, error, "Restart Chaperone and try again.")
    }
}

impl From<chaperone_vault::Error> for Error {
    fn from(error: chaperone_vault::Error) -> Self {
        use chaperone_vault::Error as Vault;
        tracing::debug!("the vault failed: {error:?}");
        let (code, next) = match error {
            Vault::KeychainLocked => (ErrorCode::KeychainLocked, "Unlock it, then try again."),
            Vault::KeychainMissing(_) => (
                ErrorCode::KeychainMissing,
                "Start the keychain of your desktop and try again, or restore a backup.",
            ),
            Vault::KeychainEmpty => (
                ErrorCode::KeychainEmpty,
                "Sign in to the desktop that the profile was made in, or restore a backup. \
                 The profile has not been changed.",
            ),
            Vault::LeftInKeychain(_) => {
                (ErrorCode::Storage, "Delete that entry with your desktop's password manager.")
            }
            Vault::PassphraseNeeded => (
                ErrorCode::PassphraseNeeded,
                "Type it when asked, or name a file that holds it in CHAPERONE_PASSPHRASE_FILE.",
            ),
            Vault::WrongPassphrase => (
                ErrorCode::WrongPassphrase,
                "Check Caps Lock and the keyboard layout, then try again.",
            ),
            Vault::UnusablePassphrase(_) => (ErrorCode::Invalid, "Correct it, then try again."),
            Vault::Newer(_) => (ErrorCode::Storage, UPGRADE),
            _ => {
                (ErrorCode::Storage, "Check vault.json in the profile folder, or put back a copy.")
            }
        };
        Self::new(code, error, next)
    }
}

impl From<chaperone_vault::backup::Error> for Error {
    fn from(error: chaperone_vault::backup::Error) -> Self {
        use chaperone_vault::backup::Error as Backup;
        let (code, next) = match error {
            Backup::NotABackup => {
                (ErrorCode::Invalid, "Choose the file that Chaperone saved. Its name ends in .age.")
            }
            Backup::WrongPassphrase => {
                (ErrorCode::WrongPassphrase, "Use the one that you chose when you made the backup.")
            }
            Backup::Damaged => (ErrorCode::Invalid, "Try another copy of it."),
            Backup::Newer(_) => (ErrorCode::Storage, UPGRADE),
            Backup::Disk(_) => (ErrorCode::Storage, "Check that the disk has free space."),
        };
        Self::new(code, error, next)
    }
}

impl From<KeyFileError> for Error {
    fn from(error: KeyFileError) -> Self {
        let (code, next) = match error {
            KeyFileError::PasswordNeeded | KeyFileError::WrongPassword => {
                (ErrorCode::KeyPassword, "Give the password that the key file was saved with.")
            }
            KeyFileError::OpenSsh => {
                (ErrorCode::Invalid, "Convert a copy of it: ssh-keygen -p -m PKCS8 -f COPY")
            }
            KeyFileError::Protection => {
                (ErrorCode::Invalid, "Convert it: openssl pkey -in KEY.pem -out PLAIN.pem")
            }
            KeyFileError::Key(KeyError::Size(_)) => {
                (ErrorCode::Invalid, "Make a new identity, and pair again.")
            }
            _ => (
                ErrorCode::Invalid,
                "PairAI keeps the private key in ~/.pairai/keys. It starts with BEGIN PRIVATE KEY.",
            ),
        };
        Self::new(code, error, next)
    }
}

impl From<HubError> for Error {
    fn from(error: HubError) -> Self {
        let code = match error {
            HubError::RateLimited(_) => ErrorCode::RateLimited,
            HubError::Refused { .. } => ErrorCode::Refused,
            _ if error.is_unreachable() => ErrorCode::Unreachable,
            _ => ErrorCode::BadReply,
        };
        let next = match &error {
            HubError::Unreachable { .. } => {
                "Check the address and your network, and that the hub is running."
            }
            HubError::Untrusted { .. } => {
                "Check the address and this computer's date, or tell whoever runs the hub."
            }
            HubError::NotHosting(_) => "If another program has that port, close it.",
            HubError::Unauthorized => {
                "If the key was replaced on another device, restore a backup made since. If a \
                 thief has replaced it, revoke your key. If you deleted the account, start a new \
                 profile. Otherwise ask whoever runs the hub."
            }
            HubError::RateLimited(wait) => &format!("Try again in {} s.", wait.as_secs() + 1),
            HubError::BadReply(_) | HubError::TooLong(_) => {
                "Check that the address is a hub's, and that no sign-in page or proxy is in the \
                 way."
            }
            HubError::Failed { .. } => "Try again later, or tell whoever runs the hub.",
            HubError::Refused { .. } => "If that seems wrong, ask whoever runs the hub.",
        };
        Self::new(code, &error, next)
    }
}
