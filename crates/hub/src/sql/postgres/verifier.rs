//! Checks PostgreSQL's certificate against a file of trusted ones, by libpq's rules. webpki does
//! the work wherever it can, and [`super::x509`] does the rest.

use std::{
    path::Path,
    sync::{Arc, Once},
};

use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};
use x509_cert::{
    Certificate, Version,
    der::{Decode, Encode},
};

use super::x509;
use crate::{StartError, tls};

/// What to do with a trusted certificate that does not name the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WrongName {
    Refuse,
    Warn,
    Accept,
}

#[derive(Debug)]
pub(super) struct Verifier {
    trusted: Vec<Certificate>,
    /// Asked about a certificate that the file does not vouch for.
    fallback: Option<Arc<dyn ServerCertVerifier>>,
    wrong_name: WrongName,
    warning: Once,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub(super) fn new(
        file: &Path,
        wrong_name: WrongName,
        fallback: Option<Arc<dyn ServerCertVerifier>>,
    ) -> Result<Self, StartError> {
        let trusted = parse_all(&tls::certificates(file)?);
        let algorithms = crypto::aws_lc_rs::default_provider().signature_verification_algorithms;
        Ok(Self { trusted, fallback, wrong_name, warning: Once::new(), algorithms })
    }

    fn check_chain(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer],
        now: UnixTime,
    ) -> Result<(), Error> {
        let algorithms = self.algorithms.all;
        match Certificate::from_der(leaf) {
            Ok(leaf) if self.trusted.contains(&leaf) => Ok(x509::check_alone(&leaf, now)?),
            Ok(leaf) if x509::is_outside_webpki(&leaf) => {
                let intermediates = parse_all(intermediates);
                Ok(x509::check_chain(&leaf, &intermediates, &self.trusted, algorithms, now)?)
            }
            _ => verify_server_cert_signed_by_trust_anchor(
                &ParsedCertificate::try_from(leaf)?,
                &self.roots(now),
                intermediates,
                now,
                algorithms,
            ),
        }
    }

    /// webpki would take any certificate as a root, even an expired one or another server's.
    fn roots(&self, now: UnixTime) -> RootCertStore {
        let usable = self.trusted.iter().filter(|it| x509::can_be_root(it, now));
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(
            usable.filter_map(|it| it.to_der().ok()).map(CertificateDer::from),
        );
        roots
    }

    fn names_host(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
    ) -> bool {
        if ParsedCertificate::try_from(leaf).and_then(|it| verify_server_name(&it, host)).is_ok() {
            return true;
        }
        // webpki holds only the names that it reads to an authority's constraints.
        let may_constrain = |der: &CertificateDer| {
            !Certificate::from_der(der).is_ok_and(|it| !x509::constrains_names(&it))
        };
        let is_constrained = intermediates.iter().any(may_constrain)
            || self.trusted.iter().any(x509::constrains_names);
        !is_constrained && Certificate::from_der(leaf).is_ok_and(|it| x509::names_host(&it, host))
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Err(error) = self.check_chain(leaf, intermediates, now) {
            let Some(fallback) = &self.fallback else { return Err(error) };
            let verified = fallback.verify_server_cert(leaf, intermediates, host, ocsp, now);
            return verified.map_err(|_| error);
        }
        match self.wrong_name {
            WrongName::Accept => {}
            _ if self.names_host(leaf, intermediates, host) => {}
            WrongName::Refuse => return Err(CertificateError::NotValidForName.into()),
            WrongName::Warn => self.warning.call_once(|| {
                tracing::warn!(
                    "PostgreSQL's certificate is trusted, but does not name its host. Add \
                     sslmode=verify-full to refuse that, or sslmode=verify-ca to accept it."
                );
            }),
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(leaf) = version_1(leaf) else {
            return crypto::verify_tls12_signature(message, leaf, signed, &self.algorithms);
        };
        let is_valid = self.algorithms.mapping.iter().any(|(scheme, algorithms)| {
            *scheme == signed.scheme
                && x509::is_signed_by(&leaf, message, signed.signature(), algorithms)
        });
        if !is_valid {
            return Err(CertificateError::BadSignature.into());
        }
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(leaf) = version_1(leaf) else {
            return crypto::verify_tls13_signature(message, leaf, signed, &self.algorithms);
        };
        let key = leaf.tbs_certificate.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?;
        crypto::verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// webpki cannot read such a certificate, even to take its key.
fn version_1(der: &CertificateDer) -> Option<Certificate> {
    Certificate::from_der(der).ok().filter(|it| it.tbs_certificate.version == Version::V1)
}

/// One that cannot be read vouches for nothing.
fn parse_all(certificates: &[CertificateDer]) -> Vec<Certificate> {
    certificates.iter().filter_map(|der| Certificate::from_der(der).ok()).collect()
}
