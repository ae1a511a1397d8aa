use chaperone_crypto::{Identity, OpenError, PublicKey, Sealed, Verified};
use chaperone_wire::Id;
use serde::de::DeserializeOwned;

/// Verifies that one of `signers` signed the envelope for `task`, and only then decrypts it.
///
/// `former` are keys that `identity` has replaced. A contact who has not heard of the change
/// still encrypts to one of those.
pub fn open_envelope<T: DeserializeOwned>(
    sealed: &Sealed,
    task: &Id,
    signers: &[PublicKey],
    reader: &Id,
    identity: &Identity,
    former: &[Identity],
) -> Result<Verified<T>, OpenError> {
    let signed = signers.iter().find_map(|key| sealed.verify(key, task).ok());
    let signed = signed.ok_or(OpenError::Signature)?;
    signed
        .open(identity, reader)
        .or_else(|error| former.iter().find_map(|key| signed.open(key, reader).ok()).ok_or(error))
}
