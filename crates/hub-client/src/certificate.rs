use tokio_rustls::rustls::CertificateError;

/// Why a server's certificate is not trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CertificateFault {
    /// This is what `openssl req -x509` makes, unless it is told otherwise.
    #[error("it is marked as an authority's certificate (CA:TRUE), and a server may not use one")]
    IsAuthority,
    #[error("this computer does not know the authority that signed it")]
    UnknownIssuer,
    #[error("it has expired, or is not valid yet")]
    Dates,
    #[error("it is for another name")]
    WrongName,
    #[error("it is malformed or revoked")]
    Other,
}

impl From<&CertificateError> for CertificateFault {
    fn from(error: &CertificateError) -> Self {
        use CertificateError::*;
        match error {
            // A bad signature is what a known name with another key gives, as after making it again.
            UnknownIssuer | BadSignature => Self::UnknownIssuer,
            Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
                Self::Dates
            }
            NotValidForName | NotValidForNameContext { .. } => Self::WrongName,
            // rustls has no name of its own for this one.
            Other(other) if format!("{other:?}").contains("CaUsedAsEndEntity") => Self::IsAuthority,
            _ => Self::Other,
        }
    }
}
