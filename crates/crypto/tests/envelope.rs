//! What we seal, read by a second implementation and attacked one field at a time.
#![cfg(test)]

use std::sync::LazyLock;

use aes_gcm::{Aes256Gcm, KeyInit, aead::Aead};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::{
    FileContent, Identity, KeyError, MessageContent, OpenError, PublicKey, Sealed, SecretKey,
    TaskContent,
};
use proptest::{prelude::*, sample::Index, test_runner::RngSeed};
use rsa::{
    Oaep,
    pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePublicKey},
    pss,
    signature::Verifier,
    traits::PublicKeyParts,
};
use serde_json::{Value, json};
use sha2::Sha256;

static ALICE: LazyLock<Identity> = LazyLock::new(|| Identity::generate().unwrap());
static BOB: LazyLock<Identity> = LazyLock::new(|| Identity::generate().unwrap());

fn seal(content: &impl serde::Serialize) -> Sealed {
    let readers = [("alice", ALICE.public_key()), ("bob", BOB.public_key())];
    Sealed::new(&ALICE, "task", content, readers).unwrap()
}

fn read(sealed: &Sealed) -> Result<String, OpenError> {
    let signed = sealed.verify(ALICE.public_key(), "task")?;
    Ok(signed.open::<MessageContent>(&BOB, "bob")?.body.clone())
}

fn flip(base64: &mut String, at: Index) {
    let mut bytes = BASE64.decode(&base64).unwrap();
    *at.get_mut(&mut bytes) ^= 1;
    *base64 = BASE64.encode(bytes);
}

#[test]
fn the_rsa_and_aes_gcm_crates_open_what_we_seal() {
    let alice = rsa::PublicKey::from_public_key_pem(ALICE.public_key().pem()).unwrap();
    let bob = rsa::PrivateKey::from_pkcs8_der(BOB.expose_secret()).unwrap();
    assert_eq!(alice.n().bit_width(), 4096);

    // One size for each of our two AES implementations.
    for body in ["short".to_owned(), "long ".repeat(50_000)] {
        let sealed = seal(&MessageContent::text(&body));

        let signature = BASE64.decode(&sealed.signature).unwrap();
        let signed = format!("task{}", sealed.ciphertext);
        pss::VerifyingKey::<Sha256>::new_with_salt_len(alice.clone(), 32)
            .verify(signed.as_bytes(), &signature.as_slice().try_into().unwrap())
            .unwrap();

        let wrapped = BASE64.decode(&sealed.keys["bob"]).unwrap();
        let key = bob.decrypt(Oaep::<Sha256>::new(), &wrapped).unwrap();
        let packed = BASE64.decode(&sealed.ciphertext).unwrap();
        let (nonce, rest) = packed.split_first_chunk::<12>().unwrap();
        let plaintext = Aes256Gcm::new_from_slice(&key).unwrap().decrypt(nonce.into(), rest);
        let content: Value = serde_json::from_slice(&plaintext.unwrap()).unwrap();
        assert_eq!(content, json!({"contentType": "text", "body": body}));
        assert_eq!(read(&sealed).unwrap(), body);
    }
}

#[test]
fn a_task_cannot_pass_as_a_message() {
    let task = TaskContent::new("Title", "Text");
    assert_eq!(read(&seal(&task)), Err(OpenError::Malformed));
}

#[test]
fn a_key_from_another_envelope_opens_nothing() {
    let mut sealed = seal(&MessageContent::text("one"));
    sealed.keys = seal(&MessageContent::text("two")).keys;
    assert_eq!(read(&sealed), Err(OpenError::Undecryptable));
    sealed.keys.remove("bob");
    assert_eq!(read(&sealed), Err(OpenError::NotForUs));
}

#[test]
fn file_data_may_be_wrapped_or_unpadded() {
    let sealed = seal(&json!({"filename": "a", "mimeType": "b", "data": "aGVs\r\nbG8"}));
    let signed = sealed.verify(ALICE.public_key(), "task").unwrap();
    assert_eq!(signed.open::<FileContent>(&BOB, "bob").unwrap().data, b"hello");
}

#[test]
fn weak_and_unreadable_public_keys_are_refused() {
    let modulus = rsa::BoxedUint::from_be_slice(&[0xff; 128], 1024).unwrap();
    let weak = rsa::PublicKey::new(modulus, 65537u32.into()).unwrap();
    let der = weak.to_public_key_der().unwrap();
    assert_eq!(PublicKey::from_der(der.as_bytes()), Err(KeyError::Size(1024)));
    assert_eq!(PublicKey::from_pem("hello"), Err(KeyError::Unreadable));
}

#[test]
fn printing_a_secret_shows_nothing_of_it() {
    assert_eq!(format!("{:?}", SecretKey::generate().unwrap()), "SecretKey(..)");
    let fingerprint = ALICE.public_key().fingerprint();
    assert_eq!(format!("{:?}", *ALICE), format!("Identity({fingerprint})"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_survives_and_any_flipped_bit_is_caught(body in any::<String>(), at: Index) {
        let sealed = seal(&MessageContent::text(&body));
        prop_assert_eq!(read(&sealed).unwrap(), body);

        let mut altered = [sealed.clone(), sealed.clone(), sealed];
        flip(&mut altered[0].ciphertext, at);
        flip(&mut altered[1].signature, at);
        flip(altered[2].keys.get_mut("bob").unwrap(), at);
        let expected = [OpenError::Signature, OpenError::Signature, OpenError::Undecryptable];
        prop_assert_eq!(altered.map(|sealed| read(&sealed)), expected.map(Err));
    }

    #[test]
    fn sizes_around_the_switch_of_implementation_round_trip(size in 65_500usize..65_560, at: Index) {
        let key = SecretKey::generate().unwrap();
        let mut packed = key.encrypt(&vec![7; size]).unwrap();
        prop_assert_eq!(&*key.decrypt(&packed).unwrap(), &vec![7; size]);
        *at.get_mut(&mut packed) ^= 1;
        prop_assert!(key.decrypt(&packed).is_none());
    }
}
