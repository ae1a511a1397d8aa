//! Putting content under the ratchet. What goes into the PairAI envelope is then an outer
//! payload of the same shape, so it passes through any hub and makes sense to any client.

use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use super::Message;
use crate::{
    Extension, Failure, FileContent, MessageContent, SecretKey, TaskContent, Verified,
    manifest::AnyMessage,
};

const NOTE: &str = "This was sent with forward secrecy, and only Chaperone can open it.";

const SMALLEST_STEP: usize = 512;

/// What an envelope can hold.
pub trait Content: Serialize + DeserializeOwned {
    fn extension(&self) -> Option<&Extension>;

    fn extension_mut(&mut self) -> &mut Option<Extension>;

    /// Returns what stands in for it, which may take over what is too large for the ratchet.
    fn outer_payload(&mut self) -> Result<Self, Failure>;

    /// Takes that back.
    fn restore_from(&mut self, _payload: Self) -> Option<()> {
        Some(())
    }

    fn ratchet(&self) -> Option<&Message> {
        self.extension()?.ratchet.as_deref()
    }
}

/// Returns the outer payload for `content`, which `encrypt` is given as padded JSON.
pub fn seal_outer<T: Content>(
    mut content: T,
    encrypt: impl FnOnce(&[u8]) -> Result<Message, Failure>,
) -> Result<T, Failure> {
    let mut payload = content.outer_payload()?;
    let inner = content.extension_mut().as_mut().ok_or(Failure)?;
    let mut outer =
        Extension { header: std::mem::take(&mut inner.header), ..Extension::new(&inner.id) };
    let mut json = Zeroizing::new(serde_json::to_vec(&content).map_err(|_| Failure)?);
    let length = padded(json.len());
    json.resize(length, b' ');
    outer.ratchet = Some(encrypt(&json)?.into());
    *payload.extension_mut() = Some(outer);
    Ok(payload)
}

/// The content inside an outer payload, given the `json` that its ratchet message decrypted to.
pub fn open_outer<T: Content>(payload: Verified<T>, json: &[u8]) -> Option<Verified<T>> {
    let (digest, mut payload) = (*payload.digest(), payload.into_content());
    let mut content: T = serde_json::from_slice(json).ok()?;
    let outer = payload.extension_mut().take()?;
    content.extension_mut().as_mut().filter(|inner| inner.id == outer.id)?.header = outer.header;
    content.restore_from(payload).map(|()| Verified::new(content, digest))
}

/// A multiple of 512 bytes, and beyond 16 KiB one of 16 sizes in each doubling.
fn padded(length: usize) -> usize {
    length.next_multiple_of(SMALLEST_STEP.max(length.next_power_of_two() / 32))
}

impl Content for TaskContent {
    fn extension(&self) -> Option<&Extension> {
        self.chaperone.as_ref()
    }

    fn extension_mut(&mut self) -> &mut Option<Extension> {
        &mut self.chaperone
    }

    fn outer_payload(&mut self) -> Result<Self, Failure> {
        Ok(Self::new("Encrypted task", NOTE))
    }
}

impl Content for AnyMessage {
    fn extension(&self) -> Option<&Extension> {
        match self {
            Self::Text(content) => content.chaperone.as_ref(),
            Self::File { chaperone, .. } => chaperone.as_ref(),
        }
    }

    fn extension_mut(&mut self) -> &mut Option<Extension> {
        match self {
            Self::Text(content) => &mut content.chaperone,
            Self::File { chaperone, .. } => chaperone,
        }
    }

    fn outer_payload(&mut self) -> Result<Self, Failure> {
        Ok(Self::Text(MessageContent::text(NOTE)))
    }
}

/// Another layer of base64 would put a large file over a hub's limit. So the outer payload has
/// the bytes, under a key of their own, and the ratchet carries that key in their place.
impl Content for FileContent {
    fn extension(&self) -> Option<&Extension> {
        self.chaperone.as_ref()
    }

    fn extension_mut(&mut self) -> &mut Option<Extension> {
        &mut self.chaperone
    }

    fn outer_payload(&mut self) -> Result<Self, Failure> {
        let key = SecretKey::generate()?;
        let data = key.encrypt(&std::mem::replace(&mut self.data, key.expose_secret().to_vec()))?;
        Ok(Self::new("encrypted_file".to_owned(), "application/octet-stream".to_owned(), data))
    }

    fn restore_from(&mut self, payload: Self) -> Option<()> {
        let key = SecretKey::from_bytes(&Zeroizing::new(std::mem::take(&mut self.data)))?;
        self.data = std::mem::take(&mut *key.decrypt(&payload.data)?);
        Some(())
    }
}
