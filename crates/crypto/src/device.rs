//! The computer's end of the channel to a linked device, which is Noise's IK handshake, and the keys
//! that go with a device.

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64_URL};
use serde_json::json;
use sha2::{Digest, Sha256};
use snow::{Builder, TransportState};
use zeroize::Zeroizing;

use crate::{
    Failure, SecretKey,
    primitives::{Public, Secret},
    secret_key::TAG_BYTES,
};

const PROTOCOL: &str = "Noise_IK_25519_AESGCM_SHA256";
const PROLOGUE: &[u8] = b"chaperone device 1";
/// Noise's own limit.
pub const FRAME_BYTES: usize = 65_535;
/// How much of a message one frame takes.
const PIECE_BYTES: usize = 60_000;
/// The first byte of a frame's plaintext.
const MORE: u8 = 0;
const LAST: u8 = 1;

pub struct Channel {
    noise: TransportState,
    /// The pieces of the message that is arriving.
    partial: Vec<u8>,
}

/// A frame was changed, repeated, left out or too much. Nothing after it can be read.
#[derive(Debug, PartialEq, Eq)]
pub struct Broken;

impl Channel {
    /// Answers a device's first frame. Anyone can replay that, so the device is known to be there
    /// only once a message of its opens.
    pub fn accept(own_key: &SecretKey, first: &[u8]) -> Result<(Self, Vec<u8>), Broken> {
        let accept = || -> Result<_, snow::Error> {
            let builder = Builder::new(PROTOCOL.parse()?).prologue(PROLOGUE)?;
            let mut handshake =
                builder.local_private_key(own_key.expose_secret())?.build_responder()?;
            let mut reply = vec![0; 32 + 2 * TAG_BYTES];
            handshake.read_message(first, &mut [])?;
            let length = handshake.write_message(&[], &mut reply)?;
            reply.truncate(length);
            Ok((Self { noise: handshake.into_transport_mode()?, partial: Vec::new() }, reply))
        };
        accept().map_err(|_| Broken)
    }

    /// The device's X25519 public key.
    pub fn remote_key(&self) -> &[u8] {
        self.noise.get_remote_static().unwrap_or_default()
    }

    pub fn seal(&mut self, message: &[u8]) -> Result<Vec<Vec<u8>>, Broken> {
        let count = message.len().div_ceil(PIECE_BYTES);
        let seal = |(piece, number): (&[u8], usize)| {
            let plain = [&[if number == count { LAST } else { MORE }], piece].concat();
            let mut frame = vec![0; plain.len() + TAG_BYTES];
            self.noise.write_message(&plain, &mut frame).map(|_| frame).map_err(|_| Broken)
        };
        message.chunks(PIECE_BYTES).zip(1..).map(seal).collect()
    }

    /// Gives the message once its last frame has come. It may have `limit` bytes.
    pub fn open(&mut self, frame: &[u8], limit: usize) -> Result<Option<Vec<u8>>, Broken> {
        let mut plain = vec![0; frame.len()];
        let length = self.noise.read_message(frame, &mut plain).map_err(|_| Broken)?;
        plain.truncate(length);
        let (mark, piece) = plain.split_first().ok_or(Broken)?;
        if self.partial.len() + piece.len() > limit {
            return Err(Broken);
        }
        self.partial.extend(piece);
        Ok((*mark == LAST).then(|| std::mem::take(&mut self.partial)))
    }
}

/// The X25519 public key of the computer's end.
pub fn public_key(own_key: &SecretKey) -> Result<[u8; 32], Failure> {
    Ok(Secret::of(own_key.expose_secret())?.public()?.0)
}

/// What both screens show: the start of the SHA-256 of the three public keys, in hex.
pub fn fingerprint(computer_key: &[u8], channel_key: &[u8], signing_key: &[u8]) -> String {
    let digest = Sha256::digest([PROLOGUE, computer_key, channel_key, signing_key].concat());
    hex::encode(digest.split_at(6).0)
}

/// Checks an Ed25519 signature.
pub fn has_signed(signing_key: &[u8], message: &[u8], signature: &[u8]) -> bool {
    signing_key.try_into().is_ok_and(|key| Public(key).has_signed(message, signature))
}

/// The key by which a push service knows this computer, as in RFC 8292.
pub struct PushKey(EcdsaKeyPair);

impl PushKey {
    /// Gives PKCS#8.
    pub fn generate() -> Result<Zeroizing<Vec<u8>>, Failure> {
        let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?;
        Ok(key.to_pkcs8v1()?.as_ref().to_vec().into())
    }

    pub fn from_pkcs8(bytes: &[u8]) -> Result<Self, Failure> {
        EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, bytes)
            .map(Self)
            .map_err(|_| Failure)
    }

    pub fn public(&self) -> &[u8] {
        self.0.public_key().as_ref()
    }

    /// The `Authorization` header for the service at `origin`. `expires` is in seconds since 1970.
    pub fn authorization(
        &self,
        origin: &str,
        subject: &str,
        expires: i64,
    ) -> Result<String, Failure> {
        let claims = json!({ "aud": origin, "exp": expires, "sub": subject });
        let parts = [json!({ "typ": "JWT", "alg": "ES256" }), claims];
        let signed = parts.map(|part| BASE64_URL.encode(part.to_string())).join(".");
        let signature = BASE64_URL.encode(self.0.sign(&SystemRandom::new(), signed.as_bytes())?);
        Ok(format!("vapid t={signed}.{signature}, k={}", BASE64_URL.encode(self.public())))
    }
}
