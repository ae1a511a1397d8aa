//! The certificates that libpq accepts and webpki does not. PostgreSQL's manual makes all of them:
//! X.509 version 1, a server's certificate marked as an authority, and a name only in the subject.
//!
//! The signature algorithms are rustls's. Name constraints are left to webpki, so the functions
//! here refuse a chain that has any.

use std::net::IpAddr;

use tokio_rustls::rustls::{
    CertificateError,
    pki_types::{ServerName, SignatureVerificationAlgorithm, UnixTime},
};
use x509_cert::{
    Certificate, Version,
    der::{
        Encode,
        oid::{
            AssociatedOid, ObjectIdentifier,
            db::{rfc4519::COMMON_NAME, rfc5280::ID_KP_SERVER_AUTH},
        },
    },
    ext::pkix::{
        BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
        name::GeneralName,
    },
    spki::AlgorithmIdentifierOwned,
};

pub(super) type Algorithms = [&'static dyn SignatureVerificationAlgorithm];

/// As in webpki.
const MAX_INTERMEDIATES: usize = 6;

const KNOWN_EXTENSIONS: [ObjectIdentifier; 4] =
    [BasicConstraints::OID, ExtendedKeyUsage::OID, KeyUsage::OID, SubjectAltName::OID];

/// Whether webpki refuses this as a server's certificate, whoever signed it.
pub(super) fn is_outside_webpki(leaf: &Certificate) -> bool {
    leaf.tbs_certificate.version == Version::V1 || authority(leaf).is_some()
}

/// Follows signatures from `leaf`, through `intermediates`, to one of `roots`.
pub(super) fn check_chain(
    leaf: &Certificate,
    intermediates: &[Certificate],
    roots: &[Certificate],
    algorithms: &Algorithms,
    now: UnixTime,
) -> Result<(), CertificateError> {
    let mut current = leaf;
    for below in 0..=MAX_INTERMEDIATES {
        check_alone(current, now)?;
        let issued_current = |issuer: &Certificate| {
            may_issue(issuer, below) && is_issued_by(current, issuer, algorithms)
        };
        if roots.iter().any(|root| can_be_root(root, now) && issued_current(root)) {
            return Ok(());
        }
        current = (intermediates.iter())
            .find(|issuer| authority(issuer).is_some() && issued_current(issuer))
            .ok_or(CertificateError::UnknownIssuer)?;
    }
    Err(CertificateError::UnknownIssuer)
}

pub(super) fn can_be_root(certificate: &Certificate, now: UnixTime) -> bool {
    // One of version 1 cannot say that it is an authority.
    is_outside_webpki(certificate) && may_sign(certificate) && check_dates(certificate, now).is_ok()
}

fn may_sign(issuer: &Certificate) -> bool {
    let usage = issuer.tbs_certificate.get::<KeyUsage>();
    usage.is_ok_and(|usage| usage.is_none_or(|(_, usage)| usage.key_cert_sign()))
}

/// What does not depend on the issuer: the dates, the purpose and the critical extensions.
pub(super) fn check_alone(
    certificate: &Certificate,
    now: UnixTime,
) -> Result<(), CertificateError> {
    check_dates(certificate, now)?;
    let fields = &certificate.tbs_certificate;
    let mut extensions = fields.extensions.iter().flatten();
    if extensions.any(|it| it.critical && !KNOWN_EXTENSIONS.contains(&it.extn_id)) {
        return Err(CertificateError::UnhandledCriticalExtension);
    }
    match fields.get::<ExtendedKeyUsage>() {
        Ok(None) => Ok(()),
        Ok(Some((_, purposes))) if purposes.0.contains(&ID_KP_SERVER_AUTH) => Ok(()),
        _ => Err(CertificateError::InvalidPurpose),
    }
}

fn check_dates(certificate: &Certificate, now: UnixTime) -> Result<(), CertificateError> {
    let validity = certificate.tbs_certificate.validity;
    if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet);
    }
    if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired);
    }
    Ok(())
}

