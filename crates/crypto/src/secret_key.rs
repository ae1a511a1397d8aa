use std::fmt;

use aes_gcm::{Aes256Gcm, KeyInit, aead::Aead};
use aws_lc_rs::{aead as bulk, constant_time, hmac, rand};
use zeroize::Zeroizing;

use crate::Failure;

pub(crate) const NONCE_BYTES: usize = 12;
pub(crate) const TAG_BYTES: usize = 16;

/// From this size on, `aws-lc-rs` does the work: same bytes, several times the speed.
const BULK_BYTES: usize = 64 * 1024;

/// A 256-bit key for AES-GCM, wiped when dropped. It is boxed, so that moving it leaves no copy.
pub struct SecretKey(Box<Zeroizing<[u8; 32]>>);

impl SecretKey {
    pub fn generate() -> Result<Self, Failure> {
        let mut key = Box::new(Zeroizing::new([0; 32]));
        rand::fill(key.as_mut_slice())?;
        Ok(Self(key))
    }

    /// Takes exactly 32 bytes as a key.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut key = Box::new(Zeroizing::new([0; 32]));
        (bytes.len() == key.len()).then(|| key.copy_from_slice(bytes))?;
        Some(Self(key))
    }

    /// The SHA-256 of `secret`, which must be as hard to guess as a key.
    #[doc(hidden)]
    pub fn hash_of(secret: &[u8]) -> Self {
        Self(Box::new(Zeroizing::new(<sha2::Sha256 as sha2::Digest>::digest(secret).into())))
    }

    pub fn expose_secret(&self) -> &[u8; 32] {
        &self.0
    }

    /// An independent key for one `purpose`, by HMAC-SHA-256.
    pub fn derive(&self, purpose: &str) -> Self {
        let parent = hmac::Key::new(hmac::HMAC_SHA256, self.expose_secret());
        let mut key = Box::new(Zeroizing::new([0; 32]));
        key.copy_from_slice(hmac::sign(&parent, purpose.as_bytes()).as_ref());
        Self(key)
    }

    /// Compares in constant time.
    pub fn matches(&self, bytes: &[u8]) -> bool {
        constant_time::verify_slices_are_equal(self.expose_secret(), bytes).is_ok()
    }

    /// Returns a fresh nonce, the ciphertext and the tag, in that order.
    pub fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>, Failure> {
        if plaintext.len() >= BULK_BYTES {
            let mut packed = [[0; NONCE_BYTES].as_slice(), plaintext, &[0; TAG_BYTES]].concat();
            return self.encrypt_in_place(&mut packed).map(|()| packed);
        }
        let mut nonce = [0; NONCE_BYTES];
        rand::fill(&mut nonce)?;
        let body = self.cipher().encrypt(&nonce.into(), plaintext).map_err(|_| Failure)?;
        Ok([nonce.as_slice(), &body].concat())
    }

    /// Undoes [`Self::encrypt`]. Gives nothing if the key is wrong or any byte has changed.
    pub fn decrypt(&self, packed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, body) = packed.split_first_chunk::<NONCE_BYTES>()?;
        if body.len() < BULK_BYTES {
            return self.cipher().decrypt(nonce.into(), body).ok().map(Zeroizing::new);
        }
        let mut buffer = Zeroizing::new(packed.to_vec());
        let length = self.decrypt_in_place(&mut buffer)?.len();
        buffer.drain(..NONCE_BYTES);
        buffer.truncate(length);
        Some(buffer)
    }

    /// As [`Self::encrypt`], for plaintext that has room for the nonce before it and the tag after.
    pub(crate) fn encrypt_in_place(&self, packed: &mut [u8]) -> Result<(), Failure> {
        let (nonce, rest) = packed.split_first_chunk_mut::<NONCE_BYTES>().ok_or(Failure)?;
        let (body, room) = rest.split_last_chunk_mut::<TAG_BYTES>().ok_or(Failure)?;
        rand::fill(nonce)?;
        let cipher = self.bulk_cipher()?;
        let tag = cipher.seal_in_place_separate_tag((&*nonce).into(), bulk::Aad::empty(), body)?;
        room.copy_from_slice(tag.as_ref());
        Ok(())
    }

    pub(crate) fn decrypt_in_place<'a>(&self, packed: &'a mut [u8]) -> Option<&'a mut [u8]> {
        let (nonce, body) = packed.split_first_chunk_mut::<NONCE_BYTES>()?;
        self.bulk_cipher().ok()?.open_in_place((&*nonce).into(), bulk::Aad::empty(), body).ok()
    }

    fn cipher(&self) -> Aes256Gcm {
        Aes256Gcm::new(self.expose_secret().into())
    }

    fn bulk_cipher(&self) -> Result<bulk::LessSafeKey, Failure> {
        let key = bulk::UnboundKey::new(&bulk::AES_256_GCM, self.expose_secret())?;
        Ok(bulk::LessSafeKey::new(key))
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SecretKey(..)")
    }
}
