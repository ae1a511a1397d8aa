//! The person's decisions about a contact's key: checking it, accepting a new one, revoking it.

use std::{path::PathBuf, sync::Arc};

use super::{
    Contacts,
    check::{self, Pair, Verdict, qr},
};
use crate::{
    base::{Error, ErrorCode, PICTURE_BYTES, Result, blocking, disk, picture},
    delivery::{OwnIdentity, pins},
    policy::{ContactRecord, Key, KeyStatus, Pin, hypha_key},
    store::{Store, contacts, conversations, invitations, known_keys},
    transport::{ace::Ace, hypha::Hypha},
    view::{Barrier, Contact, KeyCheck, NetworkName, TrustChange, TrustEvent},
};

/// The SHA-256 of nothing, which is what `openssl … | sha256sum` prints when `openssl` fails.
const EMPTY_DIGEST: &str = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
const SOMEONE_BETWEEN: &str =
    "Check for a typo. If there is none, someone may be between you: send nothing private.";

pub(crate) struct KeyChecks {
    pub(crate) store: Arc<Store>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) ace: Arc<Ace>,
    pub(crate) hypha: Arc<Hypha>,
}

impl KeyChecks {
    pub(crate) async fn key_check(&self, contact: String) -> Result<KeyCheck> {
        let record = self.store.read(|tx| contacts::named(tx, &contact))?;
        let pair = self.pair_with(&record, in_question(&record)?)?;
        let number = pair.safety_number();
        // An id has no character that a shell reads.
        let pairai_command = format!(
            "openssl pkey -in ~/.pairai/keys/{}.pem -pubout -outform DER | sha256sum",
            record.id
        );
        let (client, command) = record
            .network()
            .map_or(("PairAI's own client", pairai_command.as_str()), |it| (it.client, it.command));
        Ok(KeyCheck {
            safety_number: number.digits(),
            words: number.words().into_iter().map(str::to_owned).collect(),
            qr: qr::draw(&pair.code()),
            fingerprint: pair.theirs.to_string(),
            own_fingerprint: pair.own.to_string(),
            client: client.to_owned(),
            command: command.to_owned(),
            pairai_command,
        })
    }

    pub(crate) async fn verify(&self, contact: String, fingerprint: String) -> Result<Contact> {
        self.contacts.change(&contact, |tx, record| {
            let key = in_question(record)?.clone();
            let pair = self.pair_with(record, &key)?;
            match pair.compare(&fingerprint)? {
                Verdict::Match => {}
                verdict => return Err(mismatch(record, pair, &verdict, &fingerprint)),
            }
            if known_keys::status(tx, key.fingerprint())? == KeyStatus::Revoked {
                known_keys::set_status(tx, key.fingerprint(), KeyStatus::Unknown, None)?;
            }
            invitations::record_check(tx, &record.id)?;
            pins::set_pin(tx, record, Pin::Verified(key), TrustEvent::Verified)
        })
    }

    pub(crate) async fn verify_picture(&self, contact: String, path: PathBuf) -> Result<Contact> {
        self.verify_codes(contact, &disk::read(&path, PICTURE_BYTES, "Use a smaller picture.")?)
            .await
    }

    pub(crate) async fn verify_pasted_picture(
        &self,
        contact: String,
        base64: String,
    ) -> Result<Contact> {
        self.verify_codes(contact, &picture::pasted(&base64)?).await
    }

    /// A picture may show both sides' codes. The one that is not our own counts.
    async fn verify_codes(&self, contact: String, picture: &[u8]) -> Result<Contact> {
        let codes = blocking(|| qr::read(picture))?;
        let record = self.store.read(|tx| contacts::named(tx, &contact))?;
        let own = self.pair_with(&record, in_question(&record)?)?.code();
        let ours = codes.into_iter().filter(|code| code.starts_with(check::CODE_PREFIX));
        let code = ours.min_by_key(|code| *code == own).ok_or_else(|| {
            let next = "Use a picture of the code on your contact's check screen.";
            Error::invalid("the QR code in that picture is not Chaperone's", next)
        })?;
        self.verify(contact, code).await
    }