fn authority(certificate: &Certificate) -> Option<BasicConstraints> {
    let (_, constraints) = certificate.tbs_certificate.get::<BasicConstraints>().ok()??;
    constraints.ca.then_some(constraints)
}

/// `below` counts the intermediates between `issuer` and the server's certificate.
fn may_issue(issuer: &Certificate, below: usize) -> bool {
    let path_limit = authority(issuer).and_then(|it| it.path_len_constraint);
    may_sign(issuer)
        && path_limit.is_none_or(|limit| below <= limit.into())
        && !constrains_names(issuer)
}

pub(super) fn constrains_names(certificate: &Certificate) -> bool {
    let mut extensions = certificate.tbs_certificate.extensions.iter().flatten();
    extensions.any(|extension| extension.extn_id == NameConstraints::OID)
}

fn is_issued_by(certificate: &Certificate, issuer: &Certificate, algorithms: &Algorithms) -> bool {
    let fields = &certificate.tbs_certificate;
    let (Ok(signed), Some(signature)) = (fields.to_der(), certificate.signature.as_bytes()) else {
        return false;
    };
    let named: Vec<_> = (algorithms.iter().copied())
        .filter(|algorithm| is_algorithm(&fields.signature, &algorithm.signature_alg_id()))
        .collect();
    fields.issuer == issuer.tbs_certificate.subject
        && is_signed_by(issuer, &signed, signature, &named)
}

/// Whether the key in `signer` made `signature`, by one of `algorithms`.
pub(super) fn is_signed_by(
    signer: &Certificate,
    message: &[u8],
    signature: &[u8],
    algorithms: &Algorithms,
) -> bool {
    let info = &signer.tbs_certificate.subject_public_key_info;
    let Some(key) = info.subject_public_key.as_bytes() else { return false };
    algorithms.iter().any(|algorithm| {
        is_algorithm(&info.algorithm, &algorithm.public_key_alg_id())
            && algorithm.verify_signature(key, message, signature).is_ok()
    })
}

/// rustls gives an algorithm's identifier in DER, without the outer tag and length.
fn is_algorithm(identifier: &AlgorithmIdentifierOwned, expected: &[u8]) -> bool {
    match (identifier.oid.to_der(), identifier.parameters.to_der()) {
        (Ok(oid), Ok(parameters)) => [oid, parameters].concat() == expected,
        _ => false,
    }
}

/// libpq's rule: the common name counts unless there is an alternative name of the host's kind.
pub(super) fn names_host(leaf: &Certificate, host: &ServerName) -> bool {
    let Ok(alternatives) = leaf.tbs_certificate.get::<SubjectAltName>() else { return false };
    let host = host.to_str();
    let address = host.parse::<IpAddr>().ok();
    let mut common_name_counts = true;
    for name in alternatives.iter().flat_map(|(_, names)| &names.0) {
        let is_match = match (name, address) {
            (GeneralName::DnsName(name), _) => {
                common_name_counts &= address.is_some();
                matches_name(name.as_str(), &host)
            }
            (GeneralName::IpAddress(octets), Some(address)) => {
                common_name_counts = false;
                match address {
                    IpAddr::V4(address) => octets.as_bytes() == address.octets(),
                    IpAddr::V6(address) => octets.as_bytes() == address.octets(),
                }
            }
            _ => false,
        };
        if is_match {
            return true;
        }
    }
    let mut attributes = leaf.tbs_certificate.subject.0.iter().flat_map(|part| part.0.iter());
    let common_name = attributes.find(|attribute| attribute.oid == COMMON_NAME);
    let common_name = common_name.and_then(|it| str::from_utf8(it.value.value()).ok());
    common_name_counts && common_name.is_some_and(|name| matches_name(name, &host))
}

/// A leading `*` stands for one label.
fn matches_name(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, parent))) => domain.eq_ignore_ascii_case(parent),
        _ => pattern.eq_ignore_ascii_case(host),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_stands_for_one_label() {
        assert!(matches_name("*.example.org", "DB.Example.org"));
        assert!(!matches_name("*.example.org", "example.org"));
        assert!(!matches_name("*.example.org", "a.db.example.org"));
    }
}
