//! The next step that goes with each error of the crates below this one.

use chaperone_crypto::{KeyError, KeyFileError};
use chaperone_hub_client::{CertificateFault, HubError, ProxyFault};

use super::error::{Error, ErrorCode};

pub(crate) const UPGRADE: &str = "Install the newer version. The profile has not been changed.";

pub(crate) const RAISE_SIZE_LIMIT: &str = "Ask whoever runs the hub to raise that limit to 80 MB.";

pub(crate) fn for_certificate(fault: CertificateFault) -> &'static str {
    match fault {
        CertificateFault::IsAuthority => {
            "Whoever runs the hub can make it again with `-addext basicConstraints=critical,CA:FALSE` \
             after `openssl req -x509`. Then trust the new one on this computer."
        }
        CertificateFault::UnknownIssuer => {
            "If the hub has an authority of its own, add that to this computer's trusted \
             certificates. If not, something on the network may be in between."
        }
        CertificateFault::Dates => {
            "Check this computer's date, or ask whoever runs the hub to renew it."
        }
        CertificateFault::WrongName => {
            "Use the name that the certificate is for, or ask whoever runs the hub to add this one."
        }
        CertificateFault::Other => "Tell whoever runs the hub.",
    }
}

pub(crate) fn for_proxy(fault: &ProxyFault) -> &'static str {
    match fault {
        ProxyFault::Unusable(_) => {
            "Set it to an address like http://HOST:PORT or socks5h://HOST:PORT, or unset it. Until \
             then nothing is sent."
        }
        ProxyFault::NoRelay => {
            "Use a relay, which can be reached through the proxy. Or allow direct connections, by \
             adding iroh to NO_PROXY."
        }
        ProxyFault::SocksToRelay => {
            "Set HTTPS_PROXY to such a proxy. Or allow direct connections, by adding iroh to NO_PROXY."
        }
        ProxyFault::Dead { .. } => {
            "Start the proxy, or correct it in HTTPS_PROXY, ALL_PROXY or your system's settings. \
             Nothing goes round it."
        }
        ProxyFault::SignIn { .. } => {
            "Put them in its address, as in http://NAME:PASSWORD@HOST:PORT."
        }
        ProxyFault::NoConnection { .. } => {
            "Check that the hub is running, and that the proxy allows it and has your password. To \
             reach the hub directly, add its name to NO_PROXY."
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::ErrorCode::{DatabaseCorrupt, DiskFull, NotADatabase};
        match error.sqlite_error_code() {
            Some(DatabaseCorrupt | NotADatabase) => {
                Self::damaged("this profile's history.db is damaged")
            }
            code => Self {
                is_disk_full: code == Some(DiskFull),
                ..Self::storage("use this profile's history", error)
            },
        }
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
            HubError::Refused { .. } | HubError::SizeLimitInFront => ErrorCode::Refused,
            _ if error.is_unreachable() => ErrorCode::Unreachable,
            _ => ErrorCode::BadReply,
        };
        let next = match &error {
            HubError::Unreachable { .. } => {
                "Check the address and your network, and that the hub is running."
            }
            HubError::HostAway { has_relay: true } => "It must be on, with Chaperone running.",
            HubError::HostAway { has_relay: false } => {
                "It must be on, with Chaperone running, and on the same network as yours. For other \
                 networks, ask them to choose a relay and send you a new link."
            }
            HubError::Untrusted { fault, .. } | HubError::UntrustedRelay { fault, .. } => {
                for_certificate(*fault)
            }
            HubError::Proxy(fault) => for_proxy(fault),
            HubError::SizeLimitInFront => RAISE_SIZE_LIMIT,
            HubError::NotHosting(_) => "If another program has that port, close it.",
            HubError::Unauthorized => {
                "If the key was replaced on another device, restore a backup made since. If a \
                 thief has replaced it, revoke your key. If you deleted the account, or the hub was set up \
                 afresh, add the hub again. Otherwise ask whoever runs the hub."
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
