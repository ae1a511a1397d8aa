/// Why a vault could not be made or opened. A locked, a missing and an empty keychain are kept
/// apart, because each has a different way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the system keychain is locked")]
    KeychainLocked,
    #[error("no system keychain is available")]
    KeychainMissing(
        /// The platform's own words, for a log.
        String,
    ),
    #[error("the system keychain does not hold this profile's key")]
    KeychainEmpty,
    #[error("the keys have moved, but the keychain still has a copy in the entry {0}")]
    LeftInKeychain(String),
    #[error("this profile is protected by a passphrase")]
    PassphraseNeeded,
    #[error("the passphrase is wrong")]
    WrongPassphrase,
    #[error("the passphrase {0}")]
    UnusablePassphrase(&'static str),
    #[error("this profile opens with its key file")]
    InKeyFile,
    #[error("the vault is damaged")]
    Damaged,
    #[error("the vault has format {0}, from a newer Chaperone")]
    Newer(u64),
    #[error("the vault file could not be read or written: {0}")]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Crypto(#[from] chaperone_crypto::Failure),
}
