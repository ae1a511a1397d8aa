//! Taking over an identity that PairAI's client made. Its history then comes from the hub, and is
//! checked like anything else that does.

use chaperone_crypto::PublicKey;
use chaperone_hub_client::{HubClient, HubError};
use chaperone_vault::{Keys, Vault};
use chaperone_wire::{Profile, limits::NAME_CHARS};
use zeroize::Zeroizing;

use super::{
    Environment, OpenedProfile,
    creating::{Enrolment, establish},
};
use crate::{
    base::{Error, ErrorCode, Result, address, blocking, text},
    identity::{KeyStorage, key_file, vault},
    store::{hubs, inbox},
    transport::hub::hub_client,
    view::choices::Secret,
};

pub(crate) struct Import {
    pub(crate) key_file: Zeroizing<Vec<u8>>,
    pub(crate) password: Option<Secret>,
    pub(crate) hub: String,
    pub(crate) allow_http: bool,
    /// Several configs can name one identity, and some of them a key that has since been replaced.
    pub(crate) api_keys: Vec<Zeroizing<String>>,
}

impl Import {
    pub(super) async fn sign_in(&self, hub: &HubClient) -> Result<(Profile, Zeroizing<String>)> {
        for key in self.api_keys.iter().filter_map(|typed| key_file::api_key(typed)) {
            hub.use_api_key(&key);
            match hub.account().profile().await {
                Err(HubError::Unauthorized) => {}
                other => return Ok((other?, key)),
            }
        }
        Err(Error::new(
            ErrorCode::Refused,
            format!("the hub at {} does not know that API key", hub.address()),
            "Use the PAIRAI_AGENT_CRED and PAIRAI_HUB_URL that are in your AI tool's config.",
        ))
    }
}

pub(crate) async fn import(
    environment: &Environment,
    import: Import,
    storage: &KeyStorage,
) -> Result<OpenedProfile> {
    vault::ensure_new(&environment.folder)?;
    let keys = Keys::adopt(key_file::parse(&import.key_file, import.password.as_ref())?)?;
    take_over(environment, &import, keys, |keys| storage.vault(keys)).await
}

/// `vault` is made only once the hub has been found to know the identity in `keys`.
pub(super) async fn take_over(
    environment: &Environment,
    import: &Import,
    keys: Keys,
    vault: impl FnOnce(&Keys) -> Result<Vault>,
) -> Result<OpenedProfile> {
    let identity = &keys.identity;
    let hub = hub_client(address::of_hub(&import.hub, import.allow_http)?, None)?;
    let (profile, api_key) = import.sign_in(&hub).await?;

    let registered = profile.public_key.and_then(|pem| PublicKey::from_pem(&pem).ok());
    if registered.as_ref() != Some(identity.public_key()) {
        let has = registered
            .map_or("no usable key".to_owned(), |key| format!("the key {}", key.fingerprint()));
        return Err(Error::new(
            ErrorCode::FingerprintMismatch,
            format!(
                "this key is {}, but the hub has {has} for agent {}",
                identity.public_key().fingerprint(),
                profile.id
            ),
            format!(
                "Use the key file {}.pem. If this is it, the hub is not telling the truth. Nothing \
                 was imported.",
                profile.id
            ),
        ));
    }

    let name = Some(text::label(&profile.name, NAME_CHARS)).filter(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| profile.id.to_string());
    let handled = hub.events().acknowledged().await.unwrap_or(0);
    let vault = blocking(|| vault(&keys))?;
    let opened = establish(
        environment,
        keys,
        vault,
        Enrolment { hub, host: None, agent_id: profile.id, name, api_key },
    )?;
    opened.store.write(|tx| {
        inbox::set_handled(tx, hubs::default(tx)?, handled)?;
        inbox::fall_behind(tx)
    })?;
    Ok(opened)
}
