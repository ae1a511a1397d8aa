//! A command's side of a profile that the app or a daemon owns.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use chaperone_vault::Keys;
use serde_json::Value;

use super::{calls::Request, dispatch, socket};
use crate::{
    base::Result,
    identity::{passphrase, vault},
    policy::in_window,
};

pub(super) struct IpcClient {
    folder: PathBuf,
    keys: OnceLock<Keys>,
}

impl IpcClient {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), keys: OnceLock::new() }
    }

    pub(super) async fn call(&self, request: Request) -> Result<Value> {
        match request {
            // An everyday command sends no passphrase. It opens the vault for itself.
            Request::unlock { passphrase } => {
                // If the owner is locked itself, that is what the person needs to hear.
                socket::ask(&self.folder, Request::supervision {}, None).await?;
                let (keys, _) = vault::unlock(&self.folder, || passphrase::given(passphrase))?;
                self.keys.set(keys).ok();
                Ok(Value::Null)
            }
            Request::set_up { name, hub, .. } => {
                vault::ensure_new(&self.folder)?;
                socket::ask(&self.folder, Request::set_up { name, hub, passphrase: None }, None)
                    .await
            }
            Request::create { .. }
            | Request::create_and_join { .. }
            | Request::import_found { .. }
            | Request::import_key { .. }
            | Request::import_text { .. }
            | Request::restore { .. } => {
                vault::ensure_new(&self.folder)?;
                Err(in_window())
            }
            Request::resume { passphrase } => {
                let passphrase = passphrase::typed_or_named(passphrase)?;
                socket::ask(&self.folder, Request::resume { passphrase }, None).await
            }
            request => {
                let proof = match self.keys.get() {
                    Some(keys) => {
                        Some(hex::encode(dispatch::proof_of(keys, &request)?.expose_secret()))
                    }
                    None => None,
                };
                socket::ask(&self.folder, request, proof).await
            }
        }
    }
}
