//! A command's side of a profile that the app or a daemon owns.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use chaperone_crypto::SecretKey;
use chaperone_vault::Keys;
use serde_json::Value;

use super::{folder, socket};
use crate::{
    Result,
    api::{self, Request},
    session,
};

pub(super) struct Guest {
    folder: PathBuf,
    keys: OnceLock<Keys>,
}

impl Guest {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), keys: OnceLock::new() }
    }

    pub(super) async fn call(&self, request: Request) -> Result<Value> {
        match request {
            // An everyday command sends no passphrase. The guest opens the vault for itself.
            Request::unlock { passphrase } => {
                // If the owner is locked itself, that is what the person needs to hear.
                socket::ask(&self.folder, Request::supervision {}, None).await?;
                let (keys, _) = session::unlock(&self.folder, || folder::passphrase(passphrase))?;
                self.keys.set(keys).ok();
                Ok(Value::Null)
            }
            Request::set_up { name, hub, .. } => {
                session::ensure_new(&self.folder)?;
                socket::ask(&self.folder, Request::set_up { name, hub, passphrase: None }, None)
                    .await
            }
            Request::create { .. }
            | Request::import_found { .. }
            | Request::import_key { .. }
            | Request::import_text { .. }
            | Request::restore { .. } => {
                session::ensure_new(&self.folder)?;
                Err(super::owner::in_window())
            }
            Request::resume { passphrase } => {
                let passphrase = folder::typed_or_named(passphrase)?;
                socket::ask(&self.folder, Request::resume { passphrase }, None).await
            }
            request => {
                let proof = self.keys.get().map(|keys| proof(keys, &request)).transpose()?;
                let proof = proof.map(|proof| hex::encode(proof.expose_secret()));
                socket::ask(&self.folder, request, proof).await
            }
        }
    }
}

/// Shows that whoever made `request` could open the vault. It is good for no other request.
pub(super) fn proof(keys: &Keys, request: &Request) -> Result<SecretKey> {
    let request = serde_json::to_string(request).map_err(api::unreadable)?;
    Ok(keys.store.derive("decisions").derive(&request))
}
