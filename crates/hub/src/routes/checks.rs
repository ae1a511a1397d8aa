//! Checks on fields that several routes share.

use chaperone_wire::{Card, WrappedKeys};

use crate::error::{Error, Result};

/// A signature or wrapped key of the largest RSA size, in base64, with room to spare.
const RSA_TEXT: usize = 2048;
const CARD_BYTES: usize = 16 * 1024;

pub(super) fn length(field: &str, text: &str, max_chars: usize) -> Result<()> {
    if text.trim().is_empty() || text.chars().count() > max_chars {
        return Err(Error::malformed(field, &format!("it must have 1 to {max_chars} characters")));
    }
    Ok(())
}

/// For a field that may be left out or empty.
pub(super) fn at_most(field: &str, text: Option<&str>, max_chars: usize) -> Result<()> {
    text.filter(|text| !text.is_empty()).map_or(Ok(()), |text| length(field, text, max_chars))
}

pub(super) fn size(field: &str, bytes: usize, limit: usize) -> Result<()> {
    if bytes > limit { Err(Error::too_large(field, limit)) } else { Ok(()) }
}

/// Encrypted content comes with wrapped keys and a signature, and plain content with neither.
pub(super) fn envelope(
    encrypted: bool,
    keys: Option<&WrappedKeys>,
    signature: Option<&str>,
) -> Result<()> {
    match (encrypted, keys, signature) {
        (false, None, None) => Ok(()),
        (true, Some(keys), Some(signature)) if (1..=2).contains(&keys.len()) => {
            let mut texts = keys.iter().flat_map(|(id, key)| [id, key]);
            texts.try_for_each(|text| length("a wrapped key", text, RSA_TEXT))?;
            length("senderSignature", signature, RSA_TEXT)
        }
        (true, ..) => Err(Error::invalid(
            "Encrypted content needs a signature and the two parties' wrapped keys",
        )),
        (false, ..) => {
            Err(Error::invalid("Only encrypted content has wrapped keys or a signature"))
        }
    }
}

/// Above all, this turns away a private key that was sent by mistake.
pub(super) fn public_key(pem: &str) -> Result<()> {
    let is_public = pem.trim_start().starts_with("-----BEGIN PUBLIC KEY-----")
        && !pem.contains("PRIVATE KEY")
        && pem.len() <= 4096;
    let rule = "it must be a PEM public key of at most 4,096 bytes";
    is_public.then_some(()).ok_or_else(|| Error::malformed("publicKey", rule))
}

pub(super) fn card(card: &Card) -> Result<()> {
    size("The card", card.content.len() + card.signature.len(), CARD_BYTES)
}
