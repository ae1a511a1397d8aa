use std::sync::{Arc, Mutex};

use chaperone_crypto::{
    Fingerprint, Identity, OpenError, PublicKey, Sealed, Verified, card::FORMER_KEYS,
};
use chaperone_protocol::{Local, open_envelope};
use chaperone_vault::Keys;
use chaperone_wire::Id;
use serde::de::DeserializeOwned;

use crate::{
    base::{Result, blocking, lock},
    store::{Tx, known_keys, own_keys},
};

/// Who this profile is. Its keys are wiped when the last holder lets go of it.
pub(crate) struct OwnIdentity {
    /// The profile's id. Each hub knows us by an agent id of its own.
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

    /// Loads the replaced keys that the history still has.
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
            card_issued_at: 0,
        }
    }

    /// The hub may know us by any of the last few.
    pub(crate) fn sign_with_every_key(&self, statement: &str) -> Result<Vec<Vec<u8>>> {
        let former = lock(&self.former).clone();
        let keys = [&self.keys.identity].into_iter().chain(former.iter().rev().take(FORMER_KEYS));
        Ok(blocking(|| keys.map(|key| key.sign_for_hub(statement)).collect::<Result<_, _>>())?)
    }

    /// The keys whose signatures count as ours.
    pub(crate) fn signers(&self, tx: &Tx) -> Result<Vec<PublicKey>> {
        known_keys::signers(tx, &self.id, self.public_key().clone())
    }

    /// Verifies that one of `signers` signed it, and only then decrypts. `me` is our agent id on the
    /// hub that it came through.
    pub(crate) fn open<T: DeserializeOwned>(
        &self,
        sealed: &Sealed,
        signers: &[PublicKey],
        task: &Id,
        me: &Id,
    ) -> Result<Verified<T>, OpenError> {
        tracing::debug!(%task, "opening an envelope");
        let former = lock(&self.former).clone();
        open_envelope(sealed, task, signers, me, &self.keys.identity, &former)
    }
}
