//! A profile that stands in for PairAI's client. Its key stays in PairAI's key file, and the key
//! of its history is derived from that, so it needs no keychain and no passphrase.

use std::{
    io::Write,
    path::{Path, PathBuf},
    sync::Arc,
};

use chaperone_crypto::{Fingerprint, Identity};
use chaperone_vault::{Keys, Vault};
use chaperone_wire::limits::NAME_CHARS;
use tokio::sync::broadcast;
use zeroize::Zeroizing;

use super::{Import, Session, import, setup};
use crate::{
    Error, ErrorCode, HubChoice, Result, blocking, disk,
    hub::{Address, Transport},
    store::Store,
    text,
    view::{Event, Level},
};

/// What PairAI's three variables say.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub(crate) hub: String,
    pub(crate) api_key: Zeroizing<String>,
    pub(crate) key_file: PathBuf,
}

pub(super) fn keys_in(key_file: &Path) -> Result<Keys> {
    let identity = import::read_identity(&Import::read_key_file(key_file)?, None)?;
    Ok(blocking(|| Keys::derive(identity))?)
}

impl Credentials {
    pub(crate) fn fingerprint(&self) -> Result<Fingerprint> {
        Ok(keys_in(&self.key_file)?.identity.public_key().fingerprint())
    }

    /// Registers a new key, and saves it in `keys` under the agent's id.
    pub(crate) async fn enrol(name: &str, hub: HubChoice, keys: &Path) -> Result<Self> {
        let name = text::typed_label("name", name, NAME_CHARS)?;
        let hub = setup::connect(keys, hub).await?;
        crate::profile::create_private(keys)
            .map_err(|error| Error::storage("keep the key", error))?;
        let identity = blocking(Identity::generate)?;
        let (new, pem) =
            (hub.register(&name, identity.public_key().pem()).await?, identity.to_key_file(None)?);
        let saved =
            disk::save(keys, &format!("{}.pem", new.id), |file| file.write_all(pem.as_bytes()))?;
        Ok(Self {
            hub: hub.address.to_string(),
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

impl Session {
    /// Opens the profile for `given`, and makes it if this is the first time.
    pub(crate) async fn drop_in(
        folder: &Path,
        given: &Credentials,
        events: broadcast::Sender<Event>,
    ) -> Result<Arc<Self>> {
        if let Err(risk) = Address::parse(&given.hub, false)
            && risk.code == ErrorCode::InsecureHub
        {
            tracing::warn!("{}", risk.cause);
        }
        let (keys, beside) = (keys_in(&given.key_file)?, Vault::beside_key_file(&given.key_file));
        if setup::ensure_new(folder).is_ok() {
            return Self::take_over(folder, &given.as_import(), keys, |_| Ok(beside), events).await;
        }
        let vault = setup::vault(folder)?;
        follow(&Store::open(folder, &keys.store, events.clone())?, given).await?;
        let level = setup::level(&vault);
        if level == Level::KeyFile && vault.key_file() != beside.key_file() {
            beside.replace(folder)?;
        }
        Self::open(folder, (keys, level), None, events)
    }
}

/// Takes on a new address or API key from the config, if the hub knows it as the same agent. A
/// key that the hub refuses is passed over: the person may have replaced it from here.
async fn follow(store: &Store, given: &Credentials) -> Result<()> {
    let stored = store.run(|tx| tx.registration())?;
    let address = Address::parse(&given.hub, true)?;
    let is_same_hub = address.to_string() == stored.hub_url;
    if is_same_hub && import::api_key(&given.api_key).as_ref() == Some(&stored.api_key) {
        return Ok(());
    }
    let hub = Transport::new(address, None)?;
    match given.as_import().sign_in(&hub).await {
        Ok((profile, api_key)) if profile.id == stored.agent_id => store.run(|tx| {
            tx.set_hub_url(&hub.address.to_string()).and_then(|()| tx.set_api_key(&api_key))
        }),
        Ok((profile, _)) => Err(Error::invalid(
            format!(
                "this key file is in use for agent {}, and the API key is of {}",
                stored.agent_id, profile.id
            ),
            "Give each agent its own key file, or its own folder in CHAPERONE_HOME.",
        )),
        Err(error) if error.code != ErrorCode::Storage && is_same_hub => Ok(()),
        Err(error) => Err(error),
    }
}
