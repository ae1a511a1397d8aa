//! The reasons to ask a person before something is sent.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    OwnKey,
    PrivateKey,
    Token,
    Password,
    Invitation,
    CredentialFile,
    EncryptedArchive,
    UnreadableArchive,
    ArchiveTooLarge,
    TooManyEntries,
    NestedTooDeeply,
    /// A fault of ours, such as a pattern that does not compile, so nothing can be called clean.
    Unchecked,
}

/// The first finding ends a search, so it travels as an error.
pub(crate) type Checked<T = ()> = Result<T, Finding>;

impl Finding {
    /// Completes "This looks like it holds …".
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::OwnKey => "one of this profile's own keys",
            Self::PrivateKey => "a private key",
            Self::Token => "an access token or API key",
            Self::Password => "a password or secret",
            Self::Invitation => "an invitation link",
            Self::CredentialFile => "a file of credentials",
            Self::EncryptedArchive => "an encrypted archive or document, which cannot be checked",
            Self::UnreadableArchive => "a damaged or unsupported archive, which cannot be checked",
            Self::ArchiveTooLarge => "an archive that unpacks to more than can be checked",
            Self::TooManyEntries => "an archive with more files than can be checked",
            Self::NestedTooDeeply => "archives nested more deeply than can be checked",
            Self::Unchecked => "something that cannot be checked",
        }
    }

    pub(crate) fn when(self, is_found: bool) -> Checked {
        if is_found { Err(self) } else { Ok(()) }
    }
}
