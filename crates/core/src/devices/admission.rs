//! Who is at the other end of a channel: using a link, and unlocking.
//!
//! The password is checked here, and not on the device. So whoever steals that gets only a few guesses.

use chaperone_crypto::SecretKey;
use chaperone_wire::limits::NAME_CHARS;

use super::queries::{self, DeviceRecord, Enrolment};
use crate::{
    base::{Error, ErrorCode, Result, text},
    policy::{AuditEvent, audit},
    store::Tx,
    view::{AuditKind, DeviceState},
};

/// How long a link lasts, and then the wait for the person's approval.
pub(super) const LINK_MS: i64 = 10 * 60 * 1000;
const MAX_WRONG_PASSWORDS: u32 = 10;

/// What a device sends to use its link. `channel_key` is from the handshake.
pub(super) struct Application<'a> {
    pub(super) secret: &'a str,
    pub(super) name: &'a str,
    pub(super) channel_key: &'a [u8],
    pub(super) signing_key: &'a str,
    pub(super) password: &'a str,
}

/// The same device may ask again, because it may have missed the answer.
pub(super) fn link(tx: &Tx, record: &DeviceRecord, application: &Application) -> Result<()> {
    if record.enrolment.channel_key == application.channel_key {
        return Ok(());
    }
    let secret = hex::decode(application.secret).unwrap_or_default();
    if record.state != DeviceState::Unused || !record.link_secret().matches(&secret) {
        let next =
            "If that was not you, revoke that device on your computer. Then make a new link.";
        return Err(Error::new(ErrorCode::Refused, "this link has been used already", next));
    }
    let enrolment = Enrolment {
        name: text::typed_label("name", application.name, NAME_CHARS)?,
        channel_key: application.channel_key.to_vec(),
        signing_key: hex::decode(application.signing_key).unwrap_or_default(),
        password_hash: hash(application.password).expose_secret().to_vec(),
    };
    queries::enrol(tx, &record.id, &enrolment, tx.now() + LINK_MS)
}

/// The inner error is the refusal. It comes with a change, which must be committed.
pub(super) fn unlock(
    tx: &Tx,
    record: &DeviceRecord,
    channel_key: &[u8],
    password: &str,
) -> Result<Result<()>> {
    if record.enrolment.channel_key != channel_key {
        return Err(not_linked());
    }
    if hash(password).matches(&record.enrolment.password_hash) {
        return queries::record_unlock(tx, &record.id).map(Ok);
    }
    let left = MAX_WRONG_PASSWORDS.saturating_sub(queries::count_wrong_password(tx, &record.id)?);
    if left > 0 {
        let next = format!("Tries left before this device is unlinked: {left}.");
        return Ok(Err(Error::new(ErrorCode::WrongPassphrase, "the password is wrong", next)));
    }
    queries::revoke(tx, &record.id)?;
    let text = format!("Revoked the device {} after ten wrong passwords.", record.enrolment.name);
    tx.audit(AuditEvent::new(AuditKind::Trust, audit::ITSELF, text))?;
    Ok(Err(not_linked()))
}

pub(super) fn not_linked() -> Error {
    let next = "To use it, link it again from your computer.";
    Error::new(ErrorCode::Barred, "this device is not linked", next)
}

fn hash(stretched_password: &str) -> SecretKey {
    SecretKey::hash_of(stretched_password.as_bytes())
}
