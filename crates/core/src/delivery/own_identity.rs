use chaperone_crypto::{Fingerprint, Identity, OpenError, PublicKey, Sealed, Verified};
use chaperone_protocol::open_envelope;
use chaperone_vault::Keys;
use chaperone_wire::Id;
use serde::de::DeserializeOwned;

use crate::{
    base::Result,
    store::{Tx, known_keys},
};

/// Who this profile is. Its keys are wiped when the last holder lets go of it.
pub(crate) struct OwnIdentity {
    /// Our agent id.
    pub(crate) id: Id,
    pub(crate) keys: Keys,
    /// Keys of ours that have been replaced, for what was sealed before the contact knew.
    pub(crate) former: Vec<Identity>,
}

impl OwnIdentity {
    pub(crate) fn public_key(&self) -> &PublicKey {
        self.keys.identity.public_key()
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        self.public_key().fingerprint()
    }

    /// The keys whose signatures count as ours.
    pub(crate) fn signers(&self, tx: &Tx) -> Result<Vec<PublicKey>> {
        known_keys::signers(tx, &self.id, self.public_key().clone())
    }

    /// Verifies that one of `signers` signed it, and only then decrypts.
    pub(crate) fn open<T: DeserializeOwned>(
        &self,
        sealed: &Sealed,
        signers: &[PublicKey],
        task: &Id,
    ) -> Result<Verified<T>, OpenError> {
        tracing::debug!(%task, "opening an envelope");
        open_envelope(sealed, task, signers, &self.id, &self.keys.identity, &self.former)
    }
}
