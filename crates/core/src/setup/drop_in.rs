//! A profile that stands in for PairAI's client. Its key stays in PairAI's key file, and the key
//! of its history is derived from that, so it needs no keychain and no passphrase.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use chaperone_crypto::{Fingerprint, Identity};
use chaperone_vault::Vault;
use zeroize::Zeroizing;

use super::{
    Environment, OpenedProfile, creating,
    importing::{self, Import},
    open_store,
};
use crate::{
    base::{Error, Result, address, blocking, disk, text},
    identity::{key_file, vault},
    store::{Store, hubs},
    transport::hub::hub_client,
    view::{Level, choices::HubChoice},
};

/// What PairAI's three variables say.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub(crate) hub: String,
    pub(crate) api_key: Zeroizing<String>,
    pub(crate) key_file: PathBuf,
}

impl Credentials {
    pub(crate) fn fingerprint(&self) -> Result<Fingerprint> {
        Ok(key_file::keys_in(&self.key_file)?.identity.public_key().fingerprint())
    }

    /// Registers a new key, and saves it in `keys` under the agent's id.
    pub(crate) async fn enrol(name: &str, hub: HubChoice, keys: &Path) -> Result<Self> {
        let name = text::typed_name(name)?;
        let (hub, _) = creating::connect(keys, hub, false).await?;
        disk::create_private(keys).map_err(|error| Error::storage("keep the key", error))?;
        let identity = blocking(Identity::generate)?;
        let (new, pem) = (
            hub.account().register(&name, identity.public_key().pem()).await?,
            identity.to_key_file(None)?,
        );
        let saved =
            disk::save(keys, &format!("{}.pem", new.id), |file| file.write_all(pem.as_bytes()))?;
        Ok(Self {
            hub: hub.address().to_string(),
            api_key: new.api_key.into(),
            key_file: saved.into(),
        })
    }

    /// PairAI's client takes plain http to anywhere, so its configs must go on working.
    fn as_import(&self) -> Import {
        Import {
            key_file: Zeroizing::default(),
            password: None,
            hub: self.hub.clone(),
            allow_http: true,
            api_keys: vec![self.api_key.clone()],
        }
    }
}

/// Opens the profile for `given`, and makes it if this is the first time.
pub(crate) async fn open(environment: &Environment, given: &Credentials) -> Result<OpenedProfile> {
    if address::of_hub(&given.hub, true).is_ok()
        && let Err(risk) = address::of_hub(&given.hub, false)
    {
        tracing::warn!("{}", risk.cause);
    }
    let (keys, beside) =
        (key_file::keys_in(&given.key_file)?, Vault::beside_key_file(&given.key_file));
    let Some(vault) = vault::find(&environment.folder)? else {
        return importing::take_over(environment, &given.as_import(), keys, |_| Ok(beside)).await;
    };
    follow(&open_store(environment, &keys)?, given).await?;
    let level = vault::level(&vault);
    if level == Level::KeyFile && vault.key_file() != beside.key_file() {
        beside.replace(&environment.folder)?;
    }
    super::open(environment, keys, level, None)
}

/// Takes on a new address or API key from the config, if the hub knows it as the same agent. A
/// key that the hub refuses is passed over: the person may have replaced it from here.
async fn follow(store: &Store, given: &Credentials) -> Result<()> {
    let stored = store.read(|tx| hubs::get(tx, hubs::default(tx)?))?;
    let address = address::of_hub(&given.hub, true)?;
    let is_same_hub = address.to_string() == stored.url;
    if is_same_hub && key_file::api_key(&given.api_key).as_ref() == Some(&stored.api_key) {
        return Ok(());
    }
    let hub = hub_client(address, None)?;
    match given.as_import().sign_in(&hub).await {
        Ok((profile, api_key)) if profile.id == stored.agent_id => store.write(|tx| {
            hubs::set_url(tx, stored.id, &hub.address().to_string())?;
            hubs::set_api_key(tx, stored.id, &api_key)
        }),
        Ok((profile, _)) => Err(Error::invalid(
            format!(
                "this key file is in use for agent {}, and the API key is of {}",
                stored.agent_id, profile.id
            ),
            "Give each agent its own key file, or its own folder in CHAPERONE_HOME.",
        )),
        Err(_) if is_same_hub => Ok(()),
        Err(error) => Err(error),
    }
}
