use std::sync::{Arc, Mutex};

use chaperone_crypto::{Fingerprint, Identity, OpenError, PublicKey, Sealed, Verified};
use chaperone_protocol::{Local, open_envelope};
use chaperone_vault::Keys;
use chaperone_wire::Id;
use serde::de::DeserializeOwned;

use crate::{
    base::{Result, lock},
    store::{Tx, known_keys, own_keys},
};

/// Who this profile is. Its keys are wiped when the last holder lets go of it.
pub(crate) struct OwnIdentity {
    /// Our agent id.
    pub(crate) id: Id,
    pub(crate) keys: Keys,
    /// Keys of ours that have been replaced, for what was sealed before the contact knew.
    pub(crate) former: Mutex<Arc<[Identity]>>,
}

impl OwnIdentity {
    pub(crate) fn public_key(&self) -> &PublicKey {
        self.keys.identity.public_key()
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        self.public_key().fingerprint()
    }

    /// Deletes the replaced keys that have been kept long enough, and loads the others.
    pub(crate) fn load_former(&self, tx: &Tx) -> Result<()> {
        *lock(&self.former) = own_keys::former_identities(tx)?.into();
        Ok(())
    }

    /// Our side of a conversation, without what the history keeps of it.
    pub(crate) fn local(&self) -> Local {
        Local {
            agent_id: self.id.clone(),
            fingerprint: self.fingerprint(),
            former_fingerprints: lock(&self.former)
                .iter()
                .map(|key| key.public_key().fingerprint())
                .collect(),
            device: None,
            uses_ratchet: false,
        }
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
        let former = lock(&self.former).clone();
        open_envelope(sealed, task, signers, &self.id, &self.keys.identity, &former)
    }
}