    /// `fingerprint` is the one that the person was shown, so an outdated screen accepts nothing.
    pub(crate) async fn accept_key(&self, contact: String, fingerprint: String) -> Result<Contact> {
        let shown = check::fingerprint(&fingerprint)?;
        self.contacts.change(&contact, |tx, record| {
            let name = record.label();
            if record.pin.offered().is_none() {
                return Err(Error::invalid(
                    format!("the key of {name} has not changed"),
                    "There is nothing to accept.",
                ));
            }
            if record.must_check {
                let cause = format!("{name} has revoked their key, so the new one must be checked");
                return Err(Error::new(
                    ErrorCode::KeyChanged,
                    cause,
                    "Check it with them, not by way of the hub.",
                ));
            }
            let pin = record.pin.clone().accepted(shown).ok_or_else(|| {
                let cause = format!("that is not the key that the hub shows for {name} now");
                Error::new(
                    ErrorCode::FingerprintMismatch,
                    cause,
                    "Look at the new fingerprint again.",
                )
            })?;
            if known_keys::status(tx, shown)? == KeyStatus::Revoked {
                return Err(Barrier::Revoked.explain(name));
            }
            pins::set_pin(tx, record, pin, TrustEvent::Accepted)
        })
    }

    /// Revokes the pinned key and those that led to it, for whoever has one or turns up with it
    /// later.
    pub(crate) async fn revoke(&self, contact: String) -> Result<Contact> {
        self.contacts.change(&contact, |tx, record| {
            let key =
                record.pin.pinned().ok_or_else(|| Barrier::NoKey.explain(record.label()))?.clone();
            let former = known_keys::former(tx, &record.id)?;
            for revoked in former.iter().map(|key| key.fingerprint()).chain([key.fingerprint()]) {
                known_keys::set_status(tx, revoked, KeyStatus::Revoked, None)?;
            }
            pins::set_pin(tx, record, Pin::Revoked(key), TrustEvent::Revoked)?;
            pins::apply_key_statuses(tx)
        })
    }

    /// For a contact who has gone back to another client. It lasts until they show a later card.
    pub(crate) async fn reset_secrecy(&self, contact: String) -> Result<Contact> {
        self.contacts.change(&contact, |tx, record| {
            conversations::reset_ratchet(tx, &record.id)?;
            pins::record_event(tx, &record.id, TrustEvent::SecrecyReset, None)
        })
    }

    pub(crate) async fn trust_history(&self, contact: String) -> Result<Vec<TrustChange>> {
        self.store.read(|tx| contacts::trust_history(tx, &contacts::named(tx, &contact)?.id))
    }

    fn pair_with(&self, record: &ContactRecord, key: &Key) -> Result<Pair> {
        let own = match record.network_name() {
            NetworkName::Ace => self.ace.agent()?.keys().fingerprint(),
            NetworkName::Hypha => hypha_key(self.hypha.caller()?.key()).fingerprint(),
            _ => self.identity.fingerprint(),
        };
        Ok(Pair { own, theirs: key.fingerprint() })
    }
}

fn mismatch(record: &ContactRecord, pair: Pair, verdict: &Verdict, typed: &str) -> Error {
    let name = record.label();
    let earlier =
        record.pin.pinned().map(|key| Pair { theirs: key.fingerprint(), ..pair }.compare(typed));
    let (cause, next) = match verdict {
        _ if matches!(earlier, Some(Ok(Verdict::Match))) => (
            format!(
                "that goes with {name}'s earlier fingerprint, and it does not match the key that \
                 is shown for them now"
            ),
            "If they still have the earlier key, the new one is forged. If the hub gave it, use \
             another hub.",
        ),
        Verdict::OwnCode => {
            ("that is your own code".to_owned(), "Use a picture of the one on their screen.")
        }
        Verdict::OtherKey(key) if *key == pair.own => (
            format!("that is your own fingerprint, so it does not match {name}'s"),
            "Enter the one that they read out.",
        ),
        Verdict::OtherKey(key) if key.to_string() == EMPTY_DIGEST => (
            "that is what the command prints when it finds no key file".to_owned(),
            "Ask them to run it again with the path of their key.",
        ),
        Verdict::OtherReader => (
            format!("that code is {name}'s, but it does not match your own key"),
            "Check that it is the code that they see for you. If it is, someone may be between \
             you: send nothing private.",
        ),
        Verdict::OtherNumber => (
            format!("that safety number does not match the one that you have with {name}"),
            SOMEONE_BETWEEN,
        ),
        _ => (
            format!("that fingerprint does not match the key that you have for {name}"),
            SOMEONE_BETWEEN,
        ),
    };
    Error::new(ErrorCode::FingerprintMismatch, cause, next)
}

fn in_question(record: &ContactRecord) -> Result<&Key> {
    record.pin.in_question().ok_or_else(|| Barrier::NoKey.explain(record.label()))
}
